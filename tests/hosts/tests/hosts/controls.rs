//! The parameters.

use descant_host_tests::audio::Audio;
use descant_host_tests::bundle::{ModelFile, state};
use descant_host_tests::clap::{Clap, Layout};
use descant_host_tests::signal::{song, tone};
use descant_test_models::{Mask, TestModel};

use crate::RATE;

#[test]
fn all_that_keep_the_latency_are_automatable_and_take_typed_values_with_units() {
    let typed = [
        ("Vocals", "−6,5dB", "-6.5 dB"),
        ("Accompaniment", "+3 db", "3.0 dB"),
        ("Sensitivity", "80%", "80 %"),
        ("Gate", "on", "On"),
        ("Mode", "Studio", "Studio"),
        ("Harmony", "On", "On"),
        ("MIDI out", "off", "Off"),
        ("Bend range", "±12 semitones", "12 st"),
        ("A4", "442.5 Hz", "442.5 Hz"),
        ("Bypass", "on", "On"),
        ("Lead", "off", "-inf dB"),
        ("Backing", "2.5", "2.5 dB"),
        ("No latency", "on", "On"),
        ("Snap to scale", "on", "On"),
        ("No bends", "on", "On"),
        ("Drums", "-3", "-3.0 dB"),
        ("Mute Drums", "on", "On"),
        ("Solo Drums", "on", "On"),
        ("Bass", "-3", "-3.0 dB"),
        ("Mute Bass", "on", "On"),
        ("Solo Bass", "on", "On"),
        ("Other", "-3", "-3.0 dB"),
        ("Mute Other", "on", "On"),
        ("Solo Other", "on", "On"),
    ];
    let mut clap = Clap::load();
    let listed = clap.parameters().into_iter().map(|(name, _, automatable)| (name, automatable));
    assert_eq!(
        listed.collect::<Vec<_>>(),
        typed.map(|(name, ..)| (name.to_owned(), !["Mode", "No latency"].contains(&name)))
    );
    for (name, text, shown) in typed.into_iter().chain([("Vocals", "-inf dB", "-inf dB")]) {
        clap.set(name, text);
        assert_eq!(clap.get(name), shown);
    }
    for (name, text) in [("Vocals", "NaN"), ("Vocals", "3 Hz"), ("A4", "off"), ("A4", "")] {
        assert_eq!(clap.parse(name, text), None, "{name} took {text:?}");
    }
}

#[test]
fn the_levels_scale_their_stems() {
    let (input, model) =
        (tone(RATE, 0.5, 57.0), TestModel::default().masking(Mask::Constant(0.25)));
    let (model, mut clap) = (ModelFile::new(&model), Clap::load());
    clap.restore(&model.state());
    clap.set("Vocals", "6 dB");
    clap.set("Accompaniment", "-20 dB");
    clap.activate(RATE, 256, Layout::Stereo);
    let gain = clap.render(&input).peak() / input.peak();
    assert!((gain - (0.25 * 1.995 + 0.75 * 0.1)).abs() < 0.002, "a gain of {gain}");
}

#[test]
fn the_trims_scale_lead_and_backing_and_without_a_lead_stem_all_is_lead() {
    let (input, plain) = (tone(RATE, 0.5, 57.0), TestModel::default().masking(Mask::Constant(0.5)));
    for (model, lead) in [(plain.clone().with_lead(0.6), 0.6), (plain, 1.0)] {
        let (model, mut clap) = (ModelFile::new(&model), Clap::load());
        clap.restore(&model.state());
        for (name, text) in [("Vocals", "-6 dB"), ("Lead", "-20 dB"), ("Backing", "6 dB")] {
            clap.set(name, text);
        }
        clap.activate(RATE, 256, Layout::Stereo);
        let gain = clap.render(&input).peak() / input.peak();
        let wanted = 0.5 * 0.501 * (0.1 * lead + 1.995 * (1.0 - lead));
        assert!((gain - wanted).abs() < 0.001, "a gain of {gain} for {wanted}");
    }
}

#[test]
fn sensitivity_trades_holes_for_bleed() {
    let (input, model) =
        (song(RATE, 2, 0.5), ModelFile::new(&TestModel::default().masking(Mask::Loud)));
    let errors = ["0 %", "50 %", "100 %"].map(|sensitivity| {
        let mut clap = Clap::start(RATE, 256, &[]);
        clap.restore(&model.state());
        clap.set("Sensitivity", sensitivity);
        clap.activate(RATE, 256, Layout::Stereo);
        clap.render(&input).error_db(&input)
    });
    assert!(errors[0] > errors[1] && errors[1] > errors[2], "{errors:?}");
}

#[test]
fn the_gate_shuts_where_nobody_sings() {
    let mut random = fastrand::Rng::with_seed(3);
    let noise = Audio::from_fn(RATE, 2, 1.0, |_, _| 0.1 * (random.f64() - 0.5));
    let (input, model) =
        (noise.then(&tone(RATE, 1.0, 69.0)), ModelFile::new(&TestModel::default()));
    let mut clap = Clap::load();
    clap.restore(&model.state());
    clap.set("Gate", "on");
    clap.activate(RATE, 256, Layout::Stereo);
    let output = clap.render(&input);
    assert!(output.during(0.7..0.9).peak() < 0.005, "the noise comes through");
    output.during(1.3..1.9).assert_like(&input.during(1.3..1.9), "the tone");
}

#[test]
fn no_control_clicks_nor_does_a_change_of_mode_or_model() {
    let model = ModelFile::new(&TestModel::default().masking(Mask::Constant(0.5)).with_lead(0.5));
    let changes = [
        ("Accompaniment", "0 dB"),
        ("Mode", "Studio"),
        ("No latency", "on"),
        ("Mode", "Live"),
        ("No latency", "off"),
        ("the model", ""),
        ("Sensitivity", "0 %"),
        ("Gate", "on"),
        ("Vocals", "-inf"),
        ("Bypass", "on"),
        ("Bypass", "off"),
        ("Vocals", "6 dB"),
        ("Lead", "-inf"),
        ("Backing", "-inf"),
    ];
    let (input, piece) = (tone(RATE, 8.0, 52.0), 24_111);
    let mut clap = Clap::start(RATE, 256, &[("Bypass", "on")]);
    let mut output = clap.play(&input.cut(0..piece));
    clap.set("Bypass", "off");
    for (index, (name, text)) in changes.into_iter().enumerate() {
        match name {
            "the model" => assert!(clap.restore(&state(
                serde_json::json!({ "accompaniment": { "f32": 0.0 } }),
                Some(&model.path)
            ))),
            _ => clap.set(name, text),
        }
        // The host restarts the plugin soon after a change of latency.
        let [start, restart, end] = [0, 2000, piece].map(|offset| (index + 1) * piece + offset);
        output = output.then(&clap.play(&input.cut(start..restart)));
        clap.serve();
        output = output.then(&clap.play(&input.cut(restart..end)));
        let corner = output.cut(start - 2..end).sharpest_corner() / input.sharpest_corner();
        assert!(corner < 5.0, "{name} to {text} has a corner {corner:.1} times the tone's");
        assert!(output.cut(end - 1000..end).peak() > 0.1, "silence after {name} to {text}");
    }
}
