//! FLAC that changes on the way, and FLAC whose header is missing or wrong.

use std::io::Cursor;

use flac_codec::encode::{FlacSampleWriter, Options};

use crate::common::closeness;
use crate::{folder, position};

/// What follows the metadata.
fn frames(flac: &[u8]) -> &[u8] {
    &flac[position(flac, b"\0\0\0\0\xFF\xF8") + 4..]
}

#[test]
fn joined_streams_are_read_whole_and_a_change_is_named() {
    let folder = folder(0.5);
    let centre = "-af pan=5.1|FC=c0";
    folder.ffmpeg(&format!(
        "-i song.wav a.flac -ar 32000 slow.flac -sample_fmt s16 short.flac {centre} film.flac"
    ));
    let (first, song) = (folder.read("a.flac"), folder.decode("song.wav").samples);
    let voice = Vec::from_iter(song.chunks(2).flat_map(|pair| [pair[0] * 0.5_f32.sqrt(); 2]));
    for (name, expected, warnings) in
        [("slow.flac", &song, 1), ("short.flac", &song, 0), ("film.flac", &voice, 1)]
    {
        let second = folder.read(name);
        for second in [&second[..], frames(&second)] {
            let ours = folder.decode_bytes("x", &[&first, second].concat()).unwrap();
            assert_eq!(
                (ours.samples.len(), ours.warnings.len()),
                (2 * song.len(), warnings),
                "{name}"
            );
            assert!(ours.warnings.iter().all(|warning| warning.contains("change at 0.50 s")));
            assert!(closeness(expected, &ours.samples[song.len()..]) > 40.0, "{name}");
        }
    }
}

#[test]
fn the_frames_are_believed_and_not_the_header() {
    let folder = folder(0.5);
    folder.ffmpeg("-i song.wav a.flac");
    let (flac, song) = (folder.read("a.flac"), folder.decode("song.wav").samples);
    let patched =
        |place: usize, bytes: &[u8]| [&flac[..place], bytes, &flac[place + bytes.len()..]].concat();
    for (name, bytes) in [
        ("no header", frames(&flac).to_vec()),
        ("no marker", patched(0, &[0; 4])),
        ("blocks that vary", patched(8, &[0, 16])),
        ("blocks too small", patched(8, &[1, 0, 1, 0])),
        ("five channels of 8 bits", patched(20, &[8, 0x70])),
        ("a block too long", patched(43, &[0, 0x7F, 0])),
    ] {
        let ours =
            folder.decode_bytes("x", &bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(ours.samples == song && ours.warnings.is_empty(), "{name}: {:?}", ours.warnings);
    }
    let from_the_middle = folder.decode_bytes("x", &frames(&flac)[100..]).unwrap().samples;
    assert!(song.ends_with(&from_the_middle) && song.len() - from_the_middle.len() <= 2 * 4608);
}

#[test]
fn a_lost_first_frame_keeps_its_time() {
    let folder = folder(0.5);
    folder.ffmpeg("-i song.wav a.flac");
    let (mut flac, song) = (folder.read("a.flac"), folder.decode("song.wav").samples);
    let first = flac.len() - frames(&flac).len();
    flac[first..][..40].fill(1);
    let ours = folder.decode_bytes("x", &flac).unwrap();
    assert!(ours.warnings.len() == 1 && ours.warnings[0].contains("first at 0.00 s"));
    assert!(ours.samples[10_000..] == song[10_000..]);
}

#[test]
fn every_depth_and_rate_is_exact() {
    let (folder, mut random) = (folder(0.01), fastrand::Rng::with_seed(1));
    // Frames cannot state 15 bits or this odd rate.
    for (bits, rate) in [(32, 44_100), (15, 44_100), (16, 88_201)] {
        let pair = |index: i32| {
            let left = (f64::from(index) * 0.05).sin() * 2e9;
            [left as i32, (-0.9 * left) as i32 + random.i32(0..1 << 20)].map(|it| it >> (32 - bits))
        };
        let (samples, mut bytes) =
            (Vec::from_iter((0..5000).flat_map(pair)), Cursor::new(Vec::new()));
        let mut writer =
            FlacSampleWriter::new(&mut bytes, Options::best(), rate, bits, 2, None).unwrap();
        writer.write(&samples).unwrap();
        writer.finalize().unwrap();
        let ours = folder.decode_bytes("x", bytes.get_ref()).unwrap();
        let expected = samples.iter().map(|&sample| sample as f32 / 2_f32.powi(bits as i32 - 1));
        assert!(ours.layout.rate == rate && expected.eq(ours.samples), "{bits} bits");
    }
}

/// A frame made of its header and its subframes, with the checksum of each.
fn frame(header: &[u8], subframes: &[u8]) -> Vec<u8> {
    let crc = |bytes: &[u8], polynomial: u16| {
        let shift = |sum: u16, _| sum << 1 ^ if sum >> 15 == 1 { polynomial } else { 0 };
        bytes
            .iter()
            .fold(0, |sum, &byte| (0..8).fold(sum ^ u16::from(byte) << 8, shift))
            .to_be_bytes()
    };
    let frame = [header, &crc(header, 0x0700)[..1], subframes].concat();
    [&frame[..], &crc(&frame, 0x8005)].concat()
}

#[test]
fn blocks_of_varying_size_leave_no_gaps() {
    let (mut bytes, mut expected) = (Vec::new(), Vec::new());
    for (size, level) in [(20, 1), (50, 2), (16, 3), (30, 4)] {
        // 8 kHz, mono, 16 bits, numbered by sample, and with one constant value.
        bytes.extend(frame(
            &[0xFF, 0xF9, 0x64, 0x08, expected.len() as u8, size - 1],
            &[0, level, 0],
        ));
        expected.extend(vec![f32::from(level) / 128.0; size.into()]);
    }
    let ours = folder(0.01).decode_bytes("x", &bytes).unwrap();
    assert_eq!((ours.samples, ours.warnings), (expected, vec![]));
}

#[test]
fn the_difference_of_two_32_bit_channels_keeps_its_33_bits() {
    // 16 samples at 8 kHz in stereo, as a constant mid of 0 and a constant side of 1.5.
    let info =
        [&b"fLaC\x80\0\0\x22\0\x10\0\x10"[..], &[0; 6], b"\x01\xF4\x03\xF0\0\0\0\x10", &[0; 16]];
    let frame = frame(&[0xFF, 0xF8, 0x64, 0xAE, 0, 15], &[0, 0, 0, 0, 0, 0, 0x60, 0, 0, 0, 0]);
    let ours = folder(0.01).decode_bytes("x", &[info.concat(), frame].concat()).unwrap();
    assert_eq!(ours.samples, [0.75, -0.75].repeat(16));
}
