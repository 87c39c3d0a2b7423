//! A model file's bytes, with its contract read and checked.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::Error;
use crate::model::contract::Contract;
use crate::model::metadata;
use crate::model::timing::Timing;

const MAX_FILE_BYTES: u64 = 1 << 30;

/// Which of the built-in models to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// The shortest latency.
    Live,
    /// The best sound.
    Studio,
}

/// Weights and their contract. It is cheap to clone, and needs no ONNX Runtime.
#[derive(Clone)]
pub struct Model(Arc<Contents>);

struct Contents {
    name: String,
    bytes: Cow<'static, [u8]>,
    contract: Contract,
}

impl Model {
    /// The weights that are inside the binary.
    #[cfg(feature = "built-in")]
    pub fn built_in(mode: Mode) -> Self {
        static LIVE: &[u8] = include_bytes!("../../../models/live.onnx");
        static STUDIO: &[u8] = include_bytes!("../../../models/studio.onnx");
        match mode {
            Mode::Live => Self::from_bytes("live.onnx", LIVE),
            Mode::Studio => Self::from_bytes("studio.onnx", STUDIO),
        }
        .expect("the built-in models keep the contract")
    }

    /// The weights inside the binary that part an accompaniment into drums and bass.
    #[cfg(feature = "built-in")]
    pub fn built_in_instruments() -> Self {
        static BYTES: &[u8] = include_bytes!("../../../models/instruments.onnx");
        Self::from_bytes("instruments.onnx", BYTES).expect("the built-in models keep the contract")
    }

    /// Reads an ONNX file of at most 1 GB.
    pub fn from_file(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        Self::from_bytes(&name, read(path).map_err(|cause| Error::model(&name, cause))?)
    }

    /// From the content of an ONNX file. Errors will call it `name`.
    pub fn from_bytes(name: &str, bytes: impl Into<Cow<'static, [u8]>>) -> Result<Self, Error> {
        let bytes = bytes.into();
        let entries = metadata::read(&bytes).map_err(|cause| Error::model(name, cause))?;
        let contract = Contract::from_metadata(|key| entries.get(key).cloned())
            .map_err(|cause| Error::model(name, cause))?;
        Ok(Self(Arc::new(Contents { name: name.to_owned(), bytes, contract })))
    }

    /// The file's name. The name for people is in the contract.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// What the file's metadata says.
    pub fn contract(&self) -> &Contract {
        &self.0.contract
    }

    /// What [`crate::Separator::latency`] would be at `rate`.
    pub fn latency(&self, rate: f64) -> Result<usize, Error> {
        Ok(Timing::new(self.contract(), rate)?.latency())
    }

    /// What [`crate::Separator::hop`] would be at `rate`.
    pub fn hop(&self, rate: f64) -> Result<usize, Error> {
        Ok(Timing::new(self.contract(), rate)?.hop)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Model").field(&self.name()).finish()
    }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    // Asked before opening, because opening a pipe would wait for ever.
    let file = path.metadata()?;
    if !file.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    if file.len() > MAX_FILE_BYTES {
        return Err(io::Error::other("it is over the limit of 1 GB"));
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(file.len() as usize)?;
    std::fs::File::open(path)?.take(file.len()).read_to_end(&mut bytes)?;
    Ok(bytes)
}
