//! The shipped weights, on the demo's song, whose stems and notes are known.

use descant_demo_song::{RATE, Song};

use crate::sandbox::{Sandbox, closeness};

fn split_in_mode(sandbox: &Sandbox, song: &str, mode: &str) {
    sandbox.descant(&["split", song, "--out", "out", "--force", "--mode", mode]).succeeds_quietly();
}

#[test]
fn both_modes_separate_the_demo_and_follow_its_melody() {
    let (sandbox, song) = (Sandbox::new(), Song::render());
    song.write_wav(&sandbox.path("demo.wav"), 1).unwrap();
    for mode in ["live", "studio"] {
        split_in_mode(&sandbox, "demo.wav", mode);
        let format = sandbox.describe("out/demo/vocals.wav");
        assert!(format.starts_with(&format!("pcm_f32le,{RATE},2")));
        assert!(closeness(&sandbox.samples("demo.wav"), &sandbox.sum("demo", "wav")) > 130.0);
        // Half the mix, which is the best that no separation can do, has 3.6 dB.
        let sdr = closeness(song.vocals.as_flattened(), &sandbox.samples("out/demo/vocals.wav"));
        assert!(sdr > 8.0, "{mode}: {sdr} dB");

        let curve = sandbox.curve("demo");
        let is_right = |point: &&Vec<f64>| {
            let (time, pitch) = (point[0] as f32, 69.0 + 12.0 * (point[1] as f32 / 440.0).log2());
            match song.notes.iter().find(|note| (note.onset..note.offset).contains(&time)) {
                Some(note) => (pitch - note.pitch).abs() < 0.7,
                None => point[1] == 0.0,
            }
        };
        let share = curve.iter().filter(is_right).count() as f64 / curve.len() as f64;
        assert!(share > 0.8, "{mode}: {share}");
    }
}

/// A vowel of constant pitch, with breath 40 dB under it. With none, it may pass for an organ pipe.
fn steady_vowel(hertz: f32, formants: [f32; 4]) -> Vec<f32> {
    let gain = |partial: f32| {
        let resonance = |(formant, bandwidth): (f32, f32)| {
            // A high voice lifts its first formant to the fundamental.
            let square = formant.max(hertz).powi(2);
            square / (square - partial * partial).hypot(bandwidth * partial)
        };
        formants.into_iter().zip([90.0, 110.0, 160.0, 250.0]).map(resonance).product::<f32>()
    };
    let partials = (1..(8000.0 / hertz) as usize).map(|harmonic| harmonic as f32);
    let partials: Vec<_> = partials.map(|number| (number, gain(number * hertz) / number)).collect();
    let level = (partials.iter().map(|(_, gain)| gain * gain).sum::<f32>() / 2.0).sqrt();
    let mut rng = fastrand::Rng::with_seed(1);
    let sample = |index: u32| {
        let time = f64::from(index) / f64::from(RATE);
        let phase = std::f32::consts::TAU * (time * f64::from(hertz)).fract() as f32;
        let sum: f32 = partials.iter().map(|(number, gain)| gain * (number * phase).sin()).sum();
        let breath = 0.035 * (rng.f32() - 0.5);
        0.1 * (sum / level + breath) * ((time as f32 - 0.2) / 0.06).clamp(0.0, 1.0)
    };
    (0..RATE * 3 / 2).map(sample).collect()
}

#[test]
fn a_steady_vowel_is_one_note_that_reads_within_five_cents_from_c2_to_c6() {
    let sandbox = Sandbox::new();
    for key in (36..=84).step_by(6) {
        let hertz = 440.0 * ((key as f32 + 0.13 - 69.0) / 12.0).exp2();
        sandbox.write_wav("o.wav", RATE, 1, &steady_vowel(hertz, [450.0, 800.0, 2600.0, 3300.0]));
        for mode in ["live", "studio"] {
            split_in_mode(&sandbox, "o.wav", mode);
            let held = sandbox.curve("o").into_iter().filter(|it| (0.5..1.4).contains(&it[0]));
            let cents: Vec<_> = held.map(|it| 1200.0 * (it[1] as f32 / hertz).log2()).collect();
            let near = cents.iter().filter(|cents| cents.abs() <= 5.0).count();
            assert!(10 * near > 9 * cents.len(), "{mode}, key {key}: {cents:?}");
            let notes = sandbox.table("out/o/notes.csv", "onset,offset,pitch,velocity");
            assert_eq!(notes.len(), 1, "{mode}: {notes:?}");
            assert!(notes[0][0] > 0.17, "{mode}: {notes:?} starts before its sound");
        }
    }
}
