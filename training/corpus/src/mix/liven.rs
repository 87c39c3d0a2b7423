//! Makes synthetic instruments more realistic, so that natural variation is not a cue for voice.

use super::held;
use super::take::Take;
use crate::HOP;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::whisper::whisper;
use crate::dsp::{Signal, gain_of};
use crate::rng::Rng;

/// Expects an instrument whose loudness is about 1.
pub fn instrument(take: &mut Take, rng: &mut Rng) {
    take.signal.make_mono();
    // Vowels are stretched in the same way, so stretching must not become a cue for voice.
    if rng.chance(0.12) {
        *take = held::hold(take, |own| own, rng).unwrap_or_else(|| take.clone());
    }
    if rng.chance(0.6) {
        add_body(&mut take.signal, rng);
    }
    if rng.chance(0.85) {
        vary_tone(&mut take.signal, rng);
    }
    if rng.chance(0.7) {
        add_breath(&mut take.signal, rng);
    }
    take.normalise();
}

/// Adds fixed narrow resonances, so that vibrato modulates the level of each partial.
fn add_body(signal: &mut Signal, rng: &mut Rng) {
    let resonance = |()| {
        Biquad::bell(rng.log_between(250.0, 5000.0), rng.log_between(3.0, 14.0), rng.within(11.0))
    };
    equalise(signal, &[(); 8].map(resonance));
}

/// Varies the brightness as a player's dynamics do, more slowly than a singer's vowels change.
fn vary_tone(signal: &mut Signal, rng: &mut Rng) {
    let frames = signal.len() / HOP + 1;
    let bands = [
        Biquad::high_pass(rng.log_between(700.0, 3000.0)),
        Biquad::band_pass(rng.log_between(400.0, 3000.0), 1.2),
    ];
    for (filter, max_depth) in bands.into_iter().zip([10.0, 6.0]) {
        let (depth, period) = (rng.between(0.2 * max_depth, max_depth), 8 + rng.below(40));
        let change = |drift: &f32| gain_of(depth * drift) - 1.0;
        let changes: Vec<f32> = rng.drift(frames, period).iter().map(change).collect();
        let mut band = signal.clone();
        equalise(&mut band, &[filter]);
        band.apply_curve(&changes, HOP);
        signal.add(&band, 1.0);
    }
}

/// Adds breath or bow noise that follows the instrument's spectral envelope.
fn add_breath(signal: &mut Signal, rng: &mut Rng) {
    let mut noise = Signal::mono(whisper(&signal.0[0], rng));
    equalise(&mut noise, &[Biquad::high_shelf(2000.0, rng.between(0.0, 12.0))]);
    signal.add(&noise, gain_of(rng.between(-38.0, -18.0)));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::sine;
    use crate::synth::{Melody, synthesiser};
    use crate::track_pitch;

    #[test]
    fn an_instrument_keeps_its_pitch_and_level_and_silence_stays_silent() {
        for seed in 0..12 {
            let rng = &mut Rng::new(seed);
            let melody = Melody::new(150, 57.0, rng);
            let mut take = Take::of_melody(synthesiser(&melody, rng), &melody, "");
            instrument(&mut take, rng);
            assert!((take.signal.loudness() - 1.0).abs() < 0.01, "seed {seed}");
            let tracked = track_pitch(&take.signal.mid(), &[]);
            let pairs = take.frames.iter().zip(&tracked).filter(|(label, _)| label.is_voiced());
            // Some of the synthesisers have a second oscillator an octave away.
            let is_hit = |apart: f32| (apart - 12.0 * (apart / 12.0).round()).abs() < 0.5;
            let hits: Vec<_> = pairs.map(|(a, b)| is_hit(a.pitch - b.pitch)).collect();
            assert!(4 * hits.iter().filter(|&&hit| hit).count() > 3 * hits.len(), "seed {seed}");

            let mut silence = Take::silence(150);
            instrument(&mut silence, rng);
            assert!(silence.signal.rms() < 1e-9);
        }
    }

    #[test]
    fn the_tone_varies_above_the_bass_only() {
        let swing = |hertz| {
            let mut tone = Signal::mono(sine(hertz, 300 * HOP));
            vary_tone(&mut tone, &mut Rng::new(2));
            let levels = &tone.levels(HOP)[5..295];
            levels.iter().copied().fold(0.0, f32::max) / levels.iter().copied().fold(9.0, f32::min)
        };
        assert!(swing(50.0) < 1.05 && swing(6000.0) > 1.4, "{} {}", swing(50.0), swing(6000.0));
    }
}
