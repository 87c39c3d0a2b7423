//! Which files are taken, and what their folders are called.

#[cfg(target_os = "linux")]
use crate::library::done;
use crate::sandbox::{RESULTS, Sandbox};

#[test]
fn any_name_works() {
    let sandbox = Sandbox::new();
    let mut names = vec!["-dash", "It's $HOME; (live)", "a.b.c", "пісня 歌 أغنية"];
    if cfg!(unix) {
        names.extend(["\"quoted\"", "red\u{1b}[31m\nline"]);
    }
    names.iter().for_each(|name| sandbox.write_song(&format!("in/{name}.wav")));
    let run = sandbox.split(&["in"]).succeeds_quietly();
    names.sort_unstable();
    assert_eq!(sandbox.list("out"), names);
    assert!(run.stdout.lines().count() == names.len() && !run.stdout.contains('\u{1b}'));
}

#[test]
#[cfg(target_os = "linux")]
fn odd_names_stay_inside_the_output_folder() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let (sandbox, long) = (Sandbox::new(), "x".repeat(251));
    for name in ["...wav", "in/latin.wav", &format!("in/{long}.wav")] {
        sandbox.write_song(name);
    }
    let latin = sandbox.path("in").join(OsStr::from_bytes(b"caf\xe9.wav"));
    std::fs::rename(sandbox.path("in/latin.wav"), latin).unwrap();
    assert_eq!(sandbox.split(&["...wav", "in", "--json"]).succeeds_quietly().json().len(), 3);
    assert_eq!(sandbox.list("out"), ["...wav", "caf\u{fffd}", &long]);
}

#[test]
#[cfg(target_os = "linux")]
fn names_that_are_not_utf_8_or_too_long_for_one_stem_all_get_their_results() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let (sandbox, long) = (Sandbox::new(), "x".repeat(240));
    for name in
        [b"caf\xe9", b"caf\xe8", format!("{long}1").as_bytes(), format!("{long}2").as_bytes()]
    {
        sandbox.write_song("in/song.wav");
        let path = sandbox.path("in").join(OsStr::from_bytes(name)).with_extension("wav");
        std::fs::rename(sandbox.path("in/song.wav"), path).unwrap();
    }
    let options = ["in", "--name={song} {stem}", "--skip-existing"];
    assert_eq!([(); 2].map(|()| done(&sandbox, &options).len()), [4, 0]);
    assert_eq!(sandbox.list("out").len(), 4 * RESULTS.len());

    let (sandbox, longest) = (Sandbox::new(), "x".repeat(255));
    ["a", "b"].iter().for_each(|it| sandbox.write_song(&format!("in/{it}/{longest}")));
    assert_eq!([(); 2].map(|()| done(&sandbox, &["in", "--skip-existing"]).len()), [2, 0]);
}

#[test]
fn names_that_macos_takes_for_one_get_a_folder_each() {
    let sandbox = Sandbox::new();
    ["a/caf\u{e9}.wav", "b/cafe\u{301}.wav"].iter().for_each(|name| sandbox.write_song(name));
    sandbox.split(&["a", "b"]).succeeds_quietly();
    assert_eq!(sandbox.list("out").iter().filter(|name| name.ends_with("-2")).count(), 1);
}

#[test]
fn stems_are_never_taken_for_songs_nor_songs_for_results() {
    let sandbox = Sandbox::new();
    let split = |out: &str, more: &[&str]| {
        let options = [&["split", "lib", "--model=model.onnx", "--json", "--out", out], more];
        sandbox.descant(&options.concat()).succeeds().json().len()
    };
    sandbox.write_song("lib/Album.wav");
    assert_eq!(split("lib", &[]), 1);
    sandbox.write_song("lib/Album/02.wav");
    for (stem, format) in [("vocals", "mp3"), ("drums", "flac"), ("bass", "wav")] {
        let options = ["--no-pitch", "--name={song}", "--stems", stem, "--format", format];
        assert_eq!(split(&format!("lib/{stem}"), &options), 2);
    }
    sandbox.split(&["lib/bass"]).fails().says(&["but stems"]);
    sandbox.split(&["lib/bass/02.wav"]).succeeds_quietly();
}

#[test]
fn inputs_of_one_name_get_a_folder_each_and_one_file_is_done_once() {
    let sandbox = Sandbox::new();
    for name in ["a/song.wav", "b/Song.wav", "b/song-2.wav"] {
        sandbox.write_song(name);
    }
    let run = sandbox.split(&["a", "b", "a/song.wav", "--json", "--threads=1"]).succeeds_quietly();
    let folder =
        |line: &serde_json::Value| line["output"].as_str().unwrap()["out/".len()..].to_owned();
    assert_eq!(run.json().iter().map(folder).collect::<Vec<_>>(), ["song", "Song-3", "song-2"]);
}

#[test]
fn in_a_folder_what_is_plainly_not_audio_is_skipped() {
    let sandbox = Sandbox::new();
    for name in ["in/one.wav", "in/disc 2/no extension", "in/.hidden.wav", "in/.cache/old.wav"] {
        sandbox.write_song(name);
    }
    sandbox.write("in/._one.wav", "a Mac's attributes");
    sandbox.write("in/rip.log", b"\xff\xfeE\0A\0C\0 \0l\0o\0g\0");
    sandbox.ffmpeg("-f lavfi -i testsrc -frames 1 in/cover.jpg");
    // The second run meets the first one's stems.
    for _ in 0..2 {
        let arguments = ["split", "in", "--out", "in/out", "--model", "model.onnx", "--force"];
        let run = sandbox.descant(&arguments).succeeds_quietly();
        assert!(
            !run.says(&[".hidden.wav", "left out"])
                .says(&[".cache", "hidden"])
                .stderr
                .contains("._")
        );
        assert_eq!(sandbox.list("in/out"), ["no extension", "one"]);
    }
    assert_eq!(sandbox.list("in/out/one"), RESULTS);

    sandbox.write("papers/lyrics.txt", "la");
    sandbox.split(&["papers"]).fails().says(&["papers", "no audio files"]);
}

#[test]
#[cfg(unix)]
fn linked_folders_are_followed_once_and_a_leading_dot_alone_hides_nothing() {
    let sandbox = Sandbox::new();
    for name in ["in/real/one.wav", "elsewhere/two.wav", "in/.38 Special/...three.wav"] {
        sandbox.write_song(name);
    }
    for (link, target) in [("in/alias", "real"), ("in/far", "../elsewhere"), ("in/real/loop", "..")]
    {
        std::os::unix::fs::symlink(target, sandbox.path(link)).unwrap();
    }
    let options = ["in", "--no-pitch", "--stems=vocals", "--name={folder}/{song}"];
    assert_eq!(sandbox.split(&options).succeeds_quietly().stdout.lines().count(), 3);
    assert_eq!(sandbox.list("out"), [".38 Special", "far", "real"]);
    assert_eq!(sandbox.list("out/.38 Special"), ["...three.wav"]);
}
