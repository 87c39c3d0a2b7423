//! What the frames of an ID3v2 tag mean.

use lofty::id3::v1::GENRES;
use lofty::picture::{MimeType, Picture, PictureType};
use lofty::tag::TagType;

use crate::read::bytes::big_endian;
use crate::tags::entry::{Content, Entry, Marker, Original};
use crate::tags::id3::body::{Body, is_text};
use crate::tags::id3::frames::{self, Frame};
use crate::tags::names;

/// The frames beside the texts that start with an encoding.
const ENCODED: [&str; 6] = ["COMM", "USLT", "SYLT", "APIC", "GEOB", "WXXX"];
/// In timed lyrics, this says that times are milliseconds and not MPEG frames.
const MILLISECONDS: u8 = 2;

/// `bytes` start with the tag's header.
pub fn read(bytes: &[u8]) -> Vec<Entry> {
    let parsed = frames::split(bytes);
    let first_text = |id: &str| {
        let frame = parsed.iter().flatten().find(|frame| frame.id == id)?;
        Some(Body::encoded(&frame.body)?.text())
    };
    // Version 2.3 has the day and the month apart from the year, as DDMM.
    let day = first_text("TDAT").filter(|day| day.len() == 4 && day.is_ascii());
    let entry = |frame: frames::Parsed| match frame {
        Ok(frame) if frame.body.is_empty() => None,
        Ok(frame) => Some(entry(frame, day.as_deref())),
        Err(name) => Some(Entry::damaged(&name)),
    };
    parsed.into_iter().filter_map(entry).collect()
}

fn entry(mut frame: Frame, day: Option<&str>) -> Entry {
    let id = &frame.id[..];
    let is_encoded = is_text(id) || ENCODED.contains(&id);
    let body = if is_encoded { Body::encoded(&frame.body) } else { Some(Body::plain(&frame.body)) };
    let Some(mut body) = body else { return Entry::damaged(id) };
    let has_half_a_character = is_text(id) && body.is_wide() && body.rest.len() % 2 == 1;
    let Some((name, contents)) = meaning(id, &mut body, day, frame.version) else {
        return Entry::damaged(id);
    };
    // Strict readers would refuse the stem's whole tag for it.
    if has_half_a_character {
        frame.body.pop();
    }
    Entry { name, original: Original::Id3(frame), contents }
}

/// The frame's name and contents, or `None` if it is damaged.
fn meaning(
    id: &str,
    body: &mut Body,
    day: Option<&str>,
    version: u8,
) -> Option<(String, Option<Vec<Content>>)> {
    let name_of = |key: &str| names::canonical(names::of(TagType::Id3v2, key).unwrap_or(key));
    let fields = |name: String, values: Vec<String>| {
        let contents = values.iter().flat_map(|value| Content::fields(&name, value)).collect();
        (name, Some(contents))
    };
    Some(match id {
        "TXXX" | "WXXX" => {
            let description = Some(body.text()).filter(|description| !description.is_empty());
            let values = if id == "TXXX" { body.texts() } else { vec![body.latin_1()] };
            fields(
                name_of(description.as_deref().unwrap_or(if id == "TXXX" { id } else { "URL" })),
                values,
            )
        }
        "COMM" | "USLT" => {
            let (_language, description) = (body.bytes(3)?, body.text());
            // iTunes keeps its own fields in comments.
            let is_own_field = id == "COMM" && description.starts_with("iTun");
            fields(if is_own_field { description } else { name_of(id) }, body.texts())
        }
        "TCON" => fields(name_of(id), body.texts().iter().map(|text| genre(text)).collect()),
        "TYER" => {
            let year = body.text();
            let day = day.filter(|_| year.len() == 4);
            let date =
                day.map_or(year.clone(), |day| format!("{year}-{}-{}", &day[2..], &day[..2]));
            fields(name_of(id), vec![date])
        }
        "TDAT" if day.is_some() => fields("DATE".into(), Vec::new()),
        "IPLS" | "TIPL" | "TMCL" => {
            let credits = body.texts();
            let credit = |pair: &[String]| match pair {
                [role, person] if !role.is_empty() => Content::fields(role, person),
                _ => Content::fields("PERFORMER", &pair.concat()),
            };
            (id.into(), Some(credits.chunks(2).flat_map(credit).collect()))
        }
        _ if is_text(id) => fields(name_of(id), body.texts()),
        _ if id.starts_with('W') => fields(name_of(id), vec![body.latin_1()]),
        "SYLT" => (
            "SYLT (timed lyrics)".into(),
            timed_lyrics(body).map(|it| Content::fields("LYRICS", &it)),
        ),
        "APIC" => {
            let (media_type, kind) = (MimeType::from_str(&body.latin_1()), body.bytes(1)?[0]);
            let description = body.text();
            let picture =
                Picture::unchecked(body.rest.into()).mime_type(media_type).description(description);
            let picture = picture.pic_type(PictureType::from_u8(kind)).build();
            ("a picture".into(), Some(vec![Content::Picture(picture)]))
        }
        "CHAP" => ("a chapter".into(), Some(vec![Content::Marker(chapter(body, version)?)])),
        // It lists the chapters, which other formats need not.
        "CTOC" => (id.into(), Some(Vec::new())),
        "POPM" => {
            let (_rater, rating) = (body.latin_1(), body.bytes(1)?[0]);
            let stars = [1, 32, 96, 160, 224].iter().filter(|&&least| rating >= least).count();
            fields("RATING".into(), Vec::from_iter((stars > 0).then(|| (20 * stars).to_string())))
        }
        "UFID" | "PRIV" => match body.latin_1() {
            owner if id == "UFID" && owner == names::MUSICBRAINZ => {
                fields(name_of(id), vec![body.latin_1()])
            }
            owner => (format!("{id} {owner}"), None),
        },
        "GEOB" => {
            let (_media_type, _file_name) = (body.latin_1(), body.text());
            (format!("{id} {}", body.text()), None)
        }
        _ => (id.into(), None),
    })
}

/// A genre may be given by its number in ID3v1, as `17`, `(17)` or `(17)Rock`.
fn genre(text: &str) -> String {
    let (number, name) =
        text.strip_prefix('(').and_then(|it| it.split_once(')')).unwrap_or((text, ""));
    match number.parse().ok().and_then(|number: usize| GENRES.get(number)) {
        Some(known) if name.is_empty() => known,
        Some(_) => name,
        None => text,
    }
    .into()
}

/// As LRC, the text that players show in time with the song.
fn timed_lyrics(body: &mut Body) -> Option<String> {
    body.bytes(5).filter(|header| header[3] == MILLISECONDS)?;
    let (_description, mut lines) = (body.text(), Vec::new());
    while !body.rest.is_empty() {
        let (text, time) = (body.text(), big_endian(body.bytes(4)?));
        let (minutes, seconds, hundredths) = (time / 60_000, time / 1000 % 60, time / 10 % 100);
        lines.push(format!(
            "[{minutes:02}:{seconds:02}.{hundredths:02}]{}",
            text.trim_matches(['\r', '\n'])
        ));
    }
    Some(lines.join("\n"))
}

fn chapter(body: &mut Body, version: u8) -> Option<Marker> {
    let (_id, times) = (body.latin_1(), body.bytes(16)?);
    let [start, end] = [&times[..4], &times[4..8]].map(|time| big_endian(time) as f64 / 1000.0);
    let mut embedded = frames::split_embedded(body.rest, version).into_iter().flatten();
    let title = embedded
        .find(|frame| frame.id == "TIT2")
        .and_then(|it| Some(Body::encoded(&it.body)?.text()));
    Some(Marker { start, end: (end > start).then_some(end), title: title.unwrap_or_default() })
}
