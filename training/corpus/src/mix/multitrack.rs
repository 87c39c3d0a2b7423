//! Mixes a song's raw stems into a band, with a random level, EQ and stereo position for each.

use super::passage::{Level, Passage};
use super::produce::{self, keeping_level};
use super::take::Take;
use crate::dsp::dynamics::{Compressor, saturate};
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, gain_of};
use crate::item::Track;
use crate::rng::Rng;

/// The passage's band, at a loudness of about 1. A multitrack song gets a new random mix.
pub fn band(passage: &Passage<'_>, rng: &mut Rng) -> Take {
    let mut band = Take::silence(passage.frames);
    for track in Track::INSTRUMENTS {
        // Real arrangements have verses without drums and intros without bass.
        let rests = matches!(track, Track::Drums | Track::Bass) && rng.chance(0.1);
        if let Some(mut stem) = passage.track(track).filter(|_| !rests) {
            process_stem(&mut stem.signal, track, rng);
            stem.name.truncate(if band.name.is_empty() { stem.name.len() } else { 0 });
            band.add(&stem, gain_of(rng.around(track.usual_decibels(), 3.0)));
        }
    }
    if band.name.is_empty() {
        return passage.backing(Level::Unit);
    }
    band.normalise();
    band
}

/// The guitars, keys and pads of a multitrack, or else the whole backing, high-passed. These
/// instruments overlap the singer's range, so they make separation harder.
pub fn harmony(passage: &Passage<'_>, rng: &mut Rng) -> Take {
    let mut stem = passage.track(Track::Other).unwrap_or_else(|| passage.backing(Level::Unit));
    equalise(&mut stem.signal, &[Biquad::high_pass(rng.between(90.0, 250.0))]);
    stem.normalise();
    process_stem(&mut stem.signal, Track::Other, rng);
    stem
}

pub fn process_stem(signal: &mut Signal, track: Track, rng: &mut Rng) {
    if track == Track::Other && rng.chance(0.25) {
        amplify(signal, rng);
    }
    let sections = [
        Biquad::bell(rng.log_between(80.0, 600.0), 0.8, rng.around(-1.0, 3.0)),
        Biquad::high_shelf(rng.log_between(1000.0, 6000.0), rng.around(2.0, 3.5)),
    ];
    keeping_level(signal, |it| equalise(it, &sections));
    if rng.chance(0.6) {
        let (threshold, ratio) = (gain_of(rng.between(-12.0, 0.0)), rng.between(2.0, 6.0));
        let (attack, release) = (rng.log_between(0.002, 0.03), rng.log_between(0.04, 0.25));
        keeping_level(signal, |it| Compressor { threshold, ratio, attack, release }.apply(it));
    }
    if track == Track::Bass {
        return signal.make_mono();
    }
    if track == Track::Other && rng.chance(0.3) {
        if rng.chance(0.5) { produce::widen(signal, rng) } else { signal.pan(rng.within(0.8)) }
    }
    if rng.chance(0.5) {
        produce::add_reverb(signal, rng.between(-18.0, -6.0), rng);
    }
    signal.scale_width(rng.sign() * rng.log_between(0.7, 1.7));
}

/// Simulates an overdriven amplifier and its loudspeaker.
pub fn amplify(signal: &mut Signal, rng: &mut Rng) {
    keeping_level(signal, |signal| {
        equalise(signal, &[Biquad::high_pass(rng.between(100.0, 400.0))]);
        saturate(signal, rng.log_between(0.04, 0.5), rng.between(0.0, 0.3));
        let speaker = [
            Biquad::high_pass(90.0),
            Biquad::bell(rng.log_between(400.0, 2500.0), 0.8, rng.within(6.0)),
            Biquad::low_pass(rng.between(3500.0, 6500.0), 1.0),
        ];
        equalise(signal, &speaker);
    });
}
