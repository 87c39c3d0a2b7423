use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use descant_demo_song::RATE;
use descant_editor::history::{ALWAYS, Axis};

use super::fixture::{Fixture, SONG, STEMS, distance};
use crate::project::State;

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        unreachable!("a song is never read whole")
    }
}

fn keys(fixture: &Fixture) -> Vec<f32> {
    let history = fixture.project().record.0.borrow();
    history.track(Axis::Song).notes(ALWAYS).map(|note| note.pitch.round()).collect()
}

#[test]
fn a_dropped_song_fills_the_roll_at_either_quality() {
    let mut fixture = Fixture::empty(Some(RATE));
    assert!(fixture.shows("Drop a song here"));
    let song = Dropped(fixture.path("Song.wav"));
    fixture.window.input_mut().dropped_files.push(Arc::new(song));
    fixture.until_shown("0:00 / 0:05");
    fixture.until_split();
    let melody = Vec::from_iter(SONG.notes.iter().map(|note| note.pitch));
    assert_eq!(keys(&fixture)[..5], melody[..5]);
    fixture.click("Best");
    fixture.until_split();
    assert_eq!(keys(&fixture)[..5], melody[..5]);
    let vocals = &fixture.project().song.reader().unwrap().estimates(88_200..88_201).unwrap()[0];
    assert_ne!(vocals[0][0], STEMS[1][2 * 88_200]);
}

#[test]
fn a_bad_file_is_named_with_its_cause_and_the_open_song_stays() {
    let mut fixture = Fixture::with_song();
    fs::write(fixture.path("empty.wav"), "").unwrap();
    super::fixture::write_wav(&fixture.path("header.wav"), RATE, 2, &[]);
    for (name, cause) in [
        ("empty.wav", "the file is empty"),
        ("header.wav", "it holds no audio"),
        ("cache", "it is not a file"),
    ] {
        fixture.open(name);
        assert!(fixture.shows(&format!("{}: {cause}", fixture.path(name).display())), "{name}");
        assert_eq!(fixture.project().song.name(), "Song");
        fixture.click("Dismiss");
    }
}

#[test]
fn after_a_cancel_the_original_plays_to_the_end_and_karaoke_says_why_it_does_not() {
    let mut fixture = Fixture::empty(Some(RATE));
    SONG.write_wav(&fixture.path("Long.wav"), 20).unwrap();
    fixture.click("Best");
    fixture.open("Long.wav");
    fixture.click("Cancel");
    assert!(fixture.project().state == State::Stopped && fixture.shows("Split again"));
    let note = descant_notes::Note { span: 200.0..201.0, pitch: 60.4, velocity: 90, lead: true };
    let point = descant_notes::Point { seconds: 200.5, pitch: Some(60.4), confidence: 1.0 };
    fixture.project().record.0.borrow_mut().track_mut(Axis::Song).append(&[point], vec![note]);
    fixture.window.step();
    fixture.click("Save list…");
    assert!(fixture.shows("once the song is split") && !fixture.path("results").exists());
    fixture.until("the decoder", |it| it.project().song.length().is_some());
    fixture.window.state().state.sound.transport.seek(228.0);
    fixture.play();
    assert!(distance(&fixture.run(0.5)[1000..], &STEMS[0][1000..44_100]) < 1e-4);
    fixture.click("Karaoke");
    super::fake::wait_until("the message", || {
        fixture.devices.exchange(&|_| 0.0);
        fixture.window.step();
        fixture.shows("This part is not split yet")
    });
    assert!(fixture.devices.exchange(&|_| 0.0).iter().all(|&sample| sample == 0.0));
}

#[test]
#[cfg(target_os = "linux")]
fn on_linux_songs_and_folders_are_chosen_in_the_window() {
    let mut fixture = Fixture::empty(None);
    fs::create_dir(fixture.path("Stems")).unwrap();
    for label in ["Choose a song…", "Cancel", "Choose a song…", "🗋 Song.wav", "Open"] {
        fixture.click(label);
    }
    fixture.until_shown("0:00 / 0:05");
    fixture.until_split();
    for label in ["Save…", "Folder…", "🗀 Stems", "Choose", "Save files"] {
        fixture.click(label);
    }
    fixture.until_shown("Saved");
    assert!(fixture.path("Stems/Song - vocals.wav").exists());
}

#[test]
fn best_does_not_stay_chosen_over_a_studio_split_whose_file_has_gone() {
    let mut fixture = Fixture::with_song();
    fs::remove_file(fixture.path("Song.wav")).unwrap();
    fixture.click("Best");
    fixture.until_shown(&fixture.path("Song.wav").display().to_string());
    let quality = fixture.window.state().state.settings.content.quality;
    assert_eq!(quality, crate::store::Quality::Studio);
}
