//! The command's messages. Results go to standard output, everything else to standard error.

use std::io::{self, Write};
use std::path::Path;
use std::sync::OnceLock;

use descant_split::Facts;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use crate::clock::clock;
use crate::plan::Task;
use crate::song::Song;
use crate::split::Summary;

/// Names come from other people's files, and must not send escape sequences to a terminal.
fn printable(text: &str) -> String {
    let escape = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    text.chars().map(escape).collect()
}

/// A closed pipe is no reason to stop the work, so write errors are ignored.
pub fn complain(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// The folder of a song's first result, and the paths of all.
fn places(task: &Task) -> (&Path, Vec<String>) {
    let paths = task.outputs.iter().map(|(_, path, _)| path.to_string_lossy().into_owned());
    (task.outputs[0].1.parent().unwrap_or(Path::new("")), paths.collect())
}

pub struct Console {
    bar: ProgressBar,
    json: bool,
    facts: Facts,
    /// Why standard output could not be written. The work goes on.
    pub output_error: OnceLock<io::Error>,
}

impl Console {
    /// The bar counts the bytes of the inputs, and shows only on a terminal.
    pub fn new(json: bool, facts: Facts, bytes: u64) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}%, {eta} left  {wide_msg}");
        let bar = ProgressBar::new(bytes).with_style(style.expect("the template is valid"));
        Self { bar, json, facts, output_error: OnceLock::new() }
    }

    pub fn started(&self, input: &Path) {
        self.bar.set_message(printable(&input.file_name().unwrap_or_default().to_string_lossy()));
    }

    pub fn advance(&self, bytes: u64) {
        self.bar.inc(bytes);
    }

    pub fn succeeded(&self, song: &Song, task: &Task, summary: &Summary) {
        let (input, (folder, files)) = (&song.path, places(task));
        for warning in &summary.warnings {
            self.bar.suspend(|| complain(&format!("warning: {}: {warning}", input.display())));
        }
        let seconds = summary.samples as f64 / f64::from(summary.rate);
        if self.json {
            let line = json!({
                "input": input.to_string_lossy(),
                "ok": true,
                "output": folder.to_string_lossy(),
                "files": files,
                "skipped": false,
                "model": self.facts.model,
                "provider": self.facts.provider.to_string().to_lowercase(),
                "runtime": if self.facts.is_compiled { "compiled" } else { "onnxruntime" },
                "not_compiled": self.facts.why_not_compiled,
                "sample_rate": summary.rate,
                "channels": summary.channels,
                "samples": summary.samples,
                "seconds": seconds,
                "sung_seconds": summary.singing.map(|it| it.0),
                "notes": summary.singing.map(|it| it.1),
                "key": summary.found.key.map(|key| key.to_string()),
                "a4": summary.found.a4(),
                "clipped_samples": summary.clipped,
                "warnings": summary.warnings,
            });
            return self.print(&line.to_string());
        }
        let notes = summary
            .singing
            .map(|(_, count)| format!(", {count} note{}", if count == 1 { "" } else { "s" }));
        let place = if let [(_, only, _)] = &task.outputs[..] { only } else { folder };
        let (input, place, notes) = (input.display(), place.display(), notes.unwrap_or_default());
        self.print(&printable(&format!("{input} ({}{notes}) -> {place}", clock(seconds))));
    }

    /// For a song that was finished already. Without JSON only their number is told.
    pub fn skipped(&self, song: &Song, task: &Task) {
        if self.json {
            let (input, (folder, files)) = (song.path.to_string_lossy(), places(task));
            let output = folder.to_string_lossy();
            let line = json!({ "input": input, "ok": true, "skipped": true, "output": output, "files": files });
            self.print(&line.to_string());
        }
    }

    pub fn failed(&self, input: &Path, error: &anyhow::Error) {
        self.bar.suspend(|| complain(&format!("error: {}: {error:#}", input.display())));
        if self.json {
            let (input, error) = (input.to_string_lossy(), format!("{error:#}"));
            self.print(&json!({ "input": input, "ok": false, "error": error }).to_string());
        }
    }

    fn print(&self, line: &str) {
        if let Err(error) = self.bar.suspend(|| writeln!(io::stdout(), "{line}")) {
            let _ = self.output_error.set(error);
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
