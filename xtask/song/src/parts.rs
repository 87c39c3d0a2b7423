//! What the singer and the band are both built from.

use std::f32::consts::{PI, TAU};

/// The sample rate.
pub const RATE: u32 = 44_100;
/// The song's length: five bars.
pub const SECONDS: u32 = 12;

pub const BEAT: f32 = 0.6;
pub const LENGTH: usize = (RATE * SECONDS) as usize;

/// One note of the melody.
#[derive(Clone, Copy, Debug)]
pub struct Note {
    /// In seconds.
    pub onset: f32,
    /// In seconds.
    pub offset: f32,
    /// Its MIDI pitch.
    pub pitch: f32,
}

/// Seconds from one sample to the next.
pub const STEP: f32 = 1.0 / RATE as f32;

pub fn hertz(pitch: f32) -> f32 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// White noise between -1 and 1, from a seed.
pub struct Noise(pub u32);

impl Noise {
    pub fn next(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.0 as i32 as f32 / i32::MAX as f32
    }
}

/// Moves `value` towards `target` by one sample's worth of the time constant `seconds`.
pub fn follow(value: &mut f32, target: f32, seconds: f32) -> f32 {
    *value += (target - *value) * STEP / seconds;
    *value
}

/// A two-pole resonance with a gain of one at 0 Hz.
#[derive(Clone, Copy, Default)]
pub struct Resonance([f32; 2]);

impl Resonance {
    pub fn filter(&mut self, input: f32, hertz: f32, bandwidth: f32) -> f32 {
        let radius = 1.0 - PI * bandwidth * STEP;
        let (first, second) = (2.0 * radius * (TAU * hertz * STEP).cos(), -radius * radius);
        let output = (1.0 - first - second) * input + first * self.0[0] + second * self.0[1];
        self.0 = [output, self.0[0]];
        output
    }
}

/// Puts a dry sound in the middle, with a little reverberation on either side.
pub fn in_a_room(dry: &[f32]) -> Vec<[f32; 2]> {
    let mut wet: Vec<_> = dry.iter().map(|&sample| [sample; 2]).collect();
    for (index, delay) in [1187, 1301, 1439, 1567, 1693, 1831, 1987, 2111].into_iter().enumerate() {
        let mut echo = vec![0.0; dry.len()];
        for i in delay + 1..dry.len() {
            echo[i] = dry[i - delay] + 0.36 * (echo[i - delay] + echo[i - delay - 1]);
            wet[i][index % 2] += 0.035 * echo[i];
        }
    }
    wet
}

/// Scales a stem to the root mean square `level`.
pub fn at_level(mut stem: Vec<[f32; 2]>, level: f32) -> Vec<[f32; 2]> {
    let samples = stem.as_flattened_mut();
    let power = samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>();
    let gain = level / (power / samples.len() as f64).sqrt() as f32;
    samples.iter_mut().for_each(|sample| *sample *= gain);
    stem
}
