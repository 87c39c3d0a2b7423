//! Headers as programs really write them.

use crate::folder;

fn chunk(name: &str, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body].concat()
}

fn format(channels: u16, bits: u16, width: u16, extra: &[u8]) -> Vec<u8> {
    let fields = [1, channels, 8000, 0, 0, 0, channels * width, bits].map(u16::to_le_bytes);
    chunk("fmt ", &[&fields.concat(), extra].concat())
}

fn wave(chunks: &[&[u8]]) -> Vec<u8> {
    chunk("RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat())
}

#[test]
fn odd_wav_files_give_their_samples() {
    let folder = folder(0.01);
    let values = Vec::from_iter((-48..48).map(|value| value * 37));
    let expected = Vec::from_iter(values.iter().map(|&value| value as f32 / 2048.0));
    let data = |shift: u32, width: usize| {
        let bytes = |value: &i32| (value << shift).to_le_bytes()[..width].to_vec();
        chunk("data", &Vec::from_iter(values.iter().flat_map(bytes)))
    };
    let (plain, samples, odd) = (format(2, 16, 2, &[]), data(4, 2), chunk("note", b"abc"));
    for (name, bytes) in [
        ("12-bit", wave(&[&format(2, 12, 2, &[]), &samples])),
        ("20-bit", wave(&[&format(2, 20, 3, &[]), &data(12, 3)])),
        ("24-low-in-32", wave(&[&format(2, 24, 4, &[]), &data(12, 4)])),
        ("24-high-in-32", wave(&[&format(2, 24, 4, &[]), &data(20, 4)])),
        ("no-frame-size", wave(&[&format(2, 16, 0, &[]), &samples])),
        ("long-format", wave(&[&format(2, 16, 2, &[0; 34]), &samples])),
        ("padded", wave(&[&odd, &[0], &plain, &samples])),
        ("unpadded", wave(&[&plain, &odd, &samples])),
        ("format-last", wave(&[&samples, &plain])),
        ("tagged", [&wave(&[&plain, &samples])[..], b"TAG", &[1; 125]].concat()),
        ("6-channels", wave(&[&format(6, 16, 2, &[]), &samples])),
        ("32-channels", wave(&[&format(32, 16, 2, &[]), &samples])),
    ] {
        let ours = folder.decode_bytes(name, &bytes).unwrap();
        assert_eq!(
            (&ours.samples, ours.layout.mask, ours.warnings),
            (&expected, 0, vec![]),
            "{name}"
        );
    }
    let dts = wave(&[&plain, &chunk("data", b"\0\0\0\0\xFF\x1F\x00\xE8\xF1\x07\xDF\xFC")]);
    assert!(folder.decode_bytes("x", &dts).err().unwrap().to_string().contains("DTS"));
    let unclear = wave(&[&format(2, 24, 4, &[]), &chunk("data", &[0x55; 64])]);
    assert!(folder.decode_bytes("x", &unclear).err().unwrap().to_string().contains("unclear"));
}

#[test]
fn flac_is_read_past_tags_and_with_unflagged_variable_blocks() {
    let folder = folder(0.3);
    folder.ffmpeg("-i song.wav a.flac");
    let (flac, song) = (folder.read("a.flac"), folder.decode("song.wav").samples);
    let mut old = flac.clone();
    old[8..10].copy_from_slice(&[0, 16]);
    let ape = [&b"APETAGEX\xD0\x07\0\0\x20\0\0\0"[..], &[0; 16]].concat();
    for bytes in [[&flac[..], b"TAG", &[0; 125]].concat(), [flac, ape].concat(), old] {
        let ours = folder.decode_bytes("x", &bytes).unwrap();
        assert!(ours.samples == song && ours.warnings.is_empty(), "{:?}", ours.warnings);
    }
}
