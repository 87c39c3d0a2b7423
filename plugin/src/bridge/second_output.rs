//! Carries the buffers of a VST3's second output from the host to the plugin, past the wrapper.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicUsize};

/// The part of the present block that has not been written yet. It is empty between blocks.
#[derive(Default)]
pub struct SecondOutput {
    channels: [AtomicPtr<f32>; 2],
    samples: AtomicUsize,
}

impl SecondOutput {
    /// Lends the buffers for as long as `process` runs, and zeroes what it leaves unwritten.
    ///
    /// # Safety
    /// Each channel is null, or has `samples` samples that nothing else uses.
    pub unsafe fn lend<T>(
        &self,
        channels: [*mut f32; 2],
        samples: usize,
        process: impl FnOnce() -> T,
    ) -> T {
        self.channels.iter().zip(channels).for_each(|(to, start)| to.store(start, Relaxed));
        self.samples.store(samples, Relaxed);
        let result = process();
        self.write_next(self.samples.load(Relaxed), |rest| {
            rest.iter_mut().for_each(|it| it.fill(0.0))
        });
        result
    }

    /// Has `write` fill the block's next samples. It gets no channels while the bus is off.
    pub fn write_next(&self, samples: usize, write: impl FnOnce(&mut [&mut [f32]])) {
        let Some(left) = self.samples.load(Relaxed).checked_sub(samples) else {
            return write(&mut []);
        };
        self.samples.store(left, Relaxed);
        let (mut slices, mut count) = ([&mut [][..], &mut []], 0);
        for channel in &self.channels {
            let start = channel.load(Relaxed);
            if !start.is_null() {
                // SAFETY: that many samples were lent, and each is handed out once.
                slices[count] = unsafe { std::slice::from_raw_parts_mut(start, samples) };
                channel.store(start.wrapping_add(samples), Relaxed);
                count += 1;
            }
        }
        write(&mut slices[..count]);
    }
}
