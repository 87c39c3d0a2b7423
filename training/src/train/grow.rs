//! Initialises a larger network from a trained one, so that it starts with the same outputs.

use anyhow::{Context, Result, ensure};

use crate::networks::Network;
use crate::nn::graph::{Init, WeightSpec};
use crate::nn::matrix::Matrix;
use crate::train::checkpoint::Checkpoint;

/// The weights with rows or columns for each piano key, and the axis that runs over the keys.
const BY_KEY: [(&str, usize); 3] =
    [("pitch.identity", 0), ("pitch.register.weight", 1), ("pitch.register.bias", 1)];
/// Its rows count the frames that Studio sees ahead, so twice as many do not mean twice the width.
const BY_FRAME: &str = "studio.pitch.salience.weight";
/// The deviation of the difference between the weights of a unit's two copies, as a share of the
/// weights' own. Without a difference the copies would get equal gradients, and stay equal.
const NOISE: f32 = 0.35;

/// A step-0 checkpoint for `network`, from the averaged weights in `trained`.
pub fn grow(trained: &Checkpoint, network: &Network, seed: u64) -> Result<Checkpoint> {
    let specs = &network.graph.weights;
    let names = || trained.matrices.keys().filter_map(|name| name.strip_prefix("average/"));
    ensure!(names().next().is_some(), "it holds no weights");
    if let Some(name) = names().find(|name| specs.iter().all(|spec| spec.name != *name)) {
        anyhow::bail!("the recipe's network has no place for its `{name}`");
    }
    // The papers' networks have convolutions and batch normalisation, which are laid out otherwise.
    let can_widen = network.contract().frames_per_call == 0;
    let start = |spec: &WeightSpec| match trained.matrices.get(&format!("average/{}", spec.name)) {
        Some(old) => {
            enlarge(old, spec, can_widen && spec.name != BY_FRAME, seed).with_context(|| {
                let (name, from, to) = (&spec.name, old.shape, spec.shape);
                format!(
                    "its `{name}` of {from:?} cannot grow to {to:?}; a width may stay or double"
                )
            })
        }
        None if spec.ends_branch => Ok(Matrix::zeros(spec.shape)),
        None => Ok(spec.initial(seed)),
    };
    let matrices: Vec<Matrix> = specs.iter().map(start).collect::<Result<_>>()?;
    let mut grown = Checkpoint::default();
    for kind in ["weight", "average"] {
        grown.insert_kind(kind, specs, matrices.clone());
    }
    Ok(grown)
}

/// New keys start at zero. Where an axis doubles, each unit is repeated next to itself. That keeps
/// an LSTM's gates and directions, and joined inputs, in their order, and leaves layer
/// normalisation as it was. Rows are inputs: the two copies of one share its weight.
fn enlarge(old: &Matrix, spec: &WeightSpec, can_widen: bool, seed: u64) -> Option<Matrix> {
    let copies = |axis: usize| {
        let (from, to) = (old.shape[axis], spec.shape[axis]);
        let has_more_keys = BY_KEY.contains(&(&spec.name, axis)) && from < to;
        if from == to || has_more_keys {
            Some(1)
        } else {
            (can_widen && to == 2 * from).then_some(2)
        }
    };
    let (of_rows, of_columns) = (copies(0)?, copies(1)?);
    let squares: f32 = old.values.iter().map(|value| value * value).sum();
    let init = Init::Random(NOISE * (squares / old.values.len() as f32).sqrt());
    let noise = WeightSpec { name: spec.name.clone(), init, ..*spec }.initial(seed);
    Some(Matrix::from_fn(spec.shape, |row, column| {
        let (from_row, from_column) = (row / of_rows, column / of_columns);
        if from_row >= old.shape[0] || from_column >= old.shape[1] {
            return 0.0;
        }
        let weight = old.values[from_row * old.shape[1] + from_column];
        let apart = noise.values[from_row * spec.shape[1] + column];
        match (of_rows, row % 2) {
            (1, _) => weight,
            (_, 0) => 0.5 * weight + apart,
            _ => 0.5 * weight - apart,
        }
    }))
}
