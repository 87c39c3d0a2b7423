//! Carries the buffers of a VST3's stem outputs from the host to the plugin, past the wrapper.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};

use crate::types::{FIRST_INSTRUMENT_OUTPUT, STEM_OUTPUTS, StemChannels};

/// The start of each output's left and right channel, or null.
pub type Starts = [[*mut f32; 2]; STEM_OUTPUTS.len()];

/// The part of the present block that has not been written yet. It is empty between blocks.
#[derive(Default)]
pub struct StemOutputs {
    channels: [[AtomicPtr<f32>; 2]; STEM_OUTPUTS.len()],
    samples: AtomicUsize,
    /// Which the host has switched on. Some hosts give buffers for the others too, and those must
    /// not keep the instruments' model running.
    pub is_active: [AtomicBool; STEM_OUTPUTS.len()],
}

impl StemOutputs {
    /// Lends the buffers for as long as `process` runs, and zeroes what it leaves unwritten.
    ///
    /// # Safety
    /// Each channel is null, or has `samples` samples that nothing else uses.
    pub unsafe fn lend<T>(&self, starts: Starts, samples: usize, process: impl FnOnce() -> T) -> T {
        let channels = self.channels.as_flattened().iter().zip(starts.as_flattened());
        channels.for_each(|(to, &start)| to.store(start, Relaxed));
        self.samples.store(samples, Relaxed);
        let result = process();
        self.write_next(self.samples.load(Relaxed), |rest| {
            rest.into_iter().flatten().for_each(|channel| channel.fill(0.0));
        });
        result
    }

    /// Has `write` fill the block's next samples.
    pub fn write_next(&self, samples: usize, write: impl FnOnce(StemChannels)) {
        let Some(left) = self.samples.load(Relaxed).checked_sub(samples) else {
            return write(Default::default());
        };
        self.samples.store(left, Relaxed);
        let mut outputs: [([&mut [f32]; 2], usize); STEM_OUTPUTS.len()] = Default::default();
        for (index, (slices, count)) in outputs.iter_mut().enumerate() {
            let is_on = index < FIRST_INSTRUMENT_OUTPUT || self.is_active[index].load(Relaxed);
            for channel in self.channels[index].iter().filter(|it| !it.load(Relaxed).is_null()) {
                let start = channel.load(Relaxed);
                channel.store(start.wrapping_add(samples), Relaxed);
                // SAFETY: that many samples were lent, and each is handed out once.
                slices[*count] = unsafe { std::slice::from_raw_parts_mut(start, samples) };
                if is_on { *count += 1 } else { slices[*count].fill(0.0) }
            }
        }
        write(outputs.each_mut().map(|(slices, count)| &mut slices[..*count]));
    }
}
