//! The CLAP under a host that keeps to the clock. Nothing here is timed.

use std::thread;
use std::time::Duration;

use ::vst3::Steinberg::Vst::ProcessModes_::{kPrefetch, kRealtime};
use descant_host_tests::audio::Audio;
use descant_host_tests::bundle::{ModelFile, vocals};
use descant_host_tests::clap::{Clap, Layout};
use descant_host_tests::process::{alone, is_asleep, late_blocks, sleeps, until, worker};
use descant_host_tests::signal::{song, tone};
use descant_host_tests::vst3::{Second, Vst3};
use descant_test_models::TestModel;

use crate::{MODES, RATE};

const BLOCK: usize = 256;

/// Lets a block's time pass, and on a busy machine as much more as the worker needs.
fn keep_time(worker: i32) {
    thread::sleep(Duration::from_secs_f64(BLOCK as f64 / RATE));
    until("the worker is done", || is_asleep(worker));
}

/// Has a thread of ours sleep for so many seconds, wherever it is.
fn stall<const SECONDS: u32>(thread: i32) {
    extern "C" fn sleep<const SECONDS: u32>(_: i32) {
        // SAFETY: it may be called in a signal handler.
        unsafe { libc::sleep(SECONDS) };
    }
    // SAFETY: the handler only sleeps, and the signal goes to a thread of this process.
    unsafe {
        libc::signal(libc::SIGUSR1, sleep::<SECONDS> as *const () as usize);
        assert_eq!(libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, libc::SIGUSR1), 0);
    }
}

#[test]
fn playback_equals_an_export_whether_announced_or_not() {
    let body = || {
        let input = song(RATE, 2, 1.5);
        for mode in MODES {
            let mut clap = Clap::start(RATE, BLOCK, &[("Mode", mode)]);
            let worker = worker();
            let played = clap.render_with(&input, |_, call| {
                call(BLOCK);
                keep_time(worker);
            });
            clap.reset();
            assert!(played.peak() > 0.0 && clap.render(&input) == played, "{mode}, unannounced");
            clap.announce_export();
            clap.reset();
            assert!(clap.render(&input) == played, "{mode}, announced");
        }
    };
    alone(body, |log| assert_eq!(late_blocks(log), 0));
}

#[test]
fn bursts_and_an_unannounced_export_that_is_slower_than_the_clock_equal_the_command() {
    let body = || {
        let input = song(RATE, 2, 2.0);
        let expected = vocals(&input, "Live");
        for (count, block, slowness) in
            [(8, 256, 1.0), (4, 1024, 1.0), (2, 2048, 1.0), (93, 128, 1.0), (8, 256, 2.0)]
        {
            let mut clap = Clap::start(RATE, block, &[]);
            let (worker, pause) = (worker(), slowness * (count * block) as f64 / RATE);
            let output = clap.render_with(&input, |done, call| {
                call(block);
                if (done / block + 1).is_multiple_of(count) {
                    thread::sleep(Duration::from_secs_f64(pause));
                    until("the worker is done", || is_asleep(worker));
                }
            });
            output.assert_like(&expected, format!("{count} blocks of {block}"));
        }
    };
    alone(body, |log| assert_eq!(late_blocks(log), 0));
}

#[test]
fn a_bursty_host_waits_for_a_stalled_worker_once_and_then_plays_on() {
    let body = || {
        let (input, mut clap) = (song(RATE, 2, 2.0), Clap::start(RATE, BLOCK, &[]));
        let (worker, mut calls_that_waited) = (worker(), 0);
        let output = clap.render_with(&input, |done, call| {
            if done == 160 * BLOCK {
                stall::<3>(worker);
            }
            let before = sleeps();
            call(BLOCK);
            calls_that_waited += usize::from(done >= 160 * BLOCK && sleeps() > before);
            if (done / BLOCK + 1).is_multiple_of(8) {
                thread::sleep(Duration::from_secs_f64(8.0 * BLOCK as f64 / RATE));
            }
        });
        assert_eq!(calls_that_waited, 1);
        assert_eq!(output.during(1.0..2.0).peak(), 0.0, "the wait did not outlast the stall");
    };
    alone(body, |log| assert!(late_blocks(log) > 0));
}

#[test]
fn a_vst3_block_that_is_flagged_as_prefetched_waits_and_a_real_time_one_does_not() {
    let body = || {
        for (mode, should_wait) in [(kPrefetch, true), (kRealtime, false)] {
            let (mut vst3, mut blocks, mut waits) = (Vst3::load(), 0, 0);
            vst3.modes = [kRealtime as i32, mode as i32];
            vst3.render(&song(RATE, 2, 0.5), Second::On, |call| {
                if blocks == 10 {
                    stall::<1>(worker());
                }
                let before = sleeps();
                call(512);
                (blocks, waits) = (blocks + 1, waits + sleeps() - before);
                thread::sleep(Duration::from_secs_f64(512.0 / RATE));
            });
            assert_eq!(waits > 0, should_wait);
        }
    };
    alone(body, |_| ());
}

/// Plays a tone through a model that lets it pass, and stalls the worker half a second in.
/// Returns the input and the outputs.
fn stalled<const SECONDS: u32>(layout: Layout, levels: &[(&str, &str)]) -> (Audio, Audio) {
    let (model, mut clap) = (ModelFile::new(&TestModel::default()), Clap::load());
    clap.restore(&model.state());
    levels.iter().for_each(|(name, level)| clap.set(name, level));
    clap.activate(RATE, BLOCK, layout);
    let (end, worker, mut waits) = (f64::from(SECONDS) + 1.5, worker(), 0);
    let input = tone(RATE, end, 52.0);
    let output = clap.render_with(&input, |done, call| {
        if done == 94 * BLOCK {
            stall::<SECONDS>(worker);
        }
        let before = sleeps();
        call(BLOCK);
        waits += sleeps() - before;
        keep_time(worker);
    });
    assert_eq!(waits, 0, "the callback waited");
    (input, output)
}

fn play_through_a_stall<const SECONDS: u32>() {
    let ((input, output), end) =
        (stalled::<SECONDS>(Layout::Stereo, &[]), f64::from(SECONDS) + 1.5);
    assert_eq!(output.during(0.52..0.55).peak(), 0.0, "the vocals are silent meanwhile");
    let corner = output.sharpest_corner() / input.sharpest_corner();
    assert!(corner < 10.0, "a corner {corner:.1} times the tone's");
    output.during(end - 0.7..end).assert_like(&input.during(end - 0.7..end), "afterwards");
}

#[test]
fn a_stalled_worker_is_not_waited_for_makes_no_click_and_comes_back_in_step() {
    alone(
        || {
            play_through_a_stall::<1>();
        },
        |log| assert!(late_blocks(log) > 0),
    );
}

#[test]
fn a_stall_turns_karaoke_and_the_accompaniments_output_down_and_leaves_an_untouched_mix_alone() {
    let body = || {
        // The tone is all singer, so whatever comes out here is a leak.
        for off in ["Vocals", "Lead"] {
            let levels = [(off, "-inf"), ("Accompaniment", "0")];
            let (input, output) = stalled::<1>(Layout::TwoOutputs, &levels);
            let [leak, meanwhile] =
                [output.peak(), output.during(0.52..0.55).peak()].map(|peak| peak / input.peak());
            assert!(leak < 0.15 && meanwhile > 0.09, "without {off}: {leak}, {meanwhile}");
            assert!(output.sharpest_corner() < input.sharpest_corner());
        }
        let (input, output) = stalled::<1>(Layout::Stereo, &[("Accompaniment", "0")]);
        assert!(output == input);
    };
    alone(body, |log| assert!(late_blocks(log) > 0));
}

#[test]
fn a_worker_that_stalls_until_its_ring_overflows_comes_back_in_step_too() {
    alone(
        || {
            play_through_a_stall::<3>();
        },
        |log| assert!(late_blocks(log) > 0),
    );
}

#[test]
fn an_export_waits_for_a_stalled_worker() {
    let body = || {
        let (input, mut clap) = (song(RATE, 2, 1.0), Clap::start(RATE, BLOCK, &[]));
        let (expected, worker) = (clap.render(&input), worker());
        // Announced, it waits even for a host that is slower than the clock.
        for announced in [false, true] {
            clap.reset();
            let output = clap.render_with(&input, |done, call| {
                if done == 170 * BLOCK {
                    stall::<1>(worker);
                }
                call(BLOCK);
                if announced {
                    keep_time(worker);
                }
            });
            assert!(output == expected, "announced: {announced}");
            clap.announce_export();
        }
    };
    alone(body, |log| assert_eq!(late_blocks(log), 0));
}
