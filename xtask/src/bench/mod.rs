//! Speed and memory. Each figure is printed beside what it is compared with in the same run.

mod command;
mod usage;

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::bundle;
use crate::project::{self, Half, Run};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// The command's CPU time against Open-Unmix and SwiftF0; installs PyTorch
    Peer,
    /// A folder of songs, and a single song, on one thread and on two
    Cores,
    /// A 40-minute file against a 4-minute one; needs 2.5 GB of disk
    Length,
    /// `--mode best` against Studio: CPU time, two threads, and memory
    Best,
    /// The plugin in a host, paced in real time
    Plugin,
}

#[derive(clap::Args)]
pub struct Options {
    /// Only these parts
    parts: Vec<Part>,
    /// How long the plugin plays
    #[arg(long, default_value_t = 600)]
    seconds: u32,
    /// The script that times the peer; that part is skipped if there is none
    #[arg(long, value_name = "FILE", default_value = "../shared/peer-speed")]
    peer: PathBuf,
    /// Measure this build of the command, and build nothing for it
    #[arg(long, value_name = "FILE")]
    command: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    let wanted = |part| options.parts.is_empty() || options.parts.contains(&part);
    let program = match &options.command {
        Some(program) => program.clone(),
        None => bundle::build(&bundle::Options::default())?.command,
    };
    let bench = command::Bench::new(program)?;
    if wanted(Part::Peer) {
        bench.against_peer(&options.peer)?;
    }
    if wanted(Part::Cores) {
        bench.on_two_cores()?;
        bench.one_song_on_two_cores()?;
    }
    if wanted(Part::Length) {
        bench.on_a_long_file()?;
    }
    if wanted(Part::Best) {
        bench.in_best()?;
    }
    if wanted(Part::Plugin) {
        Half::Product.cargo("build").args(["--bin", "plugin-bench"]).run()?;
        let seconds = options.seconds.to_string();
        Command::new(project::built("plugin-bench")?).args(["--seconds", &seconds]).run()?;
    }
    Ok(())
}
