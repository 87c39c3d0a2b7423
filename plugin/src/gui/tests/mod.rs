//! `UPDATE_SNAPSHOTS=1` draws the pictures in `tests/snapshots` anew. Look at them before committing.

mod exporting;
mod fixture;
mod notes;
mod pictures;
mod raster;
mod saving;

use std::fs;

use descant_notes::Scale;
use egui::{Event, Role, vec2};
use egui_kittest::kittest::Queryable;

use crate::types::{Mode, Request, RunOn, Setup};
use fixture::{Fixture, sing};

#[test]
fn mute_and_solo_set_their_instruments_and_a_mix_takes_them_back() {
    let mut fixture = Fixture::empty();
    for (name, gains) in [
        ("Solo Bass", [0.0, 0.0, 0.0, 1.0, 0.0]),
        ("Listen-through", [1.0; 5]),
        ("Mute Drums", [1.0, 1.0, 0.0, 1.0, 1.0]),
        ("Karaoke", [0.0, 0.0, 1.0, 1.0, 1.0]),
    ] {
        fixture.click(name);
        assert_eq!(fixture.parameters.controls().gains, Some(gains), "{name}");
    }
}

#[test]
fn one_click_sets_a_mix_a_mode_or_a_switch_in_whole_gestures() {
    let mut fixture = Fixture::empty();
    for (name, gains) in [
        ("Karaoke", [0.0, 0.0, 1.0]),
        ("No lead", [0.0, 1.0, 1.0]),
        ("Listen-through", [1.0; 3]),
        ("Isolate", [1.0, 1.0, 0.0]),
    ] {
        fixture.click(name);
        let set = fixture.parameters.controls().gains.unwrap();
        assert_eq!(set, [0, 1, 2, 2, 2].map(|stem| gains[stem]));
    }
    ["Studio", "Gate", "Harmony", "MIDI out", "No latency", "Bypass"]
        .into_iter()
        .for_each(|name| fixture.click(name));
    let controls = fixture.parameters.controls();
    assert_eq!((controls.route.mode, controls.gains), (Mode::Studio, None));
    assert!(
        controls.settings.gate && controls.settings.harmony && !fixture.parameters.midi_out.value()
    );
    assert_eq!(*fixture.host.0.lock(), "[=]".repeat(22));
    assert!(controls.route.no_latency);
}

#[test]
fn values_are_typed_with_units_and_a_drag_is_one_gesture() {
    let mut fixture = Fixture::empty();
    for (name, text) in
        [("Vocals", "-6.5 dB"), ("A4", "442 Hz"), ("Bend range", "12"), ("A4", "loud")]
    {
        fixture.type_into(name, text);
    }
    let parameters = fixture.parameters.clone();
    let shown = [
        parameters.vocals.to_string(),
        parameters.a4.to_string(),
        parameters.bend_range.to_string(),
    ];
    assert_eq!(shown, ["-6.5 dB", "442.0 Hz", "12 st"]);

    fixture.host.0.lock().clear();
    let slider = fixture.editor.get_by_role_and_label(Role::Slider, "Sensitivity").rect();
    fixture.drag(slider.center(), vec2(0.6 * slider.width(), 0.0));
    assert_eq!(parameters.sensitivity.value(), 100.0);
    let gesture = fixture.host.0.lock().clone();
    assert!(gesture.starts_with("[==") && gesture.replace('=', "") == "[]", "{gesture}");
}

#[test]
fn the_hint_gives_way_to_the_curve_and_the_tuner_follows_the_reference() {
    let mut fixture = Fixture::empty();
    assert!(fixture.shows("Play a song") && fixture.shows("Tuner: nobody sings"));
    fixture.sing();
    assert!(!fixture.shows("Play a song") && fixture.shows("Tuner: E4"));
    fixture.type_into("A4", "415.3");
    assert!(fixture.shows("Tuner: F4"));
    fixture.click("Clear");
    fixture.click("Cancel");
    assert!(!fixture.shows("Play a song"));
    fixture.click("Clear");
    fixture.click("Clear the roll");
    assert!(fixture.shows("Play a song"));
}

#[test]
fn the_roll_freezes_scrolls_zooms_and_follows_again() {
    let mut fixture = Fixture::singing();
    let times = |fixture: &Fixture| fixture.editor.state().workspace.view.times();
    fixture.click("Freeze");
    let frozen = times(&fixture);
    sing(&fixture.shared, 30.0, 0.0, true);
    fixture.editor.run_steps(2);
    assert_eq!(times(&fixture), frozen);

    let roll = fixture.roll();
    fixture.drag(roll.center(), vec2(roll.width() / 5.0, 3.0));
    assert!((frozen.start - times(&fixture).start - 2.0).abs() < 0.01);
    let middle = times(&fixture).start + 5.0;
    fixture.editor.hover_at(roll.center());
    fixture.editor.event(Event::Zoom(2.0));
    fixture.editor.run_steps(2);
    assert!((times(&fixture).start - (middle - 2.5)).abs() < 0.01, "it zooms around the pointer");

    fixture.click("Follow");
    assert!(times(&fixture).contains(&30.0));
}

#[test]
fn a_trackpad_moves_the_roll_as_far_as_the_fingers_and_along_one_axis() {
    let mut fixture = Fixture::singing();
    // As baseview gives them on a Retina screen: doubled, and never quite straight.
    fixture.editor.ctx.add_plugin(super::scroll::Trackpad(std::sync::Arc::new(2.0.into())));
    let (roll, before) =
        (fixture.roll(), fixture.editor.state().workspace.view.plot(fixture.roll()));
    fixture.editor.hover_at(roll.center());
    let (unit, phase, source) =
        (egui::MouseWheelUnit::Point, egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
    for _ in 0..10 {
        let (delta, modifiers) = (vec2(1.0, 6.0), egui::Modifiers::NONE);
        fixture.editor.event(Event::MouseWheel { unit, delta, modifiers, phase, source });
    }
    fixture.editor.run_steps(20);
    let view = &fixture.editor.state().workspace.view;
    let moved = view.plot(roll).y(60.0) - before.y(60.0);
    assert!((moved - 30.0).abs() < 1.0 && !view.frozen, "{moved}");
}

#[test]
fn hovering_gives_the_values_of_every_curve_and_an_instance_may_go_away() {
    let mut fixture = Fixture::singing();
    let other = fixture.other.take().unwrap();
    *other.track_name.lock() = "Harmony vocal".into();
    sing(&other, 10.3, 4.0, true);
    fixture.click("Compare");
    fixture.click("Harmony vocal");
    fixture.click("Freeze");
    fixture
        .editor
        .hover_at(fixture.editor.state().workspace.view.plot(fixture.roll()).at(4.2, 61.0));
    fixture.editor.run_steps(3);
    assert!(
        fixture.shows("0:04.20 · bar 3, beat 1\nD4 -36 cents · 287.6 Hz")
            && fixture.shows("Harmony vocal: F#4 -36")
    );
    drop(other);
    fixture.editor.run_steps(2);
    assert!(fixture.shows("0:04.20") && !fixture.shows("Harmony vocal"));
}

#[test]
fn the_scale_is_saved_and_reaches_midi_out() {
    let mut fixture = Fixture::empty();
    fixture.editor.get_by_value("Chromatic").click();
    fixture.editor.run_steps(3);
    fixture.click("Dorian");
    assert_eq!(fixture.shared.saved.lock().tonality.scale, Scale::Dorian);
    fixture.click("MIDI");
    ["Snap to scale", "No bends"].into_iter().for_each(|name| fixture.click(name));
    let midi = fixture.parameters.controls().midi;
    assert_eq!((midi.snap, midi.no_bends), ("C dorian".parse().ok(), true));
}

#[test]
fn the_model_menu_asks_for_another_runtime() {
    let mut fixture = Fixture::empty();
    fixture.click("Model");
    fixture.click("ONNX Runtime");
    assert!(matches!(fixture.requests.try_recv(), Ok(Request::RunOn(RunOn::OnnxRuntime))));
}

#[test]
fn a_chosen_model_goes_to_the_background_thread_and_a_bad_one_changes_nothing() {
    let (mut fixture, folder) = (Fixture::empty(), tempfile::tempdir().unwrap());
    for name in ["bass.onnx", "song.wav"] {
        fs::write(folder.path().join(name), "not a model").unwrap();
    }
    fixture.editor.state_mut().files.folder = Some(folder.path().into());
    fixture.click("Model");
    fixture.click("From a file…");
    assert!(!fixture.shows("song.wav"));
    fixture.editor.get_by_label_contains("bass.onnx").click();
    fixture.editor.run_steps(2);
    fixture.click("Open");
    let Ok(Request::Model(Some(path))) = fixture.requests.try_recv() else { panic!("no request") };
    assert_eq!(path, folder.path().join("bass.onnx").to_str().unwrap());

    fixture.loader.link_for(Setup { rate: 48e3, channels: 2, longest_block: 64 }, None);
    fixture.loader.choose(|choice| choice.model = Some(path));
    fixture.editor.run_steps(2);
    assert!(
        fixture.shows("The model stays as it was") && fixture.shows("bass.onnx cannot be used")
    );
    assert!(
        fixture.shared.saved.lock().model.is_none()
            && !fixture.loader.audio_handle().new_link.is_full()
    );
}

#[test]
fn a_models_name_can_be_typed() {
    let (mut fixture, folder) = (Fixture::empty(), tempfile::tempdir().unwrap());
    fixture.editor.state_mut().files.folder = Some(folder.path().into());
    ["Model", "From a file…"].into_iter().for_each(|name| fixture.click(name));
    fixture.type_file_name("mine.onnx");
    fixture.click("Open");
    let Ok(Request::Model(Some(path))) = fixture.requests.try_recv() else { panic!("no request") };
    assert_eq!(path, folder.path().join("mine.onnx").to_str().unwrap());
}
