use std::fs;
use std::path::Path;

use descant_demo_song::RATE;

use super::fixture::{Fixture, STEMS, distance, read_audio};
use crate::sound::Direction;

const SETTINGS: &str = include_str!("fixtures/settings-1.json");
const EDITS: &str = include_str!("fixtures/edits-1.json");

fn cached(home: &Path) -> Vec<std::path::PathBuf> {
    fs::read_dir(home.join("cache")).unwrap().map(|it| it.unwrap().path()).collect()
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
    assert_eq!(fixture.edited(), [71]);

    let before = cached(fixture.home.path());
    let mut fixture = fixture.restart(|_| {});
    assert_eq!(fixture.window.state().window_size(), egui::vec2(1000.0, 650.0));
    fixture.until_shown("Output: Headphones");
    fixture.click("Song.wav");
    fixture.until_split();
    assert_eq!((cached(fixture.home.path()), fixture.edited()), (before.clone(), vec![71]));
    fixture.play();
    assert!(distance(&fixture.run(2.0)[1000..], &STEMS[1][1000..4 * RATE as usize]) < 1e-6);

    let mut fixture = fixture.restart(|home| {
        fs::write(before[0].join("vocals.f32"), "cut short").unwrap();
        fs::rename(home.join("Song.wav"), home.join("Renamed.wav")).unwrap();
    });
    fixture.split("Renamed.wav");
    assert_eq!(fixture.edited(), [71]);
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
    let edits = format!("data/edits/{:016x}.json", fixture.project().song.file.pieces);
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
    assert_eq!((fixture.edited(), fixture.project().preferences.tolerance), (vec![71], 15));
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

fn zero(path: &Path, share: std::ops::Range<usize>) {
    let mut bytes = fs::read(path).unwrap();
    let hundredth = bytes.len() / 100;
    bytes[share.start * hundredth..share.end * hundredth].fill(0);
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_cached_file_that_is_partly_zeroed_is_neither_played_nor_saved() {
    let mut fixture =
        Fixture::with_song().restart(|home| zero(&cached(home)[0].join("vocals.f32"), 30..31));
    fixture.split("Song.wav");
    fixture.click("Isolate");
    fixture.play();
    assert!(distance(&fixture.run(2.0)[1000..], &STEMS[1][1000..4 * RATE as usize]) < 1e-6);

    let [entry] = &cached(fixture.home.path())[..] else { panic!("the damaged song has stayed") };
    zero(&entry.join("vocals.f32"), 0..100);
    ["Save…", "Save files"].into_iter().for_each(|label| fixture.click(label));
    fixture.until_shown("the cache was damaged");
    fixture.until_split();
    assert!(!fixture.path("results").exists() && fixture.shows("the cache was damaged"));
    ["Save…", "Save files"].into_iter().for_each(|label| fixture.click(label));
    fixture.until_shown("Saved");
    let saved = read_audio(&fixture.path("results/Song - isolated vocals.wav"));
    assert!(distance(&saved, &STEMS[1]) < 1e-6);
}

#[test]
fn changes_are_kept_beside_a_newer_file_and_a_second_damaged_file_spares_the_first() {
    let write = |home: &Path, text: &str| {
        fs::create_dir_all(home.join("data")).unwrap();
        fs::write(home.join("data/settings.json"), text).unwrap();
    };
    let fixture = Fixture::empty(None).restart(|home| write(home, "first"));
    let fixture = fixture.restart(|home| write(home, "second"));
    assert_eq!(fs::read(fixture.path("data/settings.json.damaged")).unwrap(), b"first");
    let mut fixture = fixture.restart(|home| write(home, r#"{"version":9,"content":1}"#));
    fixture.click("Best");
    let fixture = fixture.restart(|_| {});
    assert_eq!(fixture.window.state().state.settings.content.quality, crate::store::Quality::Best);
}
