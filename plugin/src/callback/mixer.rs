//! Mixes the delayed input and the vocals into the outputs, with smoothed gains.

use std::ops::Range;

use super::block::{Block, Gains};
use crate::types::{Frame, Voices};

const RAMP_SECONDS: f32 = 0.02;

/// A gain that moves to its target in a fixed time, and then equals it exactly.
#[derive(Clone, Copy)]
pub struct Ramp {
    value: f32,
    target: f32,
    step: f32,
    steps: u32,
    steps_left: u32,
}

impl Ramp {
    pub fn new(value: f32, rate: f32) -> Self {
        let steps = ((rate * RAMP_SECONDS) as u32).max(1);
        Self { value, target: value, step: 0.0, steps, steps_left: 0 }
    }

    pub fn set_target(&mut self, target: f32) {
        if target != self.target {
            self.step = (target - self.value) / self.steps as f32;
            (self.target, self.steps_left) = (target, self.steps);
        }
    }

    pub fn jump_to_target(&mut self) {
        (self.value, self.steps_left) = (self.target, 0);
    }

    pub fn value(&self) -> f32 {
        self.value
    }

    /// The gain of the sample that comes `index` after the next.
    #[inline]
    fn at(&self, index: usize) -> f32 {
        self.target - self.step * (self.steps_left as i32 - 1 - index as i32).max(0) as f32
    }

    fn advance(&mut self, samples: usize) {
        self.steps_left = self.steps_left.saturating_sub(samples as u32);
        self.value = self.target - self.step * self.steps_left as f32;
    }
}

/// Magnitudes of finite floats compare as their bits do, and an integer maximum vectorises.
fn peak(samples: impl Iterator<Item = f32>) -> f32 {
    f32::from_bits(samples.map(|it| it.abs().to_bits() as i32).fold(0, i32::max) as u32)
}

/// Fills `channels` from `at` on with `sample(index, [input, vocals, lead])`.
#[inline]
fn write(
    channels: &mut [&mut [f32]],
    at: usize,
    (input, vocals): (&[Frame], &[Voices]),
    sample: impl Fn(usize, [f32; 3]) -> f32,
) {
    for (side, channel) in (0..2).zip(channels) {
        let stems = input.iter().zip(vocals).enumerate();
        for (output, (index, (input, vocals))) in channel[at..].iter_mut().zip(stems) {
            *output = sample(index, [input[side], vocals[side], vocals[2 + side]]);
        }
    }
}

/// The gains of both outputs, and the peaks for the meters.
pub struct Mixer {
    lead: Ramp,
    backing: Ramp,
    accompaniment: Ramp,
    second_output: Ramp,
    peaks: [f32; 2],
}

impl Mixer {
    pub fn new(rate: f32) -> Self {
        let silent = Ramp::new(0.0, rate);
        let [lead, backing, accompaniment, second_output] = [silent; 4];
        Self { lead, backing, accompaniment, second_output, peaks: [0.0; 2] }
    }

    /// Ramps to the gains or, without any, to the untouched input.
    pub fn set_target(&mut self, gains: Option<Gains>) {
        let Gains { lead, backing, accompaniment } =
            gains.unwrap_or(Gains { lead: 1.0, backing: 1.0, accompaniment: 1.0 });
        self.lead.set_target(lead);
        self.backing.set_target(backing);
        self.accompaniment.set_target(accompaniment);
        self.second_output.set_target(if gains.is_some() { 1.0 } else { 0.0 });
    }

    pub fn jump_to_target(&mut self) {
        self.ramps().into_iter().for_each(Ramp::jump_to_target);
    }

    fn ramps(&mut self) -> [&mut Ramp; 4] {
        [&mut self.lead, &mut self.backing, &mut self.accompaniment, &mut self.second_output]
    }

    /// Fills both outputs from the sample `at` on, all at the gain of `fade`.
    pub fn mix(
        &mut self,
        block: &mut Block,
        at: usize,
        stems: (&[Frame], &[Voices]),
        fade: &mut Ramp,
    ) {
        let ([of_lead, of_backing, of_rest, of_second], of_all) =
            (self.ramps().map(|ramp| *ramp), *fade);
        write(block.main, at, stems, |index, [input, vocals, lead]| {
            // In this form equal gains give the input bit for bit, whatever the vocals are.
            let (rest, backing) = (of_rest.at(index), of_backing.at(index));
            let more_lead = (of_lead.at(index) - backing) * lead;
            of_all.at(index) * (rest * input + (backing - rest) * vocals + more_lead)
        });
        write(block.second, at, stems, |index, [input, vocals, _]| {
            of_all.at(index) * (of_second.at(index) * (input - vocals))
        });
        self.ramps().into_iter().chain([fade]).for_each(|ramp| ramp.advance(stems.0.len()));
        self.measure(stems);
    }

    /// Leaves the input in the main output, but for a fade, and silences the second output.
    pub fn pass_through(block: &mut Block, span: Range<usize>, fade: &mut Ramp) {
        block.second.iter_mut().for_each(|channel| channel[span.clone()].fill(0.0));
        if fade.steps_left > 0 || fade.value != 1.0 {
            for channel in block.main.iter_mut() {
                let samples = channel[span.clone()].iter_mut().enumerate();
                samples.for_each(|(index, sample)| *sample *= fade.at(index));
            }
            fade.advance(span.len());
        }
    }

    /// Raises the meters' peaks.
    pub fn measure(&mut self, (input, voices): (&[Frame], &[Voices])) {
        for side in 0..2 {
            let vocals = voices.iter().map(|voices| voices[side]);
            let rest = input.iter().zip(vocals.clone()).map(|(input, vocals)| input[side] - vocals);
            self.peaks = [self.peaks[0].max(peak(vocals)), self.peaks[1].max(peak(rest))];
        }
    }

    /// The peaks of vocals and accompaniment, before their gains, since the last call.
    pub fn take_peaks(&mut self) -> [f32; 2] {
        std::mem::take(&mut self.peaks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_is_the_same_in_blocks_of_any_length_and_ends_on_its_target() {
        let gains = |block: usize| -> Vec<f32> {
            let mut ramp = Ramp::new(0.3, 1000.0);
            ramp.set_target(0.7);
            let play = |_| {
                let gains: Vec<_> = (0..block).map(|index| ramp.at(index)).collect();
                ramp.advance(block);
                assert_eq!(gains.last(), Some(&ramp.value()));
                gains
            };
            (0..30 / block).flat_map(play).collect()
        };
        let single = gains(1);
        assert!((single[0] - 0.32).abs() < 1e-6 && single[18] < 0.7 && single[19..] == [0.7; 11]);
        assert!([3, 15, 30].into_iter().all(|block| gains(block) == single));
    }
}
