//! Mixes the delayed input and the vocals into the outputs, with gains that glide.

use crate::stream::Frame;

const GLIDE_SECONDS: f32 = 0.02;

/// A gain that moves to its target in a fixed time, and then equals it exactly.
#[derive(Clone, Copy)]
pub struct Glide {
    value: f32,
    target: f32,
    step: f32,
    steps: u32,
    steps_left: u32,
}

impl Glide {
    pub fn new(value: f32, rate: f32) -> Self {
        let steps = ((rate * GLIDE_SECONDS) as u32).max(1);
        Self { value, target: value, step: 0.0, steps, steps_left: 0 }
    }

    pub fn aim(&mut self, target: f32) {
        if target != self.target {
            self.step = (target - self.value) / self.steps as f32;
            (self.target, self.steps_left) = (target, self.steps);
        }
    }

    pub fn arrive(&mut self) {
        (self.value, self.steps_left) = (self.target, 0);
    }

    pub fn value(&self) -> f32 {
        self.value
    }

    #[inline]
    pub fn next(&mut self) -> f32 {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.value = self.target - self.step * self.steps_left as f32;
        self.value
    }
}

/// The gains of both outputs, and the peaks for the meters.
pub struct Mixer {
    vocals: Glide,
    accompaniment: Glide,
    second_output: Glide,
    peaks: [f32; 2],
}

impl Mixer {
    pub fn new(rate: f32) -> Self {
        let silent = Glide::new(0.0, rate);
        Self { vocals: silent, accompaniment: silent, second_output: silent, peaks: [0.0; 2] }
    }

    /// Glides to the gains of vocals and accompaniment, or, without any, to the untouched input.
    pub fn aim(&mut self, gains: Option<[f32; 2]>) {
        let [vocals, accompaniment] = gains.unwrap_or([1.0; 2]);
        self.vocals.aim(vocals);
        self.accompaniment.aim(accompaniment);
        self.second_output.aim(if gains.is_some() { 1.0 } else { 0.0 });
    }

    pub fn arrive(&mut self) {
        for glide in [&mut self.vocals, &mut self.accompaniment, &mut self.second_output] {
            glide.arrive();
        }
    }

    /// One frame of the main output and one of the second.
    #[inline]
    pub fn mix(&mut self, input: Frame, vocals: Frame) -> [Frame; 2] {
        let rest = [input[0] - vocals[0], input[1] - vocals[1]];
        let louder = |peak: f32, stem: Frame| peak.max(stem[0].abs().max(stem[1].abs()));
        self.peaks = [louder(self.peaks[0], vocals), louder(self.peaks[1], rest)];
        // In this form equal gains give the input bit for bit, whatever the vocals are.
        let common = self.accompaniment.next();
        let (extra, second) = (self.vocals.next() - common, self.second_output.next());
        let main = |side: usize| common * input[side] + extra * vocals[side];
        [[main(0), main(1)], [second * rest[0], second * rest[1]]]
    }

    /// The peaks of vocals and accompaniment, before their gains, since the last call.
    pub fn take_peaks(&mut self) -> [f32; 2] {
        std::mem::take(&mut self.peaks)
    }
}
