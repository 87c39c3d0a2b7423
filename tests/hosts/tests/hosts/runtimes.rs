//! The saved choice of what runs the built-in models.

use descant_host_tests::bundle::{part, scratch, split, state_running_on, vocals};
use descant_host_tests::clap::{Clap, Layout};
use descant_host_tests::process::alone;
use descant_host_tests::signal::song;

use crate::RATE;

fn onnx_runtime_is_loaded() -> bool {
    std::fs::read_to_string("/proc/self/maps").unwrap().contains("libonnxruntime")
}

#[test]
fn onnx_runtime_is_loaded_only_once_it_is_chosen_and_then_plays_both_modes() {
    let body = || {
        let (input, mut clap) = (song(RATE, 2, 0.5), Clap::load());
        clap.restore(&state_running_on("a-newer-choice", "live"));
        clap.activate(RATE, 256, Layout::Stereo);
        clap.render(&input).assert_like(&vocals(&input, "Live"), "compiled");
        assert!(!onnx_runtime_is_loaded());
        for mode in ["live", "studio"] {
            clap.restore(&state_running_on("onnx-runtime", mode));
            clap.activate(RATE, 256, Layout::Stereo);
            let [expected, _] = split(&input, &["--mode", mode, "--runtime", "onnxruntime"]);
            clap.render(&input).assert_like(&expected, mode);
            assert!(onnx_runtime_is_loaded());
        }
        assert!(String::from_utf8_lossy(&clap.save()).contains("onnx-runtime"));
    };
    alone(body, |log| assert_eq!(log, ""));
}

#[test]
fn a_choice_that_does_not_work_here_is_kept_and_the_models_are_compiled() {
    let body = || {
        let (input, folder) = (song(RATE, 2, 0.3), scratch());
        let copy = folder.path().join("Descant.clap");
        std::fs::copy(part("Descant.clap"), &copy).unwrap();
        let mut clap = Clap::load_from(&copy);
        clap.restore(&state_running_on("cuda", "live"));
        clap.activate(RATE, 256, Layout::Stereo);
        clap.render(&input).assert_like(&vocals(&input, "Live"), "compiled");
        assert!(String::from_utf8_lossy(&clap.save()).contains("cuda"));
    };
    alone(body, |log| assert!(log.contains("Not running on CUDA"), "{log}"));
}
