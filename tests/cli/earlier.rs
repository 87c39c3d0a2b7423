//! Results of earlier runs: whose they are, and when they count as finished.

use std::fs;

use descant_audio::{Encoding, Reader, Tags, Writer};
use descant_split::{Identity, Origin};
use descant_test_models::{Mask, TestModel};

use crate::library::done;
use crate::sandbox::{RESULTS, Sandbox, closeness, tones};

const SKIP: [&str; 2] = ["song.wav", "--skip-existing"];
const LENGTH: usize = 160_000;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Constant(0.5)));
    sandbox.write_wav("song.wav", 8000, 1, &tones(8000, 1, LENGTH));
    sandbox
}

/// Silences a passage that lies between two of the pieces which origin 1 hashes.
fn edit(sandbox: &Sandbox, name: &str) {
    let mut samples = tones(8000, 1, LENGTH);
    samples[2000..10_000].fill(0.0);
    let before = Identity::of_version_1(&sandbox.path("song.wav")).unwrap();
    sandbox.write_wav(name, 8000, 1, &samples);
    assert_eq!(Identity::of_version_1(&sandbox.path(name)).unwrap(), before);
}

/// Makes the stems in `out/song` like those of a release that wrote origin 1, or else no origin.
fn age(sandbox: &Sandbox, has_origin: bool) {
    let song = sandbox.path("song.wav");
    let (pieces, place) =
        (Identity::of_version_1(&song).unwrap(), Origin::place_of(&song).unwrap());
    let mut tags = Tags::default();
    tags.software = if has_origin {
        format!("Descant origin 1 {pieces:016x} {place:016x}")
    } else {
        "x".into()
    };
    for name in sandbox.list("out/song").iter().filter(|name| name.ends_with(".wav")) {
        let name = format!("out/song/{name}");
        let samples =
            Vec::from_iter(sandbox.samples(&name).iter().map(|it| it.to_bits().cast_signed()));
        let (file, layout) =
            (fs::File::create(sandbox.path(&name)), Reader::open(&song).unwrap().layout());
        let mut writer = Writer::new(file.unwrap(), Encoding::FloatWav, layout, &tags).unwrap();
        writer.write(&samples).unwrap();
        writer.finish().unwrap();
    }
    if sandbox.path("out/song/pitch.png").exists() {
        sandbox.write("out/song/pitch.png", "a plot without an origin");
    }
}

fn remove(sandbox: &Sandbox, names: &[&str]) {
    names.iter().for_each(|name| fs::remove_file(sandbox.path("out/song").join(name)).unwrap());
}

#[test]
fn a_song_is_its_whole_audio_and_not_its_tags() {
    for age_of_stems in [None, Some(true), Some(false)] {
        let sandbox = sandbox();
        done(&sandbox, &SKIP);
        if let Some(has_origin) = age_of_stems {
            age(&sandbox, has_origin);
        }
        assert!(done(&sandbox, &SKIP).is_empty());
        let plain = sandbox.read("song.wav");
        sandbox.ffmpeg("-i song.wav -c copy -metadata title=New -y tagged.wav");
        sandbox.write("song.wav", sandbox.read("tagged.wav"));
        assert!(done(&sandbox, &SKIP).is_empty());
        sandbox.write("song.wav", plain);
        edit(&sandbox, "song.wav");
        sandbox.split(&SKIP).fails().says(&["song.wav", "vocals.wav", "--force"]);
    }
}

#[test]
fn every_copy_of_the_origin_in_a_stem_names_its_song() {
    let sandbox = sandbox();
    sandbox.ffmpeg("-i song.wav -metadata title=歌 -metadata BPM=96 tagged.flac");
    for format in ["wav", "flac", "mp3"] {
        let options = ["tagged.flac", "--skip-existing", "--format", format];
        assert_eq!([(); 2].map(|()| done(&sandbox, &options).len()), [1, 0]);
        let bytes = sandbox.read(&format!("out/tagged/vocals.{format}"));
        assert!(!String::from_utf8_lossy(&bytes).contains(&Origin::blank_tag()));
    }
}

#[test]
fn one_stem_of_origin_1_follows_its_song_and_no_other_take() {
    let (sandbox, one) = (sandbox(), ["--stems=accompaniment", "--no-pitch", "--skip-existing"]);
    let split = |song| done(&sandbox, &[&[song], &one[..]].concat()).len();
    split("song.wav");
    age(&sandbox, true);
    sandbox.write("moved/song.wav", sandbox.read("song.wav"));
    edit(&sandbox, "take/song.wav");
    assert_eq!(["song.wav", "moved", "take"].map(split), [0, 0, 1]);
    assert_eq!(sandbox.list("out"), ["song", "song-2"]);
}

#[test]
fn a_song_of_the_same_name_never_joins_or_replaces_anothers_results() {
    for options in [&["--stems=drums", "--no-pitch"][..], &["--force"], &[]] {
        let sandbox = sandbox();
        done(&sandbox, &["song.wav"]);
        let before = sandbox.read("out/song/vocals.wav");
        sandbox.write_song("b/song.wav");
        done(&sandbox, &[&["b/song.wav"], options].concat());
        assert_eq!(sandbox.list("out"), ["song", "song-2"]);
        assert!(
            sandbox.list("out/song") == RESULTS && sandbox.read("out/song/vocals.wav") == before
        );

        let named = ["b/song.wav", "--name={song}/{stem}"];
        assert!(!sandbox.split(&named).fails().says(&["another song"]).stderr.contains("--force"));
        done(&sandbox, &[&named[..], &["--force"]].concat());
        assert_eq!(sandbox.samples("out/song/vocals.wav").len(), 4000);
    }
}

#[test]
fn a_set_is_completed_only_with_files_that_fit_it() {
    for is_aged in [false, true] {
        let sandbox = sandbox();
        done(&sandbox, &SKIP);
        if is_aged {
            age(&sandbox, true);
        }
        sandbox.write("out/song/notes.csv", "edited");
        remove(&sandbox, &["accompaniment.wav", "pitch.png"]);
        sandbox.write("out/.descant-partial-killed/lock", "locked");
        sandbox.write("out/song/.descant-partial-killed/lock", "locked");
        let other = [&SKIP[..], &["--sensitivity=90"]].concat();
        sandbox.split(&other).fails().says(&["vocals.wav", "these options", "--force"]);
        assert_eq!(sandbox.list("out/song").len(), 4);

        assert_eq!(done(&sandbox, &SKIP), ["song.wav"]);
        assert!(sandbox.list("out") == ["song"] && sandbox.list("out/song") == RESULTS);
        assert!(closeness(&sandbox.samples("song.wav"), &sandbox.sum("song", "wav")) > 120.0);
        assert_eq!(sandbox.read("out/song/notes.csv"), b"edited");
        assert!(done(&sandbox, &other).is_empty());
    }
}

#[test]
fn the_notes_of_a_replaced_song_are_never_taken_for_the_new_ones() {
    for gone in [
        &["vocals.wav", "accompaniment.wav"][..],
        &["vocals.wav", "accompaniment.wav", "pitch.png"],
    ] {
        let sandbox = sandbox();
        done(&sandbox, &SKIP);
        remove(&sandbox, gone);
        sandbox.write_song("song.wav");
        sandbox.split(&SKIP).fails().says(&["pitch.csv", "--force"]);
        assert_eq!(sandbox.list("out/song").len(), RESULTS.len() - gone.len());
    }

    let sandbox = sandbox();
    done(&sandbox, &SKIP);
    sandbox.write("out/song/notes.mid", "edited");
    sandbox.write_song("song.wav");
    sandbox.split(&["song.wav", "--no-pitch", "--stems=drums"]).fails().says(&["as it is now"]);
    sandbox
        .split(&["song.wav", "--no-pitch", "--force"])
        .succeeds()
        .says(&["notes.outdated-1.mid"]);
    assert_eq!(done(&sandbox, &SKIP), ["song.wav"]);
    assert_eq!(sandbox.curve("song").len(), 25);
    assert_eq!(sandbox.read("out/song/notes.outdated-1.mid"), b"edited");
}

#[test]
fn a_truncated_stem_is_made_again() {
    for format in ["wav", "flac", "mp3"] {
        let (sandbox, name) = (sandbox(), format!("out/song/vocals.{format}"));
        let options = [&SKIP[..], &["--format", format]].concat();
        done(&sandbox, &options);
        let whole = sandbox.read(&name);
        for length in [whole.len() * 99 / 100, whole.len() / 2, 0] {
            sandbox.write(&name, &whole[..length]);
            assert_eq!(done(&sandbox, &options), ["song.wav"], "{format} {length}");
            assert!(sandbox.read(&name) == whole);
        }
    }
}

#[test]
fn a_copy_of_the_song_is_not_taken_for_its_stem() {
    let sandbox = sandbox();
    fs::create_dir(sandbox.path("out")).unwrap();
    sandbox.ffmpeg("-i song.wav out/song.flac");
    let flat = ["--stems=accompaniment", "--no-pitch", "--name={song}", "--format=flac"];
    sandbox.split(&[&SKIP[..], &flat].concat()).fails().says(&["song.flac", "nothing shows"]);
}
