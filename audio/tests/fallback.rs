//! What is read through ffmpeg, and which files count as audio.

mod common;

use std::path::Path;

use common::{Folder, find_ffmpeg};
use descant_audio::may_be_audio;

#[test]
fn what_we_cannot_decode_comes_from_ffmpeg() {
    let cases =
        ["ac3", "wv", "w64", "-c:a ac3 -ac 6 mka", "-c:a libmp3lame avi", "-ac 6 m4a", "wma"];
    Folder::new(find_ffmpeg(), 0.5).hold_against_ffmpeg(&cases, 100.0, 0);
}

#[test]
fn a_videos_late_sound_stays_in_step() {
    let folder = Folder::new(find_ffmpeg(), 0.5);
    let inputs = "-f lavfi -i color=size=32x32:duration=1 -itsoffset 0.3 -i song.wav";
    folder.ffmpeg(&format!("{inputs} -c:v mpeg4 -c:a ac3 a.mkv -c:a ac3 a.ts"));
    for name in ["a.mkv", "a.ts"] {
        let ours = folder.decode(name);
        let onset = ours.samples.iter().position(|sample| sample.abs() > 0.1).unwrap() / 2;
        assert!(onset.abs_diff(14_400) < 100 && ours.warnings.is_empty(), "{name}: {onset}");
    }
}

#[test]
#[cfg(feature = "write")]
fn a_tag_of_several_lines_comes_whole_from_ffmpeg() {
    use descant_audio::{Encoding, Layout, Tags, Writer};
    let folder = Folder::new(find_ffmpeg(), 0.1);
    let text = ";FFMETADATA1\nWM/Lyrics=One\\\n[Two]\nWM/BeatsPerMinute=90\n";
    std::fs::write(folder.path("in.txt"), text).unwrap();
    folder.ffmpeg("-i song.wav -i in.txt -map_metadata 1 a.wma");
    let (file, tags) =
        (std::fs::File::create(folder.path("a.flac")).unwrap(), Tags::read(&folder.path("a.wma")));
    let layout = Layout { rate: 8000, channels: 1, mask: 0 };
    let mut writer = Writer::new(file, Encoding::Flac { bits: 16 }, layout, &tags).unwrap();
    writer.write(&[0; 100]).unwrap();
    writer.finish().unwrap();
    let stem = String::from_utf8_lossy(&folder.read("a.flac")).into_owned();
    assert!(stem.contains("LYRICS=One\n[Two]") && stem.contains("BPM=90"), "{stem}");
}

#[test]
fn a_name_is_only_a_name_and_a_playlist_is_not_followed() {
    let folder = Folder::new(find_ffmpeg(), 0.2);
    folder.ffmpeg("-i song.wav -ac 6 a.ac3");
    let (plain, bytes) = (folder.decode("a.ac3"), folder.read("a.ac3"));
    assert_eq!((plain.layout.channels, plain.layout.mask), (6, 0x60F));
    for name in ["-version", "100%d.ac3", if cfg!(unix) { "pipe:0" } else { "a b" }] {
        assert!(folder.decode_bytes(name, &bytes).unwrap().samples == plain.samples, "{name}");
    }
    let playlist = folder.decode_bytes("list.wma", b"ffconcat version 1.0\nfile song.wav\n");
    assert!(playlist.err().unwrap().to_string().contains("not audio"));
}

#[test]
fn audio_and_video_are_told_by_name_or_by_content() {
    let folder = Folder::new(find_ffmpeg(), 0.1);
    folder.ffmpeg("-i song.wav a.webm a.mkv a.mov a.avi a.wma a.ac3 a.ts a.mpg a.wv");
    let nameless = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}", std::process::id()));
    for name in "a.webm a.mkv a.mov a.avi a.wma a.ac3 a.ts a.mpg a.wv".split(' ') {
        std::fs::write(&nameless, folder.read(name)).unwrap();
        assert!(may_be_audio(&nameless), "{name}");
        assert_eq!(may_be_audio(Path::new(&name.to_uppercase())), name != "a.ts");
    }
    std::fs::write(&nameless, "G".repeat(600)).unwrap();
    assert!(!may_be_audio(&nameless));
    std::fs::remove_file(nameless).unwrap();
}
