//! The labeller, run as a user runs it.
#![cfg(test)]

use std::path::Path;
use std::process::Command;

use descant_audio::wav;
use descant_demo_song::{RATE, Song};

/// Writes the sum of `stems`, from the song's first second on.
fn write(path: &Path, stems: &[&[[f32; 2]]]) {
    let sample = |side: usize, at: usize| stems.iter().map(|stem| stem[at][side]).sum::<f32>();
    let channel =
        |side| Vec::from_iter((RATE as usize..5 * RATE as usize).map(|at| sample(side, at)));
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    wav::write(path, RATE, &[0, 1].map(channel)).unwrap();
}

/// Whether it succeeded, and all that it printed.
fn label(songs: &Path, corpus: &Path, flags: &[&str]) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_descant-label"));
    let output = command.arg(songs).arg("--corpus").arg(corpus).args(flags).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// The titles of the songs that have a folder there.
fn titles(folder: &Path) -> Vec<String> {
    let songs = folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    let names = songs.filter(|song| song.join("1.wav").is_file());
    let title = |song: &Path| Some(song.file_name()?.to_str()?.rsplit_once('-')?.0.to_owned());
    names.map(|song| title(&song).unwrap()).collect()
}

#[test]
fn songs_become_voices_and_instrumentals_music_and_a_second_run_goes_on() {
    let (folder, song) = (tempfile::tempdir().unwrap(), Song::render());
    let (songs, corpus) = (folder.path(), &folder.path().join("corpus"));
    let [music, voices] =
        ["instrumental/unsung", "voices/model-labelled"].map(|it| corpus.join(it));
    write(&songs.join("A/01.wav"), &[&song.vocals, &song.band]);
    write(&songs.join("A/band.wav"), &[&song.band]);
    write(&songs.join("B/band.wav"), &[&song.band]);
    write(&songs.join("B/silence.wav"), &[]);
    write(&songs.join("test/held-out.wav"), &[&song.band]);
    std::fs::write(songs.join("broken.mp3"), "not a song").unwrap();

    let (succeeded, said) = label(songs, corpus, &["--no-voices"]);
    assert!(succeeded && said.contains("Skipped") && said.contains("broken.mp3"), "{said}");
    assert_eq!((titles(&music), titles(&voices)), (vec!["band".to_owned(); 2], vec![]));

    assert!(label(songs, corpus, &[]).0);
    assert_eq!((titles(&music).len(), titles(&voices)), (2, vec!["01".to_owned()]));

    // What is finished is not made again, so a recording that the user has thrown out stays out.
    std::fs::remove_dir_all(&voices).unwrap();
    assert!(label(songs, corpus, &[]).0 && titles(&voices).is_empty());
}

#[test]
fn a_folder_without_songs_is_an_error_that_names_it() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("empty")).unwrap();
    for name in ["empty", "missing"] {
        let (succeeded, said) =
            label(&folder.path().join(name), &folder.path().join("corpus"), &[]);
        assert!(!succeeded && said.contains(name), "{said}");
    }
}
