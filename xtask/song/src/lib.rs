//! A few seconds of a synthetic singer and band, for the demo, tests and benchmarks.

mod band;
mod parts;
mod singer;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// The sample rate.
pub const RATE: u32 = 44_100;
/// The song's length: five bars.
pub const SECONDS: u32 = 12;

const BEAT: f32 = 0.6;
const LENGTH: usize = (RATE * SECONDS) as usize;

/// One note of the melody.
#[derive(Clone, Copy, Debug)]
pub struct Note {
    /// In seconds.
    pub onset: f32,
    /// In seconds.
    pub offset: f32,
    /// Its MIDI pitch.
    pub pitch: f32,
}

/// The song's stems, as frames of left and right, and what is sung.
pub struct Song {
    /// The singer.
    pub vocals: Vec<[f32; 2]>,
    /// Guitar, bass and drums.
    pub band: Vec<[f32; 2]>,
    /// The melody.
    pub notes: Vec<Note>,
}

impl Song {
    /// Renders the song. It is the same every time.
    pub fn render() -> Self {
        // The beat on which each note starts, its length in beats, and its pitch.
        const MELODY: [(f32, f32, f32); 16] = [
            (2.0, 1.0, 64.0),
            (3.0, 1.0, 67.0),
            (4.0, 1.5, 69.0),
            (5.5, 0.5, 67.0),
            (6.0, 1.5, 64.0),
            (8.0, 1.0, 65.0),
            (9.0, 1.0, 65.0),
            (10.0, 0.5, 69.0),
            (10.5, 1.0, 72.0),
            (12.0, 1.0, 71.0),
            (13.0, 0.5, 69.0),
            (13.5, 0.5, 67.0),
            (14.0, 1.0, 62.0),
            (15.0, 0.5, 64.0),
            (15.5, 0.5, 62.0),
            (16.0, 2.5, 60.0),
        ];
        let note = |(start, beats, pitch): (f32, f32, f32)| Note {
            onset: start * BEAT,
            offset: (start + beats) * BEAT,
            pitch,
        };
        let notes = MELODY.map(note).to_vec();
        let vocals = parts::at_level(parts::in_a_room(&singer::sing(&notes)), 0.085);
        Self { vocals, band: parts::at_level(band::play(), 0.075), notes }
    }

    /// Writes the mix, `repeats` times over, as a 16-bit WAV file.
    pub fn write_wav(&self, path: &Path, repeats: u32) -> io::Result<()> {
        let mix = self.vocals.as_flattened().iter().zip(self.band.as_flattened());
        let once: Vec<u8> =
            mix.flat_map(|(a, b)| (((a + b) * 32767.0) as i16).to_le_bytes()).collect();
        let size = once.len() as u32 * repeats;
        let format = [16, 0x0002_0001, RATE, 4 * RATE, 0x0010_0004].map(u32::to_le_bytes).concat();
        let mut file = BufWriter::new(File::create(path)?);
        for part in [b"RIFF", &(size + 36).to_le_bytes(), b"WAVE", b"fmt ", &format[..], b"data"] {
            file.write_all(part)?;
        }
        file.write_all(&size.to_le_bytes())?;
        (0..repeats).try_for_each(|_| file.write_all(&once))?;
        file.flush()
    }
}
