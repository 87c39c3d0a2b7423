//! Tests of the committed recipes, and of recipes with typos or Windows line endings.

use std::path::{Path, PathBuf};

use descant_engine::{Model, Provider};
use descant_kernels::testing::noise;

use super::recipe;
use crate::networks::Network;
use crate::recipe::Recipe;
use crate::train::checkpoint::Checkpoint;

pub fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn committed() -> Vec<PathBuf> {
    let entries = ["recipes", "recipes/comparison", "recipes/gpu"]
        .map(|folder| in_crate(folder).read_dir().unwrap());
    entries.into_iter().flatten().map(|it| it.unwrap().path()).filter(|it| it.is_file()).collect()
}

fn refusal(text: &str) -> String {
    format!("{:#}", Recipe::parse(text).unwrap_err())
}

#[test]
fn every_recipe_reads_the_same_however_it_was_saved() {
    assert!(committed().len() > 4);
    for path in committed() {
        let text = std::fs::read_to_string(&path).unwrap();
        let from_windows =
            format!("\u{feff}\r\n{}", text.lines().collect::<Vec<_>>().join("\r\n\r\n"));
        assert_eq!(Recipe::parse(&from_windows).unwrap(), Recipe::parse(&text).unwrap());
    }
}

#[test]
fn mistakes_are_named() {
    let start = "version = 1\nname = \"x\"\n";
    for (rest, words) in [
        ("[training]\n\nbatchh = 3", ["line 5", "batchh"]),
        ("[data]\nremix = 0.5", ["line 4", "remix"]),
        ("[training]\nbatch = 0", ["training.batch", "from 1"]),
        ("[loss]\nomega = nan", ["loss.omega", "NaN"]),
        ("[loss]\nleak_depth = -15", ["loss.leak_depth", "-15"]),
        ("[training]\nschedule = [[5, 0.1], [2, 0.0]]", ["training.schedule", "rising"]),
        ("[data]\nsung_bands = 0.1", ["data.sung_bands", "vocal_models"]),
        ("[data]\ntarget = \"drums-and-bass\"", ["drums-and-bass", "contract = 2"]),
        ("[network]\npitch = \"djcm\"\n[pareto]", ["pareto", "note heads"]),
        (
            "[network]\npitch = \"djcm\"\n[training]\ndevices = [\"pytorch:cpu\"]\ngroup_clip = 9",
            ["training.group_clip", "streaming"],
        ),
    ] {
        let message = refusal(&format!("{start}{rest}"));
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
    assert!(refusal("version = 2\nnovelty = true").contains("version 2"));
}

#[test]
fn a_damaged_recipe_is_refused_or_builds_a_network() {
    let text = std::fs::read(in_crate("recipes/descant.toml")).unwrap();
    let (mut rng, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..200 {
        let mut damaged = text.clone();
        damaged[rng.usize(..text.len())] = *rng.choice(b"0-9.e[]=\"\n").unwrap();
        match Recipe::parse(&String::from_utf8_lossy(&damaged)) {
            Ok(recipe) => assert!(Network::new(&recipe).graph.parameters() > 0),
            Err(_) => refused += 1,
        }
    }
    assert!((1..200).contains(&refused));
}

#[test]
fn models_are_strict_if_asked_and_their_teacher_never() {
    let network = Network::new(&recipe("[network]\ntrust_frames = 200"));
    let asked: Vec<_> = network.heads.iter().map(|head| head.contract.trust_frames).collect();
    let teacher = std::fs::read(in_crate("../tests/released/studio.onnx")).unwrap();
    let asks = |bytes| Model::from_bytes("", bytes).unwrap().contract().trust_frames;
    assert_eq!(asked, [200, 200]);
    assert_eq!([crate::onnx::never_strict(&teacher), teacher].map(asks), [0, 200]);
}

#[test]
fn djcm_weights_keep_the_names_that_released_checkpoints_have() {
    let network = Network::new(&Recipe::load(&in_crate("recipes/djcm.toml")).unwrap());
    assert!(network.graph.weights.iter().any(|weight| weight.name.ends_with(".slope")));
}

#[test]
fn the_committed_checkpoint_fits_the_shipped_recipe() {
    let recipe = Recipe::load(&in_crate("recipes/descant.toml")).unwrap();
    let network = Network::new(&recipe);
    let checkpoint = Checkpoint::load(&in_crate("../models/checkpoint.safetensors")).unwrap();
    assert_eq!(checkpoint.position, recipe.training.steps() as f64);
    checkpoint.of_kind("weight", &network.graph.weights).unwrap();
    assert!(recipe.second_stage.unwrap().teacher.unwrap().is_file());
    let weights = checkpoint.of_kind("average", &network.graph.weights).unwrap();
    let features = noise(20 * network.features.tokens * network.features.channels, 1);
    for (head, file) in network.heads.iter().zip(["live", "studio"]) {
        let shipped = std::fs::read(in_crate(&format!("../models/{file}.onnx"))).unwrap();
        let hear = |bytes: Vec<u8>| {
            let model = Model::from_bytes(file, bytes).unwrap();
            assert_eq!(model.contract(), &head.contract, "{file}.onnx");
            let mut session = descant_engine::Network::new(&model, Provider::Cpu).unwrap();
            session.run(&features, &features).unwrap().mask
        };
        let (exported, shipped) =
            (hear(crate::onnx::export(&network, head, &weights)), hear(shipped));
        assert!(exported.iter().zip(&shipped).all(|(a, b)| (a - b).abs() < 1e-3), "{file}.onnx");
    }
}

#[test]
fn the_wide_recipe_starts_from_the_shipped_checkpoint() {
    let network = Network::new(&Recipe::load(&in_crate("recipes/gpu/descant.toml")).unwrap());
    let shipped = Checkpoint::load(&in_crate("../models/checkpoint.safetensors")).unwrap();
    let grown = crate::train::grow::grow(&shipped, &network, 0).unwrap();
    let weights = grown.of_kind("average", &network.graph.weights).unwrap();
    let studio = crate::onnx::export(&network, network.best_head(), &weights);
    assert!(descant_engine::Network::compile(&Model::from_bytes("wide", studio).unwrap()).is_ok());
}

#[test]
fn the_instruments_checkpoint_fits_its_recipe_and_gives_the_shipped_model() {
    let recipe = Recipe::load(&in_crate("recipes/instruments.toml")).unwrap();
    let network = Network::new(&recipe);
    let checkpoint = Checkpoint::load(&in_crate("../models/instruments.safetensors")).unwrap();
    assert_eq!(checkpoint.step, recipe.training.steps());
    let weights = checkpoint.of_kind("average", &network.graph.weights).unwrap();
    let shipped = std::fs::read(in_crate("../models/instruments.onnx")).unwrap();
    assert!(crate::onnx::export(&network, &network.heads[0], &weights) == shipped);
}
