//! Nothing is lost, and nothing half written is left.

use crate::sandbox::Sandbox;
#[cfg(unix)]
use crate::sandbox::{DESCANT, RESULTS, Run, tones};

#[test]
fn nothing_is_overwritten_without_force_and_the_users_files_never() {
    let sandbox = Sandbox::new();
    sandbox.write_song("song.wav");
    sandbox.write("out/song/notes.csv", "edited");
    sandbox.write("out/song/lyrics.txt", "la");
    sandbox.split(&["song.wav"]).fails().says(&["song.wav", "notes.csv", "--force"]);
    assert_eq!(sandbox.list("out/song"), ["lyrics.txt", "notes.csv"]);
    assert_eq!(sandbox.read("out/song/notes.csv"), b"edited");

    sandbox.split(&["song.wav", "--force"]).succeeds_quietly();
    assert!(sandbox.read("out/song/notes.csv").starts_with(b"onset"));
    assert_eq!(sandbox.read("out/song/lyrics.txt"), b"la");

    sandbox.write_song("other.wav");
    sandbox.write("out/other", "a file");
    sandbox.split(&["other.wav", "--force"]).fails().says(&["other", "not a folder"]);
    assert_eq!(sandbox.list("out"), ["other", "song"]);

    sandbox.write_song("out/vocals/vocals.wav");
    sandbox.split(&["out/vocals/vocals.wav", "--force"]).fails().says(&["would replace it"]);
}

#[test]
#[cfg(unix)]
fn a_disk_that_fills_leaves_the_earlier_result_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.write_song("song.wav");
    sandbox.split(&["song.wav"]).succeeds_quietly();
    let before = sandbox.read("out/song/vocals.wav");
    sandbox.write_wav("song.wav", 8000, 1, &tones(8000, 1, 1_000_000));
    for format in ["wav", "flac"] {
        let run = sandbox.split_limited("-f 200", &["song.wav", "--force", "--format", format]);
        run.fails().says(&["song.wav", "cannot write", "vocals"]);
        assert_eq!(sandbox.list("out"), ["song"]);
        assert_eq!(sandbox.list("out/song"), RESULTS);
        assert_eq!(sandbox.read("out/song/vocals.wav"), before);
    }
}

#[test]
#[cfg(unix)]
fn ctrl_c_leaves_nothing_behind() {
    let sandbox = Sandbox::new();
    sandbox.write_hours("long.wav", 10);

    for signal in [libc::SIGINT, libc::SIGTERM] {
        let mut command = sandbox.command(DESCANT);
        command.args(["split", "long.wav", "--out", "out"]).stderr(std::process::Stdio::piped());
        let mut child = command.spawn().unwrap();
        while sandbox.list("out").is_empty() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        // SAFETY: it only sends a signal, to our own child.
        unsafe { libc::kill(child.id() as i32, signal) };
        let run = Run::from(child.wait_with_output().unwrap());
        assert_eq!((run.says(&["Interrupted"]).code, sandbox.list("out").len()), (Some(130), 0));
    }
}
