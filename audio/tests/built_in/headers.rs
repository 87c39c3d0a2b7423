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
        let mask = if name == "6-channels" { 0x3F } else { 0 };
        assert_eq!(
            (&ours.samples, ours.layout.mask, ours.warnings),
            (&expected, mask, vec![]),
            "{name}"
        );
    }
    let dts = wave(&[&plain, &chunk("data", b"\0\0\0\0\xFF\x1F\x00\xE8\xF1\x07\xDF\xFC")]);
    assert!(folder.decode_bytes("x", &dts).err().unwrap().to_string().contains("DTS"));
    let unclear = wave(&[&format(2, 24, 4, &[]), &chunk("data", &[0x55; 64])]);
    assert!(folder.decode_bytes("x", &unclear).err().unwrap().to_string().contains("unclear"));
}

#[test]
fn a_copy_of_a_wav_header_inside_another_format_is_not_taken_for_the_song() {
    let folder = folder(0.1);
    let id3 = b"ID3\x03\0\0\0\0\0\x04\0\0\0\0";
    for (start, cause) in [
        (&b"MAC \x78\x0F\xD0\x07"[..], "Monkey's Audio"),
        (&[&id3[..], b"MAC \x82\x0F\xD0\x07"].concat(), "Monkey's Audio"),
        (b"OFR \x0F\0\0\0", "OptimFROG"),
        (b"LA04\0\0\0\0", "not audio"),
    ] {
        let bytes = [start, &[0; 32], &folder.read("song.wav")].concat();
        let error = folder.decode_bytes("x", &bytes).err().unwrap().to_string();
        assert!(error.contains(cause) && error.contains("installing ffmpeg"), "{error}");
    }
}

#[test]
fn a_file_is_read_past_tags_that_do_not_belong_around_it() {
    let folder = folder(0.3);
    folder.ffmpeg("-i song.wav a.flac a.ogg a.opus a.aac");
    let id3 = b"ID3\x03\0\0\0\0\0\x04\0\0\0\0";
    let ape = [&b"APETAGEX\xD0\x07\0\0\x20\0\0\0"[..], &[0; 16]].concat();
    for name in ["song.wav", "a.flac", "a.ogg", "a.opus", "a.aac"] {
        let (bytes, whole) = (&folder.read(name)[..], folder.decode(name).samples);
        for parts in [[id3, bytes, &[]], [bytes, b"TAG", &[0; 125]], [bytes, &ape, &[]]] {
            let ours = folder.decode_bytes("x", &parts.concat()).unwrap();
            assert!(
                ours.samples == whole && ours.warnings.is_empty(),
                "{name}: {:?}",
                ours.warnings
            );
        }
    }
}

#[test]
fn an_mp4_goes_on_in_fragments_after_the_end_that_its_index_gives() {
    let folder = folder(1.0);
    folder.ffmpeg("-i song.wav -c:a alac -frag_duration 150000 -use_editlist 1 a.mp4");
    let mut bytes = folder.read("a.mp4");
    let duration = crate::position(&bytes, b"elst") + 12;
    bytes[duration..][..4].copy_from_slice(&170_u32.to_be_bytes());
    assert!(folder.decode_bytes("x", &bytes).unwrap().samples == folder.decode("song.wav").samples);
}
