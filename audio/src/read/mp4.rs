//! Finds the part of an MP4 track that is the song, without the encoder's delay and padding.
//! Symphonia reads neither of the two places that tell it: the edit list, and iTunes' own tag.

use std::io::{Read, Seek, SeekFrom};

use super::trim::Span;

const MAX_INDEX_BYTES: u64 = 1 << 28;
const MAX_BOXES: usize = 1 << 16;

fn big_endian(bytes: &[u8], start: usize, length: usize) -> Option<u64> {
    bytes.get(start..start + length).map(super::repair::big_endian)
}

/// The lengths of the header and of the whole of the box at the start of `bytes`.
fn lengths(bytes: &[u8]) -> Option<(usize, u64)> {
    let (header, whole) = match big_endian(bytes, 0, 4)? {
        0 => (8, u64::MAX),
        1 => (16, big_endian(bytes, 8, 8)?),
        whole => (8, whole),
    };
    (whole >= header as u64).then_some((header, whole))
}

/// The bodies of the boxes called `name` in `bytes`.
fn boxes<'a>(mut bytes: &'a [u8], name: &'a str) -> impl Iterator<Item = &'a [u8]> {
    let next = move || {
        let (header, whole) = lengths(bytes)?;
        let this = bytes.split_off(..whole.min(bytes.len() as u64) as usize)?;
        Some((this.get(4..8)?, this.get(header..)?))
    };
    std::iter::from_fn(next).filter(move |(id, _)| *id == name.as_bytes()).map(|(_, body)| body)
}

fn find<'a>(bytes: &'a [u8], path: &'a str) -> Option<&'a [u8]> {
    path.split('/').try_fold(bytes, |bytes, name| boxes(bytes, name).next())
}

/// The bytes in a time, which depend on a box's version.
fn time_bytes(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}

/// The two fields after the dates in `mvhd`, `mdhd` or `tkhd`: the scale or id, and the duration.
fn after_dates(body: &[u8]) -> Option<(u64, u64)> {
    let wide = time_bytes(body);
    Some((big_endian(body, 4 + 2 * wide, 4)?, big_endian(body, 8 + 2 * wide, wide)?))
}

/// The body of the `moov` box.
pub fn read_index(file: &mut (impl Read + Seek)) -> Option<Vec<u8>> {
    let mut start = 0_u64;
    for _ in 0..MAX_BOXES {
        let mut bytes = [0; 16];
        file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(&mut bytes)).ok()?;
        let (header, whole) = lengths(&bytes)?;
        if &bytes[4..8] == b"moov" {
            let mut body = Vec::new();
            file.seek(SeekFrom::Start(start + header as u64)).ok()?;
            file.take((whole - header as u64).min(MAX_INDEX_BYTES)).read_to_end(&mut body).ok()?;
            return Some(body);
        }
        start = start.checked_add(whole)?;
    }
    None
}

/// The span of the track `id`, in samples at `rate`, if `index` tells it.
pub fn span(index: &[u8], id: u32, rate: u32) -> Option<Span> {
    let edited = from_edit_list(index, id, rate);
    edited.filter(|span| span.skip > 0).or_else(|| from_itunes(index)).or(edited)
}

fn from_edit_list(index: &[u8], id: u32, rate: u32) -> Option<Span> {
    let is_ours = |track: &&[u8]| {
        find(track, "tkhd").and_then(after_dates).is_some_and(|found| found.0 == u64::from(id))
    };
    let track = boxes(index, "trak").find(is_ours)?;
    let (movie_scale, _) = after_dates(find(index, "mvhd")?)?;
    let (media_scale, media_length) = after_dates(find(track, "mdia/mdhd")?)?;
    let list = find(track, "edts/elst")?;
    let wide = time_bytes(list);
    let edits = list.get(8..)?.chunks_exact(2 * wide + 4);
    // An edit that starts at -1 is a wait for the video, and no part of the song.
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
    Some(Span { skip, length: has_length.then_some(length), is_doubtful: false })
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
        span(&read_index(&mut Cursor::new(file))?, 7, 44_100).map(|span| (span.skip, span.length))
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
