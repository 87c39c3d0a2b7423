//! Examples of the rhythm section: drums and bass, against the rest of a band.

use super::Mixer;
use super::mixer::PRE_ROLL;
use super::multitrack::{amplify, process_stem};
use super::passage::Passage;
use super::pools::Use;
use super::produce::keeping_level;
use super::take::Take;
use crate::HOP;
use crate::dsp::dynamics::saturate;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, gain_of};
use crate::example::{Example, Instruments};
use crate::item::{Kind, Track};
use crate::rng::Rng;

/// The deviation of the pitch shifts, in semitones. It is wide, because real kits and basses are few.
const SPREAD: f32 = 2.5;
/// A stem is playing while it is above this level, and for this many frames more, which bridges
/// the gaps between hits and notes. The mixture's level is 0.1.
const AUDIBLE: f32 = 0.004;
const HOLD: usize = 30;

/// A band's stems, each at its level in the mix.
pub struct Band {
    pub drums: Take,
    pub bass: Take,
    pub rest: Take,
}

impl Band {
    /// The rhythm section, with the bass in the place of a lead so that it is processed alike, and
    /// the rest.
    pub fn stems(mut self) -> (Take, Take) {
        self.drums.add(&self.bass, 1.0);
        (Take { lead: Some(self.bass.signal), ..self.drums }, self.rest)
    }
}

/// Mixes what [`Band::stems`] gives. `has_bass` says that no bass lies in the rest.
pub fn example(
    (rhythm, rest): (Take, Take),
    skipped: usize,
    has_bass: bool,
    is_sung: bool,
) -> Example {
    let mut example = rhythm.into_example(&rest, skipped);
    let bass = example.lead.take().unwrap_or_default();
    for (both, bass) in example.target.iter_mut().zip(&bass) {
        both.iter_mut().zip(bass).for_each(|(both, bass)| *both -= bass);
    }
    let levels = [&example.target, &bass].map(|stem| Signal(stem.to_vec()).levels(HOP));
    let playing = |frame: usize| {
        levels
            .each_ref()
            .map(|it| it[frame.saturating_sub(HOLD)..=frame].iter().any(|&it| it > AUDIBLE))
    };
    let active = (0..example.frames.len()).map(playing).collect();
    example.instruments = Some(Instruments { bass: has_bass.then_some(bass), active, is_sung });
    example
}

fn has(passage: &Passage<'_>, tracks: &[Track]) -> bool {
    passage.cuts.iter().all(|cut| tracks.iter().all(|&track| cut.item.track(track).is_some()))
}

impl<'a> Mixer<'a> {
    pub(super) fn drums_and_bass(mut self) -> Example {
        // Without drums of its own, a song's other instruments may have some among them.
        let song = self.passage_with(&[Track::Drums, Track::Other]);
        let has_bass = song.as_ref().is_none_or(|song| has(song, &[Track::Bass]));
        let own_share =
            self.settings.songs / (self.settings.songs + self.settings.remixes).max(1e-6);
        let [drums, bass] = [Track::Drums, Track::Bass].map(|track| {
            let is_own = !self.settings.augment || self.rng.chance(own_share);
            let other = if is_own { None } else { self.passage_with(&[track]) };
            let source = other.as_ref().or(song.as_ref());
            let mut stem = self.stem(source, track);
            if self.rng.chance(self.settings.instrumentals) {
                stem = self.silence();
            } else if self.rng.chance(0.15) {
                stem.mute(self.random_span());
            }
            stem
        });
        let is_a_break = self.rng.chance(0.04);
        let mut rest = self.stem(song.as_ref().filter(|_| !is_a_break), Track::Other);
        if self.rng.chance(self.settings.dense_bands) {
            let more = self.passage_with(&Track::INSTRUMENTS[..3]);
            rest.add(&self.stem(more.as_ref(), Track::Other), 1.0);
        }
        // A faint voice stands in for what a vocal model leaves, at a fraction of its cost.
        let is_sung = self.rng.chance(self.settings.sung_bands);
        if is_sung || self.rng.chance(0.25) {
            let singer = self.passage_with(&[Track::Vocals]);
            let level = if is_sung { 0.0 } else { self.rng.between(-18.0, -4.0) };
            rest.add(&self.stem(singer.as_ref(), Track::Vocals), gain_of(level));
        }
        let stems = self.finish(Band { drums, bass, rest }.stems(), self.settings.mono);
        example(stems, PRE_ROLL, has_bass, is_sung)
    }

    /// A real or rendered passage that has all of `tracks`, if a few draws find one.
    fn passage_with(&mut self, tracks: &[Track]) -> Option<Passage<'a>> {
        let rendered = self.settings.synthetic;
        let kinds = [(Kind::Band, 1.0 - rendered), (Kind::Rendered, rendered.max(1e-6))];
        (0..12).find_map(|_| {
            let kind = self.pools.kind(&kinds, &mut self.rng)?;
            Some(self.passage(kind, Use::Backing, SPREAD)).filter(|passage| has(passage, tracks))
        })
    }

    /// The passage's `track`, produced and at its level in the mix, or silence.
    fn stem(&mut self, passage: Option<&Passage<'_>>, track: Track) -> Take {
        let Some(mut stem) = passage.and_then(|it| it.track(track)) else { return self.silence() };
        let mut decibels = track.usual_decibels();
        if self.settings.augment {
            colour(&mut stem.signal, track, &mut self.rng);
            process_stem(&mut stem.signal, track, &mut self.rng);
            decibels =
                self.rng.around(decibels, 3.0) + if track == Track::Other { 1.5 } else { 0.0 };
        }
        stem.scale(gain_of(decibels));
        stem
    }
}

/// Varies the low end, where the three stems compete, and sometimes distorts drums and bass.
fn colour(signal: &mut Signal, track: Track, rng: &mut Rng) {
    if track == Track::Bass && rng.chance(0.15) {
        let mut driven = signal.clone();
        amplify(&mut driven, rng);
        keeping_level(signal, |it| it.add(&driven, gain_of(rng.between(-14.0, -2.0))));
    } else if matches!(track, Track::Drums | Track::Bass) && rng.chance(0.25) {
        keeping_level(signal, |it| saturate(it, rng.log_between(0.7, 4.0), 0.0));
    }
    let sections = [
        Biquad::bell(rng.log_between(45.0, 140.0), rng.between(0.6, 1.5), rng.around(0.5, 4.0)),
        Biquad::bell(rng.log_between(150.0, 4000.0), rng.between(0.6, 2.0), rng.around(0.0, 3.5)),
    ];
    keeping_level(signal, |it| equalise(it, &sections));
}
