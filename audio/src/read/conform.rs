//! Brings a stream that changes on the way back to the rate and channels that it began with.

use std::f64::consts::PI;

use super::speakers::Speakers;
use crate::Layout;

/// Zero crossings of the resampler's kernel on each side.
const ZERO_CROSSINGS: f64 = 24.0;
/// The kernel is tabulated at this many points a sample, and interpolated between them.
const PHASES: f64 = 256.0;

/// Each channel goes to its own speaker, or else is mixed into the front pair. Mono is their mean.
pub fn remix(planes: &mut Vec<Vec<f32>>, from: Layout, to: Layout) {
    if from.channels == to.channels {
        return;
    }
    let [sources, targets] = [from, to].map(|layout| Speakers::of_mask(layout.mask));
    let mut mixed = vec![vec![0.0; planes[0].len()]; to.channels];
    for (index, (plane, [left, right])) in planes.iter().zip(from.stereo_gains()).enumerate() {
        let routes = match (to.channels, targets.channel_like(&sources, index)) {
            (1, _) => vec![(0, (left + right) / 2.0)],
            (3.., Some(same)) => vec![(same, 1.0)],
            _ => vec![(0, left), (1, right)],
        };
        for (target, gain) in routes {
            mixed[target].iter_mut().zip(plane).for_each(|(sum, sample)| *sum += gain * sample);
        }
    }
    *planes = mixed;
}

/// A streaming windowed-sinc resampler that adds no delay.
pub struct Resampler {
    pub from: u32,
    to: u32,
    kernel: Vec<f32>,
    /// Input samples that the kernel covers on each side.
    reach: usize,
    history: Vec<Vec<f32>>,
    /// The next output's place in the history, in units of `1 / to` input samples.
    time: u64,
}

impl Resampler {
    pub fn new(from: u32, to: u32, channels: usize) -> Self {
        let cutoff = 0.95 * (f64::from(to) / f64::from(from)).min(1.0);
        let reach = (ZERO_CROSSINGS / cutoff).ceil();
        let tap = |index: usize| {
            let distance = (index as f64 / PHASES).clamp(1e-9, reach);
            let angle = PI * distance / reach;
            let blackman = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
            (blackman * (PI * cutoff * distance).sin() / (PI * distance)) as f32
        };
        let kernel = (0..(reach * PHASES) as usize + 2).map(tap).collect();
        let reach = reach as usize;
        let (history, time) = (vec![vec![0.0; reach]; channels], reach as u64 * u64::from(to));
        Self { from, to, kernel, reach, history, time }
    }

    /// Replaces `planes` with as much output as the input so far decides.
    pub fn process(&mut self, planes: &mut [Vec<f32>]) {
        self.history
            .iter_mut()
            .zip(&mut *planes)
            .for_each(|(history, plane)| history.append(plane));
        let (to, mut weights) = (u64::from(self.to), Vec::new());
        while (self.time / to) as usize + self.reach < self.history[0].len() {
            let (first, centre) =
                ((self.time / to) as usize + 1 - self.reach, self.time as f64 / to as f64);
            weights.clear();
            weights.extend((first..first + 2 * self.reach).map(|index| {
                let place = (index as f64 - centre).abs() * PHASES;
                let (low, high) = (self.kernel[place as usize], self.kernel[place as usize + 1]);
                low + (high - low) * place.fract() as f32
            }));
            for (history, plane) in self.history.iter().zip(&mut *planes) {
                plane.push(
                    history[first..].iter().zip(&weights).map(|(x, weight)| x * weight).sum(),
                );
            }
            self.time += u64::from(self.from);
        }
        let used = (self.time / to) as usize - self.reach;
        self.history.iter_mut().for_each(|history| drop(history.drain(..used)));
        self.time -= used as u64 * to;
    }

    /// The output that was waiting for more input.
    pub fn finish(mut self) -> Vec<Vec<f32>> {
        let mut planes = vec![vec![0.0; self.reach]; self.history.len()];
        self.process(&mut planes);
        planes
    }
}
