//! The command's messages. Results go to standard output, everything else to standard error.

use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use crate::clock::clock;
use crate::networks::Facts;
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

pub struct Console {
    bar: ProgressBar,
    json: bool,
    facts: Facts,
}

impl Console {
    /// The bar counts the bytes of the inputs, and shows only on a terminal.
    pub fn new(json: bool, facts: Facts, bytes: u64) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}%, {eta} left  {wide_msg}");
        let bar = ProgressBar::new(bytes).with_style(style.expect("the template is valid"));
        Self { bar, json, facts }
    }

    pub fn started(&self, input: &Path) {
        self.bar.set_message(printable(&input.file_name().unwrap_or_default().to_string_lossy()));
    }

    pub fn advance(&self, bytes: u64) {
        self.bar.inc(bytes);
    }

    pub fn succeeded(&self, input: &Path, summary: &Summary) {
        for warning in &summary.warnings {
            self.bar.suspend(|| complain(&format!("warning: {}: {warning}", input.display())));
        }
        let seconds = summary.samples as f64 / f64::from(summary.rate);
        if self.json {
            let line = json!({
                "input": input.to_string_lossy(),
                "ok": true,
                "output": summary.folder.to_string_lossy(),
                "model": self.facts.model,
                "provider": self.facts.provider.to_string().to_lowercase(),
                "runtime": if self.facts.is_compiled { "compiled" } else { "onnxruntime" },
                "not_compiled": self.facts.why_not_compiled,
                "sample_rate": summary.rate,
                "channels": summary.channels,
                "samples": summary.samples,
                "seconds": seconds,
                "sung_seconds": summary.sung_seconds,
                "notes": summary.notes,
                "clipped_samples": summary.clipped,
                "warnings": summary.warnings,
            });
            return self.print(&line.to_string());
        }
        let (input, folder, length) = (input.display(), summary.folder.display(), clock(seconds));
        let notes = format!("{} note{}", summary.notes, if summary.notes == 1 { "" } else { "s" });
        self.print(&printable(&format!("{input} ({length}, {notes}) -> {folder}")));
    }

    pub fn failed(&self, input: &Path, error: &anyhow::Error) {
        self.bar.suspend(|| complain(&format!("error: {}: {error:#}", input.display())));
        if self.json {
            let (input, error) = (input.to_string_lossy(), format!("{error:#}"));
            self.print(&json!({ "input": input, "ok": false, "error": error }).to_string());
        }
    }

    fn print(&self, line: &str) {
        let _ = self.bar.suspend(|| writeln!(io::stdout(), "{line}"));
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
