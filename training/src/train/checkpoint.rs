//! Everything that a run needs in order to resume, in one safetensors file.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use crate::nn::graph::WeightSpec;
use crate::nn::matrix::Matrix;

const VERSION: u32 = 1;
const VERSION_KEY: &str = "descant.checkpoint";

#[derive(Debug, Default, PartialEq)]
pub struct Checkpoint {
    /// The number of completed training steps.
    pub step: usize,
    /// Its place in the schedule, which differs from `step` once that was fitted to the clock.
    pub position: f64,
    /// How many of the steps were skipped, as their loss or gradient was not finite.
    pub skipped: usize,
    /// The CPU time spent on those steps.
    pub cpu_seconds: f64,
    /// Keyed by `KIND/NAME`. The kind is `weight`, `average`, `teacher` or an optimiser moment.
    pub matrices: BTreeMap<String, Matrix>,
}

/// Writes atomically: a crash leaves either the old file or the complete new one.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<()> {
    let partial = path.with_extension("partial");
    let write = || {
        let mut file = std::fs::File::create(&partial)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        std::fs::rename(&partial, path)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

impl Checkpoint {
    pub fn save(&self, path: &Path) -> Result<()> {
        let bytes =
            |matrix: &Matrix| matrix.values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let bytes: Vec<Vec<u8>> = self.matrices.values().map(bytes).collect();
        let mut views = Vec::new();
        for ((name, matrix), bytes) in self.matrices.iter().zip(&bytes) {
            views.push((name, TensorView::new(Dtype::F32, matrix.shape.to_vec(), bytes)?));
        }
        write_atomic(path, &safetensors::serialize(views, Some(self.metadata()))?)
    }

    pub fn metadata(&self) -> HashMap<String, String> {
        HashMap::from([
            (VERSION_KEY.to_owned(), VERSION.to_string()),
            ("step".to_owned(), self.step.to_string()),
            ("position".to_owned(), self.position.to_string()),
            ("skipped".to_owned(), self.skipped.to_string()),
            ("cpu_seconds".to_owned(), self.cpu_seconds.to_string()),
        ])
    }

    pub fn load(path: &Path) -> Result<Self> {
        let read = || Self::parse(&std::fs::read(path)?);
        read().with_context(|| format!("cannot read the checkpoint {}", path.display()))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let (_, header) =
            SafeTensors::read_metadata(bytes).context("it is damaged, or not a checkpoint")?;
        let entry = |key: &str| {
            let value = header.metadata().as_ref().and_then(|entries| entries.get(key));
            value.with_context(|| format!("it is not one of Descant's: it has no `{key}`"))
        };
        let version: u32 = entry(VERSION_KEY)?.parse()?;
        let is_known = version <= VERSION;
        ensure!(is_known, "it has version {version}, and this trainer knows up to {VERSION}");
        let mut matrices = BTreeMap::new();
        for (name, view) in SafeTensors::deserialize(bytes)?.iter() {
            let (&[rows, columns], Dtype::F32) = (view.shape(), view.dtype()) else {
                bail!("`{name}` is not a matrix of 32-bit floats");
            };
            let values = view.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
            let matrix = Matrix { shape: [rows, columns], values: values.collect() };
            matrices.insert(name.to_owned(), matrix);
        }
        let (step, cpu_seconds) = (entry("step")?.parse()?, entry("cpu_seconds")?.parse()?);
        let position = entry("position").map_or(Ok(step as f64), |text| text.parse())?;
        ensure!(position >= 0.0, "it is damaged: its place in the schedule is {position}");
        let skipped = entry("skipped").map_or(Ok(0), |text| text.parse())?;
        Ok(Self { step, position, skipped, cpu_seconds, matrices })
    }

    pub fn has_kind(&self, kind: &str) -> bool {
        self.matrices.keys().any(|name| name.split('/').next() == Some(kind))
    }

    /// Fails unless this is a checkpoint of a network with the weights in `specs`.
    pub fn check_against(&self, specs: &[WeightSpec]) -> Result<()> {
        ["weight", "average"].into_iter().try_for_each(|kind| self.of_kind(kind, specs).map(drop))
    }

    /// One matrix of this kind for each of `specs`.
    pub fn of_kind(&self, kind: &str, specs: &[WeightSpec]) -> Result<Vec<Matrix>> {
        let prefix = format!("{kind}/");
        let held = self.matrices.keys().filter(|name| name.starts_with(&prefix)).count();
        let needed = specs.len();
        ensure!(held == needed, "it holds {held} weights, and the recipe's network has {needed}");
        let find = |WeightSpec { name, shape, .. }: &WeightSpec| {
            let saved = self.matrices.get(&format!("{prefix}{name}"));
            match saved {
                Some(matrix) if matrix.shape == *shape => Ok(matrix.clone()),
                _ => bail!("it has no `{name}` of {shape:?}, which the recipe's network needs"),
            }
        };
        specs.iter().map(find).collect()
    }

    pub fn insert_kind(&mut self, kind: &str, specs: &[WeightSpec], matrices: Vec<Matrix>) {
        let named =
            |(spec, matrix): (&WeightSpec, Matrix)| (format!("{kind}/{}", spec.name), matrix);
        self.matrices.extend(specs.iter().zip(matrices).map(named));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkpoint_comes_back_whole_and_a_cut_one_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("checkpoint.safetensors");
        let matrix = Matrix::from_fn([2, 3], |row, column| (row + 7 * column) as f32);
        let matrices = BTreeMap::from([("weight/a".to_owned(), matrix)]);
        let checkpoint =
            Checkpoint { step: 12, position: 30.5, skipped: 1, cpu_seconds: 3.5, matrices };
        checkpoint.save(&path).unwrap();
        assert_eq!(Checkpoint::load(&path).unwrap(), checkpoint);

        let bytes = std::fs::read(&path).unwrap();
        std::fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
        let message = format!("{:#}", Checkpoint::load(&path).unwrap_err());
        assert!(message.contains("checkpoint.safetensors"), "{message}");
        assert!(message.contains("damaged"), "{message}");
    }
}
