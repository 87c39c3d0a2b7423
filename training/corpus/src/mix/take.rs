//! A stem with its labels, while it is being processed and mixed into an example.

use std::ops::Range;

use crate::dsp::Signal;
use crate::example::{Example, Frame, Note, Origin};
use crate::synth::Melody;
use crate::{FRAMES_PER_SECOND, HOP, SAMPLES_PER_SECOND};

/// The bandwidth of a stem that is not band-limited, in Hz.
pub const FULL_BAND: f32 = SAMPLES_PER_SECOND / 2.0;
/// Samples between the points of a gain curve that mutes without a click.
const MUTE_STEP: usize = HOP / 4;

#[derive(Clone)]
pub struct Take {
    pub signal: Signal,
    /// Whether `signal` is one voice, with its effects.
    pub is_one_voice: bool,
    /// The lead voice within `signal`, if backing vocals were added to a single voice.
    pub lead: Option<Signal>,
    pub frames: Vec<Frame>,
    pub notes: Option<Vec<Note>>,
    /// The frequency above which the signal is empty, in Hz.
    pub bandwidth: f32,
    pub stem_trust: f32,
    pub stem_origin: Origin,
    pub pitch_origin: Origin,
    pub name: String,
}

impl Take {
    pub fn silence(frames: usize) -> Self {
        Self::of(Signal::silence(frames * HOP), "")
    }

    /// Wraps `signal` with labels that say that nobody sings.
    pub fn of(signal: Signal, name: &str) -> Self {
        Self {
            frames: vec![Frame::SILENT; signal.len() / HOP],
            signal,
            is_one_voice: true,
            lead: None,
            notes: Some(Vec::new()),
            bandwidth: FULL_BAND,
            stem_trust: 1.0,
            stem_origin: Origin::True,
            pitch_origin: Origin::True,
            name: name.into(),
        }
    }

    /// Wraps a synthetic performance of `melody`, at a loudness of 1 and with its frame labels.
    pub fn of_melody(mut signal: Signal, melody: &Melody, name: &str) -> Self {
        signal.scale(1.0 / signal.loudness().max(1e-6));
        Self { frames: melody.frames(), ..Self::of(signal, name) }
    }

    /// `signal` and `lead`. Process both alike, or else call [`Self::forget_lead`].
    pub fn signals(&mut self) -> impl Iterator<Item = &mut Signal> {
        std::iter::once(&mut self.signal).chain(&mut self.lead)
    }

    pub fn scale(&mut self, gain: f32) {
        self.signals().for_each(|signal| signal.scale(gain));
    }

    /// Records that `signal` holds several voices, with no separate lead stem.
    pub fn forget_lead(&mut self) {
        (self.is_one_voice, self.lead) = (false, None);
    }

    /// Adds the sound of `other`, but not its labels.
    pub fn add(&mut self, other: &Self, gain: f32) {
        self.signal.add(&other.signal, gain);
        self.stem_trust = self.stem_trust.min(other.stem_trust);
        self.stem_origin = self.stem_origin.max(other.stem_origin);
        if !self.name.is_empty() && !other.name.is_empty() {
            self.name += " + ";
        }
        self.name += &other.name;
    }

    /// Adds backing vocals. Frames in which only they sing get a trust of 0: the lead is ambiguous.
    pub fn add_backing_vocals(&mut self, other: &Self, gain: f32) {
        if std::mem::take(&mut self.is_one_voice) {
            self.lead = Some(self.signal.clone());
        }
        self.add(other, gain);
        self.bandwidth = self.bandwidth.min(other.bandwidth);
        self.add_labels_of(other);
    }

    /// Adds the pitches of other singers as harmonies.
    pub fn add_labels_of(&mut self, other: &Self) {
        self.notes = None;
        for (frame, theirs) in self.frames.iter_mut().zip(&other.frames) {
            frame.active |= theirs.active;
            let is_sung = theirs.is_voiced() || theirs.other_pitches[0] > 0.0;
            if (is_sung || theirs.voicing_trust == 0.0) && !frame.is_voiced() {
                (frame.pitch_trust, frame.voicing_trust) = (0.0, 0.0);
            }
            let own = Some(theirs.pitch).filter(|_| theirs.pitch_trust > 0.0);
            for pitch in own.into_iter().chain(theirs.other_pitches).filter(|&pitch| pitch > 0.0) {
                let is_known = |known: &f32| (known - pitch).abs() < 0.5;
                let is_new = !is_known(&frame.pitch) && !frame.other_pitches.iter().any(is_known);
                let free = frame.other_pitches.iter_mut().find(|other| **other == 0.0);
                free.into_iter().filter(|_| is_new).for_each(|free| *free = pitch);
            }
        }
    }

    /// Scales the loudness to 1. The gain is capped, so that a near-silent passage stays quiet.
    pub fn normalise(&mut self) {
        self.scale(1.0 / self.signal.loudness().max(0.3));
    }

    pub fn mute(&mut self, frames: Range<usize>) {
        let frames = frames.start.min(self.frames.len())..frames.end.min(self.frames.len());
        let per_frame = HOP / MUTE_STEP;
        let is_muted = |point: usize| {
            frames.contains(&((point + per_frame / 2) / per_frame).min(self.frames.len() - 1))
        };
        let gains: Vec<f32> =
            (0..self.frames.len() * per_frame).map(|point| f32::from(!is_muted(point))).collect();
        self.signals().for_each(|signal| signal.apply_curve(&gains, MUTE_STEP));
        let [from, to] =
            [frames.start, frames.end].map(|frame| (frame as f32 - 0.5) / FRAMES_PER_SECOND);
        self.frames[frames].fill(Frame::SILENT);
        if let Some(notes) = &mut self.notes {
            let before = |note: &Note| Note { offset: note.offset.min(from), ..*note };
            let after = |note: &Note| Note { onset: note.onset.max(to), ..*note };
            let halves = notes.iter().flat_map(|note| [before(note), after(note)]);
            *notes = halves.filter(|it| it.offset > it.onset).collect();
        }
    }

    /// Mixes this target with `backing` at a loudness of 0.1, dropping the first `skipped` frames.
    pub fn into_example(mut self, backing: &Self, skipped: usize) -> Example {
        let mut target = self.signal.clone();
        self.add(backing, 1.0);
        for signal in self.signals().chain([&mut target]) {
            signal.0.iter_mut().for_each(|channel| drop(channel.drain(..skipped * HOP)));
        }
        let gain = 0.1 / self.signal.loudness().max(1e-3);
        target.scale(gain);
        self.scale(gain);
        let lead = self.lead.or_else(|| self.is_one_voice.then(|| target.clone()));
        let frames = self.frames.split_off(skipped);
        let [start, length] = [skipped, frames.len()].map(|count| count as f32 / FRAMES_PER_SECOND);
        if let Some(notes) = &mut self.notes {
            for note in notes.iter_mut() {
                (note.onset, note.offset) = (note.onset - start, note.offset - start);
            }
            notes.retain(|note| note.offset > 0.0 && note.onset < length);
            notes.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        }
        Example {
            mixture: self.signal.into_pair(),
            target: target.into_pair(),
            lead: lead.map(Signal::into_pair),
            instruments: None,
            frames,
            notes: self.notes,
            stem_trust: self.stem_trust,
            stem_origin: self.stem_origin,
            pitch_origin: self.pitch_origin,
            name: self.name,
        }
    }
}

/// Interpolates the labels at a fractional frame index.
pub fn frame_at(frames: &[Frame], position: f32) -> Frame {
    let get = |position: f32| frames.get(position as usize).copied().unwrap_or(Frame::SILENT);
    let position = position.max(0.0);
    let (before, after, part) = (get(position.floor()), get(position.ceil()), position.fract());
    let mut frame = if part < 0.5 { before } else { after };
    let certainty = (2.0 * part - 1.0).abs();
    if before.is_voiced() != after.is_voiced() {
        frame.voicing_trust *= certainty;
    } else if (before.pitch - after.pitch).abs() < 3.0 {
        frame.pitch = before.pitch + (after.pitch - before.pitch) * part;
    } else {
        frame.pitch_trust *= certainty;
    }
    frame
}
