//! From a network's rows to the pitch curve and notes, as they come.
//!
//! The lead's notes are decoded twice: at once, to be played, and with hindsight, to be written.

mod curve;
mod frame;
mod harmony;
mod keys;
mod played;
mod sounding;
pub(crate) mod tuning;
mod voicing;
mod written;

use crate::model::contract::Contract;
use crate::model::heads::Row;
use crate::model::timing::Timing;
use crate::{Error, Heads, Output, PitchPoint, pitch_to_hertz};
use curve::Curve;
use frame::Frame;
use harmony::Harmony;
use keys::Keys;
use played::Played;
use sounding::Score;
use tuning::{Partials, Tuning};
use written::Written;

/// The mean square that stands in where only a network's outputs are known.
const USUAL_POWER: f32 = 0.01;

/// Decodes the pitch curve and the notes of a whole clip, without ONNX Runtime. Row `n` of `heads`
/// must describe frame `n`: drop the look-ahead's rows first. It reads `pitch`, `voicing` and, if
/// there are any, `notes`. The result has no vocals, and the same velocity throughout. Its
/// pitch is the network's own, as there is no sound to tune it to.
pub fn transcribe(
    contract: &Contract,
    heads: &Heads,
    rate: f64,
    harmony: bool,
) -> Result<Output, Error> {
    let timing = Timing::new(contract, rate)?;
    let (mut decoder, mut output) = (Decoder::new(contract, &timing), Output::default());
    for frame in 0..heads.frames() {
        decoder.push(&heads.row(frame), USUAL_POWER, &Partials::default(), harmony, &mut output);
    }
    decoder.finish((heads.frames() * timing.hop) as u64, &mut output);
    Ok(output)
}

pub(crate) struct Decoder {
    timing: Timing,
    /// Semitones from what the model reads to the truth.
    shift: f32,
    frames: u64,
    curve: Curve,
    tuning: Tuning,
    played: Played,
    written: Written,
    harmony: Harmony,
    next_id: u64,
}

impl Decoder {
    pub fn new(contract: &Contract, timing: &Timing) -> Self {
        let (hop, shift) = (timing.hop as f64 / timing.rate, 12.0 * timing.tuning.log2() as f32);
        Self {
            timing: *timing,
            frames: 0,
            curve: Curve::new(contract, shift),
            tuning: Tuning::default(),
            shift,
            played: Played::new(hop),
            written: Written::new(hop),
            harmony: Harmony::new(hop),
            next_id: 0,
        }
    }

    pub fn reset(&mut self) {
        (self.frames, self.next_id) = (0, 0);
        self.curve.reset();
        self.tuning = Tuning::default();
        let hop = self.timing.hop as f64 / self.timing.rate;
        (self.played, self.written) = (Played::new(hop), Written::new(hop));
        self.harmony = Harmony::new(hop);
    }

    /// Takes the next frame's row, and the mean square and the partials of its vocals.
    pub fn push(
        &mut self,
        row: &Row,
        power: f32,
        partials: &Partials,
        harmony: bool,
        output: &mut Output,
    ) {
        let time = self.frames * self.timing.hop as u64;
        self.frames += 1;
        let (pitch, confidence) = self.curve.read(row.pitch, row.voicing);
        let hop = self.timing.hop as f64 / self.timing.rate;
        let pitch = self.tuning.correct(pitch, partials, hop as f32);
        output.pitch.push(PitchPoint::new(time, pitch.map_or(0.0, pitch_to_hertz), confidence));

        let keys = row.notes.and_then(|notes| Keys::new(notes, self.shift));
        let frame = Frame { time: time as f64 / self.timing.rate, pitch, power, keys };
        let mut score = Score { rate: self.timing.rate, next_id: &mut self.next_id, output };
        self.played.push(&frame, &mut score);
        self.written.push(frame, &mut score);
        match frame.keys.as_ref().filter(|_| harmony) {
            Some(keys) => self.harmony.push(&frame, keys, self.played.pitch(), &mut score),
            None => self.harmony.finish(frame.time, &mut score),
        }
    }

    /// Ends the notes that still sound at the sample `end`.
    pub fn finish(&mut self, end: u64, output: &mut Output) {
        let mut score = Score { rate: self.timing.rate, next_id: &mut self.next_id, output };
        let time = end as f64 / self.timing.rate;
        self.played.finish(time, &mut score);
        self.written.finish(time, &mut score);
        self.harmony.finish(time, &mut score);
    }
}
