//! Things to play.

use std::f64::consts::TAU;

use crate::audio::Audio;

fn hertz(pitch: f64) -> f64 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// Digital silence, in stereo.
pub fn silence(rate: f64, seconds: f64) -> Audio {
    Audio::from_fn(rate, 2, seconds, |_, _| 0.0)
}

/// A sine of amplitude 0.5 at a MIDI pitch, in stereo, which fades in and out over 10 ms.
pub fn tone(rate: f64, seconds: f64, pitch: f64) -> Audio {
    Audio::from_fn(rate, 2, seconds, |_, time| {
        let edge = (time.min(seconds - time) / 0.01).min(1.0);
        0.25 * (1.0 - (0.5 * TAU * edge).cos()) * (TAU * hertz(pitch) * time).sin()
    })
}

/// A vowel sung with vibrato up to the very last sample, over a bass and a cymbal.
pub fn song(rate: f64, channels: usize, seconds: f64) -> Audio {
    const MELODY: [f64; 5] = [57.0, 60.0, 64.0, 62.0, 59.0];
    const FORMANTS: [(f64, f64); 3] = [(700.0, 1.0), (1150.0, 0.6), (2700.0, 0.25)];
    let (mut noise, mut phases) = (fastrand::Rng::with_seed(1), [0.0; 2]);
    Audio::from_fn(rate, channels, seconds, |side, time| {
        let pitch = MELODY[(time / 0.6) as usize % MELODY.len()] + 0.3 * (TAU * 5.5 * time).sin();
        let fundamental = hertz(pitch);
        phases[side] += TAU * fundamental / rate;
        let partial = |number: f64| {
            let peak = |(centre, gain): (f64, f64)| {
                gain / (1.0 + ((number * fundamental - centre) / 130.0).powi(2))
            };
            let gain = 0.7 / number.powi(2) + FORMANTS.map(peak).iter().sum::<f64>();
            gain * (number * phases[side]).sin()
        };
        let voice: f64 = (1..=14).map(f64::from).map(partial).sum();
        let cymbal = (noise.f64() - 0.5) * (0.02 + (-30.0 * (time % 0.3)).exp());
        0.12 * voice + [0.12, 0.06][side] * (TAU * 55.0 * time).sin() + 0.1 * cymbal
    })
}
