//! Builds an ID3v2 tag: of version 2.3, which more players read, unless the song's own frames say
//! something that only 2.4 can.

use lofty::picture::Picture;
use lofty::tag::TagType;

use crate::tags::entry::{Entry, Gathered, Marker, Original};
use crate::tags::id3::body::Part::{Bytes, Text};
use crate::tags::id3::body::{Body, UTF_16, build, is_text};
use crate::tags::id3::frames::{self, Frame};
use crate::tags::names;

/// A tag holds less than 256 MB, and text may double in size on its way there.
const MAX_BYTES: usize = 100_000_000;
/// The text frames that came with version 2.4.
const NEW_TEXTS: [&str; 10] =
    ["TDEN", "TDOR", "TDRC", "TDRL", "TDTG", "TIPL", "TMCL", "TMOO", "TPRO", "TSST"];
/// The frames that hold texts in an encoding, and that are not rewritten for version 2.3.
const NOT_REWRITTEN: [&str; 6] = ["SYLT", "USER", "OWNE", "COMR", "CHAP", "CTOC"];
/// What Windows writes for one to five stars.
const RATINGS: [u8; 5] = [1, 64, 128, 196, 255];

/// The tag, and the entries that it goes without.
pub fn tag<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    software: &str,
) -> (Vec<u8>, Vec<&'a Entry>) {
    let (mut own, mut others, mut left, mut bytes) =
        (Vec::<Frame>::new(), Vec::new(), Vec::new(), 0);
    for entry in entries {
        bytes += entry.bytes();
        match &entry.original {
            _ if bytes > MAX_BYTES => left.push(entry),
            Original::Id3(frame)
                if own.first().is_none_or(|first| first.version == frame.version) =>
            {
                own.push(frame.clone())
            }
            _ if entry.contents.is_some() => others.push(entry),
            _ => left.push(entry),
        }
    }
    let older: Option<Vec<_>> = own.iter().map(in_version_3).collect();
    let (version, mut frames) = older.map_or((4, own), |older| (3, older.concat()));
    // It comes first, so that it is found in a stem that was cut short.
    frames.insert(0, build("TSSE", &[Text(software)]));
    let gathered = Gathered::from_iter(others);
    let first_value = |wanted: &str| {
        gathered.fields.iter().find(|(name, _)| *name == wanted).map(|(_, values)| values[0])
    };
    for (name, values) in &gathered.fields {
        let is_with_number =
            |number| names::total_of(number) == Some(name) && first_value(number).is_some();
        if !["TRACKNUMBER", "DISCNUMBER"].into_iter().any(is_with_number) {
            let total = names::total_of(name).and_then(first_value);
            frames.extend(field(name, &[&values[..], total.as_slice()].concat(), &frames));
        }
    }
    frames.extend(gathered.pictures.into_iter().enumerate().map(picture));
    frames.extend(chapters(&gathered.markers, version));
    (frames::join(&frames, version), left)
}

fn plain(id: &str, parts: &[&[u8]]) -> Frame {
    Frame { id: id.into(), body: parts.concat(), version: 3 }
}

/// The frames that say the same in version 2.3, if any can.
fn in_version_3(frame: &Frame) -> Option<Vec<Frame>> {
    let id = &frame.id[..];
    let has_encoding = is_text(id) || matches!(id, "COMM" | "USLT" | "APIC" | "GEOB" | "WXXX");
    if frame.version == 3 || !has_encoding && !NOT_REWRITTEN.contains(&id) {
        return Some(vec![frame.clone()]);
    }
    let mut body = Body::encoded(&frame.body).filter(|_| has_encoding)?;
    let is_old_encoding = body.encoding <= UTF_16;
    let only_text =
        |body: &mut Body| Some(body.texts()).filter(|texts| texts.len() <= 1).map(|it| it.concat());
    let terminated = |body: &mut Body| (body.latin_1() + "\0").into_bytes();
    let rewritten = match id {
        "TDRC" => return date(&only_text(&mut body)?),
        _ if NEW_TEXTS.contains(&id) => return None,
        "TXXX" => build(id, &[Text(&body.text()), Text(&only_text(&mut body)?)]),
        "COMM" | "USLT" => {
            build(id, &[Bytes(body.bytes(3)?), Text(&body.text()), Text(&only_text(&mut body)?)])
        }
        "APIC" => build(
            id,
            &[
                Bytes(&terminated(&mut body)),
                Bytes(body.bytes(1)?),
                Text(&body.text()),
                Bytes(body.rest),
            ],
        ),
        "GEOB" => build(
            id,
            &[
                Bytes(&terminated(&mut body)),
                Text(&body.text()),
                Text(&body.text()),
                Bytes(body.rest),
            ],
        ),
        "WXXX" => build(id, &[Text(&body.text()), Bytes(body.rest)]),
        _ => build(id, &[Text(&only_text(&mut body)?)]),
    };
    Some(vec![if is_old_encoding { frame.clone() } else { rewritten }])
}

/// Version 2.3's frames for a year, or for a whole date.
fn date(text: &str) -> Option<Vec<Frame>> {
    let parts = Vec::from_iter(text.split('-'));
    let is_digits =
        |part: &str, count| part.len() == count && part.bytes().all(|it| it.is_ascii_digit());
    match parts[..] {
        [year] if is_digits(year, 4) => Some(vec![build("TYER", &[Text(year)])]),
        [year, month, day] if is_digits(year, 4) && is_digits(month, 2) && is_digits(day, 2) => {
            Some(vec![
                build("TYER", &[Text(year)]),
                build("TDAT", &[Text(&format!("{day}{month}"))]),
            ])
        }
        _ => None,
    }
}

/// A field goes into its own frame, unless it has none or that is among those `taken`.
fn field(name: &str, values: &[&str], taken: &[Frame]) -> Vec<Frame> {
    let key = names::key(TagType::Id3v2, name).unwrap_or(name);
    let joined = values.join("/");
    let custom = |description: &str| build("TXXX", &[Text(description), Text(&joined)]);
    let with_language = |id: &str| {
        // Frames of one kind must differ in their descriptions.
        let is_first = taken.iter().all(|frame| frame.id != id);
        build(
            id,
            &[Bytes(b"XXX"), Text(if is_first { "" } else { name }), Text(&values.join("\n"))],
        )
    };
    let is_known = names::is_id3_frame(key);
    vec![match key {
        "COMM" => with_language(key),
        "USLT" | "LYRICS" => with_language("USLT"),
        _ if taken.iter().any(|frame| frame.id == key) => custom(name),
        "TYER" => {
            let year = || {
                joined.get(..4).and_then(date).into_iter().flatten().chain([custom(name)]).collect()
            };
            return date(&joined).unwrap_or_else(year);
        }
        "UFID" => plain(key, &[names::MUSICBRAINZ.as_bytes(), &[0], joined.as_bytes()]),
        "POPM" if let Ok(rating @ 1..=100) = joined.parse::<usize>() => {
            let stars = if rating <= 5 { rating } else { rating.div_ceil(20) };
            plain(key, &[&[0, RATINGS[stars - 1]]])
        }
        _ if key == "POPM" || NEW_TEXTS.contains(&key) => custom(name),
        _ if is_known && is_text(key) => build(key, &[Text(&joined)]),
        _ if is_known && key.starts_with('W') && joined.is_ascii() => {
            plain(key, &[joined.as_bytes()])
        }
        description => custom(description),
    }]
}

fn picture((index, picture): (usize, &Picture)) -> Frame {
    let media_type = format!("{}\0", picture.mime_type().map_or("image/", |kind| kind.as_str()));
    // Pictures must differ in their descriptions.
    let number = if index == 0 { String::new() } else { (index + 1).to_string() };
    let description = picture.description().filter(|it| !it.is_empty()).unwrap_or(&number);
    let kind = [picture.pic_type().as_u8()];
    build(
        "APIC",
        &[Bytes(media_type.as_bytes()), Bytes(&kind), Text(description), Bytes(picture.data())],
    )
}

/// A chapter for each marker, which lasts until the next if it has no end, and the list of them.
fn chapters(markers: &[&Marker], version: u8) -> Vec<Frame> {
    let id = |index: usize| format!("marker{index}\0").into_bytes();
    let chapter = |(index, marker): (usize, &&Marker)| {
        let end =
            marker.end.or(markers.get(index + 1).map(|next| next.start)).unwrap_or(marker.start);
        let [start, end] =
            [marker.start, end].map(|time| ((time * 1000.0).round() as u32).to_be_bytes());
        let title = build("TIT2", &[Text(&marker.title)]).bytes(version);
        plain("CHAP", &[&id(index), &start, &end, &[0xFF; 8], &title])
    };
    let listed = markers.len().min(u8::MAX.into());
    // The flags say that it is the top list, and in order.
    let list = plain(
        "CTOC",
        &[b"markers\0\x03", &[listed as u8], &Vec::from_iter((0..listed).flat_map(id))],
    );
    markers.iter().enumerate().map(chapter).chain((listed > 0).then_some(list)).collect()
}
