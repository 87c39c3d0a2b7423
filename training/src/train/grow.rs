//! Initialises a larger network from a trained one, so that it starts with the same outputs.

use anyhow::{Result, ensure};

use crate::nn::graph::WeightSpec;
use crate::nn::matrix::Matrix;
use crate::train::checkpoint::Checkpoint;

/// A step-0 checkpoint for the weights in `specs`, from the averaged weights in `trained`.
pub fn grow(trained: &Checkpoint, specs: &[WeightSpec], seed: u64) -> Result<Checkpoint> {
    let mut known = 0;
    for (name, matrix) in &trained.matrices {
        let Some(name) = name.strip_prefix("average/") else { continue };
        let spec = specs.iter().find(|spec| spec.name == name);
        ensure!(
            spec.is_some_and(|spec| fits(spec, matrix)),
            "the recipe's network has no place for its `{name}` of {:?}",
            matrix.shape
        );
        known += 1;
    }
    ensure!(known > 0, "it holds no weights");
    let start = |spec: &WeightSpec| match trained.matrices.get(&format!("average/{}", spec.name)) {
        Some(old) => Matrix::from_fn(spec.shape, |row, column| {
            let is_old = row < old.shape[0] && column < old.shape[1];
            if is_old { old.values[row * old.shape[1] + column] } else { 0.0 }
        }),
        None if spec.ends_branch => Matrix::zeros(spec.shape),
        None => spec.initial(seed),
    };
    let mut grown = Checkpoint::default();
    for kind in ["weight", "average"] {
        grown.insert_kind(kind, specs, specs.iter().map(start).collect());
    }
    Ok(grown)
}

/// Only weights with rows or columns for each piano key may grow. In any other weight, such as an
/// LSTM's, new entries would change the meaning of the old ones.
fn fits(spec: &WeightSpec, old: &Matrix) -> bool {
    let is_by_key = ["pitch.identity", "pitch.register.weight", "pitch.register.bias"]
        .contains(&spec.name.as_str());
    old.shape == spec.shape || is_by_key && (0..2).all(|axis| old.shape[axis] <= spec.shape[axis])
}
