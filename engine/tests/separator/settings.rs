//! The sensitivity and the gate.

use descant_engine::{Output, Settings};
use descant_test_models::{Mask, TestModel};

use crate::{distance, noise, run, separator, tone};

fn settings(sensitivity: f32, gate: bool) -> Settings {
    let mut settings = Settings::default();
    (settings.sensitivity, settings.gate) = (sensitivity, gate);
    settings
}

fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// The peak of a signal's second difference, which is far larger for a click than for a low tone.
fn sharpest_corner(samples: &[f32]) -> f32 {
    peak(&samples.windows(3).map(|s| s[0] - 2.0 * s[1] + s[2]).collect::<Vec<_>>())
}

#[test]
fn sensitivity_moves_doubtful_gains_and_leaves_sure_ones() {
    let input = [tone(200.0, 8000.0, 4000)];
    let cases =
        [(0.5, 0.0, 1.0 / 7.0), (0.5, 1.0, 6.0 / 7.0), (0.5, f32::NAN, 0.5), (1.0, 0.0, 1.0)];
    for (gain, sensitivity, expected) in cases {
        let model = TestModel::default().masking(Mask::Constant(gain));
        let mut separator = separator(&model, 8000.0, 1);
        separator.set(settings(sensitivity, false));
        let wanted: Vec<_> = input[0].iter().map(|sample| expected * sample).collect();
        assert!(distance(&run(&mut separator, &input).vocals[0], &wanted) < 1e-4);
    }
}

#[test]
fn settings_change_without_a_click() {
    let input = tone(100.0, 48_000.0, 96_000);
    let mut separator = separator(&TestModel::default().masking(Mask::Constant(0.5)), 48_000.0, 1);
    let mut output = Output::default();
    for (index, block) in input.chunks(10_007).enumerate() {
        separator.set(settings((index % 2) as f32, index % 3 == 0));
        separator.process(&[block], &mut output).unwrap();
    }
    let vocals = &output.vocals[0][2000..];
    assert!(peak(vocals) > 0.4 && vocals.chunks(960).any(|part| peak(part) < 0.1));
    assert!(sharpest_corner(vocals) < 1.2 * sharpest_corner(&input));
}

#[test]
fn the_gate_silences_the_pauses_and_spares_the_first_syllable() {
    let bleed = |seed| noise(seed, 16_000).iter().map(|sample| 0.02 * sample).collect();
    let mut voice = tone(330.0, 8000.0, 8000);
    voice[4000..4400].fill(0.0);
    let input = [[bleed(1), voice, bleed(2), bleed(3)].concat()];
    for model in [TestModel::default(), TestModel::block_wise()] {
        let asked = run(&mut separator(&model.clone().with("gate_frames", 15), 8000.0, 1), &input);
        let mut separator = separator(&model, 8000.0, 1);
        separator.set(settings(0.5, true));
        let switched = run(&mut separator, &input);
        assert_eq!(asked.vocals, switched.vocals);

        let vocals = &asked.vocals[0];
        assert!(peak(&vocals[4000..15_000]) < 0.001 && peak(&vocals[46_000..55_000]) < 0.001);
        // From 10 ms into the syllable, through the short break, to its end.
        assert!(distance(&vocals[16_080..24_000], &input[0][16_080..24_000]) < 0.25);
        assert!(distance(&vocals[16_320..24_000], &input[0][16_320..24_000]) < 0.01);
    }
}
