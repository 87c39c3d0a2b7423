use std::fs;
use std::path::Path;

use descant_demo_song::RATE;

use super::fixture::{Fixture, STEMS, distance};
use crate::sound::Direction;

const SETTINGS: &str = include_str!("fixtures/settings-1.json");
const EDITS: &str = include_str!("fixtures/edits-1.json");

fn cached(home: &Path) -> Vec<std::path::PathBuf> {
    fs::read_dir(home.join("cache")).unwrap().map(|it| it.unwrap().path()).collect()
}

/// The keys of the notes that the user has changed.
fn edited(fixture: &Fixture) -> Vec<u8> {
    let project = fixture.project();
    let (history, axis) = (project.record.0.borrow(), descant_editor::history::Axis::Song);
    let score =
        descant_editor::score::Score::of(&history, axis, project.controls(), &project.preferences);
    score.notes.iter().filter(|note| note.is_edited).map(|note| note.key).collect()
}

#[test]
fn a_song_comes_back_from_the_cache_and_its_edits_outlive_that() {
    let mut fixture = Fixture::with_song();
    fixture.devices.plug_in(Direction::Output, "Headphones", RATE, 2);
    fixture.click("Settings");
    fixture.until_shown("Headphones");
    fixture.click("Headphones");
    fixture.press(egui::Key::Escape);
    ["Isolate", "Edit notes"].into_iter().for_each(|label| fixture.click(label));
    fixture.drag(fixture.at(2.8, 69.0), fixture.at(2.8, 71.0));
    fixture.window.set_size([1000.0, 650.0].into());
    fixture.window.run_steps(3);
    assert_eq!(edited(&fixture), [71]);

    let before = cached(fixture.home.path());
    let mut fixture = fixture.restart(|_| {});
    assert_eq!(fixture.window.state().window_size(), egui::vec2(1000.0, 650.0));
    fixture.until_shown("Output: Headphones");
    fixture.click("Song.wav");
    fixture.until_split();
    assert_eq!((cached(fixture.home.path()), edited(&fixture)), (before.clone(), vec![71]));
    fixture.play();
    assert!(distance(&fixture.run(2.0)[1000..], &STEMS[1][1000..4 * RATE as usize]) < 1e-6);

    let mut fixture = fixture.restart(|home| {
        fs::write(before[0].join("vocals.f32"), "cut short").unwrap();
        fs::rename(home.join("Song.wav"), home.join("Renamed.wav")).unwrap();
    });
    fixture.split("Renamed.wav");
    assert_eq!(edited(&fixture), [71]);
    fixture.play();
    assert!(distance(&fixture.run(2.0)[1000..], &STEMS[1][1000..4 * RATE as usize]) < 1e-6);
    fixture.click("Settings");
    fixture.type_into("Cache", "0");
    let fixture = fixture.restart(|home| assert!(cached(home).is_empty()));
    assert_eq!(fixture.window.state().state.settings.content.recent.len(), 2);
}

#[test]
fn files_of_version_1_are_read_whole() {
    let fixture = Fixture::with_song();
    let edits = format!(
        "data/edits/{:016x}.json",
        descant_split::Identity::of_version_1(&fixture.project().song.path).unwrap()
    );
    let mut fixture = fixture.restart(|home| {
        fs::create_dir_all(home.join("data/edits")).unwrap();
        fs::write(home.join("data/settings.json"), SETTINGS).unwrap();
        fs::write(home.join(&edits), EDITS).unwrap();
    });
    let content =
        |text| serde_json::from_str::<serde_json::Value>(text).unwrap()["content"].clone();
    assert_eq!(
        serde_json::to_value(&fixture.window.state().state.settings.content).unwrap(),
        content(SETTINGS)
    );
    fixture.open("Song.wav");
    let mut read = serde_json::to_value(&fixture.project().edits.content).unwrap();
    // The roll may be compressed otherwise by now, so its contents are checked below.
    read["roll"] = content(EDITS)["roll"].take();
    assert_eq!(read, content(EDITS));
    assert_eq!((edited(&fixture), fixture.project().preferences.tolerance), (vec![71], 15));
}

#[test]
fn a_newer_or_damaged_file_is_kept_and_named() {
    for (text, message, kept_as) in [
        (r#"{"version":2,"content":[]}"#, "is from a newer Descant", "data/settings.json"),
        (&SETTINGS[..40], "was set aside", "data/settings.json.damaged"),
    ] {
        let mut fixture = Fixture::empty(None).restart(|home| {
            fs::create_dir_all(home.join("data")).unwrap();
            fs::write(home.join("data/settings.json"), text).unwrap();
        });
        assert!(fixture.shows(message));
        fixture.click("Best");
        fixture.restart(|home| assert_eq!(fs::read_to_string(home.join(kept_as)).unwrap(), text));
    }
}
