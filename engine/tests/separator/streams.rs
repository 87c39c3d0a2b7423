//! Alignment, latency, blocks, silence and bad samples.

use descant_engine::Output;
use descant_test_models::{Mask, TestModel};

use crate::{distance, every_kind, noise, run, run_in, separator, tone};

fn curve(output: &Output) -> Vec<f32> {
    output.pitch.iter().map(|point| point.frequency).collect()
}

#[test]
fn a_mask_of_one_gives_back_every_sample_from_the_first_to_the_last() {
    for model in every_kind() {
        for (rate, channels) in [(8000.0, 1), (11025.0, 2), (44100.0, 2), (192_000.0, 1)] {
            let mut separator = separator(&model, rate, channels);
            for length in [0, 1, separator.hop(), 23 * separator.hop() + 7] {
                let input: Vec<_> = (0..channels as u64).map(|seed| noise(seed, length)).collect();
                let output = run(&mut separator, &input);
                for (input, vocals) in input.iter().zip(&output.vocals) {
                    assert!(distance(input, vocals) < 1e-4, "{model:?} {rate} Hz, {length} long");
                }
                assert_eq!(output.vocals.len(), channels);
                assert_eq!(output.pitch.len(), length.div_ceil(separator.hop()));
            }
        }
    }
}

#[test]
fn the_latency_is_exactly_the_longest_wait() {
    for model in every_kind() {
        let (mut separator, mut output) = (separator(&model, 11025.0, 1), Output::default());
        let mut longest = 0;
        for (given, sample) in (1..).zip(noise(0, 12_000)) {
            separator.process(&[&[sample]], &mut output).unwrap();
            longest = longest.max(given - output.vocals[0].len());
        }
        assert_eq!(longest, separator.latency(), "{model:?}");
    }
    assert_eq!(separator(&TestModel::default(), 48_000.0, 2).latency(), 1919);
    assert_eq!(separator(&TestModel::studio(), 48_000.0, 2).latency(), 10_559);
}

#[test]
fn any_cut_into_blocks_gives_the_same_results() {
    let song = |seed| [noise(seed, 5000), vec![0.0; 20_000], tone(330.0, 8000.0, 6000)].concat();
    let (input, mut random) = ([song(1), song(2)], fastrand::Rng::with_seed(3));
    for model in every_kind() {
        let mut separator = separator(&model.masking(Mask::Loud), 8000.0, 2);
        let whole = run(&mut separator, &input);
        assert!(!whole.notes.is_empty());
        for most in [3, 200, 7000] {
            let cut = run_in(&mut separator, &input, || random.usize(0..most));
            assert!(distance(&whole.vocals.concat(), &cut.vocals.concat()) < 1e-5);
            assert!(distance(&curve(&whole), &curve(&cut)) < 0.01);
            assert_eq!(whole.events.len(), cut.events.len());
        }
    }
}

#[test]
fn look_ahead_leaves_the_mask_and_the_curve_on_their_frames() {
    let input = [[noise(1, 3000), tone(330.0, 8000.0, 3000)].concat()];
    let [at_once, late] = [0, 5].map(|look_ahead| {
        let model = TestModel { look_ahead, ..TestModel::default() }.masking(Mask::Loud);
        run(&mut separator(&model, 8000.0, 1), &input)
    });
    assert!(distance(&at_once.vocals[0], &late.vocals[0]) < 1e-5);
    assert_eq!(at_once.notes[0].onset, late.notes[0].onset);
}

#[test]
fn a_song_starts_alike_after_silence_and_after_a_reset() {
    let song = noise(1, 4000);
    for model in [TestModel::default(), TestModel::studio()] {
        let mut separator = separator(&model.masking(Mask::Loud), 8000.0, 1);
        let fresh = run(&mut separator, std::slice::from_ref(&song)).vocals.remove(0);

        let after = [noise(2, 8000), vec![0.0; 16_000], song.clone()].concat();
        let after = run(&mut separator, &[after]).vocals.remove(0);
        assert!(distance(&fresh, &after[24_000..]) < 1e-5);
        assert!(after[10_000..23_000].iter().all(|&sample| sample == 0.0));

        separator.process(&[&noise(3, 1234)], &mut Output::default()).unwrap();
        separator.reset();
        assert_eq!(run(&mut separator, std::slice::from_ref(&song)).vocals[0], fresh);
    }
}

#[test]
fn a_strict_model_starts_without_doubtful_sound_or_pitch_and_a_voice_alone_is_whole() {
    let sung = tone(330.0, 8000.0, 4000);
    // After a pause as at the stream's start.
    for pause in [0, 16_000] {
        let play = |gain, trust_frames| {
            let model = TestModel::default().masking(Mask::Constant(gain));
            let input = [vec![0.5; pause / 100], vec![0.0; pause], sung.clone()].concat();
            let output =
                run(&mut separator(&model.with("trust_frames", trust_frames), 8000.0, 1), &[input]);
            let first = output.pitch.len() - 25;
            (output.vocals[0][pause + pause / 100..].to_vec(), curve(&output)[first..].to_vec())
        };
        let (doubtful, plain) = (play(0.2, 200), play(0.2, 0));
        assert!(distance(&doubtful.0[..400], &[0.0; 400]) < 0.01 && plain.0[6] > 0.09);
        assert!(doubtful.1[..8] == [0.0; 8] && plain.1[4] > 300.0 && doubtful.1[9] > 300.0);
        assert_eq!(doubtful.0[1600..], plain.0[1600..]);
        assert_eq!(play(1.0, 200).0, play(1.0, 0).0);
        assert!(play(1.0, 200).1[4] > 300.0);
    }
}

#[test]
fn samples_that_are_not_sound_count_as_silence() {
    let (mut clean, mut spoilt) = (noise(1, 4000), noise(1, 4000));
    for (index, bad) in [f32::NAN, f32::INFINITY, f32::MIN, 1e20, 1e-40].into_iter().enumerate() {
        (clean[500 * index], spoilt[500 * index]) = (0.0, bad);
    }
    let mut separator = separator(&TestModel::default().masking(Mask::Loud), 8000.0, 1);
    assert_eq!(run(&mut separator, &[spoilt]), run(&mut separator, &[clean]));
}

#[test]
fn a_model_that_returns_no_numbers_gives_silence() {
    for gain in [f32::NAN, f32::INFINITY] {
        let model = TestModel::default().masking(Mask::Constant(gain));
        let mut separator = separator(&model, 8000.0, 1);
        assert_eq!(run(&mut separator, &[noise(1, 900)]).vocals[0], [0.0; 900]);
    }
}

#[test]
fn mask_features_are_those_of_the_masked_window_at_the_masked_frame() {
    let input = [[noise(1, 3000), tone(330.0, 8000.0, 3000), tone(440.0, 8000.0, 3000)].concat()];
    let plain = TestModel::default().with("window_shape", "centred").with("mask_shape", "centred");
    let late = TestModel { takes_mask_features: true, ..TestModel::studio() };
    let [plain, late, other_window] = [plain, late, TestModel::default()]
        .map(|model| curve(&run(&mut separator(&model, 8000.0, 1), &input)));
    assert!(distance(&plain, &late) < 0.01 && distance(&plain, &other_window) > 1.0);
}
