//! Streams with holes, and streams that change on the way.

use crate::common::closeness;
use crate::folder;

#[test]
fn a_hole_becomes_silence_and_the_rest_stays_in_step() {
    let folder = folder(2.0);
    let pages = "-page_duration 60000";
    folder.ffmpeg(&format!(
        "-i song.wav a.mp3 -q:a 2 b.mp3 -write_xing 0 c.mp3 {pages} a.ogg {pages} a.opus"
    ));
    for name in ["a.mp3", "b.mp3", "c.mp3", "a.ogg", "a.opus"] {
        let (whole, mut bytes) = (folder.decode(name).samples, folder.read(name));
        let (middle, length) = (bytes.len() * 6 / 10, if name.ends_with("mp3") { 1000 } else { 4 });
        bytes[middle..][..length].fill(0x55);
        let ours = folder.decode_bytes("x", &bytes).unwrap();
        assert_eq!(ours.samples.len(), whole.len(), "{name}");
        assert!(
            ours.warnings.len() == 1 && ours.warnings[0].contains("silence"),
            "{name}: {:?}",
            ours.warnings
        );
        let end = whole.len() * 9 / 10;
        assert!(closeness(&whole[end..], &ours.samples[end..]) > 40.0, "{name}");
    }
}

#[test]
fn a_lost_adts_frame_keeps_its_time() {
    let folder = folder(1.0);
    folder.ffmpeg("-i song.wav a.aac");
    let mut bytes = folder.read("a.aac");
    let sync = bytes[..3].to_vec();
    let middle = bytes.len() / 2;
    let frame = middle + bytes[middle..].windows(3).position(|bytes| bytes == sync).unwrap();
    bytes[frame..][..20].fill(0);
    let ours = folder.decode_bytes("x", &bytes).unwrap();
    assert_eq!(ours.samples.len(), folder.decode("a.aac").samples.len());
    assert!(ours.warnings[0].contains("silence"));
}

#[test]
fn a_hole_near_the_end_of_an_ogg_keeps_the_length() {
    let folder = folder(1.0);
    folder.ffmpeg("-i song.wav -page_duration 60000 a.ogg");
    let mut bytes = folder.read("a.ogg");
    let last_page = bytes.windows(4).rposition(|bytes| bytes == b"OggS").unwrap();
    bytes[last_page - 3] ^= 1;
    let ours = folder.decode_bytes("x", &bytes).unwrap();
    assert_eq!(ours.samples.len(), folder.decode("a.ogg").samples.len());
    assert!(ours.warnings[0].contains("silence"));
}

/// Ogg's checksum of a page whose own checksum field is zero.
fn checksum(page: &[u8]) -> u32 {
    let shift = |sum: u32, _| (sum << 1) ^ if sum >> 31 == 1 { 0x04c1_1db7 } else { 0 };
    page.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ (u32::from(byte) << 24), shift))
}

#[test]
fn an_ogg_page_with_a_slightly_wrong_time_is_no_damage() {
    let folder = folder(1.0);
    folder.ffmpeg("-i song.wav -page_duration 60000 a.ogg");
    let (whole, bytes) = (folder.decode("a.ogg").samples, folder.read("a.ogg"));
    let starts = Vec::from_iter((0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"OggS")));
    let (middle, last) = (starts[6]..starts[7], starts[starts.len() - 1]..bytes.len());
    for (page, error) in [(middle.clone(), 448), (middle, -448), (last, 1500)] {
        let mut bytes = bytes.clone();
        let page = &mut bytes[page];
        let time = i64::from_le_bytes(page[6..14].try_into().unwrap()) + error;
        page[6..14].copy_from_slice(&time.to_le_bytes());
        page[22..26].fill(0);
        let sum = checksum(page);
        page[22..26].copy_from_slice(&sum.to_le_bytes());
        let ours = folder.decode_bytes("x", &bytes).unwrap();
        assert_eq!(ours.warnings, [""; 0], "{error}");
        // A last page that is dated late keeps its padding.
        assert!(ours.samples.starts_with(&whole), "{error}");
        assert!(error == 1500 || ours.samples.len() == whole.len(), "{error}");
    }
}

#[test]
fn a_truncated_file_warns() {
    let folder = folder(2.5);
    folder.ffmpeg(
        "-i song.wav a.aiff a.caf a.flac a.mp3 -q:a 8 a.ogg a.opus a.webm \
         -movflags faststart a.m4a -c:a pcm_s16be -movflags faststart a.mov",
    );
    for name in "song.wav a.aiff a.caf a.flac a.mp3 a.ogg a.opus a.webm a.m4a a.mov".split(' ') {
        let bytes = folder.read(name);
        let ours = folder.decode_bytes("x", &bytes[..bytes.len() * 7 / 10]).unwrap();
        assert!(ours.warnings.concat().contains("truncated"), "{name}");
        assert!((48_000..200_000).contains(&ours.samples.len()), "{name}");
    }
}

#[test]
fn a_stream_that_changes_is_read_whole_and_the_place_is_named() {
    let folder = folder(1.0);
    let other = "-af pan=mono|c0=0.5*c0+0.5*c1 -ar 32000";
    folder.ffmpeg(&format!("-i song.wav a.ogg a.mp3 {other} -q:a 8 b.ogg {other} b.mp3"));
    let song = folder.decode("song.wav").samples;
    let mono = Vec::from_iter(song.chunks(2).flat_map(|pair| [(pair[0] + pair[1]) / 2.0; 2]));
    let join = |kind: &str| {
        let parts = ["a", "b"].map(|part| folder.read(&format!("{part}.{kind}")));
        let ours = folder.decode_bytes("x", &parts.concat()).unwrap();
        assert!(
            ours.warnings.len() == 1 && ours.warnings[0].contains("change at 1.0"),
            "{:?}",
            ours.warnings
        );
        ours.samples
    };
    let ogg = join("ogg");
    assert_eq!(ogg.len(), 2 * song.len());
    assert!(closeness(&mono, &ogg[song.len()..]) > 25.0);
    // The padding and the delay at the seam stay.
    assert!((2 * song.len()..2 * song.len() + 10_000).contains(&join("mp3").len()));
}
