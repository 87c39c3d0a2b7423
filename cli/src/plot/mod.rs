//! The curve and the notes on a piano roll, in rows like a score. Rows are drawn and written one
//! at a time, so a long song needs no more memory than a short one.

mod canvas;
mod row;
mod style;

use std::io::{self, Write};

use crate::clock::clock;
use crate::results::ORIGIN_KEYWORD;
use crate::transcription::Transcription;
use canvas::Canvas;
use row::Row;
use style::{CURVE, HARMONY, INK, LEAD, WIDTH};

const TITLE_HEIGHT: u32 = 48;
/// A row's length, unless the song is shorter, or so long that there would be too many.
const ROW_SECONDS: f64 = 20.0;
const MAX_ROWS: f64 = 120.0;

pub fn write(
    file: impl Write,
    (title, origin): (&str, &str),
    sung: &Transcription,
    samples: u64,
    rate: f64,
) -> io::Result<()> {
    let seconds = samples as f64 / rate;
    let per_row = ROW_SECONDS * (seconds / ROW_SECONDS / MAX_ROWS).ceil();
    // A song that is only a little longer than one row is squeezed into one.
    let per_row = if seconds < 1.25 * ROW_SECONDS { seconds.max(1.0) } else { per_row };
    let count = (seconds / per_row).ceil().max(1.0) as usize;
    let row = |index| Row::new(sung, rate, index as f64 * per_row, per_row, seconds, count == 1);
    let rows: Vec<Row> = (0..count).map(row).collect();

    let mut encoder =
        png::Encoder::new(file, WIDTH, TITLE_HEIGHT + rows.iter().map(Row::height).sum::<u32>());
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Up);
    encoder.add_text_chunk(ORIGIN_KEYWORD.into(), origin.into())?;
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer()?;
    stream.write_all(&heading(title, sung, seconds).into_rgb())?;
    rows.iter().try_for_each(|row| stream.write_all(&row.draw().into_rgb()))?;
    stream.finish()?;
    Ok(writer.finish()?)
}

fn heading(title: &str, sung: &Transcription, seconds: f64) -> Canvas {
    let (mut canvas, middle) = (Canvas::new(WIDTH, TITLE_HEIGHT), 26.0);
    let title = if canvas.can_write(title) { title } else { "Pitch and notes" };
    let title: String = title.chars().take(60).collect();
    let end = canvas.text(&format!("{title} ({})", clock(seconds)), [row::LEFT, middle], 20.0, INK);
    canvas.text(&sung.found.describe().unwrap_or_default(), [end + 24.0, middle], 16.0, INK);
    let mut key = vec![("sung pitch", CURVE, 1.0), ("notes", LEAD, 5.0)];
    if sung.score.notes.iter().any(|note| !note.lead) {
        key.push(("other voices", HARMONY, 5.0));
    }
    let mut x = WIDTH as f32 - 130.0 * key.len() as f32;
    for (name, colour, half) in key {
        canvas.fill([x, x + 22.0], [middle - half, middle + half], colour);
        x = canvas.text(name, [x + 28.0, middle], 14.0, INK) + 22.0;
    }
    canvas
}
