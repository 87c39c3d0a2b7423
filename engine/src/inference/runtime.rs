//! Finds and starts ONNX Runtime, once in a process.
//!
//! If [`VARIABLE`] is set, it names the library, and no other is tried. Otherwise the library is
//! looked for in the folders given to [`add_folder`] or, if there are none, beside the executable:
//! each time in the subfolder [`FOLDER`] first.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use ort::environment::Environment;
use ort::logging::LogLevel;

use crate::Error;

/// The environment variable that holds the library's path.
pub const VARIABLE: &str = "DESCANT_ONNXRUNTIME";
/// The subfolder that holds the library in a bundle.
pub const FOLDER: &str = "descant-runtime";

/// What the library needs of the system, which the system's own error does not say.
const NEEDS: &str = if cfg!(windows) {
    "; it needs the Microsoft Visual C++ Redistributable (x64), 2019 or later"
} else if cfg!(target_os = "macos") {
    "; it needs macOS 13.4 or later"
} else {
    ""
};

struct Runtime {
    folders: Vec<PathBuf>,
    environment: Option<Environment>,
}

static RUNTIME: Mutex<Runtime> = Mutex::new(Runtime { folders: Vec::new(), environment: None });

/// Adds `folder`, such as the one that holds a plugin's binary, to the search path.
pub fn add_folder(folder: &Path) {
    let mut runtime = RUNTIME.lock().unwrap_or_else(PoisonError::into_inner);
    if !runtime.folders.iter().any(|known| known == folder) {
        runtime.folders.push(folder.to_owned());
    }
}

/// Starts the library at `path`, unless one is running already.
pub fn start_from(path: &Path) -> Result<(), Error> {
    RUNTIME.lock().unwrap_or_else(PoisonError::into_inner).start(Some(path)).map(drop)
}

/// Finds the library and starts it, unless it is running already. After a failure, the next call
/// tries again. Creating a [`crate::Network`] does this too, if it needs the library.
pub fn start() -> Result<(), Error> {
    environment().map(drop)
}

pub(crate) fn environment() -> Result<Environment, Error> {
    RUNTIME.lock().unwrap_or_else(PoisonError::into_inner).start(None)
}

impl Runtime {
    fn start(&mut self, path: Option<&Path>) -> Result<Environment, Error> {
        if let Some(environment) = &self.environment {
            return Ok(environment.clone());
        }
        let places = path.map_or_else(|| self.places(), |path| vec![path.to_owned()]);
        let Some(path) = places.iter().find(|place| place.is_file()) else {
            return Err(Error::RuntimeMissing(places));
        };
        let failed = |cause: &dyn std::error::Error| Error::Runtime(cause.to_string());
        // With a relative path, the system's loader could pick another plugin's copy.
        let path = std::path::absolute(path).map_err(|cause| failed(&cause))?;
        let builder =
            ort::init_from(path).map_err(|cause| Error::Runtime(format!("{cause}{NEEDS}")))?;
        let environment = builder.with_telemetry(false).build().map_err(|cause| failed(&cause))?;
        environment.set_log_level(LogLevel::Fatal);
        Ok(self.environment.insert(environment).clone())
    }

    fn places(&self) -> Vec<PathBuf> {
        if let Some(path) = env::var_os(VARIABLE).filter(|path| !path.is_empty()) {
            return vec![path.into()];
        }
        let name = format!("{}onnxruntime{}", env::consts::DLL_PREFIX, env::consts::DLL_SUFFIX);
        let executable = env::current_exe().ok();
        // A plugin's executable is the host, whose own ONNX Runtime may be any version.
        let beside =
            executable.as_deref().and_then(Path::parent).filter(|_| self.folders.is_empty());
        let folders = self.folders.iter().map(PathBuf::as_path).chain(beside);
        folders.flat_map(|folder| [folder.join(FOLDER).join(&name), folder.join(&name)]).collect()
    }
}
