//! Gives a VST3 an output bus for each stem, which the wrapper does not know of.
//!
//! Upstream fault: the wrapper does not call `process` while the host has an auxiliary output
//! switched off. A VST3 always has the same buses, so that would silence every plain stereo track.

use std::ptr::null_mut;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::com::answer;
use crate::bridge::Starts;
use crate::formats::patch::original;
use crate::host;
use crate::types::STEM_OUTPUTS;

const AUDIO: MediaType = MediaTypes_::kAudio as _;
const OUTPUT: BusDirection = BusDirections_::kOutput as _;
const STEMS: i32 = STEM_OUTPUTS.len() as i32;

/// The index in [`STEM_OUTPUTS`] of a bus that is one of ours.
fn stem(media: MediaType, direction: BusDirection, index: i32) -> Option<usize> {
    ((media, direction) == (AUDIO, OUTPUT) && (1..=STEMS).contains(&index))
        .then(|| index as usize - 1)
}

pub unsafe extern "system" fn count(
    this: *mut IComponent,
    media: MediaType,
    direction: BusDirection,
) -> i32 {
    // SAFETY: the host's arguments are passed on.
    let own = unsafe { (original((*this).vtbl).0.getBusCount)(this, media, direction) };
    // Ardour switches every bus on, and a track with flexible I/O would then play the accompaniment.
    own + STEMS * i32::from((media, direction) == (AUDIO, OUTPUT) && !host::is_ardour())
}

pub unsafe extern "system" fn describe(
    this: *mut IComponent,
    media: MediaType,
    direction: BusDirection,
    index: i32,
    info: *mut BusInfo,
) -> tresult {
    let Some(stem) = stem(media, direction, index) else {
        // SAFETY: the host's arguments are passed on.
        return unsafe {
            (original((*this).vtbl).0.getBusInfo)(this, media, direction, index, info)
        };
    };
    let mut name = [0; 128];
    name.iter_mut().zip(STEM_OUTPUTS[stem].encode_utf16()).for_each(|(to, unit)| *to = unit);
    // Without the flag `kDefaultActive`, it stays off until the user asks for it.
    let (bus_type, flags) = (BusTypes_::kAux as _, 0);
    let bus =
        BusInfo { mediaType: media, direction, channelCount: 2, name, busType: bus_type, flags };
    // SAFETY: the host's pointer is null or valid.
    unsafe { answer(info, bus) }
}

pub unsafe extern "system" fn activate(
    this: *mut IComponent,
    media: MediaType,
    direction: BusDirection,
    index: i32,
    state: TBool,
) -> tresult {
    // SAFETY: the host's arguments are passed on.
    unsafe {
        let (wrapper, bridge) = original((*this).vtbl);
        let Some(stem) = stem(media, direction, index) else {
            return (wrapper.activateBus)(this, media, direction, index, state);
        };
        bridge.stem_outputs.is_active[stem].store(state != 0, Relaxed);
        kResultOk
    }
}

/// A stem's output is stereo beside any main one. A host that asks for another layout is refused.
pub unsafe extern "system" fn arrange(
    this: *mut IAudioProcessor,
    inputs: *mut SpeakerArrangement,
    input_count: i32,
    outputs: *mut SpeakerArrangement,
    output_count: i32,
) -> tresult {
    if !(1..=1 + STEMS).contains(&output_count) {
        return kResultFalse;
    }
    // SAFETY: the wrapper refuses null pointers, and the host has `output_count` outputs.
    unsafe {
        let result =
            (original((*this).vtbl).0.setBusArrangements)(this, inputs, input_count, outputs, 1);
        let fits = |index| matches!(*outputs.add(index), SpeakerArr::kStereo | SpeakerArr::kEmpty);
        if result != kResultOk || (1..output_count as usize).all(fits) {
            result
        } else {
            kResultFalse
        }
    }
}

pub unsafe extern "system" fn arrangement(
    this: *mut IAudioProcessor,
    direction: BusDirection,
    index: i32,
    speakers: *mut SpeakerArrangement,
) -> tresult {
    // SAFETY: the host's arguments are passed on, and its pointer is null or valid.
    unsafe {
        if stem(AUDIO, direction, index).is_some() {
            return answer(speakers, SpeakerArr::kStereo);
        }
        (original((*this).vtbl).0.getBusArrangement)(this, direction, index, speakers)
    }
}

/// # Safety
/// `data` is null, or what a host passes to `process`.
pub unsafe fn stem_buffers(data: *mut ProcessData) -> (Starts, usize) {
    let mut starts: Starts = [[null_mut(); 2]; _];
    // SAFETY: the caller's promise. Each count is checked before what it counts is read.
    unsafe {
        let Some(data) = data.as_ref().filter(|it| !it.outputs.is_null()) else {
            return (starts, 0);
        };
        for stem in 0..data.numOutputs.clamp(1, 1 + STEMS) as usize - 1 {
            let bus = &mut *data.outputs.add(1 + stem);
            let channels = bus.__field0.channelBuffers32;
            bus.silenceFlags = 0;
            for side in (0..bus.numChannels.clamp(0, 2) as usize).filter(|_| !channels.is_null()) {
                // A host may point every channel that it does not use at one buffer.
                if !starts.as_flattened().contains(&*channels.add(side)) {
                    starts[stem][side] = *channels.add(side);
                }
            }
        }
        (starts, data.numSamples.max(0) as usize)
    }
}
