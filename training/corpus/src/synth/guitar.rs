//! An electric guitar's string, before the amplifier.

use super::melody::{Melody, STEP};
use crate::SAMPLES_PER_SECOND;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, hertz_of};
use crate::rng::Rng;

/// A plucked string by Karplus and Strong's method, whose length follows the melody's pitch.
pub fn guitar(melody: &Melody, rng: &mut Rng) -> Signal {
    let (decay_seconds, damping) = (rng.log_between(1.5, 12.0), rng.between(0.03, 0.25));
    let (pick_position, legato) = (rng.between(0.08, 0.3), rng.between(0.0, 0.6));
    let mut string: Vec<f32> = Vec::with_capacity(melody.pitches.len() * STEP);
    let (mut plucked_note, mut plucked_at, mut strength) = (None, 0, 0.0);
    for (step, &pitch) in melody.pitches.iter().enumerate() {
        let (note, period) = (melody.note_indices[step], SAMPLES_PER_SECOND / hertz_of(pitch));
        if melody.levels[step] > 0.1 && plucked_note != Some(note) {
            // A hammered note keeps the string ringing, and adds little to it.
            let is_hammered = plucked_note.is_some() && rng.chance(legato);
            strength = if is_hammered { 0.3 } else { rng.between(0.6, 1.0) };
            (plucked_note, plucked_at) = (Some(note), string.len());
        }
        let sustain = 1e-3f32.powf(period / SAMPLES_PER_SECOND / decay_seconds);
        for _ in 0..STEP {
            let past = |delay: f32| {
                let at = |back: usize| string.len().checked_sub(back).map_or(0.0, |at| string[at]);
                at(delay as usize) * (1.0 - delay.fract()) + at(delay as usize + 1) * delay.fract()
            };
            let sides = past(period - 1.0) + past(period + 1.0);
            let echo = sustain * ((1.0 - damping) * past(period) + 0.5 * damping * sides);
            let phase = (string.len() - plucked_at) as f32 / period;
            let pulse = f32::from(phase < pick_position) - pick_position + rng.within(0.15);
            let pick = if phase < 1.0 { strength } else { 0.0 };
            string.push((1.0 - pick) * echo + pick * pulse);
        }
    }
    let mut signal = Signal::mono(string);
    signal.apply_curve(&melody.levels, STEP);
    let pickup = Biquad::low_pass(rng.log_between(1500.0, 5000.0), rng.between(0.8, 2.5));
    equalise(&mut signal, &[Biquad::high_pass(70.0), pickup]);
    signal
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::track_pitch;

    #[test]
    fn the_string_follows_the_melody_through_its_bends() {
        for seed in 0..4 {
            let rng = &mut Rng::new(seed);
            let mut melody = Melody::new(200, 57.0, rng);
            let straight = melody.pitches.clone();
            melody.add_bends(rng);
            assert!(melody.pitches != straight);
            let tracked = track_pitch(&guitar(&melody, rng).mid(), &[]);
            let labels = melody.frames();
            let pairs = labels.iter().zip(&tracked).filter(|(label, _)| label.is_voiced());
            let hits: Vec<_> = pairs.map(|(a, b)| (a.pitch - b.pitch).abs() < 0.3).collect();
            assert!(4 * hits.iter().filter(|&&hit| hit).count() > 3 * hits.len(), "seed {seed}");
        }
    }
}
