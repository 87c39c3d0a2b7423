//! Turns singing into quick speech, as a stand-in for rap, of which there are few recordings.

use super::stack::{median_pitch, pitches};
use super::take::{Take, frame_at};
use crate::dsp::Signal;
use crate::dsp::psola::time_stretch;
use crate::example::Frame;
use crate::rng::Rng;

/// About how many frames of singing make one of speech.
pub const SPEED_UP: usize = 3;
/// The first frames of a vowel, which hold its transition and so are not hurried.
const TRANSITION: usize = 3;

/// For each frame of speech, the fractional frame of `sung` to play. Vowels and rests are shortened
/// much more than consonants, as they are when a singer speaks.
fn sources(sung: &[Frame], frames: usize, rng: &mut Rng) -> Vec<f32> {
    let (consonant, vowel) = (rng.between(1.0, 1.4), rng.between(1.8, 4.5));
    let rest = rng.between(2.0, 8.0);
    let (mut position, mut voiced_for) = (0.0, 0);
    let next = |_| {
        let (source, frame) = (position, frame_at(sung, position));
        voiced_for = if frame.is_voiced() { voiced_for + 1 } else { 0 };
        position += match voiced_for {
            0 if !frame.active => rest,
            0..=TRANSITION => consonant,
            _ => vowel,
        };
        source
    };
    (0..frames).map(next).take_while(|&source| source < sung.len() as f32 - 1.0).collect()
}

/// Speaks the words of a dry voice in `frames` frames, lower than they were sung, and with a pitch
/// that never settles on a note.
pub fn speak(sung: &Take, frames: usize, rng: &mut Rng) -> Take {
    let mut spoken = Take::silence(frames);
    let sources = sources(&sung.frames, frames, rng);
    let Some(own) = median_pitch(&sung.frames).filter(|_| !sources.is_empty()) else {
        return spoken;
    };
    let (base, range) = ((own - rng.between(2.0, 7.0)).max(44.0), rng.between(1.0, 4.0));
    let (accents, phrases) = (rng.drift(frames, 7), rng.drift(frames, 50));
    let mut voiced_for = 0.0f32;
    let mut targets = Vec::new();
    for (index, (label, &source)) in spoken.frames.iter_mut().zip(&sources).enumerate() {
        *label = frame_at(&sung.frames, source);
        voiced_for = if label.is_voiced() { voiced_for + 1.0 } else { 0.0 };
        let fall = (0.06 * voiced_for).min(1.0);
        let target = base + range * (accents[index] + 0.6 * phrases[index] - fall);
        targets.push(target);
        if label.is_voiced() {
            // Where the sung pitch was uncertain, the grains were cut at the wrong spacing.
            (label.pitch, label.pitch_trust) = (target, label.pitch_trust.powi(2));
        }
    }
    let words = time_stretch(&sung.signal.mid(), &pitches(sung), &sources, &targets);
    spoken.signal.add_at(0, &Signal::mono(words), 1.0);
    let (notes, name) = (None, sung.name.clone());
    Take { signal: spoken.signal, frames: spoken.frames, lead: None, notes, name, ..*sung }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synth::{Melody, singer};
    use crate::track_pitch;

    #[test]
    fn speech_is_lower_than_the_song_and_at_its_labels() {
        for seed in 0..4 {
            let rng = &mut Rng::new(seed);
            let melody = Melody::new(150 * SPEED_UP, 55.0, rng);
            let sung = Take::of_melody(singer(&melody, rng), &melody, "");
            let spoken = speak(&sung, 150, rng);
            assert_eq!((spoken.frames.len(), spoken.signal.len()), (150, 150 * crate::HOP));
            let [own, lowered] = [&sung, &spoken].map(|it| median_pitch(&it.frames).unwrap());
            assert!(lowered < own - 1.0, "seed {seed}: {lowered} from {own}");

            let tracked = track_pitch(&spoken.signal.mid(), &[]);
            let pairs = spoken.frames.iter().zip(&tracked).filter(|(label, _)| label.is_voiced());
            let hits: Vec<_> = pairs.map(|(a, b)| (a.pitch - b.pitch).abs() < 0.5).collect();
            assert!(4 * hits.iter().filter(|&&hit| hit).count() > 3 * hits.len(), "seed {seed}");
        }
    }

    #[test]
    fn silence_stays_silent() {
        let spoken = speak(&Take::silence(450), 150, &mut Rng::new(0));
        assert!(spoken.signal.rms() == 0.0 && spoken.frames == [Frame::SILENT; 150]);
    }
}
