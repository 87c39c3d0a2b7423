//! Gives a VST3 one more output bus than the wrapper knows of.
//!
//! Upstream fault: the wrapper does not call `process` while the host has an auxiliary output
//! switched off. A VST3 always has the same buses, so that would silence every plain stereo track.

use std::ptr::null_mut;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::com::answer;
use crate::formats::patch::original;
use crate::host;
use crate::plugin::SECOND_OUTPUT_NAME;

const AUDIO: MediaType = MediaTypes_::kAudio as _;
const OUTPUT: BusDirection = BusDirections_::kOutput as _;
const SECOND: (MediaType, BusDirection, i32) = (AUDIO, OUTPUT, 1);

pub unsafe extern "system" fn count(
    this: *mut IComponent,
    media: MediaType,
    direction: BusDirection,
) -> i32 {
    // SAFETY: the host's arguments are passed on.
    let own = unsafe { (original((*this).vtbl).0.getBusCount)(this, media, direction) };
    // Ardour switches every bus on, and a track with flexible I/O would then play the accompaniment.
    own + i32::from((media, direction) == (AUDIO, OUTPUT) && !host::is_ardour())
}

pub unsafe extern "system" fn describe(
    this: *mut IComponent,
    media: MediaType,
    direction: BusDirection,
    index: i32,
    info: *mut BusInfo,
) -> tresult {
    if (media, direction, index) != SECOND {
        // SAFETY: the host's arguments are passed on.
        return unsafe {
            (original((*this).vtbl).0.getBusInfo)(this, media, direction, index, info)
        };
    }
    let mut name = [0; 128];
    name.iter_mut().zip(SECOND_OUTPUT_NAME.encode_utf16()).for_each(|(to, unit)| *to = unit);
    // Without the flag `kDefaultActive`, it stays off until the user asks for it.
    let (bus_type, flags) = (BusTypes_::kAux as _, 0);
    let second =
        BusInfo { mediaType: media, direction, channelCount: 2, name, busType: bus_type, flags };
    // SAFETY: the host's pointer is null or valid.
    unsafe { answer(info, second) }
}

pub unsafe extern "system" fn activate(
    this: *mut IComponent,
    media: MediaType,
    direction: BusDirection,
    index: i32,
    state: TBool,
) -> tresult {
    if (media, direction, index) == SECOND {
        // Each block shows whether it is on.
        return kResultOk;
    }
    // SAFETY: the host's arguments are passed on.
    unsafe { (original((*this).vtbl).0.activateBus)(this, media, direction, index, state) }
}

/// The second output is stereo beside any main one. A host that asks for another layout is refused.
pub unsafe extern "system" fn arrange(
    this: *mut IAudioProcessor,
    inputs: *mut SpeakerArrangement,
    input_count: i32,
    outputs: *mut SpeakerArrangement,
    output_count: i32,
) -> tresult {
    if !(1..=2).contains(&output_count) {
        return kResultFalse;
    }
    // SAFETY: the wrapper refuses null pointers, and the host has `output_count` outputs.
    unsafe {
        let result =
            (original((*this).vtbl).0.setBusArrangements)(this, inputs, input_count, outputs, 1);
        let second = (result == kResultOk && output_count == 2).then(|| *outputs.add(1));
        match second {
            None | Some(SpeakerArr::kStereo | SpeakerArr::kEmpty) => result,
            Some(_) => kResultFalse,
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
        if (AUDIO, direction, index) == SECOND {
            return answer(speakers, SpeakerArr::kStereo);
        }
        (original((*this).vtbl).0.getBusArrangement)(this, direction, index, speakers)
    }
}

/// # Safety
/// `data` is null, or what a host passes to `process`.
pub unsafe fn second_bus(data: *mut ProcessData) -> Option<([*mut f32; 2], usize)> {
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
