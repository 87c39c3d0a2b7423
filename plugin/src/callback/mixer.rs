//! Mixes the delayed input and the vocals into the outputs, with gains that glide.

use super::Block;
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

/// The sizes of finite numbers compare as their bits do, and that vectorises.
fn peak(samples: impl Iterator<Item = f32>) -> f32 {
    f32::from_bits(samples.map(|it| it.abs().to_bits() as i32).fold(0, i32::max) as u32)
}

/// Writes what `sample` makes of each index and one side of its input and vocals.
#[inline]
fn write(
    channels: &mut [&mut [f32]],
    at: usize,
    [input, vocals]: [&[Frame]; 2],
    sample: impl Fn(usize, f32, f32) -> f32,
) {
    for (side, channel) in (0..2).zip(channels) {
        let stems = input.iter().zip(vocals).enumerate();
        for (output, (index, (input, vocals))) in channel[at..].iter_mut().zip(stems) {
            *output = sample(index, input[side], vocals[side]);
        }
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

    /// Fills both outputs from the sample `at` on, all at the gain of `presence`.
    pub fn mix(
        &mut self,
        block: &mut Block,
        at: usize,
        stems: [&[Frame]; 2],
        presence: &mut Glide,
    ) {
        let (of_vocals, of_rest, of_second, of_all) =
            (self.vocals, self.accompaniment, self.second_output, *presence);
        write(block.main, at, stems, |index, input, vocals| {
            // In this form equal gains give the input bit for bit, whatever the vocals are.
            let common = of_rest.at(index);
            of_all.at(index) * (common * input + (of_vocals.at(index) - common) * vocals)
        });
        write(block.second, at, stems, |index, input, vocals| {
            of_all.at(index) * (of_second.at(index) * (input - vocals))
        });
        for glide in [&mut self.vocals, &mut self.accompaniment, &mut self.second_output, presence]
        {
            glide.advance(stems[0].len());
        }
        let [input, vocals] = stems.map(|stem| stem.as_flattened().iter().copied());
        let rest = input.zip(vocals.clone()).map(|(input, vocals)| input - vocals);
        self.peaks = [self.peaks[0].max(peak(vocals)), self.peaks[1].max(peak(rest))];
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
    fn a_glide_is_the_same_in_blocks_of_any_length_and_ends_on_its_target() {
        let gains = |block: usize| -> Vec<f32> {
            let mut glide = Glide::new(0.3, 1000.0);
            glide.aim(0.7);
            let play = |_| {
                let gains: Vec<_> = (0..block).map(|index| glide.at(index)).collect();
                glide.advance(block);
                assert_eq!(gains.last(), Some(&glide.value()));
                gains
            };
            (0..30 / block).flat_map(play).collect()
        };
        let single = gains(1);
        assert!((single[0] - 0.32).abs() < 1e-6 && single[18] < 0.7 && single[19..] == [0.7; 11]);
        assert!([3, 15, 30].into_iter().all(|block| gains(block) == single));
    }
}
