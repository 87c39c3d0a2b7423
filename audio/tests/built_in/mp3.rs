//! Valid MP3 streams that common encoders do not write, and streams without a whole start or end.

use crate::common::closeness;
use crate::folder;

/// Mono frames of noise at 48 kHz, each of 384 bytes, in short blocks that may be `mixed` with long.
fn noise_frames(mixed: bool, is_free: bool) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let frame = |_| {
        // A granule has 300 values of 1 or -1: each byte is the code for four, and their signs.
        let granule = [
            (600, 12),
            (0, 9),
            (170, 8),
            (0, 4),
            (1, 1),
            (2, 2),
            (mixed.into(), 1),
            (0, 21),
            (1, 1),
        ];
        let header = [(if is_free { 0xFFFB_04C0 } else { 0xFFFB_94C0_u32 }, 32), (0, 18)];
        let fields = [&header[..], &granule, &granule].concat();
        let bits = fields
            .into_iter()
            .flat_map(|(value, width)| (0..width).rev().map(move |bit| (value >> bit) as u8 & 1));
        let bits = Vec::from_iter(bits);
        let mut frame = Vec::from_iter(
            bits.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)),
        );
        frame.resize_with(384, || random.u8(..16));
        frame
    };
    (0..20).flat_map(frame).collect()
}

#[test]
fn mixed_blocks_and_a_free_bit_rate_decode_as_in_ffmpeg() {
    let folder = folder(0.01);
    for mixed in [false, true] {
        let ours = folder.decode_bytes("a.mp3", &noise_frames(mixed, false)).unwrap();
        folder.ffmpeg("-i a.mp3 -c:a pcm_f32le a.wav");
        let theirs = folder.decode("a.wav").samples;
        assert_eq!((ours.samples.len(), ours.warnings), (theirs.len(), vec![]));
        assert!(closeness(&theirs, &ours.samples) > 80.0, "{}", closeness(&theirs, &ours.samples));
        assert!(
            folder.decode_bytes("x", &noise_frames(mixed, true)).unwrap().samples == ours.samples
        );
    }
}

#[test]
fn junk_around_the_first_frame_leaves_the_song_in_step() {
    let folder = folder(1.0);
    folder.ffmpeg("-i song.wav -id3v2_version 0 a.mp3");
    let (bytes, whole) = (folder.read("a.mp3"), folder.decode("a.mp3").samples);
    let second = 4 + crate::position(&bytes[4..], &bytes[..2]);
    for place in [0, second] {
        let ours = folder
            .decode_bytes("x", &[&bytes[..place], &[7; 50], &bytes[place..]].concat())
            .unwrap();
        assert!(ours.samples == whole && ours.warnings.is_empty(), "{place}: {:?}", ours.warnings);
    }
}

#[test]
fn a_stream_that_states_no_length_and_breaks_off_in_a_frame_is_truncated() {
    let folder = folder(0.5);
    folder.ffmpeg("-i song.wav -write_xing 0 a.mp3 a.aac");
    for name in ["a.mp3", "a.aac"] {
        let bytes = folder.read(name);
        let ours = folder.decode_bytes("x", &bytes[..bytes.len() * 7 / 10]).unwrap();
        assert!(ours.warnings.concat().contains("truncated"), "{name}");
    }
}
