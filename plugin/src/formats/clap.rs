//! The CLAP entry point.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{from_ref, null};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, OnceLock};

use clap_sys::entry::clap_plugin_entry;
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::render::*;
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state, clap_plugin_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::stream::clap_istream;
use clap_sys::version::CLAP_VERSION;
use nice_plug::prelude::{ClapFeature, ClapPlugin};
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};

use super::patch;
use crate::bridge::Bridge;
use crate::plugin::Descant;
use crate::state;

impl ClapPlugin for Descant {
    const CLAP_ID: &'static str = "org.descant.descant";
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Isolates the singing voice and draws its pitch");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] =
        &[ClapFeature::AudioEffect, ClapFeature::Analyzer, ClapFeature::Stereo, ClapFeature::Mono];
}

static DESCRIPTOR: LazyLock<PluginDescriptor> =
    LazyLock::new(PluginDescriptor::for_plugin::<Descant>);
static WRAPPERS_STATE: OnceLock<clap_plugin_state> = OnceLock::new();
static OUR_STATE: OnceLock<clap_plugin_state> = OnceLock::new();
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static RENDER: clap_plugin_render =
    clap_plugin_render { has_hard_realtime_requirement: Some(needs_real_time), set: Some(render) };

/// The host sees only `plugin`, which must come first.
#[repr(C)]
#[derive(Clone, Copy)]
struct Table {
    plugin: clap_plugin,
    host: *const clap_host,
}

/// # Safety
/// `plugin` came from [`create`], and is alive.
unsafe fn parts<'a>(plugin: *const clap_plugin) -> (&'a Table, &'a Bridge, &'a Wrapper<Descant>) {
    // SAFETY: the caller's promise. A plugin's data is its wrapper.
    unsafe {
        let (table, bridge) = patch::original(plugin.cast::<Table>());
        (table, bridge, &*table.plugin.plugin_data.cast())
    }
}

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(count),
    get_plugin_descriptor: Some(describe),
    create_plugin: Some(create),
};

#[unsafe(export_name = "clap_entry")]
static ENTRY: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(factory),
};

/// # Safety
/// `text` is null or a C string.
unsafe fn names(text: *const c_char, name: &CStr) -> bool {
    // SAFETY: the caller's promise.
    !text.is_null() && unsafe { CStr::from_ptr(text) } == name
}

extern "C" fn init(_path: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Descant>();
    true
}

extern "C" fn deinit() {}

unsafe extern "C" fn factory(id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    if unsafe { names(id, CLAP_PLUGIN_FACTORY_ID) } { from_ref(&FACTORY).cast() } else { null() }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn describe(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    if index == 0 { DESCRIPTOR.clap_plugin_descriptor() } else { null() }
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string.
    if host.is_null() || !unsafe { names(id, DESCRIPTOR.clap_id()) } {
        return null();
    }
    // SAFETY: the host outlives its plugins, and the wrapper its plugin's bridge. The wrapper's
    // `destroy` takes the `Arc` back.
    unsafe {
        let (wrapper, bridge) = Bridge::capture(|| Wrapper::<Descant>::new(host));
        let plugin = *(*Arc::into_raw(wrapper)).clap_plugin.borrow();
        let ours = clap_plugin {
            init: Some(init_plugin),
            destroy: Some(destroy),
            get_extension: Some(extension),
            activate: Some(activate),
            ..plugin
        };
        patch::install(&*bridge, Table { plugin, host }, Table { plugin: ours, host }).cast()
    }
}

/// # Safety
/// `host` is alive, and the extension that `id` names has the type `T`.
unsafe fn host_extension<'a, T>(host: *const clap_host, id: &CStr) -> Option<&'a T> {
    // SAFETY: the caller's promise.
    unsafe { (*host).get_extension?(host, id.as_ptr()).cast::<T>().as_ref() }
}

/// Upstream fault: a plugin has no way to say that its state has changed.
unsafe extern "C" fn init_plugin(plugin: *const clap_plugin) -> bool {
    // SAFETY: the host passes its plugin, and outlives it. `destroy` takes the call away.
    unsafe {
        let (&Table { plugin: original, host }, bridge, _) = parts(plugin);
        let state = host_extension::<clap_host_state>(host, CLAP_EXT_STATE);
        if let Some(mark_dirty) = state.and_then(|state| state.mark_dirty) {
            let host = AtomicPtr::new(host.cast_mut());
            bridge.loader.project.connect(Some(Arc::new(move || mark_dirty(host.load(Relaxed)))));
        }
        original.init.is_some_and(|init| init(plugin))
    }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: the host passes its plugin, and nothing of that is used after its end.
    unsafe {
        let (&Table { plugin: original, .. }, bridge, _) = parts(plugin);
        bridge.loader.project.connect(None);
        original.destroy.into_iter().for_each(|destroy| destroy(plugin));
    }
}

/// Upstream fault: the wrapper announces a latency after `activate` has ended, which CLAP forbids,
/// and so also asks for a restart after every activation that sets one.
unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    rate: f64,
    least: u32,
    most: u32,
) -> bool {
    // SAFETY: the host's arguments are passed on, and an extension has the type that its id names.
    unsafe {
        let (&Table { plugin: original, host }, bridge, wrapper) = parts(plugin);
        let is_active =
            original.activate.is_some_and(|activate| activate(plugin, rate, least, most));
        let latency = bridge.latency.load(Relaxed);
        if is_active && wrapper.current_latency.swap(latency, Relaxed) != latency {
            let found = host_extension::<clap_host_latency>(host, CLAP_EXT_LATENCY);
            if let Some(changed) = found.and_then(|latency| latency.changed) {
                changed(host);
            }
        }
        is_active
    }
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: the host's arguments are passed on, and an extension has the type that its id names.
    unsafe {
        let found = parts(plugin).0.plugin.get_extension.map_or(null(), |get| get(plugin, id));
        if names(id, CLAP_EXT_TAIL) {
            from_ref(&TAIL).cast()
        } else if names(id, CLAP_EXT_RENDER) {
            from_ref(&RENDER).cast()
        } else if names(id, CLAP_EXT_STATE) && !found.is_null() {
            let state = *WRAPPERS_STATE.get_or_init(|| *found.cast());
            from_ref(OUR_STATE.get_or_init(|| clap_plugin_state { load: Some(load), ..state }))
                .cast()
        } else {
            found
        }
    }
}

/// Upstream fault: the wrapper gives no tail until a block has been processed.
unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes its plugin.
    unsafe { parts(plugin) }.1.tail.load(Relaxed)
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

/// Upstream fault: the wrapper can pass the mode on only by asking the host for a restart.
unsafe extern "C" fn render(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: the host passes its plugin.
    unsafe { parts(plugin) }.1.is_export.store(mode == CLAP_RENDER_OFFLINE, Relaxed);
    true
}

/// Upstream faults: the plugin never learns of a state that cannot be parsed, so it could not fall
/// back to its defaults; and it is not activated again after a restore, so its latency goes stale.
unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    let Some(load) = WRAPPERS_STATE.get().and_then(|state| state.load) else { return false };
    // SAFETY: the host's arguments are passed on.
    unsafe {
        let (_, bridge, wrapper) = parts(plugin);
        let loaded = load(plugin, stream);
        if !loaded {
            wrapper.set_state_inner(&mut state::unreadable());
        }
        if bridge.is_activation_stale() {
            wrapper.request_restart();
        }
        loaded
    }
}
