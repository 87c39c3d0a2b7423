//! The VST3 entry points.

mod buses;
pub(super) mod com;

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::{Vst3Plugin, Vst3SubCategory};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};

use super::patch::{install, original};
use crate::bridge::Bridge;
use crate::instance::Call;
use crate::plugin::Descant;
use crate::state;
use com::{answer, with_stream};

const OFFLINE: i32 = ProcessModes_::kOffline as _;
const PREFETCH: i32 = ProcessModes_::kPrefetch as _;

impl Vst3Plugin for Descant {
    const VST3_CLASS_ID: [u8; 16] = *b"DescantVoicePlug";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Tools];
}

/// Upstream fault: a plugin has no way to learn the host's name.
unsafe extern "system" fn initialize(this: *mut IPluginBase, host: *mut FUnknown) -> tresult {
    // SAFETY: the host's context is null or valid, and is passed on.
    unsafe {
        let mut name = [0; 128];
        if let Some(host) = ComRef::from_raw(host).and_then(|host| host.cast::<IHostApplication>())
            && host.getName(&mut name) == kResultOk
        {
            crate::host::set_name(&String::from_utf16_lossy(&name));
        }
        (original((*this.cast::<IComponent>()).vtbl).0.base.initialize)(this, host)
    }
}

/// Upstream fault: a plugin has no way to say that its state has changed.
unsafe extern "system" fn set_handler(
    this: *mut IEditController,
    handler: *mut IComponentHandler,
) -> tresult {
    // SAFETY: the host's handler is null or valid, and is passed on. We hold a reference to it.
    unsafe {
        let (wrapper, bridge) = original((*this).vtbl);
        let second = ComRef::from_raw(handler).and_then(|first| first.cast::<IComponentHandler2>());
        let mark_dirty = second.map(|second| Arc::new(move || _ = second.setDirty(1)) as Call);
        bridge.loader.project.connect(mark_dirty);
        (wrapper.setComponentHandler)(this, handler)
    }
}

unsafe extern "system" fn terminate(this: *mut IPluginBase) -> tresult {
    // SAFETY: the host passes its instance.
    unsafe {
        let (wrapper, bridge) = original((*this.cast::<IComponent>()).vtbl);
        bridge.loader.project.connect(None);
        (wrapper.base.terminate)(this)
    }
}

/// Upstream faults: the plugin never learns of a state that cannot be parsed, so it could not fall
/// back to its defaults; and it is not activated again after a restore, so its latency goes stale.
unsafe extern "system" fn set_state(this: *mut IComponent, stream: *mut IBStream) -> tresult {
    // SAFETY: the host's arguments are passed on. The wrapper locks blocks out during `setActive`.
    unsafe {
        let (wrapper, bridge) = original((*this).vtbl);
        let result = (wrapper.setState)(this, stream);
        if result != kResultOk {
            let defaults = serde_json::to_vec(&state::unreadable()).unwrap_or_default();
            with_stream(defaults, |stream| (wrapper.setState)(this, stream));
        }
        if bridge.is_activation_stale() {
            bridge.is_reporting_latency.store(true, Relaxed);
            (wrapper.setActive)(this, 1);
            bridge.is_reporting_latency.store(false, Relaxed);
        }
        result
    }
}

/// Upstream fault: the wrapper takes the offline flag from the set-up before.
unsafe extern "system" fn set_up(this: *mut IAudioProcessor, setup: *mut ProcessSetup) -> tresult {
    // SAFETY: the host's arguments are passed on, and its pointer is null or valid.
    unsafe {
        let (wrapper, bridge) = original((*this).vtbl);
        bridge.is_export.store(setup.as_ref().is_some_and(|it| it.processMode == OFFLINE), Relaxed);
        (wrapper.setupProcessing)(this, setup)
    }
}

/// Upstream fault: the wrapper ignores a block's own mode, by which a host starts to prefetch.
/// This also lends the stems' outputs to the plugin: see [`buses`].
unsafe extern "system" fn process(this: *mut IAudioProcessor, data: *mut ProcessData) -> tresult {
    // SAFETY: the host's arguments are passed on, and its buffers last for the call.
    unsafe {
        let (wrapper, bridge) = original((*this).vtbl);
        let mode = data.as_ref().map(|data| data.processMode);
        bridge.is_block_export.store(mode == Some(OFFLINE), Relaxed);
        bridge.is_block_prefetch.store(mode == Some(PREFETCH), Relaxed);
        let (channels, samples) = buses::stem_buffers(data);
        bridge.stem_outputs.lend(channels, samples, || (wrapper.process)(this, data))
    }
}

/// Upstream fault: the wrapper gives no tail until a block has been processed.
unsafe extern "system" fn tail(this: *mut IAudioProcessor) -> u32 {
    // SAFETY: the host passes its instance.
    unsafe { original((*this).vtbl) }.1.tail.load(Relaxed)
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
        let (wrapper, bridge) = Bridge::capture(|| ComWrapper::new(Wrapper::<Descant>::new()));
        let (Some(component), Some(processor), Some(controller)) = (
            wrapper.as_com_ref::<IComponent>(),
            wrapper.as_com_ref::<IAudioProcessor>(),
            wrapper.as_com_ref::<IEditController>(),
        ) else {
            return kInternalError;
        };
        // SAFETY: nobody else has the new object, and the host's pointers are not null.
        unsafe {
            let table = &mut (*component.as_ptr()).vtbl;
            let wrappers = **table;
            let ours = IComponentVtbl {
                base: IPluginBaseVtbl { initialize, terminate, ..wrappers.base },
                getBusCount: buses::count,
                getBusInfo: buses::describe,
                activateBus: buses::activate,
                setState: set_state,
                ..wrappers
            };
            *table = install(&*bridge, wrappers, ours);
            let table = &mut (*processor.as_ptr()).vtbl;
            *table = install(
                &*bridge,
                **table,
                IAudioProcessorVtbl {
                    setBusArrangements: buses::arrange,
                    getBusArrangement: buses::arrangement,
                    setupProcessing: set_up,
                    process,
                    getTailSamples: tail,
                    ..**table
                },
            );
            let table = &mut (*controller.as_ptr()).vtbl;
            let ours = IEditControllerVtbl { setComponentHandler: set_handler, ..**table };
            *table = install(&*bridge, **table, ours);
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
