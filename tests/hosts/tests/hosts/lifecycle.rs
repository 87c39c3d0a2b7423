//! Loading, unloading, and ONNX Runtime's absence or rivals.

use std::ffi::CString;

use descant_host_tests::bundle::{ModelFile, part, scratch, vocals};
use descant_host_tests::clap::{Clap, Layout};
use descant_host_tests::process::{allocated, alone, threads, until};
use descant_host_tests::signal::song;
use descant_test_models::TestModel;

use crate::RATE;
use crate::vst3::other_runtime;

/// Fails if `rounds` of `round`, after one to fill caches, leave a thread, a file or memory.
pub fn assert_nothing_is_left(rounds: usize, most_bytes_a_round: usize, mut round: impl FnMut()) {
    let files = || std::fs::read_dir("/proc/self/fd").unwrap().count();
    let running = threads("").len();
    let wait_for_threads = || until("all threads have ended", || threads("").len() <= running);
    round();
    wait_for_threads();
    let open = files();
    // A leak shows in every tenth of the rounds, and a cache that fills only in a few.
    let mut growths = [(); 10].map(|()| {
        let bytes = allocated();
        (0..rounds / 10).for_each(|_| round());
        wait_for_threads();
        until("all files are closed", || files() <= open);
        allocated().saturating_sub(bytes) / (rounds / 10)
    });
    println!("{growths:?}");
    growths.sort();
    let growth = growths[4];
    println!("{growth} bytes a round");
    assert!(growth <= most_bytes_a_round, "{growth} bytes a round");
}

#[test]
fn fifty_rounds_of_load_play_and_unload_leave_nothing_behind() {
    let body = || {
        let input = song(RATE, 2, 0.1);
        assert_nothing_is_left(50, 4096, || {
            assert!(Clap::start(RATE, 256, &[]).render(&input).peak() > 0.0);
        });
    };
    alone(body, |log| assert_eq!(log, ""));
}

#[test]
fn without_onnx_runtime_the_built_in_models_play_and_the_log_says_why_another_does_not() {
    let body = || {
        let (input, folder) = (song(RATE, 2, 0.3), scratch());
        let (copy, model) =
            (folder.path().join("Descant.clap"), ModelFile::new(&TestModel::default()));
        std::fs::copy(part("Descant.clap"), &copy).unwrap();
        let mut clap = Clap::load_from(&copy);
        clap.restore(&model.state());
        clap.activate(RATE, 256, Layout::Stereo);
        clap.render(&input).assert_like(&vocals(&input, "Live"), "without it");

        std::os::unix::fs::symlink(part("descant-runtime"), folder.path().join("descant-runtime"))
            .unwrap();
        clap.activate(RATE, 512, Layout::Stereo);
        clap.render(&input).assert_like(&input, "once it is installed");
    };
    alone(body, |log| assert!(log.contains("built-in models: ONNX Runtime is missing"), "{log}"));
}

#[test]
fn another_plugins_onnx_runtime_does_no_harm() {
    let body = || {
        let other = CString::new(other_runtime()).unwrap();
        // SAFETY: it is ONNX Runtime, loaded in the way that is hardest on its neighbours.
        let library = unsafe { libc::dlopen(other.as_ptr(), libc::RTLD_NOW | libc::RTLD_GLOBAL) };
        assert!(!library.is_null());
        // Unlike the built-in models, this one needs ONNX Runtime.
        let (input, model) = (song(RATE, 2, 0.5), ModelFile::new(&TestModel::default()));
        let mut clap = Clap::load();
        clap.restore(&model.state());
        clap.activate(RATE, 256, Layout::Stereo);
        clap.render(&input).assert_like(&input, "beside it");
    };
    alone(body, |log| assert_eq!(log, ""));
}
