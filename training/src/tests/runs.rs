//! Whole runs on generated audio.

use std::path::Path;
use std::time::Duration;

use descant_corpus::{Corpus, MixSettings};
use descant_engine::{Model, Provider, Separator};

use super::bench::{Bench, TINY, short};
use super::recipes::in_crate;
use crate::eval::validate::render;
use crate::networks::Network;
use crate::nn::graph::Role;
use crate::recipe::Recipe;
use crate::train::checkpoint::Checkpoint;
use crate::train::devices::Devices;
use crate::train::source::Source;
use crate::train::trainer::Trainer;

fn on_the_cpu(recipe: &mut Recipe) {
    (recipe.training.devices, recipe.training.reuse) = (vec!["cpu".into()], 1);
}

fn assert_the_engine_runs(file: &Path) {
    let mut separator =
        Separator::new(&Model::from_file(file).unwrap(), Provider::Cpu, 44_100.0, 2).unwrap();
    let tone: Vec<f32> = (0..20_000).map(|i| 0.3 * (0.03 * i as f32).sin()).collect();
    let output = render(&mut separator, &[tone.clone(), tone]).unwrap();
    assert_eq!(output.vocals[0].len(), 20_000);
    assert!(output.vocals[0].iter().all(|x| x.is_finite()));
    assert!(output.vocals[0].iter().any(|&x| x != 0.0));
}

#[test]
fn a_tiny_recipe_lowers_its_loss_and_the_engine_runs_its_export() {
    let bench = Bench::new();
    let tiny = short(&format!("{TINY}\ncontract = 2"), 160, "[loss]\nlost = 1");
    let losses = bench.train(&tiny, "out").unwrap();
    let mean = |losses: &[f32]| losses.iter().sum::<f32>() / losses.len() as f32;
    assert!(mean(&losses[120..]) < mean(&losses[..40]) - 3.0, "{losses:?}");
    assert_the_engine_runs(&bench.path("out/model.onnx"));
    assert_the_engine_runs(&bench.path("out/studio.onnx"));
}

#[test]
fn the_instruments_recipe_trains_and_is_validated_behind_both_vocal_models() {
    let bench = Bench::new().with_multitracks();
    let mut recipe = Recipe::load(&in_crate("recipes/instruments.toml")).unwrap();
    (recipe.training.schedule, recipe.training.batch) = (vec![(0, 1e-3), (4, 1e-3)], 4);
    (recipe.training.frames, recipe.data.sung_bands) = (24, 0.5);
    on_the_cpu(&mut recipe);
    assert_eq!(bench.train(&recipe, "out").unwrap().len(), 4);
    assert_the_engine_runs(&bench.path("out/model.onnx"));
    let log = std::fs::read_to_string(bench.path("out/validation.jsonl")).unwrap();
    for (line, mode) in log.lines().zip(["live", "studio"]) {
        let record: serde_json::Value = serde_json::from_str(line).unwrap();
        assert_eq!(record["model"], format!("model behind {mode}"));
        assert!(
            record["sets"]["rhythm"]["sdr_bass"].is_f64()
                && record["sets"]["resting"]["leak_drums"].is_f64()
        );
    }
    assert_eq!(log.lines().count(), 2);
}

#[test]
fn a_resumed_run_equals_an_unbroken_one_with_every_method_on() {
    let methods = "[second_stage]\nat_step = 4\nagain_at = [8]\nmining = true\n[dynamic_weights]\nkind = \"learned\"\n[pareto]\nevery = 2";
    let (bench, whole) = (Bench::new(), short(TINY, 12, methods));
    let losses = bench.train(&whole, "whole").unwrap();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let pieces = [4, 8, 12].map(|steps| {
        one_thread.install(|| bench.train(&short(TINY, steps, methods), "pieces")).unwrap()
    });
    assert_eq!(pieces.concat(), losses);
    assert!(bench.checkpoint("pieces") == bench.checkpoint("whole"));
    assert!(bench.checkpoint("whole").has_kind("teacher"));
    for step in [4, 8, 12] {
        let kept = bench.path(&format!("pieces/validated/{step}.safetensors"));
        assert_eq!(Checkpoint::load(&kept).unwrap().step, step);
    }
    assert_ne!(bench.train(&Recipe { seed: 1, ..whole }, "other").unwrap(), losses);
}

#[test]
fn each_method_changes_what_is_learned() {
    let bench = Bench::new();
    let learned = |out: &str, network: &str, more: &str| {
        bench.train(&short(network, 8, more), out).unwrap();
        bench.checkpoint(out).matrices.remove("weight/pitch.harmonics.weight").unwrap()
    };
    let plain = learned("plain", TINY, "");
    assert!(learned("again", TINY, "devices = [\"cpu\", \"cpu\"]") == plain);
    assert!(learned("pipeline", &format!("{TINY}\njoint = false"), "") != plain);
    assert!(learned("unclipped", TINY, "group_clip = 1e9") == plain);
    let methods = [
        "group_clip = 0.1",
        "[loss]\nomega = 1.8",
        "[dynamic_weights]\nkind = \"fixed\"",
        "[pareto]\nevery = 1",
        "[second_stage]\nat_step = 4",
    ];
    for (index, method) in methods.into_iter().enumerate() {
        assert!(learned(&index.to_string(), TINY, method) != plain, "{method}");
    }
}

#[test]
fn the_model_takes_over_from_its_teacher_when_told_to() {
    let bench = Bench::new();
    let weights = |out: &str, steps: usize, more: &str, kind: &str| {
        let stage = format!("[second_stage]\nat_step = 4\nfrom_scratch = false\n{more}");
        bench.train(&short(TINY, steps, &stage), out).unwrap();
        bench.checkpoint(out).matrices.remove(&format!("{kind}/pitch.harmonics.weight")).unwrap()
    };
    let at_eight = weights("once", 8, "", "average");
    assert!(weights("once", 12, "", "teacher") != at_eight);
    assert!(weights("again", 12, "again_at = [8]", "teacher") == at_eight);
}

#[test]
fn the_papers_networks_train_and_play() {
    let bench = Bench::new();
    for (separation, pitch) in [("djcm", "djcm"), ("none", "jepoo")] {
        let network = format!(
            "[network]\nseparation = \"{separation}\"\npitch = \"{pitch}\"\nwidth = 2\npitch_width = 2"
        );
        bench.train(&short(&network, 2, "group = 2\n[loss]\nseparation = \"mae\""), pitch).unwrap();
        assert_the_engine_runs(&bench.path(pitch).join("model.onnx"));
        let matrices = bench.checkpoint(pitch).matrices;
        let is_mean = |name: &str| name.starts_with("weight/") && name.ends_with(".mean");
        let means: Vec<_> = matrices.iter().filter(|(name, _)| is_mean(name)).collect();
        assert!(!means.is_empty());
        assert!(means.iter().all(|(_, mean)| mean.values.iter().any(|&x| x != 0.0)));
    }
}

#[test]
fn djcm_at_full_width_has_the_authors_size_and_takes_a_step() {
    let (bench, mut full) =
        (Bench::new(), Recipe::load(&in_crate("recipes/gpu/djcm.toml")).unwrap());
    on_the_cpu(&mut full);
    (full.training.batch, full.training.group, full.training.frames) = (1, 1, 8);
    full.data = MixSettings::default();
    full.data.cache = Some(bench.path("cache"));
    let (network, devices) = (Network::new(&full), Devices::open(&full.training).unwrap());
    assert_eq!((network.graph.parameters() as f64 / 1e5).round(), 467.0);

    let corpus = Corpus::load(&bench.path("corpus"), &full.data, &|_| ()).unwrap();
    let source = Source::new(&full, &network).unwrap();
    let mut trainer = Trainer::new(&source, &devices, None).unwrap();
    assert!(trainer.learn(&corpus, None).unwrap()[0] > 0.0);
    for (spec, after) in network.graph.weights.iter().zip(trainer.average().unwrap()) {
        let moved = after != spec.initial(full.seed);
        assert!(spec.role != Role::Map || moved, "{} did not move", spec.name);
    }
}

#[test]
fn the_released_recipe_resumes_its_checkpoint_and_the_shipped_one_grows_from_it() {
    let bench = Bench::new();
    let released = in_crate("../tests/released/checkpoint.safetensors");
    let train = |recipe: &str, out: &str, from: Option<&Path>, steps: usize| {
        let mut recipe = Recipe::load(&in_crate(recipe)).unwrap();
        // The generated corpus stands in for the recordings and SoundFonts that the recipes name.
        recipe.data = MixSettings::default();
        on_the_cpu(&mut recipe);
        (recipe.training.schedule, recipe.training.batch) = (vec![(0, 1e-4), (steps, 1e-4)], 2);
        bench.train_from(&recipe, out, from).unwrap()
    };
    std::fs::create_dir(bench.path("resumed")).unwrap();
    std::fs::copy(&released, bench.path("resumed/checkpoint.safetensors")).unwrap();
    assert_eq!(train("../tests/released/recipe.toml", "resumed", None, 70_802).len(), 2);
    assert_eq!(train("recipes/descant.toml", "grown", Some(&released), 2).len(), 2);
    let [compact, whole] =
        ["compact", "checkpoint"].map(|it| bench.path(&format!("grown/{it}.safetensors")));
    std::fs::rename(compact, &whole).unwrap();
    let grown = bench.checkpoint("grown");
    assert!(!grown.has_kind("velocity") && !grown.has_kind("teacher"));
    assert_eq!(train("recipes/descant.toml", "grown", None, 3).len(), 1);
    for (out, version) in [("resumed", 1), ("grown", 2)] {
        let file = bench.path(out).join("studio.onnx");
        assert_eq!(Model::from_file(&file).unwrap().contract().version, version);
        // From random weights, two steps would give an SDR of about 6 dB on solo voices.
        let log = std::fs::read_to_string(bench.path(out).join("validation.jsonl")).unwrap();
        let record: serde_json::Value = serde_json::from_str(log.lines().last().unwrap()).unwrap();
        assert!(record["sets"]["solo"]["sdr"].as_f64().unwrap() > 15.0, "{record}");
    }
}

#[test]
fn a_schedule_that_is_fitted_to_the_clock_ends_with_the_time_and_can_be_added_to() {
    let (bench, mut recipe) = (Bench::new(), short(TINY, 100_000, "fit_to_minutes = true"));
    assert_eq!(bench.train_for(&recipe, "out", None, Some(Duration::ZERO)).unwrap().len(), 1);
    let ended = bench.checkpoint("out");
    assert_eq!((ended.step, ended.position), (1, 100_000.0));
    recipe.training.schedule.push((100_003, 0.0));
    assert_eq!(bench.train(&recipe, "out").unwrap().len(), 3);
}

/// The weights overflow the loss in every step, so none may change, and the run must end in time.
pub fn assert_steps_are_skipped(device: &str) {
    let (bench, mut recipe) = (Bench::new(), short(TINY, 4, ""));
    bench.train(&recipe, "out").unwrap();
    let mut spoilt = bench.checkpoint("out");
    spoilt.matrices.get_mut("weight/separation.identity").unwrap().values.fill(3e38);
    spoilt.save(&bench.path("out/checkpoint.safetensors")).unwrap();
    (recipe.training.schedule[1].0, recipe.training.devices) = (7, vec![device.into()]);
    let losses = bench.train(&recipe, "out").unwrap();
    assert!(losses.len() == 3 && losses.iter().all(|loss| loss.is_nan()), "{losses:?}");
    let after = bench.checkpoint("out");
    assert_eq!((after.step, after.skipped), (7, 3));
    assert!(after.matrices == spoilt.matrices);
    let log = std::fs::read_to_string(bench.path("out/validation.jsonl")).unwrap();
    assert!(log.lines().last().unwrap().contains("\"skipped\":3"), "{log}");
    recipe.training.schedule[1].0 = 1000;
    assert!(
        bench.train(&recipe, "out").unwrap_err().to_string().contains("lower the learning rate")
    );
}

#[test]
fn a_step_that_is_not_finite_is_skipped_and_counted() {
    assert_steps_are_skipped("cpu");
}

#[test]
fn another_networks_checkpoint_is_refused_and_kept() {
    let bench = Bench::new();
    bench.train(&short(TINY, 1, ""), "out").unwrap();
    let before = bench.checkpoint("out");
    let narrower = short(&TINY.replace("32", "16"), 2, "");
    let message = format!("{:#}", bench.train(&narrower, "out").unwrap_err());
    assert!(message.contains("checkpoint.safetensors"), "{message}");
    assert!(message.contains("separation.fine.weight"), "{message}");
    assert!(bench.checkpoint("out") == before);
}
