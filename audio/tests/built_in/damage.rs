//! Streams with holes, and streams that change on the way.

use crate::common::closeness;
use crate::{folder, position};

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

fn ogg_pages(bytes: &[u8]) -> Vec<Vec<u8>> {
    let starts = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"OggS"));
    let bounds = Vec::from_iter(starts.chain([bytes.len()]));
    bounds.windows(2).map(|page| bytes[page[0]..page[1]].to_vec()).collect()
}

#[test]
fn a_lost_first_page_of_an_ogg_becomes_silence() {
    let folder = folder(2.5);
    folder.ffmpeg("-i song.wav a.opus a.ogg -c:a flac a.oga");
    for name in ["a.opus", "a.ogg", "a.oga"] {
        let (whole, mut pages) = (folder.decode(name).samples, ogg_pages(&folder.read(name)));
        pages[2][400] ^= 1;
        let ours = folder.decode_bytes("x", &pages.concat()).unwrap();
        assert!(ours.warnings.len() == 1 && ours.warnings[0].contains("first at 0.00 s"), "{name}");
        assert_eq!(ours.samples.len(), whole.len(), "{name}");
        assert!(closeness(&whole[150_000..], &ours.samples[150_000..]) > 40.0, "{name}");
    }
}

#[test]
fn an_ogg_that_was_recorded_from_a_broadcast_is_whole_from_where_it_starts() {
    let folder = folder(1.0);
    folder.ffmpeg("-i song.wav -page_duration 100000 a.ogg");
    let (whole, mut pages) = (folder.decode("a.ogg").samples, ogg_pages(&folder.read("a.ogg")));
    pages.drain(2..5);
    for page in &mut pages[2..] {
        let time = i64::from_le_bytes(page[6..14].try_into().unwrap()) + 48_000 * 3600 * 30;
        page[6..14].copy_from_slice(&time.to_le_bytes());
        page[22..26].fill(0);
        let sum = checksum(page);
        page[22..26].copy_from_slice(&sum.to_le_bytes());
    }
    let ours = folder.decode_bytes("x", &pages.concat()).unwrap();
    assert_eq!(ours.warnings, [""; 0]);
    assert!(ours.samples.len() > 50_000 && whole.ends_with(&ours.samples[2000..]));
}

#[test]
fn matroska_goes_on_in_step_after_a_hole() {
    let folder = folder(2.0);
    let clusters = "-cluster_time_limit 500";
    folder.ffmpeg(&format!(
        "-i song.wav {clusters} a.webm {clusters} -live 1 b.webm {clusters} -c:a libvorbis -q:a 8 c.webm"
    ));
    for name in ["a.webm", "b.webm", "c.webm"] {
        let (whole, good) = (folder.decode(name).samples, folder.read(name));
        let middle = good.len() / 2;
        let cluster = middle + position(&good[middle..], b"\x1F\x43\xB6\x75");
        for (place, length, fill) in
            [(middle, 700, 0), (middle, 700, 0x55), (cluster - 100, 200, 0xFF)]
        {
            let mut bytes = good.clone();
            bytes[place..][..length].fill(fill);
            let ours = folder.decode_bytes("x", &bytes).unwrap();
            assert!(
                ours.warnings.len() == 1 && ours.warnings[0].contains("silence"),
                "{name} {place}: {:?}",
                ours.warnings
            );
            // Matroska's times are whole milliseconds.
            assert!(ours.samples.len().abs_diff(whole.len()) <= 2 * 72, "{name} {place}");
            let tail = |samples: &[f32]| samples[samples.len() - 8000..].to_vec();
            assert!(closeness(&tail(&whole), &tail(&ours.samples)) > 30.0, "{name} {place}");
        }
    }
}

#[test]
fn a_damaged_tag_never_costs_the_song() {
    let folder = folder(0.2);
    let outputs = [
        "a.mp3",
        "a.flac",
        "a.ogg",
        "a.opus",
        "a.m4a",
        "a.webm",
        "-c:a pcm_alaw a.wav",
        "-c:a pcm_alaw a.aiff",
    ];
    let tagged =
        outputs.map(|output| format!("-metadata title=Heading -metadata comment=Remark {output}"));
    folder.ffmpeg(&format!("-i song.wav {}", tagged.join(" ")));
    for name in outputs.map(|output| output.rsplit(' ').next().unwrap()) {
        let (whole, good) = (folder.decode(name).samples, folder.read(name));
        let text = position(&good, b"Remark");
        // The text's size lies just before it, or before its name. In AIFF, it also leads to the audio.
        for place in if name == "a.aiff" { text..text + 6 } else { text - 4..text + 6 } {
            let mut bytes = good.clone();
            bytes[place] = 0xF7;
            if matches!(name, "a.ogg" | "a.opus") {
                let mut pages = ogg_pages(&bytes);
                // The first comment, which names the encoder, claims far more bytes than there are.
                let page = &mut pages[1];
                let size = position(page, b"Lavc") - 9;
                page[size] = 0xF7;
                page[22..26].fill(0);
                let sum = checksum(page);
                page[22..26].copy_from_slice(&sum.to_le_bytes());
                bytes = pages.concat();
            }
            let ours =
                folder.decode_bytes("x", &bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(
                ours.samples == whole && ours.warnings.is_empty(),
                "{name}: {:?}",
                ours.warnings
            );
        }
    }
}
