//! Two ways to play a melody: as a singer, and as what must not be taken for one.

use super::melody::{Melody, STEP};
use crate::SAMPLES_PER_SECOND;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, hertz_of};
use crate::rng::Rng;

/// The first three formants of a man's vowels, in hertz.
const VOWELS: [[f32; 3]; 7] = [
    [730.0, 1150.0, 2500.0],
    [620.0, 1700.0, 2450.0],
    [450.0, 1950.0, 2600.0],
    [300.0, 2200.0, 2900.0],
    [480.0, 850.0, 2500.0],
    [330.0, 800.0, 2350.0],
    [520.0, 1350.0, 2450.0],
];
const BANDWIDTHS: [f32; 5] = [110.0, 130.0, 180.0, 250.0, 350.0];
const FORMANT_GAINS: [f32; 5] = [1.0, -0.8, 0.5, -0.4, 0.2];

/// The vowels on which a note starts and ends, and whether a hiss comes before it.
type Syllable = ([f32; 3], [f32; 3], bool);

/// A sawtooth whose step is rounded off, so that it hardly aliases.
fn sawtooth(phase: f32, pace: f32) -> f32 {
    let rounding = |distance: f32| (1.0 - distance / pace).max(0.0).powi(2);
    2.0 * phase - 1.0 + rounding(phase) - rounding(1.0 - phase)
}

/// Calls `wave` with the phase and its pace for each sample, and applies the melody's level.
fn oscillate(melody: &Melody, detune: f32, mut wave: impl FnMut(f32, f32) -> f32) -> Signal {
    let (mut samples, mut phase) = (Vec::with_capacity(melody.pitches.len() * STEP), 0.0f32);
    for pitch in &melody.pitches {
        let pace = hertz_of(pitch + detune) / SAMPLES_PER_SECOND;
        samples.extend((0..STEP).map(|_| {
            phase += pace;
            phase -= f32::from(phase >= 1.0);
            wave(phase, pace)
        }));
    }
    let mut signal = Signal::mono(samples);
    signal.apply_curve(&melody.levels, STEP);
    signal
}

/// A breathy pulse through moving formants, with a hiss before some notes.
pub fn singer(melody: &Melody, rng: &mut Rng) -> Signal {
    sing(melody, |rng| (rng.pick(&VOWELS), rng.pick(&VOWELS), rng.chance(0.4)), rng)
}

/// A singer on one vowel and without consonants, as scales are practised.
pub(crate) fn wordless_singer(melody: &Melody, rng: &mut Rng) -> Signal {
    let vowel = rng.pick(&VOWELS);
    if rng.chance(0.7) {
        sing_softly(melody, vowel, rng)
    } else {
        sing(melody, |_| (vowel, vowel, false), rng)
    }
}

/// Formants in series, so the top falls away as in a soft voice. A model that has heard only bright
/// synthetic singers takes such a voice for a filtered synthesiser.
fn sing_softly(melody: &Melody, vowel: [f32; 3], rng: &mut Rng) -> Signal {
    let (stature, damping) = (rng.between(0.92, 1.2), rng.log_between(0.6, 1.6));
    let formants: [Biquad; 3] = std::array::from_fn(|i| {
        Biquad::low_pass(stature * vowel[i], stature * vowel[i] / (damping * BANDWIDTHS[i]))
    });
    let mut voice = oscillate(melody, 0.0, sawtooth);
    equalise(&mut voice, &formants);
    let mut breath = Signal::mono((0..voice.len()).map(|_| rng.within(1.0)).collect());
    breath.apply_curve(&melody.levels, STEP);
    let level = voice.loudness();
    voice.add(&breath, level * rng.log_between(0.002, 0.08));
    voice
}

fn sing(melody: &Melody, syllable: impl Fn(&mut Rng) -> Syllable, rng: &mut Rng) -> Signal {
    let (breath, openness) = (rng.log_between(0.002, 0.12), rng.log_between(0.02, 0.25));
    let (damping, tunes_formant) = (rng.log_between(0.6, 1.6), rng.chance(0.6));
    let mut voice = oscillate(melody, 0.0, |phase, pace| {
        sawtooth(phase, pace) + breath * phase * rng.within(2.0)
    });
    let stature = (1.0 + (melody.notes[0].pitch - 50.0) * 0.008) * rng.between(0.92, 1.08);
    let syllables: Vec<_> = melody.notes.iter().map(|_| syllable(rng)).collect();
    let mut formants = [500.0, 1500.0, 2500.0, 3300.0 * stature, 4100.0 * stature];
    let (mut states, mut hiss_levels) = ([[0.0; 2]; 5], Vec::new());
    for (step, block) in voice.0[0].chunks_mut(STEP).enumerate() {
        let (index, time) = (melody.note_indices[step], (step * STEP) as f32 / SAMPLES_PER_SECOND);
        let (note, (first, last, hisses)) = (melody.notes[index], syllables[index]);
        let vowel = if time < note.offset - 0.1 { first } else { last };
        formants.iter_mut().zip(vowel).for_each(|(now, aim)| *now += 0.03 * (aim * stature - *now));
        // Most high voices open up, to keep the first formant above the fundamental.
        if tunes_formant {
            formants[0] = formants[0].max(hertz_of(melody.pitches[step]));
        }
        let filters: [Biquad; 5] = std::array::from_fn(|i| {
            Biquad::band_pass(formants[i], formants[i] / (damping * BANDWIDTHS[i]))
        });
        for sample in block {
            let bank = filters.iter().zip(&mut states).zip(FORMANT_GAINS);
            let resonance: f32 =
                bank.map(|((filter, state), gain)| gain * filter.step(*sample, state)).sum();
            *sample = openness * *sample + resonance;
        }
        let is_due = hisses && melody.levels[step] < 0.5;
        hiss_levels
            .push(f32::from(is_due) * (1.0 - (note.onset - 0.05 - time).abs() / 0.05).max(0.0));
    }
    let mut hiss = Signal::mono((0..voice.len()).map(|_| rng.within(1.0)).collect());
    let sibilance = Biquad::band_pass(rng.between(4000.0, 9000.0), 1.5);
    equalise(&mut hiss, &[Biquad::high_pass(3000.0), sibilance]);
    hiss.apply_curve(&hiss_levels, STEP);
    let level = voice.loudness();
    voice.add(&hiss, level * rng.between(0.5, 2.0));
    voice
}

/// A pulse, a sawtooth or several detuned ones, through a fixed filter.
pub fn synthesiser(melody: &Melody, rng: &mut Rng) -> Signal {
    let (width, hollowness) = (rng.between(0.1, 0.6), rng.pick(&[0.0, 1.0]));
    let wave = |phase: f32, pace| {
        let shifted = phase + width - f32::from(phase + width >= 1.0);
        sawtooth(phase, pace) - hollowness * sawtooth(shifted, pace)
    };
    let mut signal = oscillate(melody, 0.0, wave);
    if rng.chance(0.4) {
        signal.add(&oscillate(melody, rng.pick(&[0.08, -0.15, 12.05, -12.0]), wave), 0.7);
    }
    let cutoff = hertz_of(melody.notes[0].pitch) * rng.log_between(2.0, 40.0);
    equalise(&mut signal, &[Biquad::low_pass(cutoff, rng.between(0.6, 2.0))]);
    signal
}
