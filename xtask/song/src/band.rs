//! Two plucked guitars, a bass and drums.

use std::f32::consts::TAU;

use crate::parts::{BEAT, LENGTH, Noise, STEP, hertz};

/// One a bar: C, A minor, F, G, C.
const CHORDS: [[f32; 4]; 5] = [
    [48.0, 55.0, 60.0, 64.0],
    [45.0, 57.0, 60.0, 64.0],
    [41.0, 53.0, 57.0, 60.0],
    [43.0, 55.0, 59.0, 62.0],
    [48.0, 55.0, 60.0, 64.0],
];

struct Band {
    stem: Vec<[f32; 2]>,
    noise: Noise,
}

impl Band {
    /// Adds `sound`, a function of its age and of noise, and fades its end. `pan` is -1 to 1.
    fn add(&mut self, start: f32, seconds: f32, pan: f32, mut sound: impl FnMut(f32, f32) -> f32) {
        let frames = self.stem.iter_mut().skip((start / STEP) as usize);
        for (i, [left, right]) in frames.take((seconds / STEP) as usize).enumerate() {
            let age = i as f32 * STEP;
            let sample = sound(age, self.noise.next()) * ((seconds - age) / 0.03).min(1.0);
            *left += sample * (1.0 - pan);
            *right += sample * (1.0 + pan);
        }
    }

    /// Karplus and Strong's string: a burst of noise that circles in a delay and dulls.
    fn pluck(&mut self, start: f32, pitch: f32, pan: f32) {
        let period = (1.0 / (hertz(pitch) * STEP)).round() as usize;
        let (mut string, mut place) = (vec![0.0; period], 0);
        self.add(start, 1.1, pan, |_, noise| {
            let dulled = 0.498 * (string[place % period] + string[(place + 1) % period]);
            string[place % period] = if place < period { 0.22 * noise } else { dulled };
            place += 1;
            dulled
        });
    }

    fn bass(&mut self, start: f32, pitch: f32) {
        self.add(start, 0.9 * BEAT, 0.0, |age, _| {
            let angle = TAU * hertz(pitch) * age;
            let tone = angle.sin() + 0.4 * (2.0 * angle).sin() + 0.15 * (3.0 * angle).sin();
            0.14 * tone * (-2.5 * age).exp() * (age / 0.004).min(1.0)
        });
    }

    fn drums(&mut self, start: f32, beat: usize) {
        if beat.is_multiple_of(2) {
            let turns = |age: f32| 48.0 * age - 2.5 * (-35.0 * age).exp_m1();
            self.add(start, 0.3, 0.0, |age, _| {
                0.4 * (TAU * turns(age)).sin() * (-14.0 * age).exp()
            });
        } else {
            self.add(start, 0.25, 0.1, |age, noise| {
                (0.25 * noise + 0.15 * (TAU * 185.0 * age).sin()) * (-22.0 * age).exp()
            });
        }
        for half in [0.0, 0.5] {
            let mut before = 0.0;
            self.add(start + half * BEAT, 0.1, -0.4, |age, noise| {
                0.05 * (noise - std::mem::replace(&mut before, noise)) * (-55.0 * age).exp()
            });
        }
    }
}

pub fn play() -> Vec<[f32; 2]> {
    let mut band = Band { stem: vec![[0.0; 2]; LENGTH], noise: Noise(2) };
    for beat in 0..4 * CHORDS.len() - 1 {
        let (start, chord) = (beat as f32 * BEAT, CHORDS[beat / 4]);
        for (string, &pitch) in chord.iter().enumerate() {
            band.pluck(start + 0.012 * string as f32, pitch, -0.6);
        }
        band.pluck(start + 0.5 * BEAT, chord[1 + beat % 3], 0.7);
        band.bass(start, chord[0] - 12.0);
        band.drums(start, beat);
    }
    band.stem
}
