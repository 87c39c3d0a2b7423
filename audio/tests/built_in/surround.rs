//! Each channel of a surround file is read right, and is known by its speaker.

use crate::common::{Folder, closeness};
use crate::{folder, position};

/// Replaces the song by one with another low tone in each speaker.
fn with_speakers(folder: &Folder, layout: &str, channels: usize) {
    let tones = Vec::from_iter(
        (0..channels).map(|channel| format!("0.2*sin(2*PI*{}*t)", 50 + 9 * channel)),
    );
    folder.ffmpeg(&format!(
        "-f lavfi -i aevalsrc={}:c={layout}:s=48000:d=0.4 -c:a pcm_s24le song.wav",
        tones.join("|")
    ));
}

#[test]
fn surround_vorbis_and_opus_match_ffmpeg_at_any_quality() {
    let folder = folder(0.01);
    for (layout, channels, mask) in
        [("3.0", 3, 7), ("quad", 4, 0x33), ("5.1", 6, 0x3F), ("6.1", 7, 0x70F), ("7.1", 8, 0x63F)]
    {
        with_speakers(&folder, layout, channels);
        let cases = [
            "-q:a 0 ogg",
            "-c:a libvorbis -q:a 3 mka",
            "-q:a 8 ogg",
            "-c:a libopus opus",
            "-c:a libopus webm",
        ];
        folder.hold_against_ffmpeg(&cases, 50.0, 128);
        for name in ["0.ogg", "1.mka", "3.opus", "4.webm"] {
            assert_eq!(folder.decode(name).layout.mask, mask, "{layout} {name}");
        }
    }
}

#[test]
fn channels_in_matroska_have_the_usual_speakers() {
    let folder = folder(0.01);
    for (layout, channels, mask) in [("5.1", 6, 0x3F), ("7.1", 8, 0x63F)] {
        with_speakers(&folder, layout, channels);
        folder.ffmpeg("-i song.wav -c:a pcm_s24le a.mka -c:a flac b.mka");
        for name in ["a.mka", "b.mka"] {
            assert_eq!(folder.decode(name).layout.mask, mask, "{layout} {name}");
        }
    }
}

#[test]
fn each_channel_of_alac_reaches_its_speaker() {
    let folder = folder(0.01);
    for (layout, channels, mask) in
        [("5.1", 6, 0x3F), ("6.1(back)", 7, 0x13F), ("7.1(wide)", 8, 0xFF)]
    {
        with_speakers(&folder, layout, channels);
        folder.ffmpeg("-i song.wav -c:a alac a.m4a");
        let ours = folder.decode("a.m4a");
        assert!(
            ours.layout.mask == mask && ours.samples == folder.decode("song.wav").samples,
            "{layout}"
        );
    }
}

#[test]
fn flac_names_other_speakers_in_a_comment() {
    let folder = folder(0.01);
    with_speakers(&folder, "3.1", 4);
    folder.ffmpeg("-i song.wav a.flac");
    assert_eq!(folder.decode("a.flac").layout.mask, 0xF);
}

#[test]
fn a_films_order_of_channels_becomes_that_of_a_wav_file() {
    let folder = folder(0.01);
    with_speakers(&folder, "5.1", 6);
    folder.ffmpeg("-i song.wav -c:a pcm_s24be a.mov -c:a pcm_s24be a.aiff -c:a pcm_s24be a.caf");
    let song = folder.decode("song.wav").samples;
    // The file is said to have left, centre, right, the two surrounds and the LFE.
    let expected =
        Vec::from_iter(song.chunks(6).flat_map(|frame| [0, 2, 1, 5, 3, 4].map(|at| frame[at])));
    for (name, chunk, tag) in
        [("a.mov", b"chan", 8), ("a.aiff", b"CHAN", 8), ("a.caf", b"chan", 12)]
    {
        let mut bytes = folder.read(name);
        let tag = position(&bytes, chunk) + tag;
        bytes[tag..][..4].copy_from_slice(&[0, 123, 0, 6]);
        let ours = folder.decode_bytes("x", &bytes).unwrap();
        assert!(ours.layout.mask == 0x3F && closeness(&expected, &ours.samples) > 100.0, "{name}");
    }
}
