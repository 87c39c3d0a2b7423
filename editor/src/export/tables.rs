//! The lists of out-of-tune notes and of differences between takes, as CSV.

use std::io::{self, Write};

use descant_notes::Note;

use crate::score::{Score, Take};

/// The columns `time,bar,beat,note`. Bar and beat are empty off the host's timeline.
fn place(score: &Score, note: &Note) -> String {
    let position = score.tempo.position(note.span.start);
    // Rounded down, so that the end of a bar is never its fifth beat.
    let position = position
        .map_or(",".into(), |(bar, beat)| format!("{bar},{:.2}", (100.0 * beat).floor() / 100.0));
    let name = score.controls.tonality.name(score.intonation(note).target);
    format!("{:.3},{position},{name}", note.span.start)
}

/// Quoted, and marked so that no spreadsheet takes it for a formula.
fn text(text: &str) -> String {
    let mark = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{mark}{}\"", text.replace('"', "\"\""))
}

pub fn out_of_tune(mut file: impl Write, score: &Score) -> io::Result<()> {
    writeln!(file, "time,bar,beat,note,cents,seconds")?;
    score.out_of_tune(false).into_iter().try_for_each(|note| {
        let (cents, seconds) = (score.intonation(&note.sung).cents, note.sung.length());
        writeln!(file, "{},{cents},{seconds:.2}", place(score, &note.sung))
    })
}

pub fn differences(mut file: impl Write, score: &Score, takes: &[Take]) -> io::Result<()> {
    writeln!(file, "take,time,bar,beat,note,cents,milliseconds")?;
    for take in takes {
        for note in score.notes.iter().map(|note| &note.sung).filter(|note| note.lead) {
            let values = take
                .difference(note)
                .map_or(",".into(), |it| format!("{},{}", it.cents, it.milliseconds));
            writeln!(file, "{},{},{values}", text(&take.name), place(score, note))?;
        }
    }
    Ok(())
}
