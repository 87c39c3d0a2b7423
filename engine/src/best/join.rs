//! Joins the estimates that several views give of one channel into one estimate of each stem.

use crate::dsp::stft::{Bin, Shape, Stft, Window};

const WINDOW: Window = Window { milliseconds: 80, shape: Shape::Centred };
const HOP_MILLISECONDS: u32 = 20;

pub(super) struct Join {
    stft: Stft,
    /// For each stem, the index of its parent: the stem that it is a part of.
    parents: Vec<Option<usize>>,
    /// How many views, from the first, decide a part's share of its parent.
    part_views: usize,
    /// For each view and stem, the samples from the start of the next frame on.
    pending: Vec<Vec<Vec<f32>>>,
    /// For each stem, the overlap-add buffer.
    sums: Vec<Vec<f32>>,
    /// The number of output samples still to drop, because they precede the song's start.
    padding: usize,
    /// The current frame's spectra: for each view and stem, and for each joined stem.
    spectra: Vec<Vec<Vec<Bin>>>,
    joined: Vec<Vec<Bin>>,
}

impl Join {
    pub fn new(rate: f64, views: usize, part_views: usize, parents: Vec<Option<usize>>) -> Self {
        let stft = Stft::new(WINDOW, HOP_MILLISECONDS, rate);
        let (padding, stems) = (stft.size() - stft.hop(), parents.len());
        let joined = vec![vec![Bin::default(); stft.bins()]; stems];
        Self {
            pending: vec![vec![vec![0.0; padding]; stems]; views],
            sums: vec![vec![0.0; stft.size()]; stems],
            spectra: vec![joined.clone(); views],
            padding,
            joined,
            parents,
            part_views,
            stft,
        }
    }

    /// Moves one view's next `samples` of one stem into the queue.
    pub fn push(&mut self, view: usize, stem: usize, samples: &mut Vec<f32>) {
        self.pending[view][stem].append(samples);
    }

    /// Pads every queue with a window of silence, so that `take` reaches past the song's end.
    pub fn flush(&mut self) {
        for samples in self.pending.iter_mut().flatten() {
            samples.resize(samples.len() + self.stft.size(), 0.0);
        }
    }

    /// Returns each stem's next joined samples, as far as every view has supplied its estimate.
    pub fn take(&mut self) -> Vec<Vec<f32>> {
        let (size, hop) = (self.stft.size(), self.stft.hop());
        let available = self.pending.iter().flatten().map(Vec::len).min().unwrap_or(0);
        let frames = (available + hop).saturating_sub(size) / hop;
        let mut stems = vec![Vec::with_capacity(frames * hop); self.sums.len()];
        for start in (0..frames).map(|frame| frame * hop) {
            let spectra = self.spectra.iter_mut().flatten();
            for (samples, spectrum) in self.pending.iter().flatten().zip(spectra) {
                self.stft.analyse(&samples[start..][..size], spectrum);
            }
            (0..stems.len()).for_each(|stem| self.join(stem));
            let skipped = self.padding.min(hop);
            self.padding -= skipped;
            for ((bins, sum), stem) in self.joined.iter_mut().zip(&mut self.sums).zip(&mut stems) {
                self.stft.overlap_add(bins, sum);
                stem.extend(sum.drain(..hop).skip(skipped));
                sum.resize(size, 0.0);
            }
        }
        self.pending.iter_mut().flatten().for_each(|samples| drop(samples.drain(..frames * hop)));
        stems
    }

    fn join(&mut self, stem: usize) {
        for bin in 0..self.stft.bins() {
            let of = |stem: usize| self.spectra.iter().map(move |view| view[stem][bin]);
            self.joined[stem][bin] = match self.parents[stem] {
                None => root_mean_square(of(stem)),
                Some(parent) => {
                    let pairs = of(stem).zip(of(parent)).take(self.part_views);
                    self.joined[parent][bin] * part_gain(pairs)
                }
            };
        }
    }
}

/// Combines the phase of the bins' mean with the root mean square of their magnitudes. This favours
/// the larger estimates, because a model misses a voice more often than it invents one.
fn root_mean_square(bins: impl ExactSizeIterator<Item = Bin>) -> Bin {
    let count = bins.len() as f32;
    let (mut sum, mut power) = (Bin::default(), 0.0);
    for bin in bins {
        sum += bin;
        power += bin.norm_sqr();
    }
    sum * ((power / count).sqrt() / (sum.norm_sqr().sqrt() + 1e-18))
}

/// The least-squares gain, 0 to 1, from a parent stem to its part, over each view's (part, parent).
fn part_gain(pairs: impl Iterator<Item = (Bin, Bin)>) -> f32 {
    let (mut overlap, mut power) = (0.0, 1e-30);
    for (part, parent) in pairs {
        overlap += (part * parent.conj()).re;
        power += parent.norm_sqr();
    }
    (overlap / power).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_views_decide_a_stem_and_only_the_first_ones_its_part() {
        let mut join = Join::new(8000.0, 2, 1, vec![None, Some(0)]);
        let scaled = |gain: f32| Vec::from_iter((0..4000).map(|i| gain * (0.3 * i as f32).sin()));
        for (view, (whole, part)) in [(1.0, 0.2), (7.0, 7.0)].into_iter().enumerate() {
            join.push(view, 0, &mut scaled(whole));
            join.push(view, 1, &mut scaled(part));
        }
        join.flush();
        // The root mean square of 1 and 7 is 5, of which the first view gives the part a fifth.
        for (stem, gain) in join.take().iter().zip([5.0, 1.0]) {
            assert!(stem[..4000].iter().zip(scaled(gain)).all(|(got, it)| (got - it).abs() < 1e-3));
        }
    }
}
