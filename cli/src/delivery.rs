//! Puts one song's results in place, as its task says.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use descant_publish::{Existing, Publication, excess, shortened};
use descant_split::{Likeness, Memory, note_whole};

use crate::plan::{Action, Task};
use crate::results::Output;

/// A stem that is made again counts as the same if it differs by less than this share of its power.
const SAME: f64 = 1e-8;

pub struct Delivery<'a> {
    task: &'a Task,
    new: Publication,
    /// The files that are only compared with those that exist. It is never published.
    samples: Publication,
}

impl<'a> Delivery<'a> {
    pub fn begin(task: &'a Task) -> Result<Self> {
        let (mut new, mut samples) = (Vec::new(), Vec::new());
        for (_, path, action) in &task.outputs {
            match *action {
                Action::Write(existing) => new.push((path.clone(), existing)),
                Action::Compare => samples.push((path.clone(), Existing::Replace)),
                Action::Keep => {}
            }
        }
        Ok(Self { task, new: Publication::begin(new)?, samples: Publication::begin(samples)? })
    }

    /// The outputs that are to be made, each with its final path and the set that it is written in.
    pub fn wanted(&self) -> impl Iterator<Item = (Output, &PathBuf, &Publication)> {
        self.task.outputs.iter().filter_map(|(output, path, action)| match action {
            Action::Write(_) => Some((*output, path, &self.new)),
            Action::Compare => Some((*output, path, &self.samples)),
            Action::Keep => None,
        })
    }

    /// Does nothing for an output that is not wanted.
    pub fn write(
        &self,
        output: Output,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let Some((_, path, set)) = self.wanted().find(|it| it.0 == output) else { return Ok(()) };
        let mut file = BufWriter::new(set.create(path)?);
        fill(&mut file).and_then(|()| file.flush()).with_context(|| Publication::cannot_write(path))
    }

    /// Publishes nothing unless the files that stay belong with the new ones. Returns warnings.
    pub fn finish(self, memory: &Memory) -> Result<Vec<String>> {
        for (output, path, _) in self.task.outputs.iter().filter(|it| it.2 == Action::Compare) {
            ensure!(
                is_same(*output, path, self.samples.unpublished(path)?, memory)?,
                "{} is not what this song gives with this model and these options, so the other results would not fit it; --force replaces it",
                path.display()
            );
        }
        drop(self.samples);
        self.new.publish()?;
        for (output, path, action) in &self.task.outputs {
            if output.stem().is_some() && matches!(action, Action::Write(_)) {
                note_whole(path, memory);
            }
        }
        self.task.outdated.iter().map(|path| set_aside(path)).collect()
    }
}

/// The file is renamed and not removed, because the user may have edited it.
fn set_aside(path: &Path) -> Result<String> {
    let (name, extension) =
        (path.file_stem().unwrap_or_default(), path.extension().unwrap_or_default());
    let numbered = |number: usize| {
        let ending = format!(".outdated-{number}.{}", extension.display());
        let with = |name: &OsStr| path.with_file_name(OsString::from_iter([name, ending.as_ref()]));
        with(&shortened(name, excess(&with(name))))
    };
    let aside = (1..).map(numbered).find(|it| !it.exists()).unwrap_or_default();
    fs::rename(path, &aside).with_context(|| format!("cannot rename {}", path.display()))?;
    Ok(format!("a result of its earlier audio is now {}", aside.display()))
}

fn is_same(output: Output, old: &Path, new: &Path, memory: &Memory) -> Result<bool> {
    Ok(match output {
        Output::Stem(..) => {
            matches!(
                Likeness::of(old, &[new], memory)?,
                Likeness::Remainder { overall: ..SAME, .. }
            )
        }
        _ => fs::read(old)? == fs::read(new)?,
    })
}
