//! A video gives its default audio track, in step with its picture.

use crate::common::closeness;
use crate::folder;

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
fn a_webm_videos_opus_is_whole() {
    let folder = folder(0.5);
    folder.ffmpeg(&format!("{PICTURE} -i song.wav -c:v libvpx -c:a libopus a.webm"));
    let (song, ours) = (folder.decode("song.wav").samples, folder.decode("a.webm").samples);
    assert_eq!(ours.len(), song.len());
    assert!(closeness(&song, &ours) > 25.0);
}
