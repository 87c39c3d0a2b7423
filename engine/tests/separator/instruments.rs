//! The second model, which parts the accompaniment.

use descant_engine::{Network, Output, Provider, Separator, Settings};
use descant_test_models::{Mask, TestModel};

use crate::{distance, load, noise, run, run_in, separator, tone};

const RATE: f64 = 32_000.0;

fn wanting(instruments: bool) -> Settings {
    let mut settings = Settings::default();
    settings.instruments = instruments;
    settings
}

fn second(mask: Mask) -> Network {
    Network::new(&load(&TestModel::default().masking(mask)), Provider::Cpu).unwrap()
}

fn both(first: &TestModel, mask: Mask, channels: usize) -> Separator {
    let mut separator = separator(first, RATE, channels);
    separator.add_instruments(second(mask)).unwrap();
    separator.set(wanting(true));
    separator
}

#[test]
fn it_masks_the_accompaniment_in_step_and_changes_nothing_else() {
    for (first, channels) in [(TestModel::default(), 1), (TestModel::studio().with_lead(0.5), 2)] {
        let (first, input) = (first.masking(Mask::Loud), [noise(1, 30_011), noise(2, 30_011)]);
        let (mut alone, mut both) =
            (separator(&first, RATE, channels), both(&first, Mask::Constant(0.5), channels));
        let (usual, mut output) =
            (run(&mut alone, &input[..channels]), run(&mut both, &input[..channels]));
        let parted = std::mem::take(&mut output.instruments);
        assert!(output == usual && both.latency() == alone.latency());
        for ((input, vocals), part) in input.iter().zip(&output.vocals).zip(&parted[0]) {
            let half: Vec<f32> = input.iter().zip(vocals).map(|(a, b)| 0.5 * (a - b)).collect();
            assert!(distance(part, &half) < 1e-5);
        }
    }
}

#[test]
fn its_stems_are_the_same_in_blocks_of_any_length_and_after_any_pause() {
    let mut separator = both(&TestModel::default().masking(Mask::Constant(0.25)), Mask::Loud, 1);
    let song = noise(3, 32_000);
    let whole = run(&mut separator, std::slice::from_ref(&song)).instruments;
    let mut random = fastrand::Rng::with_seed(1);
    let input = [[&song[..], &[0.0; 64_000], &song].concat()];
    let twice = run_in(&mut separator, &input, || random.usize(0..2000)).instruments;
    assert!(distance(&twice[0][0][..32_000], &whole[0][0]) < 1e-5);
    assert!(distance(&twice[0][0][96_000..], &whole[0][0]) < 1e-5);
}

#[test]
fn it_is_silent_until_it_is_wanted_and_then_fades_in() {
    let mut separator =
        both(&TestModel::default().masking(Mask::Constant(0.0)), Mask::Constant(1.0), 1);
    let (input, mut output) = (tone(100.0, RATE, 30_000), Output::default());
    for (part, is_wanted) in input.chunks(10_000).zip([false, true, false]) {
        separator.set(wanting(is_wanted));
        separator.process(&[part], &mut output).unwrap();
    }
    let part = &output.instruments[0][0];
    assert!(part[..8000].iter().chain(&part[21_000..]).all(|&sample| sample == 0.0));
    assert!(distance(&part[11_000..18_000], &input[11_000..18_000]) < 1e-5);
    // The tone itself steps by 0.0098.
    assert!(distance(&part[1..], &part[..part.len() - 1]) < 0.011);
}

#[test]
fn a_model_with_other_frames_is_refused() {
    let mut separator = separator(&TestModel::block_wise(), RATE, 2);
    let refusal = separator.add_instruments(second(Mask::Loud)).unwrap_err().to_string();
    assert!(refusal.contains("its frames are not those of Test") && !separator.has_instruments());
}
