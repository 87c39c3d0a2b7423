//! Shows each fault that we patch on nice-plug's bare wrapper. If one of these fails after an
//! upgrade, the fault has been fixed, and its patch can go.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;

use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::host::clap_host;
use nice_plug::prelude::{ProcessContext, *};
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;

use super::vst3::com::with_stream;

thread_local!(static CALLS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

fn record(call: impl std::fmt::Debug) {
    util::permit_alloc(|| CALLS.with_borrow_mut(|calls| calls.push(format!("{call:?}"))));
}

/// A plugin that records what the wrapper tells it.
#[derive(Default, Params)]
struct Probe {}

impl Plugin for Probe {
    const NAME: &'static str = "";
    const VENDOR: &'static str = "";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = "";
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[AudioIOLayout {
        main_output_channels: NonZeroU32::new(1),
        aux_output_ports: &[new_nonzero_u32(1)],
        ..AudioIOLayout::const_default()
    }];
    type Editor = ();
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        Arc::new(Self {})
    }

    fn filter_state(_: &mut PluginState) {
        record("state");
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        context.set_latency_samples(1);
        record(config.process_mode);
        true
    }

    fn process(
        &mut self,
        _: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        _: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        record("block");
        ProcessStatus::Tail(7)
    }
}

impl Vst3Plugin for Probe {
    const VST3_CLASS_ID: [u8; 16] = [0; 16];
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[];
}

impl ClapPlugin for Probe {
    const CLAP_ID: &'static str = "probe";
    const CLAP_DESCRIPTION: Option<&'static str> = None;
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[];
}

#[test]
fn the_bare_clap_wrapper_still_asks_for_a_restart_after_its_first_activation() {
    static LATENCY: clap_host_latency = clap_host_latency { changed: Some(ignore) };
    extern "C" fn ignore(_: *const clap_host) {}
    extern "C" fn restart(_: *const clap_host) {
        record("restart");
    }
    unsafe extern "C" fn extension(_: *const clap_host, id: *const c_char) -> *const c_void {
        // SAFETY: an id is a C string.
        let is_latency = unsafe { CStr::from_ptr(id) } == CLAP_EXT_LATENCY;
        if is_latency { std::ptr::from_ref(&LATENCY).cast() } else { std::ptr::null() }
    }
    // SAFETY: the calls come in CLAP's order, and the wrapper uses nothing else of the host.
    unsafe {
        let (get_extension, request_restart) = (Some(extension as _), Some(restart as _));
        let host = clap_host { get_extension, request_restart, ..std::mem::zeroed() };
        let wrapper = nice_plug::wrapper::clap::Wrapper::<Probe>::new(&host);
        let plugin = *wrapper.clap_plugin.borrow();
        assert!(plugin.init.unwrap()(&plugin) && plugin.activate.unwrap()(&plugin, 48e3, 1, 4));
    }
    assert_eq!(CALLS.take(), ["Realtime", "\"restart\""]);
}

#[test]
fn the_bare_vst3_wrapper_still_has_its_faults() {
    let (wrapper, mut samples) = (Wrapper::<Probe>::new(), [[0.0; 4]; 2]);
    // SAFETY: the calls come in VST3's order, and null is valid for all that is left out.
    unsafe {
        let mode = ProcessModes_::kOffline as _;
        let mut setup = ProcessSetup {
            processMode: mode,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: 4,
            sampleRate: 48e3,
        };
        wrapper.setupProcessing(&mut setup);
        wrapper.setActive(1);
        assert_eq!(CALLS.take(), ["Realtime"], "the offline flag comes in time");

        let restore = |stream| IComponentTrait::setState(&wrapper, stream);
        with_stream(b"{ damaged".to_vec(), restore);
        assert!(CALLS.take().is_empty(), "the plugin learns of a damaged state");
        with_stream(serde_json::to_vec(&crate::state::unreadable()).unwrap(), restore);
        assert_eq!(CALLS.take(), ["\"state\""], "a restore activates the plugin again");

        assert_eq!(wrapper.getTailSamples(), 0, "the tail is known before the first block");
        let mut starts = samples.each_mut().map(|channel| channel.as_mut_ptr());
        for (second, blocks) in [(&raw mut starts[1], 1), (std::ptr::null_mut(), 0)] {
            let mut buses = [&raw mut starts[0], second].map(|list| {
                let buffers = AudioBusBuffers__type0 { channelBuffers32: list };
                AudioBusBuffers { numChannels: 1, silenceFlags: 0, __field0: buffers }
            });
            let outputs = buses.as_mut_ptr();
            wrapper.process(&mut ProcessData {
                numSamples: 4,
                numOutputs: 2,
                outputs,
                ..std::mem::zeroed()
            });
            assert_eq!(CALLS.take().len(), blocks, "a block with its second output off is played");
        }
    }
}
