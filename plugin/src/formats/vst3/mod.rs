//! The VST3 entry points.

mod buses;
mod second_output;

use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::OnceLock;

use nice_plug::prelude::{Vst3Plugin, Vst3SubCategory};
use nice_plug::wrapper::vst3::vst3::Steinberg::IBStream_::IStreamSeekMode;
use nice_plug::wrapper::vst3::vst3::Steinberg::IBStream_::IStreamSeekMode_::{
    kIBSeekCur, kIBSeekEnd,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    IAudioProcessor, IAudioProcessorVtbl, IComponent, IComponentVtbl, IHostApplication,
    IHostApplicationTrait, ProcessSetup,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};

pub use self::second_output::SecondOutput;
use crate::plugin::{Descant, report_latency_again};
use crate::state;

impl Vst3Plugin for Descant {
    const VST3_CLASS_ID: [u8; 16] = *b"DescantVoicePlug";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Tools];
}

/// The wrapper's table of functions, and ours.
static COMPONENT: OnceLock<[IComponentVtbl; 2]> = OnceLock::new();
/// The wrapper's. Ours is one for each instance.
static PROCESSOR: OnceLock<IAudioProcessorVtbl> = OnceLock::new();

/// The wrapper does not ask the host for its name.
unsafe extern "system" fn initialize(this: *mut IPluginBase, host: *mut FUnknown) -> tresult {
    let Some([wrappers, _]) = COMPONENT.get() else { return kResultFalse };
    // SAFETY: the host's context is null or valid, and is passed on.
    unsafe {
        let mut name = [0; 128];
        if let Some(host) = ComRef::from_raw(host).and_then(|host| host.cast::<IHostApplication>())
            && host.getName(&mut name) == kResultOk
        {
            crate::host::know(&String::from_utf16_lossy(&name));
        }
        (wrappers.base.initialize)(this, host)
    }
}

unsafe extern "system" fn set_state(this: *mut IComponent, stream: *mut IBStream) -> tresult {
    let Some([wrappers, _]) = COMPONENT.get() else { return kResultFalse };
    // SAFETY: the host's arguments are passed on.
    let (result, is_stale) = state::restoring(|| unsafe { restore(wrappers, this, stream) });
    if is_stale {
        report_latency_again(|| {
            // SAFETY: the host has activated it already, and the wrapper locks blocks out meanwhile.
            unsafe { (wrappers.setActive)(this, 1) };
        });
    }
    result
}

/// # Safety
/// The arguments are those of `setState`.
unsafe fn restore(
    wrappers: &IComponentVtbl,
    this: *mut IComponent,
    stream: *mut IBStream,
) -> tresult {
    // SAFETY: the caller's promise.
    let result = unsafe { (wrappers.setState)(this, stream) };
    if result != kResultOk {
        let bytes = serde_json::to_vec(&state::unreadable()).unwrap_or_default();
        let stream = ComWrapper::new(Bytes { bytes, position: Cell::new(0) });
        if let Some(stream) = stream.as_com_ref::<IBStream>() {
            // SAFETY: the stream outlives the call.
            unsafe { (wrappers.setState)(this, stream.as_ptr()) };
        }
    }
    result
}

/// The wrapper takes the offline flag from the set-up before, so it gets each one twice.
unsafe extern "system" fn set_up(this: *mut IAudioProcessor, setup: *mut ProcessSetup) -> tresult {
    let Some(wrappers) = PROCESSOR.get() else { return kResultFalse };
    // SAFETY: the host's arguments are passed on.
    unsafe {
        (wrappers.setupProcessing)(this, setup);
        (wrappers.setupProcessing)(this, setup)
    }
}

/// # Safety
/// `place` is null or can be written to.
unsafe fn answer<T>(place: *mut T, value: T) -> tresult {
    if place.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: the caller's promise.
    unsafe { place.write(value) };
    kResultOk
}

/// A stream for the wrapper to read a state from.
struct Bytes {
    bytes: Vec<u8>,
    position: Cell<usize>,
}

impl Class for Bytes {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Bytes {
    unsafe fn read(&self, buffer: *mut c_void, most: i32, count: *mut i32) -> tresult {
        let rest = &self.bytes[self.position.get()..];
        let length = rest.len().min(most.max(0) as usize);
        self.position.set(self.position.get() + length);
        // SAFETY: the reader has room for `most` bytes.
        unsafe {
            buffer.cast::<u8>().copy_from_nonoverlapping(rest.as_ptr(), length);
            answer(count, length as i32);
        }
        kResultOk
    }

    unsafe fn write(&self, _: *mut c_void, _: i32, _: *mut i32) -> tresult {
        kNotImplemented
    }

    unsafe fn seek(&self, offset: i64, mode: i32, position: *mut i64) -> tresult {
        let origin = match mode as IStreamSeekMode {
            from if from == kIBSeekEnd => self.bytes.len(),
            from if from == kIBSeekCur => self.position.get(),
            _ => 0,
        };
        self.position.set(origin.saturating_add_signed(offset as isize).min(self.bytes.len()));
        // SAFETY: the reader's pointer may be null, and is otherwise valid.
        unsafe { self.tell(position) };
        kResultOk
    }

    unsafe fn tell(&self, position: *mut i64) -> tresult {
        // SAFETY: the reader's pointer is null or valid.
        unsafe { answer(position, self.position.get() as i64) }
    }
}

struct Factory(PluginInfo);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// # Safety
/// As [`answer`].
unsafe fn describe<T>(index: i32, place: *mut T, class: T) -> tresult {
    // SAFETY: the caller's promise.
    if index == 0 { unsafe { answer(place, class) } } else { kInvalidArgument }
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host's pointer is null or valid.
        unsafe { answer(info, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> i32 {
        1
    }

    unsafe fn getClassInfo(&self, index: i32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host's pointer is null or valid.
        unsafe { describe(index, info, self.0.create_class_info()) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        object: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: a class id has 16 bytes.
        let class = unsafe { class.cast::<[u8; 16]>().as_ref() };
        if class != Some(self.0.cid) || interface.is_null() || object.is_null() {
            return kInvalidArgument;
        }
        let second_output = SecondOutput::default();
        let Some(wrapper) = second_output.offer(Wrapper::<Descant>::new).map(ComWrapper::new)
        else {
            return kInternalError;
        };
        let (Some(component), Some(processor)) =
            (wrapper.as_com_ref::<IComponent>(), wrapper.as_com_ref::<IAudioProcessor>())
        else {
            return kInternalError;
        };
        // SAFETY: nobody else has the new object, and the host's pointers are not null.
        unsafe {
            let table = &mut (*component.as_ptr()).vtbl;
            let wrappers = **table;
            let ours = IComponentVtbl {
                base: IPluginBaseVtbl { initialize, ..wrappers.base },
                getBusCount: buses::count,
                getBusInfo: buses::describe,
                activateBus: buses::activate,
                setState: set_state,
                ..wrappers
            };
            *table = &COMPONENT.get_or_init(|| [wrappers, ours])[1];
            let table = &mut (*processor.as_ptr()).vtbl;
            *table = second_output.table(IAudioProcessorVtbl {
                setBusArrangements: buses::arrange,
                getBusArrangement: buses::arrangement,
                setupProcessing: set_up,
                ..*PROCESSOR.get_or_init(|| **table)
            });
            let unknown = component.as_ptr().cast::<FUnknown>();
            ((*(*unknown).vtbl).queryInterface)(unknown, interface.cast(), object)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: i32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host's pointer is null or valid.
        unsafe { describe(index, info, self.0.create_class_info_2()) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: i32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host's pointer is null or valid.
        unsafe { describe(index, info, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

#[unsafe(export_name = "GetPluginFactory")]
extern "system" fn factory() -> *mut IPluginFactory {
    let factory = ComWrapper::new(Factory(PluginInfo::for_plugin::<Descant>()));
    factory.to_com_ptr().map_or(null_mut(), ComPtr::into_raw)
}

#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleEntry"))]
#[cfg_attr(all(unix, not(target_os = "macos")), unsafe(export_name = "ModuleEntry"))]
#[cfg_attr(windows, unsafe(export_name = "InitDll"))]
extern "system" fn enter(#[cfg(unix)] _module: *mut c_void) -> bool {
    nice_plug::wrapper::setup_logger::<Descant>();
    true
}

#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleExit"))]
#[cfg_attr(all(unix, not(target_os = "macos")), unsafe(export_name = "ModuleExit"))]
#[cfg_attr(windows, unsafe(export_name = "ExitDll"))]
extern "system" fn exit() -> bool {
    true
}
