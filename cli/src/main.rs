//! The command `descant`: audio files in; stems, tables, MIDI and a plot out.
//!
//! Start reading at [`split`], which takes one song from its file to its results.

mod arguments;
mod batch;
mod clock;
mod console;
mod delivery;
mod inputs;
mod interrupt;
mod note_options;
mod parallel;
mod plan;
mod plot;
mod results;
mod runtime;
mod song;
mod split;
mod template;
mod transcription;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::Arguments;

fn main() -> ExitCode {
    // Windows' shells leave wildcards to the program.
    let done = match Arguments::parse_from(wild::args_os()) {
        Arguments::Split(options) => {
            options.check().unwrap_or_else(|error| error.exit());
            batch::run(&options)
        }
        Arguments::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "descant", &mut script);
            std::io::stdout().write_all(&script).map(|()| ExitCode::SUCCESS).map_err(Into::into)
        }
    };
    done.unwrap_or_else(|error| {
        console::complain(&format!("error: {error:#}"));
        ExitCode::FAILURE
    })
}
