//! The options that put the notes on keys and beats.

use clap::Args;
use descant_notes::{Division, Tonality};

/// A value that is given, or found in the song.
#[derive(Clone, Copy)]
pub enum Choice<T> {
    Auto,
    Given(T),
}

#[derive(Args)]
#[group(multiple = true, conflicts_with = "no_pitch")]
#[command(next_help_heading = "Notes")]
pub struct NoteOptions {
    /// Put every note on a key of this scale, such as Eb, F#m or "D dorian"; auto finds it
    #[arg(long, value_name = "auto|KEY", value_parser = key)]
    pub snap: Option<Choice<Tonality>>,
    /// Count keys from this tuning, 400 to 480; auto finds it
    #[arg(long, value_name = "auto|HZ", value_parser = a4)]
    pub a4: Option<Choice<f32>>,
    /// The tempo of notes.mid, in 4/4 from the song's first sample [default: 120]
    #[arg(long, value_name = "BPM", value_parser = tempo)]
    pub tempo: Option<f64>,
    /// Move the notes of notes.mid to this grid, such as 1/16, or 1/8T for triplets
    #[arg(long, alias = "quantize", value_name = "VALUE")]
    pub quantise: Option<Division>,
    /// Leave the pitch bends out of notes.mid
    #[arg(long)]
    pub no_bends: bool,
    /// Leave shorter notes out of notes.mid
    #[arg(long, value_name = "MS", value_parser = clap::value_parser!(u16).range(..=10_000))]
    pub shortest_note: Option<u16>,
}

fn choice<T>(text: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Choice<T>, String> {
    if text.eq_ignore_ascii_case("auto") {
        Ok(Choice::Auto)
    } else {
        parse(text).map(Choice::Given)
    }
}

fn key(text: &str) -> Result<Choice<Tonality>, String> {
    choice(text, str::parse)
}

fn a4(text: &str) -> Result<Choice<f32>, String> {
    choice(text, |text| {
        let hertz = text.to_lowercase().trim_end_matches("hz").trim().parse().ok();
        hertz.filter(|it| (400.0..=480.0).contains(it)).ok_or("give auto, or 400 to 480 Hz".into())
    })
}

fn tempo(text: &str) -> Result<f64, String> {
    let tempo = text.parse().ok().filter(|it| (10.0..=1000.0).contains(it));
    tempo.ok_or("give 10 to 1000 beats a minute".into())
}
