//! Random processing of the band's bus and the master bus.

use super::produce::keeping_level;
use super::take::{FULL_BAND, Take};
use crate::dsp::dynamics::{CURVE_STEP, Compressor, saturate};
use crate::dsp::filter::{Biquad, band_limit, equalise};
use crate::dsp::gain_of;
use crate::rng::Rng;

/// Gives a band a random EQ and stereo width, and sometimes saturation.
pub fn band(take: &mut Take, rng: &mut Rng) {
    let sections = [
        Biquad::bell(rng.log_between(50.0, 160.0), 0.7, rng.around(0.0, 3.5)),
        Biquad::bell(rng.log_between(200.0, 1200.0), rng.between(0.5, 1.5), rng.around(0.0, 3.0)),
        Biquad::bell(rng.log_between(1200.0, 5000.0), rng.between(0.5, 1.5), rng.around(1.0, 3.0)),
        Biquad::high_shelf(rng.log_between(1500.0, 8000.0), rng.around(1.0, 3.5)),
    ];
    equalise(&mut take.signal, &sections);
    take.signal.scale_width(rng.sign() * rng.log_between(0.5, 1.5));
    take.normalise();
    if rng.chance(0.12) {
        keeping_level(&mut take.signal, |it| saturate(it, rng.log_between(0.7, 3.0), 0.0));
    }
}

/// High-passes or low-passes a band, as in an intro or a breakdown, so that the model does not take
/// a mixture without bass or cymbals for a solo voice.
pub fn thin_out(take: &mut Take, rng: &mut Rng) {
    let section = if rng.chance(0.75) {
        Biquad::high_pass(rng.log_between(150.0, 1200.0))
    } else {
        Biquad::low_pass(rng.log_between(400.0, 3000.0), 0.7)
    };
    keeping_level(&mut take.signal, |signal| equalise(signal, &[section; 2]));
}

/// Removes what lies under `lowest` Hz with a number of second-order `sections`.
pub fn cut_bass(stems: [&mut Take; 2], lowest: f32, sections: usize) {
    let filter = vec![Biquad::high_pass(lowest); sections];
    stems.into_iter().flat_map(Take::signals).for_each(|signal| equalise(signal, &filter));
}

/// Removes what lies over `highest` Hz.
pub fn cut_treble(stems: [&mut Take; 2], highest: f32) {
    stems.into_iter().flat_map(Take::signals).for_each(|signal| band_limit(signal, highest));
}

/// The band of a telephone or of a small loudspeaker, in which a low voice has no fundamental.
pub fn telephone([target, backing]: [&mut Take; 2], rng: &mut Rng) {
    cut_bass([target, backing], rng.between(200.0, 420.0), 2 + rng.below(4));
    if rng.chance(0.7) {
        cut_treble([target, backing], rng.pick(&[3650.0, 4000.0, 4000.0, 8000.0]));
    }
}

/// Bus compression or limiting. The gain is computed from the sum and applied to both stems.
pub fn master(stems: [&mut Take; 2], rng: &mut Rng) {
    let mut sum = stems[0].signal.clone();
    sum.add(&stems[1].signal, 1.0);
    let (level, release) = (sum.loudness(), rng.log_between(0.03, 0.3));
    let (decibels, ratio, attack) = if rng.chance(0.5) {
        (rng.between(-3.0, 5.0), 20.0, 0.0005)
    } else {
        (rng.between(-10.0, 0.0), rng.between(1.5, 4.0), 0.015)
    };
    let threshold = level * gain_of(decibels);
    let curve = Compressor { threshold, ratio, attack, release }.curve(&sum);
    stems.into_iter().flat_map(Take::signals).for_each(|it| it.apply_curve(&curve, CURVE_STEP));
}

/// Usually low-passes both stems to the narrower one's bandwidth, so that the model cannot tell
/// voice from music by bandwidth. Sometimes also simulates a low sample rate.
pub fn match_bandwidth(stems: [&mut Take; 2], rng: &mut Rng) {
    let mut cutoff =
        if rng.chance(0.9) { stems[0].bandwidth.min(stems[1].bandwidth) } else { FULL_BAND };
    if rng.chance(0.05) {
        cutoff = cutoff.min(rng.pick(&[4000.0, 5512.0, 8000.0, 8000.0, 11_025.0, 12_000.0]));
    }
    if cutoff < FULL_BAND {
        cut_treble(stems, cutoff);
    }
}
