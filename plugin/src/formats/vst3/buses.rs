//! Tells a VST3 host of one more output bus than the wrapper has: see [`super::second_output`].

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::{COMPONENT, PROCESSOR, answer};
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
    let Some([wrappers, _]) = COMPONENT.get() else { return 0 };
    // SAFETY: the host's arguments are passed on.
    let own = unsafe { (wrappers.getBusCount)(this, media, direction) };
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
    let Some([wrappers, _]) = COMPONENT.get() else { return kResultFalse };
    if (media, direction, index) != SECOND {
        // SAFETY: the host's arguments are passed on.
        return unsafe { (wrappers.getBusInfo)(this, media, direction, index, info) };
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
    let Some([wrappers, _]) = COMPONENT.get() else { return kResultFalse };
    if (media, direction, index) == SECOND {
        // Each block shows whether it is on.
        return kResultOk;
    }
    // SAFETY: the host's arguments are passed on.
    unsafe { (wrappers.activateBus)(this, media, direction, index, state) }
}

/// The second output is stereo beside any main one. A host that asks for another is told to look.
pub unsafe extern "system" fn arrange(
    this: *mut IAudioProcessor,
    inputs: *mut SpeakerArrangement,
    input_count: i32,
    outputs: *mut SpeakerArrangement,
    output_count: i32,
) -> tresult {
    let Some(wrappers) = PROCESSOR.get() else { return kResultFalse };
    if !(1..=2).contains(&output_count) {
        return kResultFalse;
    }
    // SAFETY: the wrapper refuses null pointers, and the host has `output_count` outputs.
    unsafe {
        let result = (wrappers.setBusArrangements)(this, inputs, input_count, outputs, 1);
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
    let Some(wrappers) = PROCESSOR.get() else { return kResultFalse };
    // SAFETY: the host's arguments are passed on, and its pointer is null or valid.
    unsafe {
        if (AUDIO, direction, index) == SECOND {
            return answer(speakers, SpeakerArr::kStereo);
        }
        (wrappers.getBusArrangement)(this, direction, index, speakers)
    }
}
