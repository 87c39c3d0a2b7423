//! The plugin's life in a host, and the wiring of its parts.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use crate::background::BackgroundThread;
use crate::callback::{Block, Callback};
use crate::editor::Window;
use crate::formats::SecondOutput;
use crate::loader::Setup;
use crate::params::{Conversions, Parameters};
use crate::shared::Shared;
use crate::state;
use crate::timeline::Timeline;

pub const SECOND_OUTPUT_NAME: &str = "Accompaniment";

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
        aux_outputs: &[SECOND_OUTPUT_NAME],
        ..PortNames::const_default()
    },
    ..STEREO
};

/// Some hosts name an absurd longest block. Longer ones are taken in pieces.
const LONGEST_BLOCK: u32 = 1 << 16;

thread_local! {
    static REPORTING_AGAIN: Cell<bool> = const { Cell::new(false) };
}

/// Runs the wrapper's `activate` on an active plugin, only to have it report the latency. The plugin
/// then claims to have failed, or the wrapper would renew buffers that a block may be about to use.
pub fn report_latency_again(activate: impl FnOnce()) {
    REPORTING_AGAIN.set(true);
    activate();
    REPORTING_AGAIN.set(false);
}

pub struct Descant {
    parameters: Arc<Parameters>,
    shared: Arc<Shared>,
    callback: Option<Callback>,
    conversions: Conversions,
    panicked: bool,
    /// Spares every block but the first a write to shared memory.
    unplayed: bool,
    /// Only in a VST3. A CLAP gets its second output from the wrapper.
    second_output: Option<SecondOutput>,
    _background: BackgroundThread,
}

impl Default for Descant {
    fn default() -> Self {
        let (shared, requests) = Shared::register();
        Self {
            parameters: Arc::new(Parameters::new(shared.clone())),
            callback: None,
            conversions: Conversions::default(),
            panicked: false,
            unplayed: false,
            second_output: SecondOutput::claim(),
            _background: BackgroundThread::start(shared.clone(), requests),
            shared,
        }
    }
}

impl Plugin for Descant {
    const NAME: &'static str = "Descant";
    const VENDOR: &'static str = "Descant";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    // Plain stereo comes first: nice-plug does not process while an output is switched off.
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[STEREO, MONO, TWO_OUTPUTS];
    const MIDI_OUTPUT: MidiConfig = MidiConfig::MidiCCs;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Window> {
        Some(Window::new(self.parameters.clone(), self.shared.clone()))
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
            // Far beyond what the engine takes, which then says so.
            rate: if config.sample_rate >= 1.0 { config.sample_rate.min(1e7).into() } else { 1.0 },
            channels: layout.main_input_channels.map_or(1, NonZeroU32::get) as usize,
            longest_block: config.max_buffer_size.clamp(1, LONGEST_BLOCK) as usize,
        };
        let (shared, mode) = (&self.shared, self.parameters.mode.value());
        let offline = config.process_mode == ProcessMode::Offline;
        let panicked = std::mem::take(&mut self.panicked);
        let callback = match self.callback.take().filter(|_| !panicked) {
            Some(old) => old.renew(mode, offline, |link| shared.link_for(setup, Some(link))),
            None => Callback::new(shared.clone(), shared.link_for(setup, None), mode, offline),
        };
        shared.unplayed_in.store(Some(mode));
        self.unplayed = true;
        context.set_latency_samples(self.callback.insert(callback).latency() as u32);
        !REPORTING_AGAIN.take()
    }

    fn reset(&mut self) {
        if let Some(callback) = &mut self.callback {
            callback.reset(self.parameters.mode.value());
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
        if std::mem::take(&mut self.unplayed) {
            self.shared.unplayed_in.store(None);
        }
        let is_update_due = callback.is_update_due_after(buffer.samples());
        let timeline = Timeline::read(context.transport(), callback.latency(), is_update_due);
        let (controls, samples) =
            (self.parameters.controls(&mut self.conversions), buffer.samples());
        let mut play = |second: &mut [&mut [f32]]| {
            let midi = &mut |event| context.try_send_event(event).is_ok();
            let mut block = Block { main: buffer.as_slice(), second, timeline, midi };
            if catch_unwind(AssertUnwindSafe(|| callback.process(&mut block, &controls))).is_err() {
                self.panicked = true;
                self.shared.health.callback_panicked.store(true, Relaxed);
            }
        };
        match &self.second_output {
            Some(output) => output.write_next(samples, play),
            None => play(aux.outputs.first_mut().map_or(&mut [], Buffer::as_slice)),
        }
        // The host hears of it only when it has changed.
        context.set_latency_samples(callback.latency() as u32);
        ProcessStatus::Tail(callback.latency() as u32)
    }

    fn deactivate(&mut self) {
        self.shared.unplayed_in.store(None);
        let late = self.shared.health.late_blocks.swap(0, Relaxed);
        if late > 0 {
            nice_warn!("Descant: late blocks: {late}");
        }
    }
}
