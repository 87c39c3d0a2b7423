//! The choice of stems, and Best.

use descant_demo_song::{RATE, Song};
use descant_test_models::{Mask, TestModel};

use crate::sandbox::{Sandbox, closeness, tones};

const ALL: &str = "--stems=vocals,accompaniment,lead,backing";

#[test]
fn lead_and_backing_sum_to_the_vocals_in_every_mode_and_depth() {
    let sandbox = Sandbox::with(&TestModel::studio().masking(Mask::Loud).with_lead(0.75));
    sandbox.write_song("float.wav");
    sandbox.ffmpeg("-i float.wav -y song.wav");
    let formats = [("--bits=32", "wav"), ("--bits=16", "wav"), ("--format=flac", "flac")];
    for mode in ["--mode=studio", "--mode=best"] {
        for (format, extension) in formats {
            sandbox.split(&["song.wav", "--force", ALL, mode, format]).succeeds_quietly();
            let [vocals, lead] = ["vocals", "lead"]
                .map(|stem| sandbox.samples(&format!("out/song/{stem}.{extension}")));
            let least = if format == "--bits=32" { 130.0 } else { 200.0 };
            let parts = sandbox.sum_of(["lead", "backing"], "song", extension);
            assert!(closeness(&vocals, &parts) > least);
            let song = sandbox.samples("song.wav");
            assert!(closeness(&song, &sandbox.sum("song", extension)) > least);
            // A quarter of the vocals is 12 dB down.
            assert!((closeness(&vocals, &lead) - 12.04).abs() < 0.05, "{mode} {format}");
        }
    }
}

#[test]
fn only_the_stems_that_are_named_are_written_and_the_vocals_stay_the_same() {
    let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Loud).with_lead(0.5));
    sandbox.write_song("song.wav");
    sandbox.split(&["song.wav", "--stems", "lead,vocals,lead"]).succeeds_quietly();
    let files = ["lead.wav", "notes.csv", "notes.mid", "pitch.csv", "pitch.png", "vocals.wav"];
    assert_eq!(sandbox.list("out/song"), files);
    let vocals = sandbox.read("out/song/vocals.wav");
    sandbox.split(&["song.wav", "--force"]).succeeds_quietly();
    assert!(sandbox.read("out/song/vocals.wav") == vocals);
    let refused = sandbox.split(&["song.wav", "--stems", "vocals,choir"]).says(&["'choir'"]);
    assert_eq!(refused.code, Some(2));
}

#[test]
fn a_model_without_a_lead_stem_gives_all_as_lead_and_says_so() {
    let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Loud));
    sandbox.write_song("song.wav");
    sandbox.split(&["song.wav", ALL]).succeeds().says(&["warning", "no lead stem"]);
    assert!(sandbox.read("out/song/lead.wav") == sandbox.read("out/song/vocals.wav"));
    assert!(sandbox.samples("out/song/backing.wav").iter().all(|&sample| sample == 0.0));
}

#[test]
fn best_keeps_a_long_surround_file_in_step_on_any_number_of_threads() {
    let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Constant(0.5)).with_lead(0.5));
    sandbox.write_wav("mono.wav", 8000, 1, &tones(8000, 1, 25 * 8000 + 7));
    sandbox.ffmpeg(
        "-i mono.wav -af pan=5.1|c0=c0|c1=0.5*c0|c2=c0|c3=c0|c4=c0 -c:a pcm_f32le song.wav",
    );
    let [one, three] = ["1", "3"].map(|threads| {
        let run = sandbox.split(&["song.wav", "--force", ALL, "--mode=best", "--threads", threads]);
        run.succeeds_quietly().says(&["several views"]);
        sandbox.samples("out/song/lead.wav")
    });
    let but_the_lfe =
        |(index, sample): (usize, &f32)| if index % 6 != 3 { 0.25 * sample } else { 0.0 };
    let wanted: Vec<f32> =
        sandbox.samples("song.wav").iter().enumerate().map(but_the_lfe).collect();
    assert!(one == three && closeness(&wanted, &one) > 90.0);
    assert_eq!(sandbox.curve("song").len(), 1251);
}

#[test]
fn four_stems_sum_to_the_song_and_leave_the_vocals_alone_behind_any_model() {
    for model in [TestModel::default(), TestModel::studio(), TestModel::block_wise()] {
        let sandbox = Sandbox::with(&model.masking(Mask::Loud));
        sandbox.write_song("float.wav");
        sandbox.ffmpeg("-i float.wav -y song.wav");
        for (mode, bits, least) in
            [("studio", "32", 120.0), ("studio", "16", 200.0), ("best", "32", 120.0)]
        {
            let usual = ["song.wav", "--force", "--no-pitch", "--mode", mode, "--bits", bits];
            sandbox.split(&usual).succeeds_quietly();
            let vocals = sandbox.read("out/song/vocals.wav");
            let four = [&usual[..], &["--stems=vocals,drums,bass,other"]].concat();
            sandbox.split(&four).succeeds_quietly();
            assert!(sandbox.read("out/song/vocals.wav") == vocals, "{mode} {bits}");
            let pairs = [["vocals", "other"], ["drums", "bass"]];
            let [rest, rhythm] = pairs.map(|pair| sandbox.sum_of(pair, "song", "wav"));
            let sum: Vec<f32> = rest.iter().zip(&rhythm).map(|(a, b)| a + b).collect();
            assert!(closeness(&sandbox.samples("song.wav"), &sum) > least, "{mode} {bits}");
            assert!(rhythm.iter().any(|&sample| sample != 0.0));
        }
    }
}

#[test]
fn a_mix_can_leave_out_drums_and_bass() {
    let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Constant(0.25)));
    sandbox.write_wav("song.wav", RATE, 2, Song::render().band[..4 * RATE as usize].as_flattened());
    sandbox.split(&["song.wav", "--stems=vocals,other"]).succeeds_quietly();
    sandbox.split(&["song.wav", "--no-pitch", "--mix=drums=off,bass=off"]).succeeds_quietly();
    let (mix, song) = (sandbox.samples("out/song/mix.wav"), sandbox.samples("song.wav"));
    assert!(closeness(&sandbox.sum_of(["vocals", "other"], "song", "wav"), &mix) > 120.0);
    assert!(closeness(&song, &mix) < 20.0, "{}", closeness(&song, &mix));
}
