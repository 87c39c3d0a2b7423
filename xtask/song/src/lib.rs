//! A few seconds of a synthetic singer and band, for the demo, tests and benchmarks.
//!
//! Start at [`Song`]. Its singer is not the corpus's, so that no model has been trained on it.

mod band;
mod parts;
mod singer;

use std::fs::File;
use std::io;
use std::path::Path;

use descant_audio::Layout;
use descant_audio::wav::WavWriter;

use parts::BEAT;
pub use parts::{Note, RATE, SECONDS};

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
        Self { vocals: Self::voice(&notes), band: parts::at_level(band::play(), 0.075), notes }
    }

    /// The song's singer on any `notes`, in stereo.
    pub fn voice(notes: &[Note]) -> Vec<[f32; 2]> {
        parts::at_level(parts::in_a_room(&singer::sing(notes)), 0.085)
    }

    /// Writes the mix, `repeats` times over, as a 16-bit WAV file.
    pub fn write_wav(&self, path: &Path, repeats: u32) -> io::Result<()> {
        let mix = self.vocals.as_flattened().iter().zip(self.band.as_flattened());
        let once: Vec<_> = mix.map(|(a, b)| i32::from(((a + b) * 32767.0) as i16)).collect();
        let layout = Layout { rate: RATE, channels: 2, mask: 0 };
        let mut writer = WavWriter::new(File::create(path)?, layout, 16)?;
        (0..repeats).try_for_each(|_| writer.write(&once))?;
        writer.finish().map(drop)
    }
}
