//! The built CLAP in clack-host.

mod play;

use std::ffi::CString;
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::event_types::ParamValueEvent;
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;

use crate::bundle;
use crate::handlers::{Handlers, MainThread, Requests};
pub use play::Call;

/// An event from the plugin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Midi {
    /// A key goes down.
    On(u16),
    /// A key goes up.
    Off(u16),
    /// From -1 to 1.
    Bend(f32),
    /// A controller's number and value.
    Control(u8, u8),
}

/// The plugin's layouts, in its order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// Two in, two out.
    Stereo,
    /// One in, one out.
    Mono,
    /// Two in, and twice two out.
    TwoOutputs,
    /// Two in, and two out for the mix and for each of five stems.
    AllOutputs,
}

/// One instance. The thread that loads it is its main thread.
pub struct Clap {
    instance: PluginInstance<Handlers>,
    processor: Option<PluginAudioProcessor<Handlers>>,
    setup: (f64, usize, Layout),
    changes: EventBuffer,
    latency: usize,
    /// The transport's position in seconds, if it is playing.
    pub position: Option<f64>,
    /// How many restarts the plugin has asked for.
    pub restarts: usize,
    /// How many samples have been played.
    pub played: usize,
    /// What the plugin has sent, and at which of those samples.
    pub midi: Vec<(usize, Midi)>,
    /// If there is a list, the time that each call takes is added to it.
    pub times: Option<Vec<Duration>>,
}

impl Clap {
    /// Loads the library at `path`, and makes an instance.
    pub fn load_from(path: &Path) -> Self {
        // SAFETY: it is our own plugin.
        let entry = unsafe { PluginEntry::load(path) }.expect("a CLAP library");
        let info = HostInfo::new("Descant's tests", "Descant", "", "1").expect("plain text");
        let (shared, id) = (|_: &()| Requests::on_this_thread(), c"org.descant.descant");
        let instance =
            PluginInstance::<Handlers>::new(shared, |_| MainThread::default(), &entry, id, &info);
        Self {
            instance: instance.expect("an instance"),
            processor: None,
            setup: (0.0, 0, Layout::Stereo),
            changes: EventBuffer::new(),
            latency: 0,
            position: None,
            restarts: 0,
            played: 0,
            midi: Vec::new(),
            times: None,
        }
    }

    /// The bundle's plugin, not yet active.
    pub fn load() -> Self {
        Self::load_from(&bundle::part("Descant.clap"))
    }

    /// The bundle's plugin, active in stereo, with these parameters typed in.
    pub fn start(rate: f64, longest_block: usize, parameters: &[(&str, &str)]) -> Self {
        let mut clap = Self::load();
        parameters.iter().for_each(|(name, text)| clap.set(name, text));
        clap.activate(rate, longest_block, Layout::Stereo);
        clap
    }

    fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> E {
        self.instance.plugin_shared_handle().get_extension().expect("the plugin has the extension")
    }

    /// Activates it, or activates it again.
    pub fn activate(&mut self, rate: f64, longest_block: usize, layout: Layout) {
        self.deactivate();
        self.setup = (rate, longest_block, layout);
        let layouts: PluginAudioPortsConfig = self.extension();
        layouts
            .select(&self.instance.plugin_handle(), ClapId::new(layout as u32))
            .expect("a layout");
        let (min_frames_count, max_frames_count) = (1, longest_block as u32);
        let config =
            PluginAudioConfiguration { sample_rate: rate, min_frames_count, max_frames_count };
        self.processor =
            Some(self.instance.activate(|_, _| (), config).expect("activation").into());
        self.serve();
    }

    /// Deactivates it, if it is active.
    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.into_stopped());
        }
    }

    /// Does what the plugin has asked of the main thread.
    pub fn serve(&mut self) {
        self.instance.call_on_main_thread_callback();
        if self.instance.access_shared_handler(|requests| requests.restart.swap(false, SeqCst)) {
            self.restarts += 1;
            let (rate, longest_block, layout) = self.setup;
            self.activate(rate, longest_block, layout);
        }
        if self.instance.access_handler(|main| main.latency_changed.swap(false, SeqCst)) {
            let latency: PluginLatency = self.extension();
            self.latency = latency.get(&self.instance.plugin_handle()) as usize;
        }
    }

    /// Whether the plugin has said that its state has changed, since the last call.
    pub fn take_dirty(&mut self) -> bool {
        self.serve();
        self.instance.access_handler(|main| main.changes.swap(0, SeqCst)) > 0
    }

    /// The latency, as the host last read it on being told of a change.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// The tail that the plugin reports, in samples.
    pub fn tail(&mut self) -> usize {
        let tail: PluginTail = self.extension();
        match tail.get(&self.processor.as_mut().expect("an active plugin").plugin_handle()) {
            TailLength::Finite(samples) => samples as usize,
            TailLength::Infinite => usize::MAX,
        }
    }

    /// Tells the plugin that what follows is an export.
    pub fn announce_export(&mut self) {
        let render: PluginRender = self.extension();
        render.set(&self.instance.plugin_handle(), RenderMode::Offline).expect("offline mode");
        self.serve();
    }

    /// Each parameter's name and id, and whether it can be automated.
    pub fn parameters(&mut self) -> Vec<(String, ClapId, bool)> {
        let (params, handle): (PluginParams, _) = (self.extension(), self.instance.plugin_handle());
        let describe = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&handle, index, &mut buffer).expect("a parameter");
            let automatable = info.flags.contains(ParamInfoFlags::IS_AUTOMATABLE);
            (String::from_utf8_lossy(info.name).into_owned(), info.id, automatable)
        };
        (0..params.count(&handle)).map(describe).collect()
    }

    fn id(&mut self, name: &str) -> ClapId {
        self.parameters().iter().find(|known| known.0 == name).expect("a parameter of that name").1
    }

    /// The value that the plugin reads in `text`, if any.
    pub fn parse(&mut self, name: &str, text: &str) -> Option<f64> {
        let (id, params): (_, PluginParams) = (self.id(name), self.extension());
        params.text_to_value(&self.instance.plugin_handle(), id, &CString::new(text).ok()?)
    }

    /// Types a value in. While the plugin is active, it arrives with the next block.
    pub fn set(&mut self, name: &str, text: &str) {
        let value = self.parse(name, text).unwrap_or_else(|| panic!("{name} refuses {text:?}"));
        let (id, params): (_, PluginParams) = (self.id(name), self.extension());
        self.changes.push(&ParamValueEvent::new(0, id, Pckn::match_all(), value));
        if let Some(mut handle) = self.instance.inactive_plugin_handle() {
            params.flush(&mut handle, &self.changes.as_input(), &mut OutputEvents::void());
            self.changes.clear();
        }
    }

    /// A value, as the plugin writes it.
    pub fn get(&mut self, name: &str) -> String {
        let (id, params): (_, PluginParams) = (self.id(name), self.extension());
        let (handle, mut buffer) = (self.instance.plugin_handle(), [0; 64]);
        let value = params.get_value(&handle, id).expect("a value");
        let text = params.value_to_text(&handle, id, value, &mut buffer).expect("its text");
        String::from_utf8_lossy(text).into_owned()
    }

    /// The state, without the length that comes before it in CLAP.
    pub fn save(&mut self) -> Vec<u8> {
        let (state, mut bytes): (PluginState, _) = (self.extension(), Vec::new());
        state.save(&self.instance.plugin_handle(), &mut bytes).expect("a state");
        bytes.split_off(8)
    }

    /// Restores what [`Self::save`] gave, and says whether the plugin could parse it.
    pub fn restore(&mut self, saved: &[u8]) -> bool {
        self.restore_stream(&[&(saved.len() as u64).to_le_bytes(), saved].concat())
    }

    /// Like [`Self::restore`], from the very bytes that a host would have stored.
    pub fn restore_stream(&mut self, mut bytes: &[u8]) -> bool {
        let state: PluginState = self.extension();
        state.load(&self.instance.plugin_handle(), &mut bytes).is_ok()
    }

    /// Opens the editor inside an X11 window, and returns its width and height.
    #[allow(clippy::useless_conversion, reason = "C's long has 32 bits on Windows")]
    pub fn open_editor(&mut self, parent: u32) -> (u32, u32) {
        let (gui, handle): (PluginGui, _) = (self.extension(), self.instance.plugin_handle());
        let embedded = GuiConfiguration { api_type: GuiApiType::X11, is_floating: false };
        gui.create(&handle, embedded).expect("an editor");
        let size = gui.get_size(&handle).expect("its size");
        // A host may take its time before it shows the window, and resize it meanwhile.
        gui.set_size(&handle, GuiSize { width: size.width + 10, ..size }).expect("a resize");
        std::thread::sleep(Duration::from_millis(40));
        gui.set_size(&handle, size).expect("a resize");
        // SAFETY: the X server checks the window's id.
        unsafe { gui.set_parent(&handle, Window::from_x11_handle(parent.into())) }
            .expect("a parent");
        gui.show(&handle).expect("it shows");
        (size.width, size.height)
    }

    /// Closes it again.
    pub fn close_editor(&mut self) {
        self.extension::<PluginGui>().destroy(&self.instance.plugin_handle());
    }
}

impl Drop for Clap {
    fn drop(&mut self) {
        self.deactivate();
    }
}
