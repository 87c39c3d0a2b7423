//! Takes the buffers of a VST3's second output round the wrapper, to the plugin.
//!
//! A VST3 always has the same buses, and a host gives no buffers for one that is switched off. The
//! wrapper would then not process at all, so it does not know of this bus. The buffers wait behind
//! the instance's own table of functions, because a thread-local allocates on each new audio thread.

use std::cell::Cell;
use std::ptr::{null, null_mut};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Arc, OnceLock};

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    IAudioProcessor, IAudioProcessorVtbl, ProcessData,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::{kResultFalse, tresult};

use super::PROCESSOR;

thread_local! {
    /// For the plugin that the wrapper is about to make.
    static OFFERED: Cell<*const SecondOutput> = const { Cell::new(null()) };
}

#[repr(C)]
struct Table {
    functions: IAudioProcessorVtbl,
    buffers: Buffers,
}

/// What is still unwritten of the block that is being processed. Nothing between blocks.
#[derive(Default)]
struct Buffers {
    channels: [AtomicPtr<f32>; 2],
    samples: AtomicUsize,
}

impl Buffers {
    fn take(&self, samples: usize, write: impl FnOnce(&mut [&mut [f32]])) {
        let Some(left) = self.samples.load(Relaxed).checked_sub(samples) else {
            return write(&mut []);
        };
        self.samples.store(left, Relaxed);
        let (mut slices, mut count) = ([&mut [][..], &mut []], 0);
        for channel in &self.channels {
            let start = channel.load(Relaxed);
            if !start.is_null() {
                // SAFETY: `process` lent that many samples, and each is handed out once.
                slices[count] = unsafe { std::slice::from_raw_parts_mut(start, samples) };
                channel.store(start.wrapping_add(samples), Relaxed);
                count += 1;
            }
        }
        write(&mut slices[..count]);
    }
}

/// The plugin keeps it, and with it the table, for as long as the host has the instance.
#[derive(Clone, Default)]
pub struct SecondOutput(Arc<OnceLock<Table>>);

impl SecondOutput {
    /// Lets the plugin that `create` makes [`claim`](Self::claim) it. `None` if it does not, as
    /// nothing would then keep the table.
    pub(super) fn offer<T>(&self, create: impl FnOnce() -> T) -> Option<T> {
        OFFERED.set(self);
        let created = create();
        OFFERED.replace(null()).is_null().then_some(created)
    }

    /// `None` unless the plugin is being made as a VST3.
    pub fn claim() -> Option<Self> {
        // SAFETY: `offer` borrows it for as long as it is set.
        unsafe { OFFERED.replace(null()).as_ref() }.cloned()
    }

    /// The instance's table of functions: these, but for `process`.
    pub(super) fn table(&self, functions: IAudioProcessorVtbl) -> *const IAudioProcessorVtbl {
        let functions = IAudioProcessorVtbl { process, ..functions };
        std::ptr::from_ref(self.0.get_or_init(|| Table { functions, buffers: Buffers::default() }))
            .cast()
    }

    /// Has `write` fill the block's next samples. There are no channels while the bus is off.
    pub fn write_next(&self, samples: usize, write: impl FnOnce(&mut [&mut [f32]])) {
        match self.0.get() {
            Some(table) => table.buffers.take(samples, write),
            None => write(&mut []),
        }
    }
}

/// # Safety
/// `data` is null, or what a host passes to `process`.
unsafe fn second_bus(data: *mut ProcessData) -> Option<([*mut f32; 2], usize)> {
    // SAFETY: the caller's promise. Each count is checked before what it counts is read.
    unsafe {
        let data = data.as_ref().filter(|data| data.numOutputs >= 2 && !data.outputs.is_null())?;
        let bus = &mut *data.outputs.add(1);
        let channels = bus.__field0.channelBuffers32;
        let is_given = |index: usize| !channels.is_null() && (index as i32) < bus.numChannels;
        let [left, right] =
            [0, 1].map(|index| if is_given(index) { *channels.add(index) } else { null_mut() });
        bus.silenceFlags = 0;
        // A host may point every channel that it does not use at one buffer.
        Some((
            [left, if right == left { null_mut() } else { right }],
            data.numSamples.try_into().ok()?,
        ))
    }
}

unsafe extern "system" fn process(this: *mut IAudioProcessor, data: *mut ProcessData) -> tresult {
    let Some(wrappers) = PROCESSOR.get() else { return kResultFalse };
    // SAFETY: only a `Table` leads here, and the host's arguments are passed on.
    unsafe {
        let buffers = &(*(*this).vtbl.cast::<Table>()).buffers;
        let (channels, samples) = second_bus(data).unwrap_or(([null_mut(); 2], 0));
        buffers.channels.iter().zip(channels).for_each(|(to, start)| to.store(start, Relaxed));
        buffers.samples.store(samples, Relaxed);
        let result = (wrappers.process)(this, data);
        // What a stopped plugin has left unwritten may hold anything.
        buffers.take(buffers.samples.load(Relaxed), |rest| {
            rest.iter_mut().for_each(|channel| channel.fill(0.0));
        });
        result
    }
}
