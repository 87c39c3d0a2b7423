//! The plugin's life in a host, and the wiring of its parts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use crate::bridge::Bridge;
use crate::callback::{Block, Callback, Timeline};
use crate::gui::Window;
use crate::state;
use crate::types::{STEM_OUTPUTS, Setup, StemChannels};

const STEREO: AudioIOLayout = AudioIOLayout {
    main_input_channels: NonZeroU32::new(2),
    main_output_channels: NonZeroU32::new(2),
    ..AudioIOLayout::const_default()
};
const MONO: AudioIOLayout = AudioIOLayout {
    main_input_channels: NonZeroU32::new(1),
    main_output_channels: NonZeroU32::new(1),
    ..AudioIOLayout::const_default()
};
const TWO_OUTPUTS: AudioIOLayout = AudioIOLayout {
    aux_output_ports: &[new_nonzero_u32(2)],
    names: PortNames {
        layout: Some("Stereo with accompaniment output"),
        aux_outputs: &[STEM_OUTPUTS[0]],
        ..PortNames::const_default()
    },
    ..STEREO
};
const ALL_OUTPUTS: AudioIOLayout = AudioIOLayout {
    aux_output_ports: &[new_nonzero_u32(2); STEM_OUTPUTS.len()],
    names: PortNames {
        layout: Some("Stereo with an output for each stem"),
        aux_outputs: &STEM_OUTPUTS,
        ..PortNames::const_default()
    },
    ..STEREO
};

/// Some hosts name an absurd longest block. Longer ones are taken in pieces.
const LONGEST_BLOCK: u32 = 1 << 16;

pub struct Descant {
    callback: Option<Callback>,
    panicked: bool,
    bridge: Arc<Bridge>,
}

impl Default for Descant {
    fn default() -> Self {
        Self { callback: None, panicked: false, bridge: Bridge::create() }
    }
}

impl Plugin for Descant {
    const NAME: &'static str = "Descant";
    const VENDOR: &'static str = "Descant";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    // Plain stereo comes first: nice-plug does not process while an output is switched off.
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[STEREO, MONO, TWO_OUTPUTS, ALL_OUTPUTS];
    const MIDI_OUTPUT: MidiConfig = MidiConfig::MidiCCs;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = Window;
    type SysExMessage = ();
    /// The only task is to mark the project as changed.
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.bridge.parameters.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let loader = self.bridge.loader.clone();
        Box::new(move |()| loader.project.mark_dirty())
    }

    /// The wrapper calls this once, when it makes the plugin.
    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Window> {
        let schedule = &self.bridge.loader.project.schedule;
        schedule.get_or_init(|| Arc::new(move || executor.execute_gui(())));
        Some(Window::new(self.bridge.parameters.clone(), self.bridge.loader.shared.clone()))
    }

    fn filter_state(state: &mut PluginState) {
        state::repair(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let setup = Setup {
            // The limits only guard our arithmetic. The engine refuses a rate long before them.
            rate: if config.sample_rate >= 1.0 { config.sample_rate.min(1e7).into() } else { 1.0 },
            channels: layout.main_input_channels.map_or(1, NonZeroU32::get) as usize,
            longest_block: config.max_buffer_size.clamp(1, LONGEST_BLOCK) as usize,
        };
        let (Bridge { loader, .. }, route) = (&*self.bridge, self.bridge.parameters.route());
        let panicked = std::mem::take(&mut self.panicked);
        let callback = match self.callback.take().filter(|_| !panicked) {
            Some(old) => old.renew(route, |link| loader.link_for(setup, Some(link))),
            None => Callback::new(loader.audio_handle(), loader.link_for(setup, None), route),
        };
        self.bridge.is_unplayed.store(true, Relaxed);
        self.bridge.latency.store(callback.latency() as u32, Relaxed);
        self.bridge.tail.store(callback.tail() as u32, Relaxed);
        // A CLAP host is told in `formats/clap.rs`.
        if context.plugin_api() != PluginApi::Clap {
            context.set_latency_samples(callback.latency() as u32);
        }
        self.callback = Some(callback);
        // After a success the wrapper would reallocate buffers that a block may be about to use.
        !self.bridge.is_reporting_latency.load(Relaxed)
    }

    fn reset(&mut self) {
        if let Some(callback) = &mut self.callback {
            callback.reset(self.bridge.parameters.route());
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(callback) = self.callback.as_mut().filter(|_| !self.panicked) else {
            return ProcessStatus::Normal;
        };
        self.bridge.is_unplayed.store(false, Relaxed);
        let is_update_due = callback.is_update_due_after(buffer.samples());
        let timeline = Timeline::read(context.transport(), callback.latency(), is_update_due);
        let (controls, samples) = (self.bridge.parameters.controls(), buffer.samples());
        let rendering = self.bridge.rendering();
        let mut play = |stems: StemChannels| {
            let midi = &mut |event| context.try_send_event(event).is_ok();
            let mut block = Block { main: buffer.as_slice(), stems, timeline, rendering, midi };
            if catch_unwind(AssertUnwindSafe(|| callback.process(&mut block, &controls))).is_err() {
                self.panicked = true;
                callback.report_panic();
            }
        };
        if aux.outputs.is_empty() {
            self.bridge.stem_outputs.write_next(samples, play);
        } else {
            let mut outputs = aux.outputs.iter_mut().map(Buffer::as_slice);
            play(std::array::from_fn(|_| outputs.next().unwrap_or_default()));
        }
        let (latency, tail) = (callback.latency() as u32, callback.tail() as u32);
        self.bridge.tail.store(tail, Relaxed);
        if self.bridge.latency.load(Relaxed) != latency {
            self.bridge.latency.store(latency, Relaxed);
            match context.plugin_api() {
                // A CLAP's latency may change only during an activation.
                PluginApi::Clap => context.request_restart(),
                _ => context.set_latency_samples(latency),
            }
        }
        ProcessStatus::Tail(tail)
    }

    fn deactivate(&mut self) {
        self.bridge.is_unplayed.store(false, Relaxed);
        let late = self.bridge.loader.shared.health.counters.late_blocks.swap(0, Relaxed);
        if late > 0 {
            nice_warn!("Descant: late blocks: {late}");
        }
    }
}
