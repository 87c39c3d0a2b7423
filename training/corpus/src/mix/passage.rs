//! A passage: the excerpts of recordings (cuts) that fill an example, and their playback speed.

use super::take::{FULL_BAND, Take, frame_at};
use crate::dsp::{Signal, gain_of, ratio_of};
use crate::example::{Frame, Note, Origin};
use crate::item::{Item, Track};
use crate::sound::Sound;
use crate::{FRAMES_PER_SECOND, HOP, RATE};

/// Samples over which a cut fades in and out.
const FADE: usize = 128;

#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub item: &'a Item,
    /// The first frame of the recording that is used.
    pub from: usize,
    /// The frame of the example at which the cut starts.
    pub at: usize,
    /// The cut's length in the example, after resampling.
    pub frames: usize,
}

impl<'a> Cut<'a> {
    /// The recording's labels from the cut's start, for about as long as the cut lasts.
    pub fn labels(&self) -> impl Iterator<Item = &'a Frame> {
        self.item.part.iter().flat_map(|part| &part.frames).skip(self.from).take(self.frames)
    }
}

pub struct Passage<'a> {
    pub cuts: Vec<Cut<'a>>,
    /// The pitch shift. It is done by resampling, so it changes the tempo too.
    pub semitones: f32,
    pub frames: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    AsRecorded,
    /// Each recording as a whole has a loudness of 1.
    Unit,
}

impl<'a> Passage<'a> {
    /// One excerpt of one recording, without a pitch shift.
    pub fn plain(item: &'a Item, frames: std::ops::Range<usize>) -> Self {
        let cut = Cut { item, from: frames.start, at: 0, frames: frames.len() };
        Self { cuts: vec![cut], semitones: 0.0, frames: frames.len() }
    }

    /// The target and the backing at their recorded levels or, for raw stems, at typical levels.
    pub fn as_recorded(&self) -> (Take, Take) {
        if self.cuts.iter().all(|cut| cut.item.tracks.is_empty()) {
            return (self.part(Level::AsRecorded), self.backing(Level::AsRecorded));
        }
        (self.vocals(), self.backing(Level::Unit))
    }

    /// All the voices: the part at a loudness of 1, and any backing vocals at their usual level.
    pub fn vocals(&self) -> Take {
        let mut voice = self.part(Level::Unit);
        if let Some(others) = self.backing_vocals() {
            let others = Take { name: String::new(), ..others };
            voice.add_backing_vocals(&others, gain_of(Track::BackingVocals.usual_decibels()));
        }
        voice
    }

    /// Everything but the recordings' part.
    pub fn backing(&self, level: Level) -> Take {
        let mut take = self.stem(level, |item| item.backing.as_ref());
        // A dull backing at the full sample rate must not cause the voice to be low-passed.
        if self.cuts.iter().flat_map(|cut| &cut.item.backing).all(|sound| sound.rate == RATE) {
            take.bandwidth = FULL_BAND;
        }
        take
    }

    /// One of the recordings' raw stems, if any of them has it, at a loudness of 1.
    pub fn track(&self, track: Track) -> Option<Take> {
        let is_there = self.cuts.iter().any(|cut| cut.item.track(track).is_some());
        let stem = is_there.then(|| self.stem(Level::Unit, |item| item.track(track)))?;
        Some(Take { bandwidth: FULL_BAND, ..stem })
    }

    /// The recordings' backing-vocal stem, if they have one. Its pitches are unknown.
    pub fn backing_vocals(&self) -> Option<Take> {
        let mut take = self.track(Track::BackingVocals)?;
        for (frame, level) in take.frames.iter_mut().zip(take.signal.levels(HOP)) {
            if level > 0.05 {
                *frame = Frame { active: true, ..Frame::default() };
            }
        }
        Some(take)
    }

    /// The recordings' voice or featured instrument, with its labels.
    pub fn part(&self, level: Level) -> Take {
        let mut take = self.stem(level, |item| item.part.as_ref().map(|part| &part.sound));
        take.is_one_voice = self.cuts.iter().all(|cut| cut.item.is_one_voice);
        let speed = ratio_of(self.semitones);
        for cut in &self.cuts {
            let Some(part) = &cut.item.part else { continue };
            take.pitch_origin = take.pitch_origin.max(part.pitch_origin);
            for (index, frame) in take.frames[cut.at..][..cut.frames].iter_mut().enumerate() {
                *frame = frame_at(&part.frames, cut.from as f32 + index as f32 * speed);
                frame.pitch += if frame.is_voiced() { self.semitones } else { 0.0 };
            }
            match (&mut take.notes, &part.notes) {
                (Some(notes), Some(own)) => {
                    notes.extend(own.iter().filter_map(|note| self.place(note, cut)))
                }
                (notes, _) => *notes = None,
            }
        }
        take
    }

    /// Maps a note to the example's time, clipping it at a cut's ends but not at the example's.
    fn place(&self, note: &Note, cut: &Cut) -> Option<Note> {
        let seconds = |frames: usize| frames as f32 / FRAMES_PER_SECOND;
        let (start, end) = (seconds(cut.at), seconds(cut.at + cut.frames));
        let time = |own: f32| start + (own - seconds(cut.from)) / ratio_of(self.semitones);
        let (onset, offset) = (time(note.onset), time(note.offset));
        (offset > start && onset < end).then(|| Note {
            onset: if cut.at > 0 { onset.max(start) } else { onset },
            offset: if cut.at + cut.frames < self.frames { offset.min(end) } else { offset },
            pitch: note.pitch + self.semitones,
        })
    }

    fn stem(&self, level: Level, choose: impl Fn(&Item) -> Option<&Sound>) -> Take {
        let (mut take, speed) = (Take::silence(self.frames), ratio_of(self.semitones));
        for cut in &self.cuts {
            let Some(sound) = choose(cut.item) else { continue };
            let mut signal = sound.read(cut.from, cut.frames, speed);
            let gain = if level == Level::Unit { 1.0 / sound.loudness.max(1e-5) } else { 1.0 };
            if cut.frames == self.frames {
                signal.scale(gain);
                take.signal = signal;
            } else {
                fade_ends(&mut signal);
                take.signal.add_at(cut.at * HOP, &signal, gain);
            }
            // A full-band recording still counts as full-band when it is slowed down.
            let is_full_band = sound.bandwidth > 0.9 * FULL_BAND;
            let bandwidth = if is_full_band { FULL_BAND } else { sound.bandwidth * speed };
            take.bandwidth = take.bandwidth.min(bandwidth);
            let frames_read = (cut.frames as f32 * speed).ceil() as usize;
            let used = cut.item.stem_confidence.iter().skip(cut.from).take(frames_read);
            if used.len() > 0 {
                let confidence = used.clone().sum::<f32>() / used.len() as f32;
                take.stem_trust = take.stem_trust.min(confidence);
                take.stem_origin = Origin::Model;
            }
            take.name.clone_from(&cut.item.name);
        }
        take
    }
}

pub fn fade_ends(signal: &mut Signal) {
    for channel in &mut signal.0 {
        let last = channel.len() - 1;
        for index in 0..FADE {
            channel[index] *= index as f32 / FADE as f32;
            channel[last - index] *= index as f32 / FADE as f32;
        }
    }
}
