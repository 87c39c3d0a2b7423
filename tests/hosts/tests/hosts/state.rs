//! Saving and restoring, with the editor closed.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use descant_host_tests::bundle::{ModelFile, source, state, vocals};
use descant_host_tests::clap::{Clap, Layout};
use descant_host_tests::process::{alone, until};
use descant_host_tests::signal::{silence, song};
use descant_host_tests::vst3::{Second, Vst3};
use descant_test_models::TestModel;
use serde_json::{Value, json};

use crate::RATE;

/// What `fixtures/state-1.json` holds: nothing is at its default.
const FIXTURE: [(&str, &str); 10] = [
    ("Vocals", "-4.5 dB"),
    ("Accompaniment", "2.0 dB"),
    ("Sensitivity", "70 %"),
    ("Gate", "On"),
    ("Mode", "Studio"),
    ("Harmony", "On"),
    ("MIDI out", "Off"),
    ("Bend range", "12 st"),
    ("A4", "442.0 Hz"),
    ("Bypass", "On"),
];

pub fn fixture() -> Vec<u8> {
    std::fs::read(source("fixtures/state-1.json")).unwrap()
}

fn values(clap: &mut Clap) -> Vec<String> {
    FIXTURE.iter().map(|(name, _)| clap.get(name)).collect()
}

/// A field of the state that the plugin saves now.
pub fn saved_field(clap: &mut Clap, key: &str) -> Value {
    let state: Value = serde_json::from_slice(&clap.save()).unwrap();
    serde_json::from_str(state["fields"][key].as_str().unwrap()).unwrap()
}

fn saved_settings(clap: &mut Clap) -> Value {
    saved_field(clap, "descant")
}

#[test]
fn the_first_releases_state_is_restored_and_survives_being_saved_again() {
    let body = || {
        let (mut first, mut second) = (Clap::load(), Clap::load());
        first.set("Lead", "-inf");
        assert!(first.restore(&fixture()) && second.restore(&first.save()));
        assert_eq!(values(&mut second), FIXTURE.map(|(_, value)| value));
        assert_eq!([second.get("Lead"), second.get("Backing")], ["0.0 dB"; 2]);
        assert_eq!(second.get("No latency"), "Off");
        let settings = saved_settings(&mut second);
        assert_eq!(settings["tonality"], json!({ "key": 9, "scale": "harmonic-minor" }));
        assert_eq!(
            (&settings["window"], &settings["magnification"]),
            (&json!([900.0, 560.0]), &json!(1.25))
        );
    };
    alone(body, |log| assert_eq!(log, ""));
}

#[test]
fn the_roll_is_saved_with_the_editor_closed_and_an_older_project_empties_it() {
    let roll = |clap: &mut Clap| saved_field(clap, "descant-roll");
    let (mut first, mut second) = (Clap::start(RATE, 256, &[]), Clap::load());
    let empty = json!({ "version": 1, "data": "" });
    first.position = Some(0.0);
    first.render(&song(RATE, 2, 4.0));
    first.deactivate();
    assert!(second.restore(&first.save()));
    let length = |roll: Value| roll["data"].as_str().unwrap().len();
    let lengths = [&mut first, &mut second].map(|clap| length(roll(clap)));
    assert!(lengths[0] > 400 && lengths[0].abs_diff(lengths[1]) < 40, "{lengths:?}");
    assert!(second.restore(&fixture()));
    assert_eq!(roll(&mut second), empty);
}

#[test]
fn a_state_restored_into_a_running_plugin_is_heard_with_its_latency() {
    let (input, mut clap) = (song(RATE, 2, 0.7), Clap::start(RATE, 256, &[]));
    let model = ModelFile::new(&TestModel::default());
    let studio = state(json!({ "mode": { "string": "studio" } }), None);
    for (state, expected) in [(model.state(), input.clone()), (studio, vocals(&input, "Studio"))] {
        assert!(clap.restore(&state));
        clap.play(&silence(RATE, 0.2));
        clap.serve();
        clap.render(&input).assert_like(&expected, "restored");
    }
}

#[test]
fn a_latency_restored_before_the_first_block_reaches_the_host_at_once() {
    let model = ModelFile::new(&TestModel::studio());
    for state in [state(json!({ "mode": { "string": "studio" } }), None), model.state()] {
        let (mut early, mut late) = (Clap::load(), Clap::start(RATE, 256, &[]));
        let live = late.latency();
        assert!(early.restore(&state) && late.restore(&state));
        early.activate(RATE, 256, Layout::Stereo);
        late.serve();
        assert_eq!(late.latency(), early.latency());
        assert_ne!(late.latency(), live);
    }
}

#[test]
fn a_damaged_state_gives_the_defaults_and_says_so() {
    let with_settings = |text: &str| {
        json!({ "params": {}, "fields": { "descant": text } }).to_string().into_bytes()
    };
    let damaged = [
        Vec::new(),
        fixture()[..100].to_vec(),
        vec![0xff; 300],
        b"[1, 2]".to_vec(),
        state(json!({ "vocals": { "f32": 1e30 }, "bend_range": { "i32": 0 } }), None),
        state(json!({ "mode": { "i32": 7 }, "gate": { "f32": 1.0 } }), None),
        state(json!({ "mode": { "string": "loud" } }), None),
        with_settings("{ not JSON"),
        with_settings(r#"{ "tonality": { "key": 200, "scale": 7 } }"#),
        with_settings(r#"{ "window": [1e9, -5], "magnification": 0 }"#),
    ];
    let count = damaged.len() + 1;
    let body = || {
        let mut clap = Clap::start(RATE, 256, &[]);
        let defaults = (values(&mut clap), saved_settings(&mut clap));
        for bytes in damaged.iter().map(Some).chain([None]) {
            clap.restore(&fixture());
            match bytes {
                Some(bytes) => clap.restore(bytes),
                None => clap.restore_stream(&[0xff; 20]),
            };
            assert_eq!((values(&mut clap), saved_settings(&mut clap)), defaults);
            assert!(clap.play(&song(RATE, 2, 0.1)).peak() < 2.0);
        }
    };
    alone(body, |log| assert_eq!(log.matches("settings were damaged").count(), count));
}

#[test]
fn a_newer_versions_settings_are_used_where_they_can_be_and_all_are_saved_again() {
    let body = || {
        let settings = json!({
            "version": 9, "tonality": { "key": 7, "scale": "hirajoshi" }, "window": "docked",
            "magnification": 1.5, "run_on": "metal", "theme": { "dark": true }, "model": null,
        });
        let newer = json!({ "mode": { "string": "best" }, "tune": { "f32": 40.0 } });
        let mut parameters = newer.clone();
        parameters["a4"] = json!({ "f32": 432.0 });
        let fields = json!({ "descant": settings.to_string(), "descant-lyrics": "[\"la\"]" });
        let mut clap = Clap::load();
        let mut saved = json!({ "params": parameters, "fields": fields }).to_string().into_bytes();
        for _ in 0..2 {
            clap.restore(&saved);
            assert_eq!([clap.get("A4"), clap.get("Mode")], ["432.0 Hz", "Live"]);
            assert_eq!(saved_settings(&mut clap), settings);
            assert_eq!(saved_field(&mut clap, "descant-lyrics"), json!(["la"]));
            assert_eq!(saved_field(&mut clap, "descant-newer-parameters"), newer);
            saved = clap.save();
        }
        clap.set("Mode", "Studio");
        saved = clap.save();
        clap.restore(&saved);
        assert_eq!(clap.get("Mode"), "Studio");
        clap.restore(&state(json!({ "a4": { "f32": 444.0 }, "drums": { "f32": 0.0 } }), None));
        assert_eq!(clap.get("A4"), "444.0 Hz");
    };
    alone(body, |log| assert_eq!(log.matches("A newer Descant").count(), 4, "{log}"));
}

#[test]
fn a_newer_versions_roll_is_saved_as_it_came_and_what_is_sung_meanwhile_beside_it() {
    for roll in [json!({ "version": 2, "data": "bmV3" }), json!({ "version": 3, "takes": [1] })] {
        let fields = json!({ "descant": "{}", "descant-roll": roll.to_string() });
        let (mut first, mut second) = (Clap::start(RATE, 256, &[]), Clap::load());
        first.restore(json!({ "params": {}, "fields": fields }).to_string().as_bytes());
        first.position = Some(0.0);
        first.render(&song(RATE, 2, 2.0));
        assert!(second.restore(&first.save()));
        assert_eq!(saved_field(&mut second, "descant-roll"), roll);
        assert!(saved_field(&mut second, "descant-roll-1")["data"].as_str().unwrap().len() > 200);
        second.restore(&fixture());
        assert_eq!(saved_field(&mut second, "descant-roll")["version"], 1, "another project");
    }
}

#[test]
fn a_new_curve_makes_the_project_dirty_in_both_formats_and_opening_one_does_not() {
    let (mut first, mut second) = (Clap::start(RATE, 256, &[]), Clap::start(RATE, 256, &[]));
    first.position = Some(0.0);
    first.render(&song(RATE, 2, 1.0));
    until("the CLAP host is told", || first.take_dirty());
    for state in [fixture(), first.save()] {
        second.restore(&state);
        second.play(&silence(RATE, 0.5));
        // Several of the plugin's polls for changes.
        std::thread::sleep(Duration::from_millis(400));
        assert!(!second.take_dirty());
    }
    let vst3 = Vst3::load();
    let is_dirty = vst3.dirty_flag();
    vst3.render(&song(RATE, 2, 1.0), Second::On, |call| call(512));
    until("the VST3 host is told", || is_dirty.load(SeqCst));
}

#[test]
fn a_model_file_that_is_gone_or_foreign_gives_the_built_in_one_and_says_so() {
    let body = || {
        let (input, model) = (song(RATE, 2, 0.5), ModelFile::new(&TestModel::default()));
        std::fs::write(&model.path, TestModel::foreign()).unwrap();
        for path in [model.path.clone(), model.path.with_file_name("gone.onnx")] {
            let mut clap = Clap::load();
            assert!(clap.restore(&state(json!({}), Some(&path))));
            clap.activate(RATE, 256, Layout::Stereo);
            clap.render(&input).assert_like(&vocals(&input, "Live"), "the built-in model");
            assert_eq!(saved_settings(&mut clap)["model"], json!(path), "the path is not lost");
        }
    };
    alone(body, |log| {
        assert_eq!(log.matches("Using the built-in models").count(), 2);
        assert!(log.contains("not a Descant model") && log.contains("gone.onnx"));
    });
}
