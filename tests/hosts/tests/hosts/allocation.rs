//! No allocation in the built plugin's callback, nice-plug's wrapper included.
//!
//! This program defines the C allocator's functions, so every library that it loads uses them.

use std::cell::Cell;
use std::ffi::{c_int, c_void};

use descant_host_tests::bundle::ModelFile;
use descant_host_tests::clap::{Clap, Layout, Midi};
use descant_host_tests::signal::{silence, song, tone};
use descant_host_tests::vst3::{BLOCK, Second, Vst3};
use descant_test_models::TestModel;

use crate::RATE;

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

macro_rules! counted {
    ($($name:ident = $real:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        unsafe extern "C" {
            fn $real($($argument: $type),*) -> $result;
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            CALLS.set(CALLS.get() + 1);
            // SAFETY: the arguments are passed on to glibc's own function.
            unsafe { $real($($argument),*) }
        }
    )*};
}

counted! {
    malloc = __libc_malloc(size: usize) -> *mut c_void;
    calloc = __libc_calloc(count: usize, size: usize) -> *mut c_void;
    realloc = __libc_realloc(old: *mut c_void, size: usize) -> *mut c_void;
    memalign = __libc_memalign(alignment: usize, size: usize) -> *mut c_void;
    free = __libc_free(old: *mut c_void) -> ();
}

#[unsafe(no_mangle)]
unsafe extern "C" fn posix_memalign(
    place: *mut *mut c_void,
    alignment: usize,
    size: usize,
) -> c_int {
    // SAFETY: the caller gives a place for the pointer.
    unsafe {
        *place = memalign(alignment, size);
        if (*place).is_null() { libc::ENOMEM } else { 0 }
    }
}

fn calls_in(work: impl FnOnce()) -> usize {
    let before = CALLS.get();
    work();
    CALLS.get() - before
}

#[test]
fn the_callback_never_allocates_or_frees() {
    let (model, mut clap) = (ModelFile::new(&TestModel::default()), Clap::load());
    let activation = calls_in(|| clap.activate(RATE, 512, Layout::AllOutputs));
    assert!(activation > 100, "the plugin's allocations are not being counted");

    let mut input = song(RATE, 2, 0.4).then(&tone(RATE, 0.4, 69.0)).then(&silence(RATE, 0.1));
    input.channels[0][100] = f32::NAN;
    let mut random = fastrand::Rng::with_seed(2);
    let mut check = |clap: &mut Clap, after: &str| {
        let mut calls = 0;
        clap.drive(&input, |_, call| calls += calls_in(|| call(random.usize(0..=512))));
        assert_eq!(calls, 0, "after {after}");
    };
    check(&mut clap, "activation");
    for position in [Some(0.0), Some(30.0), None] {
        clap.position = position;
        check(&mut clap, "a move of the transport");
    }
    for (name, text) in [
        ("Sensitivity", "9"),
        ("Harmony", "on"),
        ("Solo Drums", "on"),
        ("Bypass", "on"),
        ("Mode", "Studio"),
        ("Snap to scale", "on"),
        ("No bends", "on"),
        ("No latency", "on"),
        ("No latency", "off"),
    ] {
        clap.set(name, text);
        check(&mut clap, name);
    }
    assert_eq!(calls_in(|| clap.reset()), 0);
    check(&mut clap, "a reset");
    clap.restore(&model.state());
    check(&mut clap, "a change of model");
    assert!(clap.midi.iter().any(|(_, event)| *event == Midi::On(69)), "MIDI out took part");
}

#[test]
fn nor_does_the_vst3s_with_or_without_its_second_output() {
    let (vst3, input) = (Vst3::load(), song(RATE, 2, 0.4));
    for second in [Second::On, Second::Uncounted] {
        let mut calls = 0;
        let in_all = calls_in(|| {
            vst3.render(&input, second, |call| calls += calls_in(|| call(BLOCK)));
        });
        assert!(in_all > 0 && calls == 0, "{second:?}: {calls} of {in_all}");
    }
}
