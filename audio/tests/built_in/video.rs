//! A video gives its default audio track, in step with its picture.

use crate::common::closeness;
use crate::{folder, position};

const PICTURE: &str = "-f lavfi -i color=size=32x32:rate=10:duration=1";

#[test]
fn the_default_track_is_taken_and_starts_with_the_picture() {
    let folder = folder(0.6);
    let song = folder.decode("song.wav").samples;
    let kinds = [("pcm_s24be", "a.mov"), ("alac", "a.mp4"), ("flac", "a.mkv")];
    let outputs = kinds.map(|(codec, name)| {
        format!(
            "-map 0 -map 1 -map 2 -c:v mpeg4 -vsync passthrough -c:a {codec} \
             -disposition:a:0 0 -disposition:a:1 default {name}"
        )
    });
    for (picture_start, sound_start) in [(0.0, 0.2), (0.2, 0.0)] {
        folder.ffmpeg(&format!(
            "-itsoffset {picture_start} {PICTURE} -f lavfi -i anullsrc=d=1 \
             -itsoffset {sound_start} -i song.wav {}",
            outputs.join(" ")
        ));
        let shift = 2 * 9600;
        let expected = match sound_start > picture_start {
            true => [vec![0.0; shift], song.clone()].concat(),
            false => song[shift..].to_vec(),
        };
        for (_, name) in kinds {
            let ours = folder.decode(name);
            assert_eq!((ours.samples.len(), ours.warnings), (expected.len(), vec![]), "{name}");
            assert!(closeness(&expected, &ours.samples) > 100.0, "{name}");
        }
    }
}

#[test]
fn a_webm_videos_sound_is_whole_and_in_step() {
    let folder = folder(0.5);
    folder.ffmpeg(&format!(
        "{PICTURE} -i song.wav -c:v libvpx -c:a libopus a.webm -c:v libvpx -c:a libvorbis b.webm"
    ));
    let song = folder.decode("song.wav").samples;
    assert_eq!(folder.decode("a.webm").samples.len(), song.len());
    for name in ["a.webm", "b.webm"] {
        assert!(closeness(&song, &folder.decode(name).samples) > 25.0, "{name}");
    }
}

/// Newer ffmpeg declares the time of the first packet, which gives no samples, as the codec's delay.
#[test]
fn the_delay_of_vorbis_is_cut_once() {
    let folder = folder(0.5);
    folder.ffmpeg("-i song.wav -c:a libvorbis a.webm");
    let mut bytes = folder.read("a.webm");
    // The track's language takes as many bytes as the delay: 128 samples, in nanoseconds.
    let language = position(&bytes, b"\x22\xB5\x9C\x83und");
    bytes[language..][..7]
        .copy_from_slice(&[&b"\x56\xAA\x84"[..], &2_666_667_u32.to_be_bytes()].concat());
    let ours = folder.decode_bytes("x", &bytes).unwrap();
    assert!(closeness(&folder.decode("song.wav").samples, &ours.samples) > 25.0);
}
