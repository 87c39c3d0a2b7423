//! Folder layouts, bad files and the cache.

use std::fs;

use descant_corpus::RATE;

use crate::fixture::{Fixture, examples, only};

/// Two seconds of a constant, so that a sum of stems shows which were summed.
fn write_level(fixture: &Fixture, name: &str, level: f32) {
    fixture.write(name, "");
    let channel = vec![level; 2 * 44_100];
    descant_audio::wav::write(&fixture.path(name), 44_100, &[&channel; 2]).expect("a new file");
}

fn assert_share_of_vocals(fixture: &Fixture, folder: &str, expected: f32) {
    let corpus = fixture.try_load(folder, &(only("songs") + "augment = false")).expect("a corpus");
    let example = corpus.example(0, 50);
    let share = example.target[0][RATE / 2] / example.mixture[0][RATE / 2];
    assert!((share - expected).abs() < 1e-3, "{share}");
}

#[test]
fn musdb_is_read_without_its_test_songs() {
    let fixture = Fixture::empty();
    let stems = [("vocals", 0.1), ("drums", 0.2), ("bass", 0.3), ("other", 0.4), ("mixture", 1.0)];
    for (stem, level) in stems {
        write_level(&fixture, &format!("musdb18hq/train/A Band - A Song/{stem}.wav"), level);
        let test_stem = format!("musdb18hq/test/Another - Song/{stem}.wav");
        fixture.write(&test_stem, "reading it would be reported");
    }
    for folder in ["", "musdb18hq"] {
        assert_share_of_vocals(&fixture, folder, 0.1);
        assert!(!fixture.reports().contains("Skipped"), "{}", fixture.reports());
    }
}

#[test]
fn moisesdb_tracks_are_summed_by_stem() {
    let fixture = Fixture::empty();
    let song = "moisesdb/moisesdb_v0.1/0d528a19";
    fixture.write(&format!("{song}/data.json"), "\u{feff}{\"artist\": \"A Band\", \"stems\": []}");
    let tracks = [("vocals/a", 0.1), ("vocals/b", 0.2), ("guitar/c", 0.3), ("other_keys/d", 0.4)];
    for (track, level) in tracks {
        write_level(&fixture, &format!("{song}/{track}.wav"), level);
    }
    fixture.write("moisesdb/moisesdb_v0.1/broken/data.json", "{\n\n?");
    for folder in ["", "moisesdb", "moisesdb/moisesdb_v0.1"] {
        assert_share_of_vocals(&fixture, folder, 0.3);
        fixture.assert_reported("broken/data.json: key must be a string at line 3");
    }
}

#[test]
fn raw_stems_are_balanced_and_a_song_without_a_singer_is_a_band() {
    let fixture = Fixture::empty();
    for (stem, level) in [("lead", 0.001), ("backing", 0.9), ("bass", 0.02), ("other", 0.5)] {
        write_level(&fixture, &format!("multitracks/a/song/{stem}.wav"), level);
    }
    write_level(&fixture, "multitracks/a/jam/drums.wav", 0.1);
    write_level(&fixture, "multitracks/a/solo/lead.wav", 0.1);
    let example = fixture.load(&(only("songs") + "augment = false")).example(0, 50);
    let [mix, vocals, lead] = [&example.mixture, &example.target, example.lead.as_ref().unwrap()]
        .map(|it| it[0][RATE / 2]);
    // Backing vocals lie 4 dB under the lead, and the band is as loud as the lead.
    assert!(((vocals - lead) / lead - 0.631).abs() < 0.01);
    assert!(((mix - vocals) / lead - 1.0).abs() < 0.01);
    fixture.assert_reported("solo: a multitrack song needs");
    fixture.assert_reported("backing vocals 0.0, bands 0.0");
}

#[test]
fn mir1k_may_be_the_corpus_itself() {
    let fixture = Fixture::generated();
    let table = "sources = ['mir1k']\naugment = false";
    let (inside, itself) = (fixture.load(table), fixture.try_load("mir1k", table).unwrap());
    let mut pairs = examples(&inside, 5).zip(examples(&itself, 5));
    assert!(pairs.all(|(a, b)| a.mixture == b.mixture && a.frames == b.frames));
}

#[test]
fn each_unusable_file_is_named_with_its_cause_and_the_rest_is_used() {
    let fixture = Fixture::generated();
    let voice = fixture.path("voices/plain/d/take.wav");
    fixture.write("voices/plain/d/empty.flac", "");
    fixture.write("voices/noted/a/take.notes.csv", "onset,offset,pitch\n\n2,1,60\n");
    fixture.write("mir1k/PitchLabel/a_1_01.pv", "0\nsixty\n");
    fixture.write("mir1k/PitchLabel/short_1_01.pv", "0\n");
    fixture.copy(&fixture.path("mir1k/Wavfile/b_1_01.wav"), "mir1k/Wavfile/short_1_01.wav");
    fixture.copy(&voice, "mir1k/Wavfile/unlabelled_1_01.wav");
    fixture.copy(&voice, "songs/half/vocals.wav");
    fixture.copy(&voice, "songs/stray.wav");
    write_level(&fixture, "instrumental/odd/silent.wav", 0.0);
    write_level(&fixture, "instrumental/odd/nan.wav", f32::NAN);
    assert!(examples(&fixture.load(&only("songs")), 1).all(|it| it.name.starts_with("songs/")));
    for expected in [
        "empty.flac: the file is empty",
        "take.notes.csv: line 3: the note ends before it starts",
        "a_1_01.pv: line 2: \"sixty\" is not a MIDI pitch",
        "short_1_01.wav: it has 200 frames but 1 pitch labels",
        "unlabelled_1_01.pv",
        "songs/half: a song needs",
        "silent.wav: it is silent",
        "Skipped instrumental/odd/nan.wav: 176400 samples are not finite",
    ] {
        fixture.assert_reported(expected);
    }
}

#[test]
fn a_folder_with_nothing_usable_is_an_error() {
    let fixture = Fixture::empty();
    fixture.write("voices/set/singer/take.wav", "not audio");
    assert!(fixture.error("").contains("has nothing to train a vocals model on"));
    assert!(fixture.try_load("missing", "").err().unwrap().to_string().contains("missing"));
}

#[test]
fn the_cache_heals_and_follows_its_files() {
    let fixture = Fixture::generated();
    let load = || examples(&fixture.load("sources = ['voices/plain']"), 3).collect::<Vec<_>>();
    let original = load();
    for entry in walkdir::WalkDir::new(fixture.cache()).min_depth(2) {
        let path = entry.unwrap().into_path();
        let bytes = fs::read(&path).unwrap();
        fs::write(path, &bytes[..bytes.len() / 2]).unwrap();
    }
    assert!(load() == original);
    fs::remove_dir_all(fixture.cache()).unwrap();
    fs::write(fixture.cache(), "a file where the folder should be").unwrap();
    assert!(load() == original);
    assert_eq!(fixture.reports().matches("going on without a cache").count(), 1);
    fs::remove_file(fixture.cache()).unwrap();
    load();
    fixture.copy(&fixture.path("songs/a/vocals.wav"), "voices/plain/d/take.wav");
    assert!(load() != original);
}
