//! The files that the editor writes.

use std::fs;
use std::path::Path;

use egui::vec2;
use egui_kittest::kittest::Queryable;
use midly::{MidiMessage, Smf, TrackEventKind};

use super::fixture::{Fixture, sing};
use crate::gui::files::Handover;

/// Opens a dialog with `button`, and saves in `folder`, under `name` if one is given.
fn save(fixture: &mut Fixture, button: &str, folder: &Path, name: Option<&str>) {
    fixture.editor.state_mut().files.folder = Some(folder.into());
    fixture.click(button);
    if let Some(name) = name {
        fixture.type_file_name(name);
    }
    fixture.click("Save");
}

fn lines(path: &Path) -> Vec<String> {
    fs::read_to_string(path).unwrap().lines().map(Into::into).collect()
}

#[test]
fn an_export_takes_the_typed_name_overwrites_nothing_and_says_how_it_went() {
    let (mut fixture, folder) = (Fixture::empty(), tempfile::tempdir().unwrap());
    save(&mut fixture, "Export…", folder.path(), None);
    assert!(fixture.shows("nobody has sung yet") && fs::read_dir(&folder).unwrap().count() == 0);
    fixture.sing();
    for (typed, name) in
        [(None, "descant-export"), (None, "descant-export-2"), (Some("Take 1.5"), "Take 1.5")]
    {
        save(&mut fixture, "Export…", folder.path(), typed);
        assert!(fixture.shows("Exported") && fixture.shows(name));
        let [pitch, notes] =
            ["pitch.csv", "notes.csv"].map(|file| lines(&folder.path().join(name).join(file)));
        assert_eq!(
            (pitch.len(), notes.len(), &notes[2][..]),
            (1 + 516, 1 + 15, "0.4800,0.9400,60.05,90")
        );
        assert!(fs::read(folder.path().join(name).join("notes.mid")).unwrap().starts_with(b"MThd"));
    }
    for name in ["melody.mid", "melody-2.mid"] {
        save(&mut fixture, "Export…", folder.path(), Some("melody.mid"));
        assert!(folder.path().join(name).is_file());
    }
    fixture.click("Dismiss");
    assert!(!fixture.shows("Exported"));
}

#[test]
fn the_lists_have_bars_and_beats_and_a_tracks_name_stays_text() {
    let (mut fixture, folder) = (Fixture::singing(), tempfile::tempdir().unwrap());
    save(&mut fixture, "Save list…", folder.path(), None);
    assert_eq!(
        lines(&folder.path().join("tuning.csv")),
        ["time,bar,beat,note,cents,seconds", "3.000,2,3.00,F4,30,0.50", "3.960,2,4.92,D4,-40,0.54"]
    );
    let other = fixture.other.clone().unwrap();
    *other.track_name.lock() = "=1+1,\"x\"".into();
    sing(&other, 10.3, -11.88, true);
    fixture.click("Compare");
    fixture.click("=1+1,\"x\"");
    save(&mut fixture, "Export…", folder.path(), None);
    let rows = lines(&folder.path().join("descant-export/compare.csv"));
    assert_eq!(rows[2], "\"'=1+1,\"\"x\"\"\",0.480,1,1.96,C4,12,0");
}

#[test]
fn a_click_or_a_drag_hands_over_the_midi_that_the_roll_shows() {
    let (mut fixture, folder) = (Fixture::singing(), tempfile::tempdir().unwrap());
    fixture.editor.state_mut().files.midi_folder = folder.path().into();
    *fixture.shared.track_name.lock() = "../Lead: 1".into();
    fixture.click("MIDI");
    fixture.editor.get_by_value("Off").click();
    fixture.editor.run_steps(3);
    ["1/8", "No bends", "Drag MIDI"].into_iter().for_each(|name| fixture.click(name));
    let path = folder.path().join("___Lead_ 1 notes.mid");
    assert_eq!(
        fixture.editor.state_mut().files.handover.take(),
        Some(Handover::Reveal(path.clone()))
    );
    assert_eq!(fixture.notes(0.0..2.0), "57 0.00-0.50, 60 0.50-1.00, 62 1.00-1.50, 64 1.50-2.50");
    let (bytes, mut tick, mut struck) = (fs::read(path).unwrap(), 0, Vec::new());
    for event in &Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => {
                struck.push((tick, key.as_int()))
            }
            TrackEventKind::Midi { message, .. } => {
                assert!(matches!(message, MidiMessage::NoteOff { .. }))
            }
            _ => {}
        }
    }
    assert_eq!(struck[..4], [(0, 57), (960, 60), (1920, 62), (2880, 64)]);

    fixture.drag(fixture.editor.get_by_label("Drag MIDI").rect().center(), vec2(-90.0, 0.0));
    let second = folder.path().join("___Lead_ 1 notes-2.mid");
    assert_eq!(fixture.editor.state().files.handover, Some(Handover::Drag(second)));
}

/// The rows are what `descant split --a4 432` writes, without and with `--snap C`.
#[test]
fn pitches_and_keys_count_from_the_chosen_a4_whatever_the_singers_tuning() {
    let (mut fixture, folder) = (Fixture::empty(), tempfile::tempdir().unwrap());
    // At 445 Hz, which is more than half a semitone above 432 Hz.
    sing(&fixture.shared, 30.0, 0.2, true);
    fixture.settle();
    fixture.type_into("A4", "432");
    let export = |fixture: &mut Fixture, name: &str| {
        save(fixture, "Export…", folder.path(), Some(name));
        let rows = lines(&folder.path().join(name).join("notes.csv"));
        let pitches = rows[1..5].iter().map(|row| row.split(',').nth(2).unwrap().to_owned());
        let bytes = fs::read(folder.path().join(name).join("notes.mid")).unwrap();
        let track = Smf::parse(&bytes).unwrap().tracks.remove(0);
        let keys = track.iter().filter_map(|event| match event.kind {
            TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => Some(key),
            _ => None,
        });
        (Vec::from_iter(pitches).join(" "), Vec::from_iter(keys.take(4).map(|key| key.as_int())))
    };
    assert_eq!(export(&mut fixture, "sung").0, "57.52 60.57 62.52 64.52");
    fixture.shared.set_tonality("C".parse().unwrap());
    ["MIDI", "Snap to scale"].into_iter().for_each(|name| fixture.click(name));
    let keys = ("57.00 60.00 62.00 65.00".into(), vec![57, 60, 62, 65]);
    assert_eq!(export(&mut fixture, "snapped"), keys);
}

#[test]
fn missing_folders_are_made_and_a_failed_export_leaves_nothing_and_says_why() {
    let (mut fixture, folder) = (Fixture::singing(), tempfile::tempdir().unwrap());
    fs::write(folder.path().join("song"), "").unwrap();
    for name in ["song/take", "song/take.mid", &"long".repeat(70)] {
        save(&mut fixture, "Export…", folder.path(), Some(name));
        assert!(fixture.shows("Nothing was exported"), "{name}");
        assert!(!name.starts_with("song") || fixture.shows("song is in the way"));
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1, "{name}");
        fixture.click("Dismiss");
    }
    save(&mut fixture, "Export…", folder.path(), Some("album/take"));
    assert_eq!(fs::read_dir(folder.path().join("album/take")).unwrap().count(), 4);
}
