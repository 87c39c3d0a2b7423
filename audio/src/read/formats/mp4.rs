//! Finds the part of an MP4 track that is the song, without the encoder's delay and padding.
//! Symphonia reads neither of the two places that tell it: the edit list, and iTunes' own tag.

use std::io::{Read, Seek, SeekFrom};

use super::boxes::{after_dates, big_endian, boxes, find, lengths, time_bytes};
use crate::read::trim::Span;

const MAX_INDEX_BYTES: u64 = 1 << 28;
const MAX_BOXES: usize = 1 << 16;

/// Where the body of the `moov` box starts, and that body.
pub fn read_index(file: &mut (impl Read + Seek)) -> Option<(u64, Vec<u8>)> {
    let mut start = 0_u64;
    for _ in 0..MAX_BOXES {
        let mut bytes = [0; 16];
        file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(&mut bytes)).ok()?;
        let (header, whole) = lengths(&bytes)?;
        if &bytes[4..8] == b"moov" {
            let mut body = Vec::new();
            file.seek(SeekFrom::Start(start + header as u64)).ok()?;
            file.take((whole - header as u64).min(MAX_INDEX_BYTES)).read_to_end(&mut body).ok()?;
            return Some((start + header as u64, body));
        }
        start = start.checked_add(whole)?;
    }
    None
}

/// The first enabled track of a kind, or else the first of that kind.
fn default_of<'a>(index: &'a [u8], handler: &[u8]) -> Option<&'a [u8]> {
    let is_kind =
        |track: &&[u8]| find(track, "mdia/hdlr").and_then(|it| it.get(8..12)) == Some(handler);
    let is_disabled = |track: &&[u8]| {
        find(track, "tkhd").and_then(|it| it.get(3)).is_none_or(|flags| flags & 1 == 0)
    };
    boxes(index, "trak").filter(is_kind).min_by_key(is_disabled)
}

/// The `trak` box of the audio that a player would choose.
pub fn default_track(index: &[u8]) -> Option<&[u8]> {
    default_of(index, b"soun")
}

/// The patches that hide the tags and the other tracks of the `index` at `offset` from Symphonia,
/// which refuses a file for a fault in any of them. Fragments refer to every track, so with those
/// the tracks stay.
pub fn hide_all_but_audio(index: &[u8], offset: u64) -> Vec<(u64, Vec<u8>)> {
    let audio = default_track(index);
    let is_hidden = |track: &&[u8]| {
        find(index, "mvex").is_none() && audio.is_some_and(|audio| !std::ptr::eq(audio, *track))
    };
    let tags = [index, audio.unwrap_or_default()].into_iter();
    let tags = tags.flat_map(|parent| boxes(parent, "udta").chain(boxes(parent, "meta")));
    let name_of = |body: &[u8]| offset + (body.as_ptr().addr() - index.as_ptr().addr()) as u64 - 4;
    let hidden = boxes(index, "trak").filter(is_hidden).chain(tags);
    hidden.map(|body| (name_of(body), b"free".into())).collect()
}

pub fn track_id(track: &[u8]) -> Option<u64> {
    Some(after_dates(find(track, "tkhd")?)?.0)
}

/// The samples at `rate` that pass before `track` starts.
fn wait(index: &[u8], track: &[u8], rate: u32) -> Option<u64> {
    let (scale, _) = after_dates(find(index, "mvhd")?)?;
    let list = find(track, "edts/elst")?;
    let wide = time_bytes(list);
    let waits = list.get(8..)?.chunks_exact(2 * wide + 4).take_while(|edit| edit[wide] >= 0x80);
    let ticks = waits.filter_map(|edit| big_endian(edit, 0, wide)).fold(0, u64::saturating_add);
    ticks.saturating_mul(rate.into()).checked_div(scale)
}

/// Makes a video's sound start with its picture: cuts from `span` what comes earlier, or returns
/// the samples of silence to put before it.
pub fn align(index: &[u8], rate: u32, span: &mut Span) -> u64 {
    let Some(tracks) = default_track(index).zip(default_of(index, b"vide")) else { return 0 };
    let [sound, picture] = [tracks.0, tracks.1].map(|track| wait(index, track, rate).unwrap_or(0));
    let early = picture.saturating_sub(sound);
    span.skip = span.skip.saturating_add(early);
    span.length = span.length.map(|length| length.saturating_sub(early));
    sound.saturating_sub(picture)
}

/// The span of the track `id`, in samples at `rate`, if `index` tells it.
pub fn span(index: &[u8], id: u32, rate: u32) -> Option<Span> {
    let edited = from_edit_list(index, id, rate);
    edited.filter(|span| span.skip > 0).or_else(|| from_itunes(index)).or(edited)
}

fn from_edit_list(index: &[u8], id: u32, rate: u32) -> Option<Span> {
    let is_ours = |track: &&[u8]| track_id(track) == Some(id.into());
    let track = boxes(index, "trak").find(is_ours)?;
    let (movie_scale, _) = after_dates(find(index, "mvhd")?)?;
    let (media_scale, media_length) = after_dates(find(track, "mdia/mdhd")?)?;
    let list = find(track, "edts/elst")?;
    let wide = time_bytes(list);
    let edits = list.get(8..)?.chunks_exact(2 * wide + 4);
    // An edit that starts at -1 is a wait, which `align` deals with.
    let mut edits = edits.filter(|edit| edit[wide] < 0x80);
    let edit = edits.next()?;
    let samples = |time: u64, scale: u64| {
        u64::try_from((u128::from(time) * u128::from(rate)).checked_div(scale.into())?).ok()
    };
    let skip = samples(big_endian(edit, wide, wide)?, media_scale)?;
    let played = samples(big_endian(edit, 0, wide)?, movie_scale)?;
    let stored = samples(media_length, media_scale)?.saturating_sub(skip);
    // The movie's clock is often coarse. Where the two agree, the track's own is exact.
    let length =
        if played.abs_diff(stored) <= samples(1, movie_scale)? + 1 { stored } else { played };
    let has_length = played > 0 && edits.next().is_none();
    // The list may have been written before more audio was added in fragments.
    let is_doubtful = find(index, "mvex").is_some();
    Some(Span { skip, length: has_length.then_some(length), is_doubtful })
}

/// The tag's words are hexadecimal: nothing, the delay, the padding, and the song's length.
fn from_itunes(index: &[u8]) -> Option<Span> {
    let tags = find(find(index, "udta/meta")?.get(4..)?, "ilst")?;
    let is_gapless =
        |tag: &&[u8]| find(tag, "name").is_some_and(|name| name.ends_with(b"iTunSMPB"));
    let text = find(boxes(tags, "----").find(is_gapless)?, "data")?.get(8..)?;
    let word = |index| {
        u64::from_str_radix(str::from_utf8(text).ok()?.split_whitespace().nth(index)?, 16).ok()
    };
    Some(Span { skip: word(1)?, length: word(3).filter(|&length| length > 0), is_doubtful: true })
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn boxed(name: &str, body: &[u8]) -> Vec<u8> {
        [&(8 + body.len() as u32).to_be_bytes(), name.as_bytes(), body].concat()
    }

    fn numbers(name: &str, values: &[u32]) -> Vec<u8> {
        boxed(name, &values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>())
    }

    /// A track of 45 127 samples, in a movie whose clock counts milliseconds.
    fn file(edits: &[u32], itunes: &str) -> Vec<u8> {
        let track = [
            numbers("tkhd", &[0, 0, 0, 7, 0]),
            boxed("edts", &numbers("elst", &[&[0, edits.len() as u32 / 3], edits].concat())),
            boxed("mdia", &numbers("mdhd", &[0, 0, 0, 44_100, 45_127])),
        ];
        let tag = [
            boxed("name", b"\0\0\0\0iTunSMPB"),
            boxed("data", format!("--------{itunes}").as_bytes()),
        ];
        let tags = [vec![0; 4], boxed("ilst", &boxed("----", &tag.concat()))].concat();
        let index = [
            numbers("mvhd", &[0, 0, 0, 1000, 0]),
            boxed("trak", &track.concat()),
            boxed("udta", &boxed("meta", &tags)),
        ];
        [boxed("mdat", &[0; 20]), boxed("moov", &index.concat())].concat()
    }

    fn span_of(file: Vec<u8>) -> Option<(u64, Option<u64>)> {
        span(&read_index(&mut Cursor::new(file))?.1, 7, 44_100).map(|span| (span.skip, span.length))
    }

    #[test]
    fn the_song_is_found_by_edit_list_or_by_tag() {
        assert_eq!(span_of(file(&[1001, 1024, 0], "")), Some((1024, Some(44_103))));
        assert_eq!(span_of(file(&[80, u32::MAX, 0, 500, 1024, 0], "")), Some((1024, Some(22_050))));
        assert_eq!(span_of(file(&[0, 1024, 0], "")), Some((1024, None)));
        let tagged = file(&[], " 00000000 00000840 000001CA 0000A000");
        assert_eq!(span_of(tagged), Some((2112, Some(40_960))));
        assert_eq!(span_of(file(&[], "")), None);
    }

    #[test]
    fn damage_gives_a_span_or_none_and_never_a_panic() {
        let (good, mut random) =
            (file(&[1001, 1024, 0], " 0 840 1CA A000"), fastrand::Rng::with_seed(1));
        let damaged = |_| {
            let mut bytes = good.clone();
            for _ in 0..random.usize(1..6) {
                bytes[random.usize(..good.len())] = [0, 1, 0xFF, random.u8(..)][random.usize(..4)];
            }
            span_of(bytes)
        };
        let found = (0..20_000).filter_map(damaged).count();
        assert!((5000..20_000).contains(&found), "{found}");
    }
}
