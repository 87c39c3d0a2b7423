//! The CLAP gives the command's samples, however it is driven.

use descant_host_tests::audio::Audio;
use descant_host_tests::bundle::{ModelFile, split, state_running_on, vocals};
use descant_host_tests::clap::{Clap, Layout};
use descant_host_tests::signal::{silence, song};
use descant_test_models::{Mask, TestModel};

use crate::{MODES, RATE};

#[test]
fn an_unannounced_export_equals_the_command_to_its_last_sample_at_every_block_size() {
    let input = song(44_100.0, 2, 3.0);
    for mode in MODES {
        let expected = vocals(&input, mode);
        for block in [32, 441, 512, 4096] {
            let output = Clap::start(input.rate, block, &[("Mode", mode)]).render(&input);
            output.assert_like(&expected, format!("{mode}, blocks of {block}"));
            output.during(2.95..3.0).assert_like(&expected.during(2.95..3.0), "the end");
        }
    }
}

#[test]
fn one_instance_follows_changes_of_rate_block_size_and_layout_with_blocks_of_random_length() {
    let (mut clap, mut random) = (Clap::load(), fastrand::Rng::with_seed(5));
    for (rate, longest, layout) in [
        (22_050.0, 1024, Layout::Stereo),
        (44_100.0, 7, Layout::Mono),
        (192_000.0, 8192, Layout::TwoOutputs),
        (96_000.0, 300, Layout::Stereo),
        (88_200.0, 2048, Layout::Mono),
        (47_952.0, 64, Layout::TwoOutputs),
    ] {
        let input = song(rate, if layout == Layout::Mono { 1 } else { 2 }, 1.0);
        let [mut expected, accompaniment] = split(&input, &["--mode", "live"]);
        if layout == Layout::TwoOutputs {
            expected.channels.extend(accompaniment.channels);
        }
        clap.activate(rate, longest, layout);
        let output = clap.render_with(&input, |_, call| {
            call([0, 1, longest, random.usize(0..=longest)][random.usize(0..8).min(3)]);
        });
        output.assert_like(&expected, format!("{rate} Hz, {layout:?}"));
    }
}

#[test]
fn any_other_rate_is_separated_or_passed_through() {
    let mut clap = Clap::load();
    for (rate, separates) in
        [(1.0, false), (1234.5, false), (8000.5, true), (768e3, true), (3e6, false)]
    {
        clap.activate(rate, 256, Layout::Stereo);
        let input =
            Audio::from_fn(rate, 2, 5000.0 / rate, |_, time| (time * rate / 9.0).sin() / 2.0);
        let output = clap.render(&input);
        assert!(output.peak() < 2.0);
        assert_eq!((output != input, clap.latency() > 0), (separates, separates), "at {rate} Hz");
    }
}

#[test]
fn the_delay_is_the_reported_latency_in_both_modes_and_after_a_change() {
    let (input, mut clap) = (song(RATE, 2, 1.0), Clap::start(RATE, 256, &[]));
    for (mode, most) in [("Live", 0.055), ("Studio", 0.25), ("Live", 0.055)] {
        clap.set("Mode", mode);
        clap.play(&silence(RATE, 0.6));
        clap.serve();
        assert!(clap.latency() <= input.at(most), "{mode} reports {}", clap.latency());
        clap.render(&input).assert_like(&vocals(&input, mode), mode);
    }
}

#[test]
fn bypass_and_both_levels_at_0_db_give_the_input_bit_for_bit_with_the_latency_kept() {
    let input = song(RATE, 2, 0.7);
    for mode in MODES {
        let latency = Clap::start(RATE, 256, &[("Mode", mode)]).latency();
        for change in [("Bypass", "on"), ("Accompaniment", "0 dB")] {
            let mut clap = Clap::start(RATE, 256, &[("Mode", mode), change]);
            assert!(clap.render(&input) == input, "{mode} with {change:?}");
            clap.serve();
            assert_eq!(clap.latency(), latency);
        }
    }
}

#[test]
fn no_latency_passes_the_input_at_once_whatever_the_levels_and_the_mode() {
    let (input, mut clap) = (song(RATE, 2, 1.0), Clap::start(RATE, 256, &[("No latency", "on")]));
    for mode in ["Studio", "Live"] {
        clap.set("Mode", mode);
        assert!(clap.play(&input) == input, "{mode}");
        clap.serve();
        assert_eq!((clap.latency(), clap.restarts), (0, 0));
    }
    assert!(!clap.midi.is_empty(), "the model still listens");
}

#[test]
fn a_restart_is_asked_for_only_when_the_latency_changes() {
    let (rest, mut clap) = (silence(RATE, 0.6), Clap::start(RATE, 256, &[]));
    clap.restore(&state_running_on("onnx-runtime", "live"));
    clap.announce_export();
    for (change, restarts) in
        [(("Gate", "on"), 0), (("Mode", "Studio"), 1), (("No latency", "on"), 2)]
    {
        clap.set(change.0, change.1);
        clap.play(&rest);
        clap.serve();
        assert_eq!(clap.restarts, restarts, "after {change:?}");
    }
    assert_eq!(clap.latency(), 0);
}

#[test]
fn a_reset_and_a_start_after_a_pause_both_begin_afresh() {
    let (input, mut clap) = (song(RATE, 2, 1.0), Clap::start(RATE, 500, &[]));
    let expected = vocals(&input, "Live");
    clap.play(&input.during(0.3..0.777));
    clap.reset();
    clap.render(&input).assert_like(&expected, "after a reset");
    clap.play(&silence(RATE, 0.123));
    clap.position = Some(0.0);
    clap.render(&input).assert_like(&expected, "after a start");
}

#[test]
fn a_passage_sounds_the_same_wherever_playback_began() {
    let input = silence(RATE, 2.0).then(&song(RATE, 2, 1.0));
    let mut clap = Clap::start(RATE, 256, &[]);
    clap.position = Some(0.207);
    let output = clap.render(&input.during(0.207..3.0));
    output.assert_like(&vocals(&input, "Live").during(0.207..3.0), "from between two frames");
}

#[test]
fn a_block_wise_model_file_plays_as_in_the_command() {
    let (input, model) =
        (song(RATE, 2, 2.0), ModelFile::new(&TestModel::block_wise().masking(Mask::Loud)));
    let [expected, _] = split(&input, &["--model", model.path.to_str().unwrap()]);
    let mut clap = Clap::load();
    assert!(clap.restore(&model.state()));
    clap.activate(RATE, 256, Layout::Stereo);
    clap.render(&input).assert_like(&expected, "block by block");
}

#[test]
fn samples_that_are_no_sound_give_finite_output_and_two_seconds_later_the_usual() {
    let (rate, clean) = (44_100.0, song(44_100.0, 2, 8.0));
    let (mut input, burst) = (clean.clone(), clean.at(2.75)..clean.at(2.85));
    let bad = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, -1e30, 1e9, 1e-40, 3000.0];
    for (index, sample) in input.channels[0][burst].iter_mut().step_by(50).enumerate() {
        *sample = bad[index % bad.len()];
    }
    for parameters in [[("Mode", "Live")], [("Mode", "Studio")], [("Bypass", "on")]] {
        let [usual, output] =
            [&clean, &input].map(|input| Clap::start(rate, 512, &parameters).render(input));
        assert!(output.peak().is_finite());
        // A recurrent network never forgets quite all of it.
        let error = output.during(4.85..6.35).error_db(&usual.during(4.85..6.35));
        assert!(error < -20.0, "{parameters:?} is still {error:.1} dB off");
    }
}

#[test]
fn an_hour_of_silence_stays_silent_and_the_next_song_is_in_step() {
    let (input, mut clap) = (song(22_050.0, 1, 1.0), Clap::load());
    let minute = Audio::from_fn(input.rate, 1, 60.0, |_, _| 0.0);
    clap.activate(input.rate, 16_384, Layout::Mono);
    clap.render(&input.padded(input.at(1.0)));
    // Up to the next whole frame.
    clap.play(&minute.cut(0..441 - clap.played % 441));
    for _ in 0..60 {
        assert_eq!(clap.play(&minute).peak(), 0.0);
    }
    let expected = vocals(&minute.during(0.0..2.0).then(&input), "Live").during(2.0..3.0);
    clap.render(&input).assert_like(&expected, "after the hour");
}

#[test]
fn eight_instances_at_once_agree_with_one() {
    let input = song(RATE, 2, 1.5);
    let render = || Clap::start(RATE, 128, &[]).render(&input);
    let one = render();
    assert!(one.peak() > 0.0);
    std::thread::scope(|scope| {
        for other in [(); 8].map(|()| scope.spawn(render)) {
            assert!(other.join().unwrap() == one);
        }
    });
}
