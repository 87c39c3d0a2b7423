//! A bare VST3 host, for the ways in which hosts treat buses. It plays in Live.

use std::ffi::{CString, c_void};
use std::os::unix::ffi::OsStrExt;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use ::vst3::Steinberg::Vst::*;
use ::vst3::Steinberg::*;
use ::vst3::{Class, ComPtr, ComWrapper, Interface};

use crate::audio::Audio;
use crate::bundle::part;

const AUDIO: MediaType = MediaTypes_::kAudio as _;
const OUTPUT: BusDirection = BusDirections_::kOutput as _;
const OFFLINE: i32 = ProcessModes_::kOffline as _;
/// The longest block.
pub const BLOCK: usize = 512;

/// What the host gives for the second output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Second {
    /// Two buffers.
    On,
    /// It counts one bus only.
    Uncounted,
    /// A bus with no list of buffers.
    NoList,
    /// A list of null pointers.
    NullBuffers,
    /// One buffer for both channels.
    OneBuffer,
    /// Two buffers, and two for each of the four outputs after it.
    AllStems,
}

impl Second {
    fn channels(self) -> usize {
        if self == Self::AllStems { 10 } else { 2 }
    }
}

/// An instance of the bundle's VST3.
pub struct Vst3 {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    /// The process mode of the set-up and of each block. Both start as offline.
    pub modes: [i32; 2],
}

struct Application(&'static str);

impl Class for Application {
    type Interfaces = (IHostApplication,);
}

impl IHostApplicationTrait for Application {
    unsafe fn getName(&self, place: *mut String128) -> tresult {
        let mut name = [0; 128];
        name.iter_mut().zip(self.0.encode_utf16()).for_each(|(to, unit)| *to = unit);
        // SAFETY: the plugin gives a place for it.
        unsafe { place.write(name) };
        kResultOk
    }

    unsafe fn createInstance(&self, _: *mut TUID, _: *mut TUID, _: *mut *mut c_void) -> tresult {
        kNotImplemented
    }
}

/// Notes whether the plugin has said that its state has changed.
struct Handler(Arc<AtomicBool>);

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        kResultOk
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn restartComponent(&self, _: i32) -> tresult {
        kResultOk
    }
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, state: TBool) -> tresult {
        self.0.store(state != 0, SeqCst);
        kResultOk
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

fn bus(channels: usize, list: *mut *mut f32) -> AudioBusBuffers {
    let buffers = AudioBusBuffers__type0 { channelBuffers32: list };
    AudioBusBuffers { numChannels: channels as i32, silenceFlags: 0, __field0: buffers }
}

impl Vst3 {
    /// Makes one. The library stays loaded.
    pub fn load() -> Self {
        Self::load_as("Bare host")
    }

    /// Makes one in a host of this name, which then holds for the whole process.
    pub fn load_as(name: &'static str) -> Self {
        let host = ComWrapper::new(Application(name));
        let host = host.as_com_ref::<FUnknown>().expect("every class has it");
        let folder = format!("Descant.vst3/Contents/{}-linux", std::env::consts::ARCH);
        let path = part(&folder).join("Descant.so");
        let path = CString::new(path.as_os_str().as_bytes()).expect("a path");
        // SAFETY: the symbol, the class and the interface are those of a VST3.
        unsafe {
            let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
            assert!(!library.is_null(), "cannot load {path:?}");
            let entry: Option<extern "system" fn() -> *mut IPluginFactory> =
                std::mem::transmute(libc::dlsym(library, c"GetPluginFactory".as_ptr()));
            let factory = ComPtr::from_raw(entry.expect("an entry point")()).expect("a factory");
            let (class, mut object) = (b"DescantVoicePlug", null_mut::<c_void>());
            factory.createInstance(
                class.as_ptr().cast(),
                IComponent::IID.as_ptr().cast(),
                &mut object,
            );
            let component = ComPtr::<IComponent>::from_raw(object.cast()).expect("an instance");
            assert_eq!(component.initialize(host.as_ptr()), kResultOk);
            Self {
                processor: component.cast().expect("a processor"),
                component,
                modes: [OFFLINE; 2],
            }
        }
    }

    /// Switches each audio output on, and gives its name, its speakers, and whether it was on.
    pub fn outputs(&self) -> Vec<(String, SpeakerArrangement, bool)> {
        // SAFETY: zeros are a valid `BusInfo`, and the pointers are to locals.
        let describe = |index| unsafe {
            let (mut info, mut speakers): (BusInfo, _) = (std::mem::zeroed(), 0);
            assert_eq!(self.component.getBusInfo(AUDIO, OUTPUT, index, &mut info), kResultOk);
            assert_eq!(self.processor.getBusArrangement(OUTPUT, index, &mut speakers), kResultOk);
            assert_eq!(speakers.count_ones() as i32, info.channelCount);
            assert_eq!(self.component.activateBus(AUDIO, OUTPUT, index, 1), kResultOk);
            let name = String::from_utf16_lossy(&info.name).replace('\0', "");
            (name, speakers, info.flags & BusInfo_::BusFlags_::kDefaultActive != 0)
        };
        // SAFETY: it takes no pointers.
        (0..unsafe { self.component.getBusCount(AUDIO, OUTPUT) }).map(describe).collect()
    }

    /// Gives the plugin a component handler, and returns the flag that its `setDirty` sets.
    pub fn dirty_flag(&self) -> Arc<AtomicBool> {
        let flag = Arc::<AtomicBool>::default();
        let handler = ComWrapper::new(Handler(flag.clone()));
        let handler = handler.as_com_ref::<IComponentHandler>().expect("its interface");
        let controller = self.component.cast::<IEditController>().expect("a controller");
        // SAFETY: the plugin takes a reference of its own.
        assert_eq!(unsafe { controller.setComponentHandler(handler.as_ptr()) }, kResultOk);
        flag
    }

    /// The tail that the plugin reports, in samples.
    pub fn tail(&self) -> u32 {
        // SAFETY: it takes no pointers.
        unsafe { self.processor.getTailSamples() }
    }

    /// Asks for these outputs and an input like the first. Returns whether the plugin agrees.
    pub fn arrange(&self, outputs: &[SpeakerArrangement]) -> bool {
        let (mut input, mut outputs) = (outputs[0], outputs.to_vec());
        let (list, count) = (outputs.as_mut_ptr(), outputs.len() as i32);
        // SAFETY: the counts are those of the lists.
        unsafe { self.processor.setBusArrangements(&mut input, 1, list, count) == kResultOk }
    }

    /// The main output's channels and then the second's, which start as NaN, without the latency.
    /// `each` is given a function that processes a block of some length, and calls it once.
    pub fn render(
        &self,
        input: &Audio,
        second: Second,
        mut each: impl FnMut(&mut dyn FnMut(usize)),
    ) -> Audio {
        let mut setup = ProcessSetup {
            processMode: self.modes[0],
            symbolicSampleSize: 0,
            maxSamplesPerBlock: BLOCK as i32,
            sampleRate: input.rate,
        };
        // SAFETY: the calls are in the order that VST3 asks for.
        let latency = unsafe {
            assert_eq!(self.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(self.component.setActive(1), kResultOk);
            self.processor.setProcessing(1);
            self.processor.getLatencySamples() as usize
        };
        let (mut audio, main) = (input.padded(latency), input.channels.len());
        let (length, mut done) = (audio.length(), 0);
        audio.channels.resize(main + second.channels(), vec![f32::NAN; length]);
        while done < length {
            let start = |channel: &mut Vec<f32>| channel[done..].as_mut_ptr();
            let mut starts: Vec<_> = audio.channels.iter_mut().map(start).collect();
            each(&mut |samples| {
                let samples = samples.min(length - done);
                self.process(&mut starts, second, samples);
                done += samples;
            });
        }
        // SAFETY: as above.
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
        }
        audio.cut(latency..length)
    }

    /// In place. The last of `starts` are those of the stems' outputs.
    fn process(&self, starts: &mut [*mut f32], second: Second, samples: usize) {
        let (main, rest) = starts.split_at_mut(starts.len() - second.channels());
        match second {
            Second::NullBuffers => rest.fill(null_mut()),
            Second::OneBuffer => rest[1] = rest[0],
            _ => {}
        }
        let list = if second == Second::NoList { null_mut() } else { rest.as_mut_ptr() };
        let mut input = bus(main.len(), main.as_mut_ptr());
        let stem = |index: usize| bus(2, list.wrapping_add(2 * index));
        let mut outputs = [input, stem(0), stem(1), stem(2), stem(3), stem(4)];
        // SAFETY: null is valid for all that is left out, and each buffer has `samples` samples.
        let result = unsafe {
            self.processor.process(&mut ProcessData {
                processMode: self.modes[1],
                numSamples: samples as i32,
                numInputs: 1,
                numOutputs: if second == Second::Uncounted { 1 } else { 1 + rest.len() as i32 / 2 },
                inputs: &mut input,
                outputs: outputs.as_mut_ptr(),
                ..std::mem::zeroed()
            })
        };
        assert_eq!(result, kResultOk);
    }
}
