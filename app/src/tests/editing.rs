use std::fs;

use descant_demo_song::RATE;
use descant_split::Identity;
use egui::{Key, Modifiers, ViewportCommand, ViewportEvent, ViewportId};

use super::fixture::{Fixture, SONG, distance, read_audio, set_title, write_wav};

const EDITS_1: &str = include_str!("fixtures/edits-1.json");

/// Two takes as a DAW exports them: 56 s, equally old, and silent but for one note at 2.8 s.
/// The first has the song's own note, and the second one a fifth lower.
fn write_takes(fixture: &Fixture) -> [Vec<f32>; 2] {
    let takes = [(1, 69.0), (2, 62.0)].map(|(number, pitch)| {
        let note = descant_demo_song::Note { pitch, ..SONG.notes[2] };
        let voice = descant_demo_song::Song::voice(&[note]);
        // A quarter of the rate keeps the test quick.
        let mut take = Vec::from_iter(voice.iter().step_by(4).map(|frame| frame[0]));
        take[..RATE as usize / 2].fill(0.0);
        take.truncate(RATE as usize * 7 / 8);
        take.resize(RATE as usize * 14, 0.0);
        let path = fixture.path(&format!("Take {number}.wav"));
        write_wav(&path, RATE / 4, 1, &take);
        let file = fs::File::options().write(true).open(path).unwrap();
        file.set_modified(std::time::UNIX_EPOCH).unwrap();
        take
    });
    let weak = |name| Identity::of_version_1(&fixture.path(name)).unwrap();
    assert_eq!(weak("Take 1.wav"), weak("Take 2.wav"));
    takes
}

#[test]
fn two_takes_share_neither_edits_nor_audio_and_old_edits_go_to_their_own() {
    let mut fixture = Fixture::empty(None);
    let takes = write_takes(&fixture);
    let weak = Identity::of_version_1(&fixture.path("Take 1.wav")).unwrap();
    fs::create_dir_all(fixture.path("data/edits")).unwrap();
    fs::write(fixture.path(&format!("data/edits/{weak:016x}.json")), EDITS_1).unwrap();
    fixture.split("Take 2.wav");
    assert!(fixture.edited().is_empty());
    fixture.split("Take 1.wav");
    assert_eq!(fixture.edited(), [71]);
    fixture.move_note(2.8, [71.0, 70.0]);

    fixture.split("Take 2.wav");
    assert!(fixture.edited().is_empty());
    for label in ["Save…", "What you hear: original", "Save files"] {
        fixture.click(label);
    }
    fixture.until_shown("Saved");
    let saved = read_audio(&fixture.path("results/Take 2 - original.wav"));
    assert!(distance(&saved, &takes[1]) < 1e-6);
    fixture.split("Take 1.wav");
    assert_eq!(fixture.edited(), [70]);
}

#[test]
fn the_first_releases_edits_follow_a_song_that_is_retagged_or_decoded_otherwise() {
    let mut fixture = Fixture::empty(None);
    let weak = Identity::of_version_1(&fixture.path("Song.wav")).unwrap();
    fs::create_dir_all(fixture.path("data/edits")).unwrap();
    fs::write(fixture.path(&format!("data/edits/{weak:016x}.json")), EDITS_1).unwrap();
    fixture.split("Song.wav");
    let mut fixture = fixture.restart(|home| set_title(&home.join("Song.wav"), "Retagged"));
    fixture.split("Song.wav");
    assert_eq!(fixture.edited(), [71]);

    let song = fixture.project().song.file.identity;
    let (otherwise, data) = (Identity { audio: !song.audio, ..song }, fixture.path("data"));
    let found = crate::store::SongEdits::open(&data, otherwise, 0, &mut Vec::new());
    assert_eq!(found.content, fixture.project().edits.content);
}

#[test]
fn two_windows_on_one_song_keep_each_others_edits_and_settings() {
    let mut first = Fixture::with_song();
    let mut second = first.second_window();
    second.split("Song.wav");
    first.move_note(2.8, [69.0, 71.0]);
    first.type_into("Tempo", "100");
    first.click("Mute Drums");
    first.click("Settings");
    first.type_into("Cache", "7");
    first.window.run_steps(25);
    second.move_note(1.5, [64.0, 65.0]);
    second.click("Mute Bass");
    second.window.set_size([1000.0, 650.0].into());
    second.window.run_steps(3);
    drop(first);

    let mut third = second.restart(|_| {});
    third.split("Song.wav");
    let (edits, settings) = (&third.project().edits.content, &third.window.state().state.settings);
    assert_eq!((third.edited(), edits.tempo), (vec![65, 71], 100.0));
    assert_eq!(edits.mixer.describe().unwrap(), "without drums and bass");
    assert_eq!((settings.content.cache_gigabytes, settings.content.window), (7, [1000.0, 650.0]));
}

#[test]
fn edits_that_cannot_be_written_wait_until_they_can_and_keep_the_window_open() {
    let mut fixture = Fixture::with_song();
    fs::write(fixture.path("data/edits"), "a file in the folder's way").unwrap();
    fixture.move_note(2.8, [69.0, 71.0]);
    assert!(fixture.shows("Your changes are not saved yet"));
    write_wav(&fixture.path("Next.wav"), RATE, 1, &[0.1; 4000]);
    fixture.split("Next.wav");

    let commands = |fixture: &Fixture| {
        fixture.window.output().viewport_output[&ViewportId::ROOT].commands.clone()
    };
    let viewport = fixture.window.input_mut().viewports.entry(ViewportId::ROOT).or_default();
    viewport.events.push(ViewportEvent::Close);
    fixture.window.step();
    assert!(commands(&fixture).contains(&ViewportCommand::CancelClose));
    fixture.until_shown("Your edits are not saved");

    fs::remove_file(fixture.path("data/edits")).unwrap();
    let closes = (0..30).any(|_| {
        fixture.window.step();
        commands(&fixture).contains(&ViewportCommand::Close)
    });
    let mut other = fixture.second_window();
    other.split("Song.wav");
    assert!(closes && other.edited() == [71]);
}

#[test]
fn the_keys_edit_a_selected_note_and_otherwise_move_the_playhead() {
    let mut fixture = Fixture::with_song();
    let count = fixture.score().notes.len();
    let undo = |fixture: &mut Fixture| {
        fixture.window.key_press_modifiers(Modifiers::COMMAND, Key::Z);
        fixture.window.run_steps(3);
    };
    fixture.click("Edit notes");
    fixture.drag(fixture.at(1.5, 64.0), fixture.at(1.5, 64.0));
    [Key::ArrowRight, Key::ArrowUp].into_iter().for_each(|key| fixture.press(key));
    assert_eq!((fixture.edited(), fixture.position()), (vec![68], 0.0));
    fixture.press(Key::Delete);
    assert_eq!(fixture.score().notes.len(), count - 1);
    undo(&mut fixture);
    assert_eq!((fixture.score().notes.len(), fixture.edited()), (count, vec![68]));

    fixture.window.state().state.sound.transport.seek(2.0);
    [Key::Home, Key::Space].into_iter().for_each(|key| fixture.press(key));
    assert!(fixture.position() == 0.0 && fixture.shows("Pause"));
    [Key::Space, Key::Escape, Key::ArrowRight].into_iter().for_each(|key| fixture.press(key));
    assert!(fixture.position() > 4.0);

    // A new split of the song keeps the steps that Undo takes back.
    fixture.split("Song.wav");
    undo(&mut fixture);
    assert!(fixture.edited().is_empty());
}
