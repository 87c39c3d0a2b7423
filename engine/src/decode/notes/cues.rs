//! Turns the frames around one frame into its costs for the Viterbi search.
//!
//! The weights were fitted together by CMA-ES, as docs/architecture.md describes. Offsets are in
//! frames of 20 ms.

use std::ops::Range;

use super::observation::{Observation, bels};
use super::vibrato;
use super::viterbi::Costs;

/// The frames that a cue may read ahead.
pub(super) const CONTEXT: usize = 14;

/// What starting a note costs before any cue speaks for it, and what a vibrato adds to that.
const START: f32 = 9.4;
const START_IN_VIBRATO: f32 = 1.7;
/// The weights of the onset head, of its values 50 ms to either side, and of the offset head. The
/// second is negative, so that a sharp peak counts for more than a broad one.
const ONSET: f32 = 7.5;
const BESIDE_ONSET: f32 = -11.0;
const OFFSET: f32 = 2.2;
/// The weights of a rise in confidence, and in the level of each formant band. A consonant gives both.
const CONFIDENCE_RISE: f32 = 6.5;
const FORMANT_RISES: [f32; 2] = [7.3, 4.1];
/// A level that falls by this many bels is that of a sound which has ended.
const FALL_AT_A_CUT: f32 = 3.0;
/// Without audio, the onset head gets this much more weight in place of the formant bands.
const ONSET_WITHOUT_AUDIO: f32 = 14.0;
/// The weight of a lone step in pitch, which is often an ornament, and of one among others.
const STEP: f32 = 1.0;
const STEP_IN_RUN: f32 = 10.4;
/// Without note heads, a step is the best cue that there is.
const STEP_WITHOUT_HEADS: f32 = 10.0;
/// A step counts by how far it exceeds this many times the pitch's range on its two sides, and in
/// full from this many semitones.
const STEP_MARGIN: f32 = 3.45;
const FULL_STEP: f32 = 0.22;
/// Between two clear steps this smaller margin is enough, so that a wavering semitone still counts.
const MARGIN_IN_RUN: f32 = 2.0;
/// Where the steps before and after one in a run may lie.
const NEIGHBOURS: [Range<isize>; 2] = [-17..-4, 5..11];
/// The cost of a rest in a frame that the sounding head is sure of.
const REST: f32 = 0.75;
/// The cost of an unvoiced frame in a note, and the share of it that full confidence takes off.
const UNVOICED: f32 = 3.4;
const UNVOICED_RELIEF: f32 = 0.72;
/// How far the pitch is drawn to the sounding head's centroid, which is the intended note's.
const CENTRING: f32 = 0.88;

struct Around<'a> {
    frames: &'a [Observation],
    at: usize,
}

impl Around<'_> {
    fn span(&self, offsets: Range<isize>) -> &[Observation] {
        &self.frames[self.at.saturating_add_signed(offsets.start)..][..offsets.len()]
    }

    fn pair(&self, offsets: [isize; 2], value: impl Fn(&Observation) -> f32) -> [f32; 2] {
        offsets.map(|offset| value(&self.frames[self.at.saturating_add_signed(offset)]))
    }

    fn mean(&self, offsets: [isize; 2], value: impl Fn(&Observation) -> f32) -> f32 {
        0.5 * self.pair(offsets, value).iter().sum::<f32>()
    }

    fn loudest(&self, offsets: Range<isize>) -> f32 {
        self.span(offsets).iter().map(|frame| frame.power).fold(0.0, f32::max)
    }

    /// How clearly the pitch goes from one plateau to another at `offset`, 0 to 1.
    fn step(&self, offset: isize, margin: f32) -> f32 {
        let frames = self.span(offset - 4..offset + 4);
        if !frames.iter().all(|frame| frame.is_voiced) {
            return 0.0;
        }
        let [before, after] = [0, 5].map(|first| {
            let [a, b, c] = [0, 1, 2].map(|index| frames[first + index].pitch);
            ((a + b + c) / 3.0, a.max(b).max(c) - a.min(b).min(c))
        });
        let excess = (after.0 - before.0).abs() - margin * (before.1 + after.1);
        (excess / FULL_STEP).clamp(0.0, 1.0)
    }

    fn evidence_from_pitch(&self) -> f32 {
        let (step, faint_step) = (self.step(0, STEP_MARGIN), self.step(0, MARGIN_IN_RUN));
        if faint_step == 0.0 {
            return 0.0;
        }
        let [before, after] = NEIGHBOURS
            .map(|side| side.map(|offset| self.step(offset, STEP_MARGIN)).fold(0.0, f32::max));
        let in_run = step.min(before.max(after)).max(faint_step.min(before).min(after));
        let has_heads = self.frames[self.at].sounding.is_some();
        step * if has_heads { STEP } else { STEP_WITHOUT_HEADS } + STEP_IN_RUN * in_run
    }

    fn evidence_from_network(&self) -> f32 {
        let [a, b] = self.pair([-2, -1], |frame| frame.confidence);
        let rise = (self.mean([2, 3], |frame| frame.confidence) - a.min(b)).max(0.0);
        ONSET * self.mean([-1, 0], |frame| frame.onset)
            + BESIDE_ONSET * self.mean([-3, 2], |frame| frame.onset)
            + OFFSET * self.mean([-1, 0], |frame| frame.offset)
            + CONFIDENCE_RISE * rise
    }

    fn evidence_from_level(&self) -> f32 {
        if self.span(-2..3).iter().any(|frame| frame.formants.is_none()) {
            return ONSET_WITHOUT_AUDIO * self.mean([-1, 0], |frame| frame.onset);
        }
        let rise = |band: usize| {
            let level = |frame: &Observation| frame.formants.unwrap_or_default()[band];
            let ([a, b], [c, d]) = (self.pair([-2, -1], level), self.pair([1, 2], level));
            FORMANT_RISES[band] * (c.max(d) - a.min(b)).tanh()
        };
        // A cut clicks in both bands, so a rise counts only if sound follows it.
        let loudest = |span| bels(self.loudest(span));
        let goes_on = (loudest(6..10) - loudest(0..3) + FALL_AT_A_CUT).clamp(0.0, 1.0);
        let rise = rise(0) + rise(1);
        rise.min(goes_on * rise)
    }
}

/// The costs of the frame `at`, and its pitch without vibrato.
pub(super) fn costs(frames: &[Observation], at: usize) -> (Costs, f32) {
    let (around, here) = (Around { frames, at }, &frames[at]);
    let (vibrato, flattened) = vibrato::flatten(frames, at);
    let (sounding, centroid) = here.sounding.unwrap_or((1.0, 0.0));
    // A frame that is quieter than its neighbours is a consonant or a release, and says little.
    let weight = here.confidence * (bels(here.power) - bels(around.loudest(-6..7))).exp();
    let evidence = around.evidence_from_network()
        + around.evidence_from_level()
        + (1.0 - vibrato) * around.evidence_from_pitch();
    let costs = Costs {
        pitch: flattened + (1.0 - vibrato) * CENTRING * centroid,
        weight,
        start: START + START_IN_VIBRATO * vibrato - evidence,
        note: if here.is_voiced {
            0.0
        } else {
            UNVOICED * (1.0 - UNVOICED_RELIEF * here.confidence)
        },
        rest: REST * weight * sounding,
    };
    (costs, flattened)
}
