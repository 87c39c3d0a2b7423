//! The form of the app's JSON files: `{"version": 1, "content": …}`.

use std::path::Path;

use anyhow::Result;
use descant_editor::archive::Unreadable;
use descant_publish::Existing;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The content of one kind of file. Each kind counts its own versions, from 1.
pub trait Versioned: Serialize + DeserializeOwned {
    const VERSION: u32;

    /// Turns the content of version `from` into that of the next. New fields that have defaults
    /// need nothing here.
    fn upgrade(_from: u32, content: Value) -> Value {
        content
    }

    /// Fails if a value is out of range, or a part is of a newer version.
    fn check(&self) -> Result<(), Unreadable> {
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
struct File<T> {
    version: u32,
    #[serde(default)]
    content: T,
}

/// Replaces the file in one step, so that a crash leaves the old one whole.
pub fn write<T: Versioned>(path: &Path, content: &T) -> Result<()> {
    let bytes = serde_json::to_vec(&File { version: T::VERSION, content })?;
    descant_publish::write(path, &bytes, Existing::Replace)
}

/// Reads this version and all before it.
pub fn parse<T: Versioned>(bytes: &[u8]) -> Result<T, Unreadable> {
    let File { version, content } = serde_json::from_slice(bytes).or(Err(Unreadable::Damaged))?;
    if version > T::VERSION {
        return Err(Unreadable::Newer);
    }
    let content = (version..T::VERSION).fold(content, |content, from| T::upgrade(from, content));
    let content: T = serde_json::from_value(content).or(Err(Unreadable::Damaged))?;
    content.check().map(|()| content)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Version 1 was in seconds, version 2 is in milliseconds, and version 3 is like version 2.
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Delay(f64);

    impl Versioned for Delay {
        const VERSION: u32 = 3;

        fn upgrade(from: u32, content: Value) -> Value {
            if from == 1 { content.as_f64().map(|seconds| 1e3 * seconds).into() } else { content }
        }
    }

    #[test]
    fn a_raised_version_still_reads_every_older_file() {
        let read = |version: u32, content: &str| {
            parse(format!(r#"{{"version":{version},"content":{content}}}"#).as_bytes())
        };
        let delays = [read(1, "0.25"), read(2, "250"), read(3, "250")];
        assert_eq!(delays, [(); 3].map(|()| Ok(Delay(250.0))));
        assert_eq!(read(4, "[]"), Err(Unreadable::Newer));
        assert_eq!(read(3, "[]"), Err(Unreadable::Damaged));
    }
}
