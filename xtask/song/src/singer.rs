//! A source-filter voice: glottal pulses and breath, through formants that move from vowel to
//! vowel. It scoops, wavers and has vibrato, because a perfectly steady tone is a synthesiser.

use std::f32::consts::TAU;

use crate::parts::{LENGTH, Noise, Note, Resonance, STEP, follow, hertz};

/// The formants of a woman's "ah", "eh", "oh", "ee" and "aw", in Hz.
const VOWELS: [[f32; 5]; 5] = [
    [820.0, 1250.0, 2850.0, 3900.0, 4900.0],
    [600.0, 1950.0, 2750.0, 3900.0, 4900.0],
    [520.0, 900.0, 2800.0, 3800.0, 4900.0],
    [420.0, 2350.0, 3000.0, 4000.0, 4900.0],
    [680.0, 1050.0, 2800.0, 3850.0, 4900.0],
];
/// Those of the "l" that joins two notes.
const TONGUE: [f32; 5] = [340.0, 1500.0, 2900.0, 3900.0, 4900.0];
const BANDWIDTHS: [f32; 5] = [110.0, 120.0, 170.0, 220.0, 280.0];
const CONSONANT_SECONDS: f32 = 0.07;
/// The share of a cycle for which the glottis is open.
const OPEN: f32 = 0.65;

/// The slope of the air's flow through the glottis, with its sharp end rounded against aliasing.
fn pulse(phase: f32, step: f32) -> f32 {
    let x = phase / OPEN;
    let slope = if x < 1.0 { x * (2.0 - 3.0 * x) } else { 0.0 };
    let from_closing = (phase - OPEN) / step;
    slope - 0.5 * (1.0 - from_closing.abs()).max(0.0).powi(2) * from_closing.signum()
}

pub fn sing(notes: &[Note]) -> Vec<f32> {
    let (mut noise, mut tract, mut teeth) =
        (Noise(1), [Resonance::default(); 5], Resonance::default());
    let (mut formants, mut glide) = (VOWELS[0], [0.0; 2]);
    let (mut phase, mut vibrato, mut loudness, mut hiss) = (0.0, 0.0, 0.0, 0.0);
    let (mut waver, mut jitter, mut shimmer, mut softened) = (0.0, 0.0, 0.0, 0.0);
    let mut sample = |time: f32| {
        let index = notes.iter().position(|note| time < note.offset).unwrap_or(notes.len() - 1);
        let (note, age) = (notes[index], time - notes[index].onset);
        let joined = notes.get(index + 1).filter(|next| next.onset - note.offset < 0.01);
        let closing = joined.is_some() && note.offset - time < CONSONANT_SECONDS;
        // A repeated note is parted by a "t", and others are joined by an "l".
        let stopped = closing && joined.is_some_and(|next| next.pitch == note.pitch);

        if age < 0.0 {
            glide = [note.pitch - 3.0; 2];
        }
        let leading = follow(&mut glide[0], note.pitch, 0.014);
        let pitch = follow(&mut glide[1], leading, 0.014);
        follow(&mut waver, 28.0 * noise.next(), 0.12);
        vibrato = (vibrato + (5.6 + waver) * STEP).fract();
        let swing = (1.2 * (age - 0.2)).clamp(0.0, 0.45) * (TAU * vibrato).sin();
        let step = hertz(pitch + swing + 0.5 * waver + jitter) * STEP;
        phase += step;
        if phase >= 1.0 {
            (phase, jitter, shimmer) = (phase - 1.0, 0.1 * noise.next(), 0.05 * noise.next());
        }

        let wanted = match () {
            () if age < 0.0 || time >= note.offset || stopped => 0.0,
            () if closing => 0.3,
            () => 1.0 - 0.2 * age + 0.2 * swing,
        };
        follow(&mut loudness, wanted, 0.018);
        let breath = noise.next() * if phase < OPEN { 0.07 } else { 0.025 };
        let source = follow(&mut softened, pulse(phase, step) * (1.0 + shimmer), 6e-5) + breath;
        // A phrase opens from a closed mouth, which no instrument does.
        let shape = if closing || age < 0.05 { TONGUE } else { VOWELS[index % VOWELS.len()] };
        let mut voice = source * loudness;
        for formant in 0..tract.len() {
            let centre = follow(&mut formants[formant], shape[formant], 0.025);
            voice = tract[formant].filter(voice, centre, BANDWIDTHS[formant]);
        }

        // A phrase starts with an "s".
        let hisses = (-0.11..0.0).contains(&age) || (stopped && note.offset - time < 0.02);
        follow(&mut hiss, f32::from(hisses), 0.012);
        let air = noise.next();
        voice + 0.012 * loudness * air + 0.1 * hiss * (teeth.filter(air, 7000.0, 2500.0) - air)
    };
    (0..LENGTH).map(|i| sample(i as f32 * STEP)).collect()
}
