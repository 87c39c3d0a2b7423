//! Decodes a network's outputs, frame by frame, into the pitch curve and notes.
//!
//! The lead is decoded twice: into events with low latency, and into notes with look-ahead.

mod curve;
mod events;
mod frame;
mod harmony;
mod keys;
mod notes;
mod sounding;
pub(crate) mod tuning;
mod voicing;

use crate::model::contract::Contract;
use crate::model::heads::Row;
use crate::model::timing::Timing;
use crate::{Error, Heads, Output, PitchPoint, pitch_to_hertz};
use curve::Curve;
use events::EventDecoder;
use frame::Frame;
use harmony::Harmony;
use keys::Keys;
use notes::NoteDecoder;
use sounding::Sink;
use tuning::{Partials, Tuning};

/// The vocals' mean square that `transcribe` assumes, since it has no audio.
const DEFAULT_POWER: f32 = 0.01;

/// Decodes the pitch curve and the notes of a whole clip, without ONNX Runtime. Row `n` of `heads`
/// must describe frame `n`: drop the look-ahead's rows first. It reads `pitch`, `voicing` and, if
/// present, `notes`. Since it has no audio, the result has no vocals, every note has the same
/// velocity, onsets get no help from the level, and the pitch none from the harmonics' phase.
pub fn transcribe(
    contract: &Contract,
    heads: &Heads,
    rate: f64,
    harmony: bool,
) -> Result<Output, Error> {
    let timing = Timing::new(contract, rate)?;
    let (mut decoder, mut output) = (Decoder::new(contract, &timing), Output::default());
    for frame in 0..heads.frames() {
        decoder.push(&heads.row(frame), DEFAULT_POWER, &Partials::default(), harmony, &mut output);
    }
    decoder.finish((heads.frames() * timing.hop) as u64, &mut output);
    Ok(output)
}

pub(crate) struct Decoder {
    timing: Timing,
    frames: u64,
    curve: Curve,
    tuning: Tuning,
    events: EventDecoder,
    notes: NoteDecoder,
    harmony: Harmony,
    next_id: u64,
}

impl Decoder {
    pub fn new(contract: &Contract, timing: &Timing) -> Self {
        let shift = 12.0 * timing.tuning.log2() as f32;
        Self::with_curve(Curve::new(contract, shift), *timing)
    }

    fn with_curve(curve: Curve, timing: Timing) -> Self {
        let hop = timing.hop_seconds();
        Self {
            timing,
            frames: 0,
            curve,
            tuning: Tuning::default(),
            events: EventDecoder::new(hop),
            notes: NoteDecoder::new(hop),
            harmony: Harmony::new(hop),
            next_id: 0,
        }
    }

    pub fn reset(&mut self) {
        self.curve.reset();
        *self = Self::with_curve(self.curve.clone(), self.timing);
    }

    /// Decodes the next frame from its `row`, and from its vocals' mean square and spectrum.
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
        let (guess, confidence, is_voiced) = self.curve.read(row.pitch, row.voicing);
        let hop = self.timing.hop_seconds() as f32;
        let pitch = self.tuning.correct(is_voiced.then_some(guess), partials, hop);
        let point = PitchPoint::new(time, pitch.map_or(0.0, pitch_to_hertz), confidence);
        output.pitch.push(PitchPoint { guess: pitch_to_hertz(pitch.unwrap_or(guess)), ..point });

        let keys = row.notes.and_then(|notes| Keys::new(notes, self.curve.shift));
        let (time, formants) = (time as f64 / self.timing.rate, partials.formants);
        let frame = Frame { time, pitch, guess, confidence, power, formants, keys };
        let mut sink = Sink { rate: self.timing.rate, next_id: &mut self.next_id, output };
        self.events.push(&frame, &mut sink);
        self.notes.push(&frame, &mut sink);
        match frame.keys.as_ref().filter(|_| harmony) {
            Some(keys) => self.harmony.push(&frame, keys, self.events.pitch(), &mut sink),
            None => self.harmony.finish(frame.time, &mut sink),
        }
    }

    /// Ends the notes that still sound at the sample `end`.
    pub fn finish(&mut self, end: u64, output: &mut Output) {
        let mut sink = Sink { rate: self.timing.rate, next_id: &mut self.next_id, output };
        let time = end as f64 / self.timing.rate;
        self.events.finish(time, &mut sink);
        self.notes.finish(time, &mut sink);
        self.harmony.finish(time, &mut sink);
    }
}
