//! MP3 stems, and the tags and cover art of every format.

use crate::sandbox::{Sandbox, closeness, tones};

fn probe(sandbox: &Sandbox, entries: &str, file: &str) -> String {
    String::from_utf8(sandbox.tool("ffprobe", &format!("-show_entries {entries} -of flat {file}")))
        .unwrap()
}

#[test]
fn tags_and_cover_art_go_over_and_the_songs_own_loudness_does_not() {
    let sandbox = Sandbox::new();
    sandbox.write_wav("song.wav", 48_000, 2, &tones(48_000, 2, 9000));
    sandbox.ffmpeg("-f lavfi -i testsrc -frames 1 cover.jpg");
    let tags = "-metadata title=Пісня=歌 -metadata artist=Björk -metadata album=A -metadata track=3 \
        -metadata REPLAYGAIN_TRACK_GAIN=-7";
    for kind in ["mp3", "flac", "m4a", "ogg", "opus", "webm", "wma"] {
        let has_cover = ["mp3", "flac", "m4a"].contains(&kind);
        let cover = if has_cover {
            "-i cover.jpg -map 0 -map 1 -c:v copy -disposition:v attached_pic"
        } else {
            ""
        };
        sandbox.ffmpeg(&format!("-i song.wav {cover} {tags} {kind}.{kind}"));
        for format in ["wav", "flac", "mp3"] {
            let input = format!("{kind}.{kind}");
            sandbox
                .split(&[&input, "--no-pitch", "--stems=vocals", "--format", format])
                .succeeds_quietly();
            let stem = format!("out/{kind}/vocals.{format}");
            let found = probe(&sandbox, "format_tags", &stem).to_lowercase();
            for wanted in ["title=\"пісня=歌\"", "artist=\"björk\"", "album=\"a\"", "track=\"3\""]
            {
                assert!(found.contains(wanted) && !found.contains("replaygain"), "{stem}: {found}");
            }
            if has_cover {
                let cover =
                    sandbox.tool("ffmpeg", &format!("-i {stem} -map 0:v -c copy -f image2pipe -"));
                assert!(cover == sandbox.read("cover.jpg"), "{stem}");
            }
        }
    }
}

#[test]
fn a_tag_never_costs_a_song_and_what_is_left_out_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write_song("song.wav");
    let frames = b"TIT2\0\0\0\x04\0\0\0Yes\
        COMM\0\0\0\x07\0\0\0\0\0\0\0Hi\
        TALB\0\0\0\x02\0\0\x09?\
        GEOB\0\0\0\x09\0\0\0\0\0Cues\0\x01";
    let audio = sandbox.ffmpeg("-i song.wav -id3v2_version 0 -f mp3 -");
    let header = [&b"ID3\x03\0\0\0\0\0"[..], &[frames.len() as u8]].concat();
    sandbox.write("dj.mp3", [&header[..], frames, &audio].concat());
    for format in ["wav", "flac", "mp3"] {
        let run = sandbox.split(&["dj.mp3", "--force", "--format", format]).succeeds();
        let run = run.says(&["warning", "dj.mp3", "cannot be read", "TALB"]);
        assert_eq!(run.stderr.contains("GEOB Cues"), format == "flac");
        let found = probe(&sandbox, "format_tags", &format!("out/dj/vocals.{format}"));
        assert!(found.contains("\"Yes\"") && found.contains("\"Hi\""), "{found}");
    }
}

#[test]
fn mp3_stems_are_gapless_at_any_rate_and_say_what_mp3_cannot_hold() {
    let sandbox = Sandbox::new();
    for (rate, channels, length) in
        [(44_100, 2, 20_001), (48_000, 1, 9000), (8000, 1, 4000), (22_050, 2, 300)]
    {
        let song = tones(rate, channels, length);
        sandbox.write_wav("song.wav", rate, channels, &song);
        sandbox
            .split(&["song.wav", "--force", "--format=mp3", "--bitrate=128k"])
            .succeeds_quietly();
        sandbox.split(&["out/song/vocals.mp3", "--force"]).succeeds_quietly();
        assert!(closeness(&song, &sandbox.samples("out/vocals/vocals.wav")) > 20.0, "{rate}");
        if length > 2000 {
            assert!(closeness(&song, &sandbox.samples("out/song/vocals.mp3")) > 20.0, "{rate}");
        }
    }
    sandbox.write_wav("film.wav", 96_000, 6, &tones(96_000, 6, 48_000));
    let run = sandbox.split(&["film.wav", "--format=mp3", "--bitrate=192"]).succeeds();
    run.says(&["96000 to 48000 Hz", "6 channels to stereo"]);
    assert!(probe(&sandbox, "stream=bit_rate", "out/film/vocals.mp3").contains("192000"));
    assert!(sandbox.samples("out/film/vocals.mp3").len().abs_diff(48_000) <= 4);
}

#[test]
fn clipping_that_the_encoding_adds_is_reported() {
    let sandbox = Sandbox::new();
    let square = Vec::from_iter(tones(44_100, 1, 20_000).iter().map(|it| 0.99 * it.signum()));
    sandbox.write_wav("loud.wav", 44_100, 1, &square);
    sandbox
        .split(&["loud.wav", "--format=mp3", "--bitrate=64"])
        .succeeds()
        .says(&["warning", "clip"]);

    let over = Vec::from_iter(tones(44_100, 1, 20_000).iter().map(|it| 20.0 * it));
    sandbox.write_wav("over.wav", 44_100, 1, &over);
    sandbox.split(&["over.wav", "--format=mp3"]).succeeds().says(&["warning", "clip"]);
}
