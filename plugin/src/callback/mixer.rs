//! Mixes the delayed input and the separated stems into the outputs, with smoothed gains.

use std::ops::Range;

use descant_engine::stems::mix;

use super::block::{Block, Gains};
use crate::types::{Frame, STEM_COUNT, STEM_OUTPUTS};

const RAMP_SECONDS: f32 = 0.02;
/// -20 dB, which leaves less of the singer than a separation in time does.
const DUCKING: f32 = 0.1;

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

/// The delayed input, and either the vocals alone or all of [`crate::types::Stems`].
type Sound<'a, const CHANNELS: usize> = (&'a [Frame], &'a [[f32; CHANNELS]]);

/// The gain of input that the worker has not separated in time. No stem in it may be louder than it
/// was set, except that the band is turned down by no more than [`DUCKING`], to keep the beat.
#[inline]
fn unseparated_gain(gains: Gains) -> f32 {
    let [.., other] = gains;
    gains.into_iter().fold(other, f32::min).max(DUCKING * other)
}

/// Fills `channels` from `at` on. `levels(index)` gives the stems' gains, and one for their sum.
#[inline]
fn write<const CHANNELS: usize>(
    channels: &mut [&mut [f32]],
    at: usize,
    (input, stems): Sound<CHANNELS>,
    levels: impl Fn(usize) -> (Gains, f32),
) {
    for (side, channel) in (0..2).zip(channels) {
        let frames = input.iter().zip(stems).enumerate();
        for (output, (index, (input, stems))) in channel[at..].iter_mut().zip(frames) {
            let of = |stem: usize| stems.get(2 * stem + side).copied();
            let [vocals, lead, drums, bass] = [0, 1, 2, 3].map(|stem| of(stem).unwrap_or(0.0));
            let (gains @ [.., other], of_sum) = levels(index);
            let mut sum = mix(gains, [input[side], vocals, lead, drums, bass]);
            if let Some(separated) = of(STEM_COUNT) {
                // `mix` has counted the unseparated part of the input as Other.
                sum += (unseparated_gain(gains) - other) * (input[side] - separated);
            }
            *output = of_sum * sum;
        }
    }
}

/// The gains that give each of the stems' outputs.
const STEM_GAINS: [Gains; STEM_OUTPUTS.len()] = [
    [0.0, 0.0, 1.0, 1.0, 1.0],
    [1.0, 1.0, 0.0, 0.0, 0.0],
    [0.0, 0.0, 1.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, 1.0, 0.0],
    [0.0, 0.0, 0.0, 0.0, 1.0],
];

/// The gains of all outputs, and the peaks for the meters.
pub struct Mixer {
    gains: [Ramp; 5],
    stem_outputs: Ramp,
    peaks: [f32; 2],
}

impl Mixer {
    pub fn new(rate: f32) -> Self {
        let silent = Ramp::new(0.0, rate);
        Self { gains: [silent; 5], stem_outputs: silent, peaks: [0.0; 2] }
    }

    /// Ramps to the gains or, without any, to the untouched input.
    pub fn set_target(&mut self, gains: Option<Gains>) {
        let targets = gains.unwrap_or([1.0; 5]);
        self.gains.iter_mut().zip(targets).for_each(|(ramp, target)| ramp.set_target(target));
        self.stem_outputs.set_target(if gains.is_some() { 1.0 } else { 0.0 });
    }

    pub fn jump_to_target(&mut self) {
        self.ramps().for_each(Ramp::jump_to_target);
    }

    fn ramps(&mut self) -> impl Iterator<Item = &mut Ramp> {
        self.gains.iter_mut().chain([&mut self.stem_outputs])
    }

    /// Whether the outputs can be made of the input and the vocals alone.
    pub fn needs_only_vocals(&self, block: &Block) -> bool {
        let [lead, backing, drums, bass, other] = self.gains.map(|ramp| ramp.target);
        let is_even = lead == backing && drums == other && bass == other;
        is_even && self.is_steady() && !block.has_instrument_outputs()
    }

    fn is_steady(&self) -> bool {
        self.gains.iter().all(|ramp| ramp.steps_left == 0)
    }

    /// Raises the meters, and fills all outputs of a block from a sample on, at the gain of `fade`.
    pub fn mix<const CHANNELS: usize>(
        &mut self,
        stems: Sound<CHANNELS>,
        output: Option<(&mut Block, usize)>,
        fade: &mut Ramp,
    ) {
        self.measure(stems);
        let Some((block, at)) = output else { return };
        let (gains, of_outputs, of_all) = (self.gains, self.stem_outputs, *fade);
        if !self.is_steady() {
            write(block.main, at, stems, |index| {
                (gains.map(|ramp| ramp.at(index)), of_all.at(index))
            });
        } else {
            let steady = gains.map(|ramp| ramp.target);
            write(block.main, at, stems, |index| (steady, of_all.at(index)));
        }
        for (output, gains) in block.stems.iter_mut().zip(STEM_GAINS) {
            write(output, at, stems, |index| (gains, of_all.at(index) * of_outputs.at(index)));
        }
        self.ramps().chain([fade]).for_each(|ramp| ramp.advance(stems.0.len()));
    }

    /// Leaves the input in the main output, but for a fade, and silences the others.
    pub fn pass_through(block: &mut Block, span: Range<usize>, fade: &mut Ramp) {
        block.silence_stems(span.clone());
        if fade.steps_left > 0 || fade.value != 1.0 {
            for channel in block.main.iter_mut() {
                let samples = channel[span.clone()].iter_mut().enumerate();
                samples.for_each(|(index, sample)| *sample *= fade.at(index));
            }
            fade.advance(span.len());
        }
    }

    fn measure<const CHANNELS: usize>(&mut self, (input, stems): Sound<CHANNELS>) {
        for side in 0..2 {
            let vocals = stems.iter().map(|stems| stems[side]);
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
