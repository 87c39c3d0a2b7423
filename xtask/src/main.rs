//! `cargo xtask`: builds, tests, measures and installs Descant. Start at `Task`, the subcommands.

mod bench;
mod bundle;
mod check;
mod cross;
mod demo;
mod files;
mod install;
mod launcher;
mod macos;
mod package;
mod project;
mod system;
mod train;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

/// Builds, tests, measures and installs Descant.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build everything, split a song, and say where the results are
    Demo {
        /// Your song; without one, a clip of a synthetic singer and band
        song: Option<PathBuf>,
    },
    /// Check the format, run the lints and every test
    Test {
        /// Only these parts
        parts: Vec<check::Part>,
    },
    /// Leave the plugins, the command and the app in bundle/
    Bundle(bundle::Options),
    /// Put the plugins in your CLAP and VST3 folders, and the app among your programs
    Install {
        /// For all users, in the folders that every host scans; needs an administrator
        #[arg(long)]
        system: bool,
        #[command(flatten)]
        options: bundle::Options,
    },
    /// Make an archive that works without Rust, Python or a network
    Package {
        /// Where to leave it [default: target/package]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        options: bundle::Options,
    },
    /// Train a model: RECIPE --corpus DIR --out DIR [--minutes N] [--features CARGO_FEATURES]
    #[command(disable_help_flag = true)]
    Train {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Add your songs to a corpus, as model-labelled voices and music: SONGS --corpus DIR
    #[command(disable_help_flag = true)]
    Label {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Measure the speed and memory of the command and the plugin
    Bench(bench::Options),
    /// On Linux: check and run what can be of the Windows, macOS and ARM builds
    Cross {
        /// Only these parts
        parts: Vec<cross::Part>,
    },
}

fn main() -> ExitCode {
    let done = match Task::parse() {
        Task::Demo { song } => demo::run(song),
        Task::Test { parts } => check::run(&parts),
        Task::Bundle(options) => bundle::build(&options).map(|bundle| bundle.announce()),
        Task::Install { system, options } => install::run(system, &options),
        Task::Package { out, options } => package::run(out, &options),
        Task::Train { arguments } => train::run(arguments),
        Task::Label { arguments } => train::label(arguments),
        Task::Cross { parts } => cross::run(&parts),
        Task::Bench(options) => bench::run(&options),
    };
    match done {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
