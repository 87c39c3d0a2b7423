//! Decides what is to be written for one song, given what is there.

use std::path::PathBuf;

use anyhow::{Result, bail};
use descant_publish::Existing;

use super::earlier::{Earlier, Whose};
use crate::arguments::Options;
use crate::results::Output;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Write(Existing),
    Keep,
    /// It is made again, only to see that the file which exists belongs with the new ones.
    Compare,
}

pub struct Task {
    /// All of the song's results, the stems first.
    pub outputs: Vec<(Output, PathBuf, Action)>,
    /// Further results of what the file held before, which are set aside once the new ones are in place.
    pub outdated: Vec<PathBuf>,
}

impl Task {
    /// Fails if a file is in the way.
    pub fn new(
        outputs: &[(Output, PathBuf)],
        earlier: &[Earlier],
        options: &Options,
    ) -> Result<Self> {
        let mut task = Self { outputs: Vec::new(), outdated: Vec::new() };
        for (output, path) in outputs {
            let action = match earlier.iter().find(|it| it.path == *path) {
                Some(file) => action_for(file, options)?,
                // A link that leads nowhere is no result, but has the name.
                None if options.force && path.is_symlink() => Action::Write(Existing::Replace),
                None => Action::Write(Existing::Keep),
            };
            task.outputs.push((*output, path.clone(), action));
        }
        let is_wanted = |file: &Earlier| outputs.iter().any(|(_, path)| *path == file.path);
        for file in earlier.iter().filter(|it| it.whose == Whose::Former && !is_wanted(it)) {
            // It fails without --force, as new results would lie among the old.
            action_for(file, options)?;
            task.outdated.push(file.path.clone());
        }
        // Stems add up only if the same model and options made them.
        let adds_up =
            |output: Output| output.stem().is_some_and(|it| it != descant_split::Stem::Mix);
        if task.outputs.iter().any(|it| adds_up(it.0) && it.2 != Action::Keep) {
            let kept = task.outputs.iter_mut().filter(|it| adds_up(it.0) && it.2 == Action::Keep);
            kept.for_each(|(.., action)| *action = Action::Compare);
        }
        // The curve speaks for the notes, which the user may have edited.
        if task.outputs.iter().any(|it| (it.0, it.2) == (Output::PitchTable, Action::Compare)) {
            let others = task.outputs.iter_mut().filter(|it| Output::OF_PITCH[1..].contains(&it.0));
            others.filter(|it| it.2 == Action::Compare).for_each(|it| it.2 = Action::Keep);
        }
        Ok(task)
    }

    pub fn is_finished(&self) -> bool {
        self.outputs.iter().all(|(.., action)| *action == Action::Keep)
    }
}

fn action_for(file: &Earlier, options: &Options) -> Result<Action> {
    let (path, skips) = (file.path.display(), options.skip_existing);
    Ok(match file.whose {
        // Only a name that the user chose can replace another song's results.
        Whose::Another if !options.force || options.name.is_none() => {
            bail!("{path} exists, and was made from another song; choose another --out or --name")
        }
        _ if options.force => Action::Write(Existing::Replace),
        Whose::Own if skips => Action::Keep,
        Whose::Broken if skips => Action::Write(Existing::Replace),
        Whose::Unknown if skips && file.output.stem().is_none() => Action::Compare,
        Whose::Own | Whose::Broken => {
            bail!(
                "{path} exists already; --force replaces it, and --skip-existing finishes the song"
            )
        }
        Whose::Unknown => {
            bail!(
                "{path} exists, and nothing shows that it was made from this file; choose another --out, or replace it with --force"
            )
        }
        Whose::Former | Whose::Another => {
            bail!(
                "{path} exists, but was not made from this file as it is now; --force replaces it"
            )
        }
    })
}
