//! File operations whose errors name the file.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

/// Removes a file or a folder, if it is there. A link is removed, not followed.
pub fn remove(path: &Path) -> Result<()> {
    let removed = match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    };
    removed.with_context(|| format!("cannot remove {}", path.display()))
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("cannot create {}", path.display()))
}

pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    fs::write(path, content).with_context(|| format!("cannot write {}", path.display()))
}

/// Makes `to` a copy of the file or folder `from`. The old `to` stays until the copy is complete,
/// and is then unlinked, not overwritten, because a running DAW may have it mapped.
pub fn replace(from: &Path, to: &Path) -> Result<()> {
    to.parent().map(create_folder).transpose()?;
    let partial = to.with_added_extension("partial");
    remove(&partial)?;
    let copied = copy(from, &partial);
    if copied.is_err() {
        remove(&partial)?;
    }
    copied.with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))?;
    remove(to)?;
    fs::rename(&partial, to).with_context(|| format!("cannot write {}", to.display()))
}

fn copy(from: &Path, to: &Path) -> std::io::Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to).map(drop);
    }
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(&name))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replacement_leaves_nothing_stale_and_a_failed_one_loses_nothing() {
        let folder = std::env::temp_dir().join(format!("descant-xtask-{}", std::process::id()));
        let (new, old) = (folder.join("new"), folder.join("old"));
        for (path, name) in [(new.join("inner"), "fresh"), (old.clone(), "stale")] {
            create_folder(&path).unwrap();
            write(&path.join(name), name).unwrap();
        }
        assert!(replace(&folder.join("missing"), &old).is_err());
        assert!(old.join("stale").exists());
        replace(&new, &old).unwrap();
        assert!(old.join("inner/fresh").exists() && !old.join("stale").exists());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
        remove(&folder).unwrap();
    }
}
