//! Pseudo-labelling: lets a trained model label what the corpus leaves unlabelled.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use crate::corpus::Corpus;
use crate::dsp::Signal;
use crate::example::{Frame, Note, Origin};
use crate::item::{Item, Kind, Part};
use crate::mix::pools::{Pools, is_source};
use crate::sound::Sound;
use crate::tracker::audible_frames;
use crate::{FRAMES_PER_SECOND, HOP, RATE};

/// How many frames on each side of a frame count in deciding whether it is usable.
const GUARD: usize = 25;
/// Shorter runs of usable frames are dropped.
const MIN_SPAN: usize = 100;
/// Music gets the full extra weight, [`MAX_EMPHASIS`], once this share is mistaken for a voice.
const HARD_SHARE: f32 = 0.2;
const MAX_EMPHASIS: f32 = 9.0;

/// A hole is a chunk of a charted note that stays below this fraction of the vocals' loudness.
/// Checking chunks of this many frames allows for a chart's loose timing.
const CHUNK: usize = 10;
const HOLE_LEVEL: f32 = 0.15;

/// The kind of label that a model can give a recording.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// A voice without true pitch labels: see [`Corpus::label_pitch`].
    Pitch,
    /// A finished song: see [`Corpus::label_stems`].
    Stems,
    /// Music that may contain stray vocals: see [`Corpus::veto`] and [`Corpus::emphasise`].
    Screening,
}

/// A training recording that a model can label.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unlabelled {
    /// Its path inside the corpus. Excerpts of one file share it.
    pub name: String,
    /// The kind of label that it lacks.
    pub need: Need,
    /// Its length in frames. Every list of labels for it must have this length.
    pub frames: usize,
    index: usize,
}

/// A model's pitch estimate for one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PitchEstimate {
    /// Fractional MIDI pitch; 0 for unvoiced.
    pub pitch: f32,
    /// The model's confidence in that pitch, or in the frame being unvoiced, from 0 to 1.
    pub confidence: f32,
}

fn need_of(item: &Item) -> Option<Need> {
    match item.kind {
        Kind::Mixture => Some(Need::Stems),
        Kind::Music => Some(Need::Screening),
        Kind::Separated | Kind::Soloist => None,
        _ => item.part.as_ref().filter(|it| it.pitch_origin != Origin::True).map(|_| Need::Pitch),
    }
}

/// Keeps the tracker's finer pitch where both agree. Where both are sure but differ, trust is 0.
fn merge(tracked: Frame, model: PitchEstimate, threshold: f32) -> Frame {
    if model.confidence < threshold {
        return tracked;
    }
    let labelled =
        Frame { active: tracked.active || model.pitch > 0.0, ..Frame::exact(model.pitch) };
    if tracked.is_voiced() != labelled.is_voiced() {
        let trust = f32::from(tracked.voicing_trust < 0.6);
        Frame { pitch_trust: trust, voicing_trust: trust, ..labelled }
    } else if tracked.pitch_trust < 0.5 {
        labelled
    } else if (tracked.pitch - model.pitch).abs() < 0.5 {
        Frame { pitch: tracked.pitch, ..labelled }
    } else {
        Frame { pitch_trust: 0.0, ..labelled }
    }
}

/// The long runs of frames for which `is_good` accepts the values within [`GUARD`] frames.
fn spans<T>(values: &[T], is_good: impl Fn(&[T]) -> bool) -> Vec<Range<usize>> {
    let around = |at: usize| &values[at.saturating_sub(GUARD)..(at + GUARD + 1).min(values.len())];
    let verdicts: Vec<_> = (0..values.len()).map(|at| (at, is_good(around(at)))).collect();
    let runs = verdicts.chunk_by(|a, b| a.1 == b.1);
    let long = runs.filter(|run| run[0].1 && run.len() >= MIN_SPAN.min(values.len()));
    long.map(|run| run[0].0..run[0].0 + run.len()).collect()
}

/// For each frame, whether the chart has a note there that the model's `vocals` lack.
fn holes(vocals: &Signal, chart: &[Note]) -> Vec<bool> {
    let (levels, threshold) = (vocals.levels(HOP), HOLE_LEVEL * vocals.loudness());
    let mut holes = vec![false; levels.len()];
    for note in chart {
        let [start, end] = [note.onset, note.offset]
            .map(|time| ((time * FRAMES_PER_SECOND) as usize).min(levels.len()));
        let chunks = levels[start..end].chunks_exact(CHUNK).zip(holes[start..].chunks_mut(CHUNK));
        for (levels, holes) in chunks {
            holes.fill(levels.iter().all(|&level| level < threshold));
        }
    }
    holes
}

fn check_estimates(estimates: &[PitchEstimate], name: &str) -> Result<()> {
    let is_sane = |it: &PitchEstimate| {
        (0.0..=127.0).contains(&it.pitch) && (0.0..=1.0).contains(&it.confidence)
    };
    ensure!(estimates.iter().all(is_sane), "{name}: a pitch or its confidence is out of range");
    Ok(())
}

/// Labelling a recording again replaces its earlier model labels. Validation is never affected.
impl Corpus {
    /// The training recordings that a model can label, in a fixed order.
    pub fn unlabelled(&self) -> Vec<Unlabelled> {
        let describe = |(index, item): (usize, &Item)| {
            let need =
                need_of(item).filter(|_| !item.held_out && is_source(item, &self.settings))?;
            Some(Unlabelled { name: item.name.clone(), need, frames: item.frames(), index })
        };
        self.items.iter().enumerate().filter_map(describe).collect()
    }

    /// The model's input: left and right at [`RATE`], `frames * HOP` samples each.
    pub fn audio(&self, recording: &Unlabelled) -> Result<[Vec<f32>; 2]> {
        let item = self.find(recording, recording.need, &[])?;
        let sound = item.part.as_ref().map(|part| &part.sound).or(item.backing.as_ref());
        Ok(sound.context("it has no audio")?.read(0, recording.frames, 1.0).into_pair())
    }

    /// Labels a voice. Frames under the confidence threshold keep the tracker's label, if any.
    pub fn label_pitch(
        &mut self,
        recording: &Unlabelled,
        estimates: &[PitchEstimate],
    ) -> Result<()> {
        self.find(recording, Need::Pitch, &[estimates.len()])?;
        check_estimates(estimates, &recording.name)?;
        let (item, threshold) =
            (&mut self.items[recording.index], self.settings.confidence_threshold);
        let part = item.part.as_mut().context("it has no voice")?;
        let tracked = item.tracked.get_or_insert_with(|| part.frames.clone());
        for ((frame, &tracked), &estimate) in part.frames.iter_mut().zip(&*tracked).zip(estimates) {
            *frame = merge(tracked, estimate, threshold);
        }
        part.pitch_origin = Origin::Model;
        Ok(())
    }

    /// Splits a song into `vocals` and the rest, for use in remixes. `confidence` is from 0 to 1
    /// for each frame. A frame is used if the mean over the second around it reaches the threshold,
    /// and the song's karaoke chart has no note in that second that `vocals` lack.
    pub fn label_stems(
        &mut self,
        recording: &Unlabelled,
        vocals: &[Vec<f32>; 2],
        confidence: &[f32],
        estimates: &[PitchEstimate],
    ) -> Result<()> {
        let song = self.find(recording, Need::Stems, &[confidence.len(), estimates.len()])?;
        let (name, samples) = (&recording.name, recording.frames * HOP);
        check_estimates(estimates, name)?;
        let is_whole = vocals.iter().all(|it| it.len() == samples);
        ensure!(is_whole, "{name}: its stems need {samples} samples");
        let is_finite = vocals.iter().flatten().all(|it| it.is_finite());
        ensure!(is_finite, "{name}: its stems are not finite");
        let is_in_range = confidence.iter().all(|it| (0.0..=1.0).contains(it));
        ensure!(is_in_range, "{name}: a confidence is out of range");

        let threshold = self.settings.confidence_threshold;
        let (vocals, mut rest) = (Signal(vocals.to_vec()), Signal(self.audio(recording)?.into()));
        rest.add(&vocals, -1.0);
        let label =
            |(active, &estimate)| merge(Frame { active, ..Frame::default() }, estimate, threshold);
        let frames = audible_frames(&vocals).into_iter().zip(estimates).map(label).collect();
        let verdicts: Vec<_> = confidence.iter().zip(holes(&vocals, &song.chart)).collect();
        let (sound, rest) = (Sound::new(vocals, RATE), Sound::new(rest, RATE));
        // If the song has no singing, the separated vocals are only leakage.
        let is_sung = sound.loudness > 0.05 * rest.loudness && !rest.is_silent();
        let part = Part { sound, frames, notes: None, pitch_origin: Origin::Model };
        let is_sure = |near: &[(&f32, bool)]| {
            let sum: f32 = near.iter().map(|(confidence, _)| **confidence).sum();
            is_sung && sum >= threshold * near.len() as f32 && near.iter().all(|(_, hole)| !hole)
        };
        let separated = Item {
            spans: spans(&verdicts, is_sure),
            stem_confidence: confidence.to_vec(),
            ..Item::new(name, &song.group, Kind::Separated, Some(part), Some(rest))
        };
        match self.items.iter_mut().find(|it| it.kind == Kind::Separated && it.name == *name) {
            Some(earlier) => *earlier = separated,
            None => self.items.push(separated),
        }
        self.pools = Pools::new(&self.items, &self.settings);
        Ok(())
    }

    /// Keeps the frames in which a voice is `heard`, and half a second around them, out of mixes.
    pub fn veto(&mut self, recording: &Unlabelled, heard: &[bool]) -> Result<()> {
        self.find(recording, Need::Screening, &[heard.len()])?;
        self.items[recording.index].spans = spans(heard, |near| !near.contains(&true));
        self.pools = Pools::new(&self.items, &self.settings);
        Ok(())
    }

    /// Raises a recording's sampling weight with the share of its frames `mistaken` for a voice.
    pub fn emphasise(&mut self, recording: &Unlabelled, mistaken: &[bool]) -> Result<()> {
        self.find(recording, Need::Screening, &[mistaken.len()])?;
        let share = mistaken.iter().filter(|&&it| it).count() as f32 / mistaken.len().max(1) as f32;
        self.items[recording.index].emphasis = 1.0 + MAX_EMPHASIS * (share / HARD_SHARE).min(1.0);
        self.pools = Pools::new(&self.items, &self.settings);
        Ok(())
    }

    fn find(&self, recording: &Unlabelled, need: Need, lengths: &[usize]) -> Result<&Item> {
        let Unlabelled { name, frames, index, .. } = recording;
        let item = self.items.get(*index).filter(|it| it.name == *name && it.frames() == *frames);
        let item = item.with_context(|| format!("{name} is not in this corpus"))?;
        ensure!(need_of(item) == Some(need), "{name} does not take labels of the kind {need:?}");
        let lengths_fit = lengths.iter().all(|it| it == frames);
        ensure!(lengths_fit, "{name} has {frames} frames, not {lengths:?}");
        Ok(item)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tracker_and_model_are_merged_by_who_is_sure() {
        let (sure, unsure) = (Frame::exact(60.0), Frame { pitch: 60.0, ..Frame::default() });
        for (tracked, (pitch, confidence), expected) in [
            (sure, (72.0, 0.5), (60.0, 1.0, 1.0)),
            (sure, (60.3, 0.9), (60.0, 1.0, 1.0)),
            (sure, (72.0, 0.9), (72.0, 0.0, 1.0)),
            (sure, (0.0, 0.9), (0.0, 0.0, 0.0)),
            (unsure, (72.0, 0.9), (72.0, 1.0, 1.0)),
            (unsure, (0.0, 0.9), (0.0, 1.0, 1.0)),
            (unsure, (72.0, 0.5), (60.0, 0.0, 0.0)),
        ] {
            let merged = merge(tracked, PitchEstimate { pitch, confidence }, 0.7);
            assert_eq!((merged.pitch, merged.pitch_trust, merged.voicing_trust), expected);
        }
    }

    #[test]
    fn a_charted_note_that_the_vocals_lack_is_a_hole_and_a_pause_is_not() {
        let mut vocals = Signal::mono(crate::dsp::sine(220.0, 300 * HOP));
        vocals.0[0][100 * HOP..250 * HOP].fill(0.0);
        let note = |onset, offset| Note { onset, offset, pitch: 57.0 };
        let found =
            holes(&vocals, &[note(0.5, 1.5), note(1.9, 2.1), note(3.0, 4.0), note(5.5, 9.0)]);
        assert!((0..300).all(|frame| found[frame] == (150..200).contains(&frame)));
    }

    #[test]
    fn spans_keep_their_distance_and_short_ones_are_dropped() {
        let mut heard = vec![false; 600];
        (heard[200], heard[300]) = (true, true);
        assert_eq!(spans(&heard, |near| !near.contains(&true)), [0..175, 326..600]);
    }
}
