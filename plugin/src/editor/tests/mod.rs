//! `UPDATE_SNAPSHOTS=1` draws the pictures in `tests/snapshots` anew. Look at them before committing.

mod pictures;
mod raster;
mod stage;

use std::fs;

use egui::{Event, Role, vec2};
use egui_kittest::kittest::Queryable;

use super::Scale;
use crate::background::Request;
use crate::choice::RunOn;
use crate::params::Mode;
use stage::{Stage, sing};

#[test]
fn one_click_sets_a_mix_a_mode_or_a_switch_in_whole_gestures() {
    let mut stage = Stage::empty();
    for (name, gains) in [
        ("Karaoke", [0.0, 0.0, 1.0]),
        ("No lead", [0.0, 1.0, 1.0]),
        ("Listen-through", [1.0; 3]),
        ("Isolate", [1.0, 1.0, 0.0]),
    ] {
        stage.click(name);
        let set = stage.parameters.controls(&mut Default::default()).gains.unwrap();
        assert_eq!([set.lead, set.backing, set.accompaniment], gains);
    }
    ["Studio", "Gate", "Harmony", "MIDI out", "Bypass"]
        .into_iter()
        .for_each(|name| stage.click(name));
    let controls = stage.parameters.controls(&mut Default::default());
    assert_eq!((controls.mode, controls.gains), (Mode::Studio, None));
    assert!(
        controls.settings.gate && controls.settings.harmony && !stage.parameters.midi_out.value()
    );
    assert_eq!(*stage.host.0.lock(), "[=]".repeat(21));
}

#[test]
fn values_are_typed_with_units_and_a_drag_is_one_gesture() {
    let mut stage = Stage::empty();
    for (name, text) in
        [("Vocals", "-6.5 dB"), ("A4", "442 Hz"), ("Bend range", "12"), ("A4", "loud")]
    {
        stage.type_into(name, text);
    }
    let parameters = stage.parameters.clone();
    let shown = [
        parameters.vocals.to_string(),
        parameters.a4.to_string(),
        parameters.bend_range.to_string(),
    ];
    assert_eq!(shown, ["-6.5 dB", "442.0 Hz", "12 st"]);

    stage.host.0.lock().clear();
    let slider = stage.editor.get_by_role_and_label(Role::Slider, "Sensitivity").rect();
    stage.drag(slider.center(), vec2(0.6 * slider.width(), 0.0));
    assert_eq!(parameters.sensitivity.value(), 100.0);
    let gesture = stage.host.0.lock().clone();
    assert!(gesture.starts_with("[==") && gesture.replace('=', "") == "[]", "{gesture}");
}

#[test]
fn the_hint_gives_way_to_the_curve_and_the_tuner_follows_the_reference() {
    let mut stage = Stage::empty();
    assert!(stage.shows("Play a song") && stage.shows("Tuner: nobody sings"));
    stage.sing();
    assert!(!stage.shows("Play a song") && stage.shows("Tuner: E4"));
    stage.type_into("A4", "415.3");
    assert!(stage.shows("Tuner: F4"));
    stage.click("Clear");
    stage.click("Forget the curve and notes");
    assert!(stage.shows("Play a song"));
}

#[test]
fn the_roll_freezes_scrolls_zooms_and_follows_again() {
    let mut stage = Stage::singing();
    let times = |stage: &Stage| stage.editor.state().view.times();
    stage.click("Freeze");
    let frozen = times(&stage);
    sing(&stage.shared, 30.0, 0.0, true);
    stage.editor.run_steps(2);
    assert_eq!(times(&stage), frozen);

    let roll = stage.roll();
    stage.drag(roll.center(), vec2(roll.width() / 5.0, 3.0));
    assert!((frozen.start - times(&stage).start - 2.0).abs() < 0.01);
    let middle = times(&stage).start + 5.0;
    stage.editor.hover_at(roll.center());
    stage.editor.event(Event::Zoom(2.0));
    stage.editor.run_steps(2);
    assert!((times(&stage).start - (middle - 2.5)).abs() < 0.01, "it zooms around the pointer");

    stage.click("Follow");
    assert!(times(&stage).contains(&30.0));
}

#[test]
fn hovering_gives_the_values_of_every_curve_and_an_instance_may_go_away() {
    let mut stage = Stage::singing();
    let other = stage.other.take().unwrap();
    *other.track_name.lock() = "Harmony vocal".into();
    sing(&other, 10.3, 4.0, true);
    stage.click("Compare");
    stage.click("Harmony vocal");
    stage.click("Freeze");
    stage.editor.hover_at(stage.editor.state().view.plot(stage.roll()).at(4.2, 61.0));
    stage.editor.run_steps(3);
    assert!(
        stage.shows("0:04.20 · bar 3, beat 1\nD4 -36 cents · 287.6 Hz")
            && stage.shows("Harmony vocal: F#4 -36")
    );
    drop(other);
    stage.editor.run_steps(2);
    assert!(stage.shows("0:04.20") && !stage.shows("Harmony vocal"));
}

#[test]
fn the_scale_is_saved() {
    let mut stage = Stage::empty();
    stage.editor.get_by_value("Chromatic").click();
    stage.editor.run_steps(3);
    stage.click("Dorian");
    assert_eq!(stage.shared.saved.lock().tonality.scale, Scale::Dorian);
}

#[test]
fn an_export_writes_three_files_overwrites_nothing_and_says_how_it_went() {
    let (mut stage, folder) = (Stage::empty(), tempfile::tempdir().unwrap());
    let export = |stage: &mut Stage| {
        stage.editor.state_mut().files.folder = Some(folder.path().into());
        stage.click("Export…");
        stage.click("Export here");
    };
    export(&mut stage);
    assert!(stage.shows("nobody has sung yet") && fs::read_dir(&folder).unwrap().count() == 0);
    stage.sing();
    for name in ["descant-export", "descant-export-2"] {
        export(&mut stage);
        assert!(stage.shows("Exported") && stage.shows(name));
        let read = |file: &str| fs::read(folder.path().join(name).join(file)).unwrap();
        let [pitch, notes] =
            ["pitch.csv", "notes.csv"].map(|file| String::from_utf8(read(file)).unwrap());
        assert_eq!((pitch.lines().count(), notes.lines().count()), (1 + 516, 1 + 15));
        let second: Vec<f32> =
            notes.lines().nth(2).unwrap().split(',').map(|x| x.parse().unwrap()).collect();
        assert_eq!(second, [0.48, 0.94, 60.05, 90.0]);
        assert!(read("notes.mid").starts_with(b"MThd"));
    }
    stage.click("Dismiss");
    assert!(!stage.shows("Exported"));
}

#[test]
fn the_model_menu_asks_for_another_runtime() {
    let mut stage = Stage::empty();
    stage.click("Model");
    stage.click("ONNX Runtime");
    assert!(matches!(stage.requests.try_recv(), Ok(Request::RunOn(RunOn::OnnxRuntime))));
}

#[test]
fn a_chosen_model_goes_to_the_background_thread_and_a_bad_one_changes_nothing() {
    let (mut stage, folder) = (Stage::empty(), tempfile::tempdir().unwrap());
    for name in ["bass.onnx", "song.wav"] {
        fs::write(folder.path().join(name), "not a model").unwrap();
    }
    stage.editor.state_mut().files.folder = Some(folder.path().into());
    stage.click("Model");
    stage.click("From a file…");
    assert!(!stage.shows("song.wav"));
    stage.editor.get_by_label_contains("bass.onnx").click();
    stage.editor.run_steps(2);
    stage.click("Open");
    let Ok(Request::Model(Some(path))) = stage.requests.try_recv() else { panic!("no request") };
    assert_eq!(path, folder.path().join("bass.onnx").to_str().unwrap());

    stage
        .shared
        .link_for(crate::loader::Setup { rate: 48e3, channels: 2, longest_block: 64 }, None);
    stage.shared.choose(|choice| choice.model = Some(path));
    stage.editor.run_steps(2);
    assert!(stage.shows("The model stays as it was") && stage.shows("bass.onnx cannot be used"));
    assert!(stage.shared.saved.lock().model.is_none() && stage.shared.fresh_link.is_empty());
}
