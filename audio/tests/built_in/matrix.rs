//! Containers, codecs, depths and rates, against ffmpeg's own decode.

use crate::folder;

#[test]
fn lossless_audio_is_exact() {
    let mut cases = Vec::new();
    for (extension, codecs) in [
        ("wav", "u8 s16le s24le s32le s64le f32le f64le alaw mulaw"),
        ("aiff", "s8 u8 s16be s16le s24be s32be f32be f64be"),
        ("mov", "u8 s8 s16be s16le s24be s24le s32be s32le f32be f32le f64be f64le"),
        ("caf", "s16le s24be f32be"),
        ("mka", "s16le s24be f32le"),
    ] {
        cases.extend(codecs.split(' ').map(|codec| format!("-c:a pcm_{codec} {extension}")));
    }
    for rate in [8000, 96_000] {
        let kinds = ["wav", "aiff", "-c:a pcm_s24be mov", "flac", "-c:a alac m4a", "-c:a flac mka"];
        cases.extend(kinds.map(|kind| format!("-ar {rate} -ac 1 {kind}")));
    }
    let mut cases = Vec::from_iter(cases.iter().map(String::as_str));
    cases.extend(["-rf64 always wav", "-c:a flac oga", "-ac 6 flac", "-ac 6 -c:a pcm_s24le mov"]);
    folder(0.3).hold_against_ffmpeg(&cases, 130.0, 0);
}

#[test]
fn lossy_audio_matches_to_the_sample() {
    let cases = [
        "mp3",
        "-ar 8000 -ac 1 mp3",
        "-ar 22050 -q:a 4 mp3",
        "-ar 44100 -write_xing 0 mp3",
        "mp2",
        "-c:a libmp3lame wav",
        "ogg",
        "-aac_pns 0 aac",
    ];
    folder(1.3).hold_against_ffmpeg(&cases, 60.0, 0);
}

/// ffmpeg leaves the last packet's padding in some of these, and we do in others.
#[test]
fn lossy_audio_in_mp4_and_matroska_matches() {
    let cases = [
        "-aac_pns 0 m4a",
        "-aac_pns 0 -ar 8000 m4a",
        "-aac_pns 0 -ar 22050 -ac 1 m4b",
        "-aac_pns 0 -ar 88200 m4a",
        "-aac_pns 0 -ar 96000 m4a",
        "-aac_pns 0 -c:a aac mov",
        "-aac_pns 0 -c:a aac mka",
        "-aac_pns 0 -movflags frag_keyframe+empty_moov mp4",
        "-c:a libmp3lame mp4",
        "-c:a libmp3lame mov",
        "-c:a libmp3lame mka",
        "-c:a libvorbis webm",
        "-c:a libopus mp4",
    ];
    folder(0.51).hold_against_ffmpeg(&cases, 60.0, 1152);
}

#[test]
fn opus_matches_in_each_of_its_modes() {
    let mut cases = Vec::new();
    for mode in [
        "-application voip -b:a 8k -cutoff 4000",
        "-application voip -b:a 16k -cutoff 8000 -frame_duration 60",
        "-application voip -b:a 28k -cutoff 20000",
        "-application lowdelay -b:a 128k -frame_duration 2.5",
        "-b:a 128k -frame_duration 120",
    ] {
        cases
            .extend(["-ac 1 opus", "-ac 2 webm"].map(|kind| format!("-c:a libopus {mode} {kind}")));
    }
    let mut cases = Vec::from_iter(cases.iter().map(String::as_str));
    cases.extend(["-c:a libopus opus", "-c:a libopus -live 1 webm"]);
    folder(1.11).hold_against_ffmpeg(&cases, 50.0, 0);
}

#[test]
fn what_needs_ffmpeg_says_so() {
    let folder = folder(0.2);
    folder.ffmpeg("-i song.wav a.wma a.ac3 -c:a ac3 a.mka -ac 6 b.m4a a.m4a");
    // The configuration's last bit says that the upper octave is coded apart, as in HE-AAC.
    let mut efficient = folder.read("a.m4a");
    let extension = efficient.windows(3).rposition(|bytes| bytes == [0x56, 0xE5, 0]).unwrap();
    efficient[extension + 2] = 0xC0;
    let error = folder.decode_bytes("x", &efficient).err().unwrap().to_string();
    assert!(error.contains("HE-AAC") && error.contains("installing ffmpeg"), "{error}");
    for (name, cause) in
        [("a.wma", "WMA"), ("a.ac3", "AC-3"), ("a.mka", "AC-3"), ("b.m4a", "surround")]
    {
        let error = folder.decode_bytes("x", &folder.read(name)).err().unwrap().to_string();
        assert!(error.contains(cause) && error.contains("installing ffmpeg"), "{error}");
    }
}
