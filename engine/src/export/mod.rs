//! Writes the pitch curve and the notes as CSV and MIDI. `rate` is the sample rate of their times.

mod conductor;
mod midi;

use std::io::{self, Write};

use crate::{Note, PitchPoint};
pub use conductor::Conductor;
use midi::by_onset;
pub use midi::{Tuning, midi, midi_in_time};

/// Writes `time,frequency,confidence`: seconds, Hz (0 where nobody sings), 0 to 1.
pub fn pitch_csv(mut writer: impl Write, points: &[PitchPoint], rate: f64) -> io::Result<()> {
    writeln!(writer, "time,frequency,confidence")?;
    for point in points {
        let time = point.time as f64 / rate;
        writeln!(writer, "{time:.6},{:.3},{:.3}", point.frequency, point.confidence)?;
    }
    writer.flush()
}

/// Writes `onset,offset,pitch,velocity`: seconds, seconds, fractional MIDI pitch, 1 to 127. The
/// rows are in the order of their onsets.
pub fn notes_csv(mut writer: impl Write, notes: &[Note], rate: f64) -> io::Result<()> {
    writeln!(writer, "onset,offset,pitch,velocity")?;
    for note in by_onset(notes) {
        let [onset, offset] = [note.onset, note.offset].map(|time| time as f64 / rate);
        writeln!(writer, "{onset:.4},{offset:.4},{:.2},{}", note.pitch, note.velocity)?;
    }
    writer.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_have_their_columns_in_seconds() {
        let (mut curve, mut notes) = (Vec::new(), Vec::new());
        let points = [PitchPoint::new(0, 0.0, 0.1), PitchPoint::new(160, 440.25, 0.9)];
        pitch_csv(&mut curve, &points, 8000.0).unwrap();
        let unsorted = [Note::new(800, 1600, 60.25, 90), Note::new(8, 4000, 55.0, 1)];
        notes_csv(&mut notes, &unsorted, 8000.0).unwrap();
        assert_eq!(
            String::from_utf8(curve).unwrap(),
            "time,frequency,confidence\n0.000000,0.000,0.100\n0.020000,440.250,0.900\n"
        );
        assert_eq!(
            String::from_utf8(notes).unwrap(),
            "onset,offset,pitch,velocity\n0.0010,0.5000,55.00,1\n0.1000,0.2000,60.25,90\n"
        );
    }
}
