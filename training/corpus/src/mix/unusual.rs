//! Vocal effects that are common on records but rare in the corpus, such as choirs and screams.

use super::passage::fade_ends;
use super::produce::{self, keeping_level};
use super::stack::{self, Lead};
use super::take::{Take, frame_at};
use crate::dsp::dynamics::saturate;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::psola::shift_pitch;
use crate::dsp::whisper::whisper;
use crate::dsp::{Signal, gain_of};
use crate::example::Frame;
use crate::rng::Rng;
use crate::{FRAMES_PER_SECOND, HOP};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    /// Several singers in unison, and none in the centre.
    Gang,
    /// Harmony parts that are all as loud as the melody.
    Choir,
    /// Slow chords of vowels, mostly behind the lead.
    Pad,
    Scream,
    Vocoder,
    /// Syllables cut out and repeated on a grid.
    Chops,
    /// As much reverb and echo as voice.
    HeavyReverb,
}

pub const EFFECTS: [(Effect, f32); 7] = [
    (Effect::Gang, 0.2),
    (Effect::Choir, 0.22),
    (Effect::Pad, 0.16),
    (Effect::Scream, 0.13),
    (Effect::Vocoder, 0.07),
    (Effect::Chops, 0.07),
    (Effect::HeavyReverb, 0.15),
];

/// Each part's interval from the melody, in scale degrees.
const CHORDS: [&[i32]; 6] =
    [&[0, 2], &[0, -2], &[0, 2, 4], &[0, 2, -3], &[0, -2, -5], &[0, 2, -3, -7]];

/// The full effects chain, for a voice whose loudness is about 1.
pub fn voice(take: &mut Take, effect: Effect, rng: &mut Rng) {
    produce::gate(take);
    apply(take, effect, rng);
}

/// Gives an instrument one of these effects, so that the model cannot use them as a cue for voice.
pub fn instrument(take: &mut Take, rng: &mut Rng) {
    let effects = EFFECTS.into_iter().filter(|&(effect, _)| effect != Effect::Scream);
    apply(take, rng.weighted(effects).unwrap_or(Effect::Gang), rng);
}

fn apply(take: &mut Take, effect: Effect, rng: &mut Rng) {
    take.signal.make_mono();
    take.normalise();
    produce::random_eq(take, 1.0, rng);
    produce::dynamics_chain(&mut take.signal, rng);
    match effect {
        Effect::Gang => ensemble(take, rng.pick(&[&[0][..], &[0], &[0, 0], &[0, -7]]), 1.3, rng),
        Effect::Choir => ensemble(take, rng.pick(&CHORDS), 1.0, rng),
        Effect::Pad => pad(take, rng),
        Effect::Scream => scream(take, rng),
        Effect::Vocoder => {
            stack::correct_pitch(take);
            if rng.chance(0.7) {
                ensemble(take, rng.pick(&CHORDS), 0.1, rng);
            }
        }
        Effect::Chops => chop(take, rng),
        Effect::HeavyReverb => heavy_reverb(take, rng),
    }
    produce::ambience(take, if effect == Effect::HeavyReverb { 0.0 } else { 0.8 }, rng);
}

/// Multiplies the pitch and voicing trust of every active frame, and drops the note labels.
fn reduce_trust(take: &mut Take, pitch: f32, voicing: f32) {
    for frame in take.frames.iter_mut().filter(|frame| frame.active) {
        frame.pitch_trust *= pitch;
        frame.voicing_trust *= voicing;
    }
    take.notes = None;
}

/// Replaces the voice with copies of similar level at the intervals `parts`, panned to both sides.
fn ensemble(take: &mut Take, parts: &[i32], looseness: f32, rng: &mut Rng) {
    let (mut lead, spread) = (Lead::new(take), rng.between(0.3, 1.4).min(1.0));
    let singers = if parts.len() == 1 || rng.chance(0.5) { 2 } else { 1 };
    let (mut signal, mut side) = (Signal::silence(take.signal.len()), rng.sign());
    for (index, &degrees) in parts.iter().flat_map(|part| vec![part; singers]).enumerate() {
        let voice = lead.harmony(degrees, looseness, rng);
        // The first singer is the original recording, which has no pitch-shifting artefacts.
        let sound = if index == 0 { &take.signal } else { &voice.signal };
        let position = if index < 2 { spread } else { rng.between(0.0, spread) };
        signal.add_panned(&sound.0[0], gain_of(rng.between(-3.0, 0.0)), side * position);
        side = -side;
        lead.label(take, &voice, degrees);
    }
    keeping_level(&mut take.signal, |it| *it = signal);
    take.forget_lead();
    // When the parts are equally loud, none of them is clearly the lead.
    reduce_trust(take, if parts.iter().all(|&part| part == 0) { 0.5 } else { 0.0 }, 0.5);
}

/// Time-stretches the voice, starting at frame `from`, without changing its pitch.
fn slowed(take: &Take, from: usize, speed: f32) -> Take {
    let source = |frame: usize| from as f32 + speed * frame as f32;
    let frames = 0..take.frames.len();
    let delays: Vec<f32> =
        frames.clone().map(|frame| (frame as f32 - source(frame)) / FRAMES_PER_SECOND).collect();
    let signal =
        Signal::mono(shift_pitch(&take.signal.0[0], &stack::pitches(take), &[0.0], &delays));
    let frames = frames.map(|frame| frame_at(&take.frames, source(frame))).collect();
    Take { signal, lead: None, frames, notes: None, name: String::new(), ..*take }
}

fn pad(take: &mut Take, rng: &mut Rng) {
    let speed = rng.between(0.15, 0.45);
    let length = (speed * take.frames.len() as f32) as usize + 1;
    let sung =
        |from: &usize| take.frames[*from..][..length].iter().filter(|it| it.is_voiced()).count();
    let from = (0..take.frames.len() - length).step_by(10).max_by_key(sung).unwrap_or(0);
    let mut pad = slowed(take, from, speed);
    equalise(&mut pad.signal, &[Biquad::high_shelf(1200.0, rng.between(-15.0, 0.0))]);
    pad.normalise();
    ensemble(&mut pad, rng.pick(&CHORDS), 1.0, rng);
    if rng.chance(0.65) {
        take.add_backing_vocals(&pad, gain_of(rng.between(-11.0, -3.0)));
    } else {
        *take = Take { name: std::mem::take(&mut take.name), ..pad };
    }
}

fn scream(take: &mut Take, rng: &mut Rng) {
    stack::transpose(take, rng.between(-5.0, 7.0));
    let (noise, tone) = (whisper(&take.signal.0[0], rng), gain_of(rng.between(-24.0, 0.0)));
    keeping_level(&mut take.signal, |signal| {
        signal.scale(tone);
        signal.add(&Signal::mono(noise), 1.0);
    });
    if rng.chance(0.8) {
        produce::roughen(take, rng);
        keeping_level(&mut take.signal, |it| saturate(it, rng.log_between(0.4, 2.0), 0.1));
    }
    reduce_trust(take, f32::from(tone > 0.5) * 0.3, 0.0);
}

fn chop(take: &mut Take, rng: &mut Rng) {
    let (count, step) = (take.frames.len(), 6 + rng.below(10));
    let starts = (0..count.saturating_sub(step)).filter(|&at| take.frames[at + 2].is_voiced());
    let starts: Vec<usize> = starts.collect();
    if starts.is_empty() {
        return;
    }
    let (mut signal, mut frames) = (Signal::silence(count * HOP), vec![Frame::SILENT; count]);
    let mut from = rng.pick(&starts);
    for at in (0..count - step).step_by(step) {
        if rng.chance(0.6) {
            from = rng.pick(&starts);
        }
        let length = step - rng.below(step / 2);
        let mut slice = Signal::mono(take.signal.0[0][from * HOP..][..length * HOP].to_vec());
        fade_ends(&mut slice);
        signal.add_at(at * HOP, &slice, 1.0);
        frames[at..][..length].copy_from_slice(&take.frames[from..][..length]);
    }
    (take.signal, take.frames) = (signal, frames);
    reduce_trust(take, 1.0, 0.5);
}

fn heavy_reverb(take: &mut Take, rng: &mut Rng) {
    if rng.chance(0.3) {
        stack::stack(take, rng);
    }
    if rng.chance(0.3) {
        produce::widen(&mut take.signal, rng);
    }
    if rng.chance(0.5) {
        produce::add_echo(&mut take.signal, rng.between(-9.0, -2.0), rng);
    }
    produce::add_reverb(&mut take.signal, rng.between(-6.0, 3.0), rng);
    reduce_trust(take, 0.5, 0.5);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synth::{Melody, singer};
    use crate::track_pitch;

    fn sung(rng: &mut Rng) -> Take {
        let melody = Melody::new(200, 55.0, rng);
        Take::of_melody(singer(&melody, rng), &melody, "")
    }

    #[test]
    fn every_effect_keeps_the_length_and_the_level_of_a_voice_and_of_silence() {
        for (seed, (effect, _)) in EFFECTS.into_iter().cycle().take(21).enumerate() {
            let rng = &mut Rng::new(seed as u64);
            for (mut take, levels) in [(sung(rng), 0.5..1.5), (Take::silence(200), 0.0..1e-3)] {
                voice(&mut take, effect, rng);
                assert_eq!((take.frames.len(), take.signal.len()), (200, 200 * HOP));
                assert!(levels.contains(&take.signal.loudness()), "{effect:?}, seed {seed}");
            }
        }
    }

    #[test]
    fn labels_follow_a_voice_that_is_slowed_or_chopped() {
        let rng = &mut Rng::new(5);
        let mut chopped = sung(rng);
        let slow = slowed(&chopped, 40, 0.3);
        chop(&mut chopped, rng);
        for take in [slow, chopped] {
            let tracked = track_pitch(&take.signal.mid(), &[]);
            let pairs = take.frames.iter().zip(&tracked).filter(|(label, _)| label.is_voiced());
            let hits: Vec<_> = pairs.map(|(a, b)| (a.pitch - b.pitch).abs() < 0.5).collect();
            let share = hits.iter().filter(|&&hit| hit).count() as f32 / hits.len() as f32;
            assert!(hits.len() > 50 && share > 0.8, "{share} of {}", hits.len());
        }
    }
}
