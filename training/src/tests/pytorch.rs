//! PyTorch takes the same steps as Burn. `cargo xtask test pytorch` installs it and runs these.

use std::process::Command;

use super::bench::{Bench, TINY, short};
use super::recipe;
use super::recipes::in_crate;
use crate::recipe::Recipe;
use crate::train::checkpoint::Checkpoint;

/// The distance between the matrices of one kind in two checkpoints, relative to how far the first
/// lies from `start`.
fn distance(kind: &str, [ours, theirs, start]: [&Checkpoint; 3]) -> f32 {
    let (mut apart, mut moved) = (0.0, 0.0);
    for (name, matrix) in ours.matrices.iter().filter(|(name, _)| name.starts_with(kind)) {
        for (index, value) in matrix.values.iter().enumerate() {
            apart += (value - theirs.matrices[name].values[index]).powi(2);
            moved += (value - start.matrices[name].values[index]).powi(2);
        }
    }
    (apart / moved).sqrt()
}

/// Both libraries resume one checkpoint, and go on through a new example and a reset of the state.
fn assert_same_steps(bench: &Bench, mut recipe: Recipe) {
    (recipe.training.batch, recipe.training.schedule) = (4, vec![(0, 1e-3), (8, 1e-3)]);
    bench.train(&recipe, "burn").unwrap();
    let start = bench.checkpoint("burn");
    std::fs::create_dir(bench.path("pytorch")).unwrap();
    start.save(&bench.path("pytorch/checkpoint.safetensors")).unwrap();

    recipe.training.schedule[1].0 = 14;
    let ours = bench.train(&recipe, "burn").unwrap();
    recipe.training.devices = vec!["pytorch:cpu".into()];
    let theirs = bench.train(&recipe, "pytorch").unwrap();
    assert_eq!(theirs.len(), 6);
    for (ours, theirs) in ours.iter().zip(&theirs) {
        assert!((ours - theirs).abs() < 0.02 + 0.002 * ours.abs(), "{ours}, {theirs}");
    }
    let [ours, theirs] = ["burn", "pytorch"].map(|out| bench.checkpoint(out));
    assert!(ours.matrices.keys().eq(theirs.matrices.keys()));
    for kind in ["weight", "average", "mean", "square"] {
        let distance = distance(kind, [&ours, &theirs, &start]);
        assert!(distance < 0.1, "{kind}: {distance}");
    }
}

#[test]
#[ignore = "needs PyTorch"]
fn the_cascade_learns_alike() {
    let network = format!("{TINY}\ncontract = 2\nfeed_forward = 32\nfull_band = 32");
    let more = "[loss]\nlost = 1.2\nleak_depth = 12\nomega = 1.2\n[data]\nlayered_voices = 0.5\ndisplaced = 0.5";
    assert_same_steps(&Bench::new(), short(&network, 1, more));
}

#[test]
#[ignore = "needs PyTorch"]
fn groups_are_clipped_alike() {
    for group in [1, 2] {
        let mut recipe = short(&format!("{TINY}\ncontract = 2"), 1, "group_clip = 1");
        recipe.training.group = group;
        assert_same_steps(&Bench::new(), recipe);
    }
}

#[test]
#[ignore = "needs PyTorch"]
fn the_fused_lstm_agrees_with_pytorchs() {
    let python = std::env::var_os("DESCANT_PYTORCH").unwrap_or("python3".into());
    let script = in_crate("pytorch/test_fused_lstm.py");
    assert!(Command::new(python).arg("-B").arg(script).status().unwrap().success());
}

#[test]
#[ignore = "needs PyTorch"]
fn drums_and_bass_learn_alike() {
    let more = "[loss]\nlost = 1.2\n[data]\ntarget = \"drums-and-bass\"";
    let network = format!("{TINY}\ncontract = 2");
    assert_same_steps(&Bench::new().with_multitracks(), short(&network, 1, more));
}

#[test]
#[ignore = "needs PyTorch"]
fn djcm_learns_alike() {
    let network = "[network]\nseparation = \"djcm\"\npitch = \"djcm\"\nwidth = 2\npitch_width = 2";
    let more = "optimiser = \"adam\"\n[loss]\nseparation = \"mae\"\nemphasis = 10";
    let mut recipe = short(network, 1, more);
    recipe.training.group = 4;
    assert_same_steps(&Bench::new(), recipe);
}

#[test]
#[ignore = "needs PyTorch"]
fn a_run_that_reuses_examples_lowers_its_loss_through_a_second_stage() {
    let more = "devices = [\"pytorch:cpu\"]\nreuse = 2\n[second_stage]\nat_step = 60\nfrom_scratch = false";
    let losses = Bench::new().train(&short(TINY, 120, more), "out").unwrap();
    let mean = |losses: &[f32]| losses.iter().sum::<f32>() / losses.len() as f32;
    assert!(mean(&losses[90..]) < mean(&losses[..30]) - 3.0, "{losses:?}");
}

#[test]
#[ignore = "needs PyTorch"]
fn a_step_that_is_not_finite_is_skipped_alike() {
    super::runs::assert_steps_are_skipped("pytorch:cpu");
}

#[test]
fn a_device_that_cannot_start_is_an_error_and_not_a_hang() {
    let unknown = recipe(&format!("{TINY}\n[training]\ndevices = [\"pytorch:abacus\"]"));
    let message = format!("{:#}", Bench::new().train(&unknown, "out").unwrap_err());
    assert!(message.contains("DESCANT_PYTORCH"), "{message}");
}
