//! A ring buffer of stems that is indexed by time.
//!
//! Each stem lies apart, because most of a callback's time goes to cache misses, and most mixes
//! need only the vocals.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::types::STEM_COUNT;

/// The worker writes, and then says in `Signals` which times the callback may read.
pub struct StemRing {
    /// The bits of left and right, for each stem and time.
    stems: [Box<[AtomicU64]>; STEM_COUNT],
}

impl StemRing {
    /// Keeps at least the last `length` frames.
    pub fn new(length: usize) -> Self {
        // Not zeros: the system would map their pages lazily, in the callback.
        let filled = || (0..length.next_power_of_two()).map(|_| AtomicU64::new(1)).collect();
        Self { stems: std::array::from_fn(|_| filled()) }
    }

    fn cells(&self, stem: usize, time: u64) -> impl Iterator<Item = &AtomicU64> {
        let cells = &self.stems[stem];
        (time as usize..).map(|time| &cells[time & (cells.len() - 1)])
    }

    /// Writes the samples `span` of a stem whose sample 0 is at `time`. Missing ones are silent.
    pub fn write(&self, stem: usize, time: u64, span: Range<usize>, channels: &[Vec<f32>]) {
        let sides = [channels.first(), channels.last()].map(|it| it.map_or(&[][..], Vec::as_slice));
        for (cell, index) in self.cells(stem, time + span.start as u64).zip(span) {
            let [left, right] = sides.map(|side| side.get(index).map_or(0, |it| it.to_bits()));
            cell.store(u64::from(left) | u64::from(right) << 32, Relaxed);
        }
    }

    /// Fills `frames` with as many stems as fit, from `time` on.
    pub fn read<const CHANNELS: usize>(&self, time: u64, frames: &mut [[f32; CHANNELS]]) {
        for stem in 0..STEM_COUNT.min(CHANNELS / 2) {
            for (frame, cell) in frames.iter_mut().zip(self.cells(stem, time)) {
                let bits = cell.load(Relaxed);
                frame[2 * stem] = f32::from_bits(bits as u32);
                frame[2 * stem + 1] = f32::from_bits((bits >> 32) as u32);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stems_come_back_across_the_end_of_the_ring_with_mono_on_both_sides() {
        let ring = StemRing::new(4);
        (1..3).for_each(|stem| ring.write(stem, 0, 0..4, &[]));
        ring.write(0, 102, 1..3, &[vec![7.0, 1.0, 2.0], vec![7.0, -1.0, -2.0]]);
        ring.write(3, 103, 0..2, &[vec![5.0]]);
        let mut frames = [[9.0; 8]; 2];
        ring.read(103, &mut frames);
        assert_eq!(frames[0], [1.0, -1.0, 0.0, 0.0, 0.0, 0.0, 5.0, 5.0]);
        assert_eq!(frames[1], [2.0, -2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    }
}
