//! Decodes the lead's finished notes, with about half a second of look-ahead. Boundaries come from
//! the note heads, the voicing and steps in the pitch curve; a note's pitch comes from the curve.

use std::collections::VecDeque;
use std::ops::Range;

use super::frame::Frame;
use super::keys::Plane;
use super::sounding::{Sink, Sounding, trimmed_mean};

/// A step is measured by comparing the pitch over this many seconds before and after a frame.
const CONTEXT: f64 = 0.28;
/// Of two onsets within this many seconds, only the stronger counts.
const CLOSE: f64 = 0.08;
/// Within this many seconds, the weaker onset needs this share of the stronger one's evidence: a
/// scoop or a consonant gives a weak second peak, whereas a fast run gives equal peaks.
const APART: f64 = 0.18;
const PEAK_RATIO: f32 = 0.6;
/// A note starts where the onset evidence peaks above this. In it, the onset head has weight 1.
const ONSET_THRESHOLD: f32 = 0.18;
/// The weights of the other cues: the previous note's offset, the start of voicing, a pitch step.
const OFFSET_WEIGHT: f32 = 0.2;
const VOICE_WEIGHT: f32 = 0.15;
const STEP_WEIGHT: f32 = 0.3;
/// The weight of the last two cues for a model without note heads.
const FALLBACK_WEIGHT: f32 = 0.6;
/// A pitch step's cue is `tanh(semitones / FULL_STEP)`. First, `SPREAD_WEIGHT` times the pitch's
/// spread on both sides is subtracted, so that vibrato and scoops do not count as steps.
const FULL_STEP: f32 = 1.2;
const SPREAD_WEIGHT: f32 = 1.5;
/// The note heads are summed over the keys within this many semitones of the lead's pitch.
const RADIUS: f32 = 2.0;
/// An offset peak above `OFFSET` ends a note if it lies within `TAIL` seconds of the voicing's end.
const OFFSET: f32 = 0.1;
const TAIL: f64 = 0.16;
/// A note ends after an unvoiced gap of this many seconds.
const MAX_GAP: f64 = 0.06;
/// The weaker its onset, the longer a note must last. The minimum falls linearly from
/// `MIN_SECONDS`, with no evidence, to zero at an evidence of `SURE`.
const MIN_SECONDS: f64 = 0.25;
const SURE: f32 = 0.9;
/// A note whose sounding probability never exceeds this is dropped as speech or breath.
const SOUNDING: f32 = 0.3;

struct ScoredFrame {
    frame: Frame,
    evidence: f32,
}

struct Open {
    note: Sounding,
    /// The evidence for its onset.
    evidence: f32,
    /// Its highest sounding probability so far.
    sounding: f32,
    voiced_until: f64,
    /// The time and height of the offset peak that would end it.
    offset: Option<(f64, f32)>,
}

pub(super) struct NoteDecoder {
    hop: f64,
    /// [`CONTEXT`], [`CLOSE`] and [`APART`] in frames.
    context: usize,
    close: usize,
    apart: usize,
    /// A frame's evidence is computed `context` frames after it arrives, and used `apart` later.
    recent: VecDeque<ScoredFrame>,
    open: Option<Open>,
    /// The earliest time at which a note may start, and the latest at which it may end.
    bounds: [f64; 2],
}

fn silence(time: f64) -> ScoredFrame {
    ScoredFrame { frame: Frame { time, pitch: None, power: 0.0, keys: None }, evidence: 0.0 }
}

/// The vertex of the parabola through a peak and its two neighbours, in frames from the peak.
fn parabolic_offset([before, peak, after]: [f32; 3]) -> f64 {
    f64::from(0.5 * (after - before) / (2.0 * peak - before - after + 1e-9))
}

impl NoteDecoder {
    pub fn new(hop: f64) -> Self {
        let [context, close, apart] =
            [CONTEXT, CLOSE, APART].map(|seconds| ((seconds / hop).round() as usize).max(1));
        let recent = (0..2 * context + 2 * apart).map(|_| silence(-hop)).collect();
        Self { hop, context, close, apart, recent, open: None, bounds: [0.0, f64::INFINITY] }
    }

    pub fn push(&mut self, frame: Frame, sink: &mut Sink) {
        self.recent.pop_front();
        self.recent.push_back(ScoredFrame { frame, evidence: 0.0 });
        let scored = self.recent.len() - self.context;
        self.recent[scored].evidence = self.onset_evidence(scored);
        self.decide(scored - self.apart, sink);
    }

    pub fn finish(&mut self, time: f64, sink: &mut Sink) {
        self.bounds[1] = time;
        for frame in 0..self.context + self.apart {
            self.push(silence(time + frame as f64 * self.hop).frame, sink);
        }
        self.close(time, sink);
    }

    /// Returns the pitch of `frames`, its spread (mean absolute deviation) and their voiced share.
    fn stats(&self, frames: Range<usize>) -> Option<(f32, f32, f32)> {
        let mut pitches: Vec<_> =
            self.recent.range(frames.clone()).filter_map(|it| it.frame.pitch).collect();
        pitches.sort_by(f32::total_cmp);
        let (pitch, count) = (trimmed_mean(&pitches)?, pitches.len() as f32);
        let spread = pitches.iter().map(|other| (other - pitch).abs()).sum::<f32>() / count;
        Some((pitch, spread, count / frames.len() as f32))
    }

    fn head(&self, index: usize, plane: Plane, pitch: f32) -> Option<f32> {
        Some(self.recent[index].frame.keys.as_ref()?.near(plane, pitch, RADIUS))
    }

    /// The onset head at frame `at`, near the pitch of a note that starts at `index`. That pitch is
    /// tried over a short span, which suits fast runs, and a long one, which suits scoops.
    fn onset(&self, index: usize, at: usize) -> Option<f32> {
        let soon_and_later =
            [self.close, self.context].map(|count| self.stats(index..index + count));
        let pitches = soon_and_later.into_iter().flatten().map(|(pitch, ..)| pitch);
        pitches.filter_map(|pitch| self.head(at, Plane::Onset, pitch)).reduce(f32::max)
    }

    /// The evidence for an onset at frame `index`: the weighted sum of all cues.
    fn onset_evidence(&self, index: usize) -> f32 {
        let Some((pitch, spread, voiced)) = self.stats(index..index + self.context) else {
            return 0.0;
        };
        let is_voiced = |index: usize| f32::from(self.recent[index].frame.pitch.is_some());
        let voice = voiced * is_voiced(index) * (1.0 - is_voiced(index - 1));
        let (mut step, mut offset) = (0.0, 0.0);
        if let Some((earlier, old_spread, was_voiced)) = self.stats(index - self.context..index) {
            let clear = ((pitch - earlier).abs() - SPREAD_WEIGHT * (spread + old_spread)).max(0.0);
            step = (clear / FULL_STEP).tanh() * (voiced * was_voiced).powi(2);
            offset = voiced * self.head(index - 1, Plane::Offset, earlier).unwrap_or(0.0);
        }
        let Some(onset) = self.onset(index, index) else { return FALLBACK_WEIGHT * (voice + step) };
        onset + OFFSET_WEIGHT * offset + VOICE_WEIGHT * voice + STEP_WEIGHT * step
    }

    fn is_onset(&self, index: usize) -> bool {
        let most = |frames: Range<usize>| {
            self.recent.range(frames).map(|it| it.evidence).fold(0.0, f32::max)
        };
        let evidence = self.recent[index].evidence;
        evidence > most(index - self.close..index).max(ONSET_THRESHOLD)
            && evidence >= most(index..index + self.close + 1)
            && evidence >= PEAK_RATIO * most(index - self.apart..index + self.apart + 1)
    }

    /// The position of the onset found at `index`, in frames from there: the centroid of the onset
    /// head's peak. Without a peak it is -0.5, as the other cues appear in the following frame.
    fn centre(&self, index: usize) -> f64 {
        let (mut mass, mut moment) = (1e-4, -0.5e-4);
        for other in index - self.close..=index + self.close {
            let weight = f64::from(self.onset(index, other).unwrap_or(0.0)).powi(2);
            mass += weight;
            moment += weight * (other as f64 - index as f64);
        }
        moment / mass
    }

    fn decide(&mut self, index: usize, sink: &mut Sink) {
        let Frame { time, pitch, power, .. } = self.recent[index].frame;
        let around = [index - 1, index, index + 1];
        if let Some(held) = self.open.as_ref().and_then(|open| open.note.pitch()) {
            let heights = around.map(|index| self.head(index, Plane::Offset, held).unwrap_or(0.0));
            let peak = (time + parabolic_offset(heights) * self.hop, heights[1]);
            if let Some(open) = &mut self.open
                && peak.1 > OFFSET.max(heights[0]).max(heights[2])
                && open.offset.is_none_or(|(then, height)| peak.1 > height || peak.0 - then > TAIL)
            {
                open.offset = Some(peak);
            }
        }
        if self.is_onset(index) {
            self.begin(time + self.centre(index) * self.hop, self.recent[index].evidence, sink);
        } else if self.open.is_none() && pitch.is_some() {
            self.begin(time - 0.5 * self.hop, 0.0, sink);
        }
        let sounding = pitch.and_then(|pitch| self.head(index, Plane::Sounding, pitch));
        let Some(open) = &mut self.open else { return };
        let max_gap = if open.note.pitch().is_some() { MAX_GAP } else { CONTEXT };
        if let Some(pitch) = pitch {
            open.sounding = open.sounding.max(sounding.unwrap_or(1.0));
            open.note.add_frame(pitch, power);
            open.voiced_until = time + 0.5 * self.hop;
        } else if time - open.voiced_until > max_gap {
            self.close(time, sink);
        }
    }

    fn begin(&mut self, time: f64, evidence: f32, sink: &mut Sink) {
        self.close(time, sink);
        let note = Sounding::new(time.max(self.bounds[0]), true);
        self.open = Some(Open { note, evidence, sounding: 0.0, voiced_until: time, offset: None });
    }

    /// Ends the open note at `latest`, or earlier at an offset peak or the end of its voicing.
    fn close(&mut self, latest: f64, sink: &mut Sink) {
        let Some(Open { note, evidence, sounding, voiced_until, offset }) = self.open.take() else {
            return;
        };
        let marked =
            offset.map(|(time, _)| time).filter(|time| voiced_until.min(latest) - time < TAIL);
        let end = marked.unwrap_or(voiced_until).min(latest).min(self.bounds[1]);
        let counts = sounding > SOUNDING
            && end - note.onset >= MIN_SECONDS * f64::from(1.0 - evidence / SURE);
        if let Some(note) = note.until(end, sink).filter(|_| counts) {
            sink.output.notes.push(note);
            self.bounds[0] = end;
        }
    }
}
