//! `Best`, which joins the stems of several views of a song.

use descant_engine::{Best, Network, Output, Provider};
use descant_test_models::{Mask, TestModel};

use crate::{distance, load, noise, tone};

const RATE: f64 = 8000.0;

fn best(model: &TestModel, input: &[Vec<f32>], threads: usize, block: usize) -> Output {
    let model = load(model);
    let network = || Network::new(&model, Provider::Cpu);
    let (mut best, mut output) =
        (Best::new(network, RATE, input.len(), threads).unwrap(), Output::default());
    for start in (0..input[0].len()).step_by(block) {
        let end = input[0].len().min(start + block);
        best.process(&Vec::from_iter(input.iter().map(|it| &it[start..end])), &mut output).unwrap();
        assert!(end - output.vocals[0].len() < 10 * RATE as usize);
    }
    best.finish(&mut output).unwrap();
    output
}

#[test]
fn views_that_agree_give_their_stems_whole_and_in_step_at_any_length() {
    let model = TestModel::studio().masking(Mask::Constant(0.5)).with_lead(0.25);
    // The lengths lie around the end of the first chunk (32,000), and past the second.
    for (length, channels) in [(0, 2), (1, 1), (700, 2), (32_000, 1), (32_001, 2), (100_123, 2)] {
        let input = Vec::from_iter((0..channels).map(|seed| noise(seed, length)));
        let output = best(&model, &input, 2, 10_000);
        assert_eq!(output.pitch.len(), length.div_ceil(160));
        for (stem, share) in [(&output.vocals, 0.5), (&output.more_stems[0], 0.125)] {
            assert_eq!(stem.len(), input.len());
            for (got, input) in stem.iter().zip(&input) {
                let wanted = Vec::from_iter(input.iter().map(|sample| share * sample));
                assert!(distance(got, &wanted) < 1e-4, "{length} samples");
            }
        }
    }
}

#[test]
fn threads_and_blocks_make_no_difference_and_the_curve_is_at_the_true_pitch() {
    let (model, length) = (TestModel::studio().masking(Mask::Loud).with_lead(0.5), 70_000);
    let sung = tone(440.0, RATE, length);
    let input = [1, 2].map(|seed| {
        noise(seed, length).iter().zip(&sung).map(|(hiss, tone)| 0.01 * hiss + tone).collect()
    });
    let output = best(&model, &input, 1, length);
    assert!(output == best(&model, &input, 5, 777));
    let middle = &output.pitch[50..output.pitch.len() - 50];
    assert!(middle.iter().all(|point| (point.frequency - 440.0).abs() < 5.0));
}
