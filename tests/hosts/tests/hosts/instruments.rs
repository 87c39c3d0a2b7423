//! Drums, bass and other: their outputs, their controls, and when their model runs.

use descant_host_tests::audio::Audio;
use descant_host_tests::bundle::{mix, stems};
use descant_host_tests::clap::{Clap, Layout};
use descant_host_tests::signal::{song, tone};
use descant_host_tests::vst3::{BLOCK, Second, Vst3};

use crate::{MODES, RATE};

const OUTPUTS: [&str; 5] = ["accompaniment", "vocals", "drums", "bass", "other"];

fn assert_outputs(output: &Audio, wanted: &[Audio; 5], what: &str) {
    assert_eq!(output.channels.len(), 12);
    for ((channels, wanted), name) in output.channels[2..].chunks(2).zip(wanted).zip(OUTPUTS) {
        Audio { rate: RATE, channels: channels.to_vec() }
            .assert_like(wanted, format!("{what}, {name}"));
    }
}

#[test]
fn each_stems_output_equals_the_command_with_no_more_latency() {
    let input = song(RATE, 2, 2.0);
    for mode in MODES {
        let mut clap = Clap::start(RATE, 256, &[("Mode", mode)]);
        let latency = clap.latency();
        clap.activate(RATE, 256, Layout::AllOutputs);
        let wanted = stems(&input, OUTPUTS, &["--mode", &mode.to_lowercase()]);
        assert_outputs(&clap.render(&input), &wanted, mode);
        assert_eq!(clap.latency(), latency);
    }
}

#[test]
fn the_vst3_gives_drums_bass_and_other_only_on_outputs_that_are_switched_on() {
    let (input, vst3) = (song(RATE, 2, 1.0), Vst3::load());
    let unasked = vst3.render(&input, Second::AllStems, |call| call(BLOCK));
    assert!(unasked.channels[6..].iter().flatten().all(|&sample| sample == 0.0));
    assert_eq!(vst3.outputs().len(), 6);
    let output = vst3.render(&input, Second::AllStems, |call| call(BLOCK));
    assert_outputs(&output, &stems(&input, OUTPUTS, &["--mode", "live"]), "VST3");
}

#[test]
fn trims_mutes_and_solos_give_the_commands_mix() {
    let input = song(RATE, 2, 1.0);
    let all = ("Accompaniment", "0 dB");
    for (parameters, levels) in [
        (&[all, ("Drums", "-6"), ("Other", "3")][..], "drums=-6,other=3"),
        (&[("Accompaniment", "-4"), ("Mute Bass", "on")], "accompaniment=-4,bass=off"),
        (&[("Solo Drums", "on"), ("Mute Drums", "on")], "vocals=off,bass=off,other=off"),
    ] {
        let wanted = mix(&input, levels);
        Clap::start(RATE, 256, parameters).render(&input).assert_like(&wanted, levels);
    }
}

#[test]
fn the_second_model_comes_and_goes_without_a_click() {
    let (input, piece) = (tone(RATE, 4.0, 40.0), 30_111);
    let mut clap = Clap::start(RATE, 256, &[("Accompaniment", "0 dB")]);
    let mut output = clap.play(&input.cut(0..piece));
    let changes =
        [("Mute Bass", "on"), ("Mute Bass", "off"), ("Solo Bass", "on"), ("Solo Bass", "off")];
    for (index, (name, text)) in changes.into_iter().enumerate() {
        clap.set(name, text);
        let [start, end] = [1, 2].map(|it| (index + it) * piece);
        output = output.then(&clap.play(&input.cut(start..end)));
        let corner = output.cut(start - 2..end).sharpest_corner() / input.sharpest_corner();
        // On so low a tone, the end of a gain's ramp is a corner of up to 9. A click is thousands.
        assert!(corner < 12.0, "{name} to {text} has a corner {corner:.1} times the tone's");
    }
}
