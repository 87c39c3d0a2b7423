//! Plays one player's notes on a SoundFont.

use rustysynth::Synthesizer;

use super::score::{DRUM_CHANNEL, Player};
use crate::SAMPLES_PER_SECOND;
use crate::dsp::{Signal, smoothstep};
use crate::rng::Rng;

const BLOCK: usize = 64;
const CONTROLLER: i32 = 0xb0;
const PROGRAM: i32 = 0xc0;
const BEND: i32 = 0xe0;
const EXPRESSION: i32 = 11;
/// Semitones.
const BEND_RANGE: i32 = 12;

/// Resets `synth` and renders `player`. `before_block` gets the MIDI channel and the time.
fn perform(
    synth: &mut Synthesizer,
    player: &Player,
    samples: usize,
    mut before_block: impl FnMut(&mut Synthesizer, i32, f32),
) -> Signal {
    let channel = if player.is_drums { DRUM_CHANNEL.into() } else { 0 };
    synth.reset();
    synth.process_midi_message(channel, PROGRAM, player.program.into(), 0);
    for (controller, value) in [(101, 0), (100, 0), (6, BEND_RANGE)] {
        synth.process_midi_message(channel, CONTROLLER, controller, value);
    }
    let (mut left, mut right) = (vec![0.0; samples], vec![0.0; samples]);
    for (index, (left, right)) in left.chunks_mut(BLOCK).zip(right.chunks_mut(BLOCK)).enumerate() {
        before_block(synth, channel, (index * BLOCK) as f32 / SAMPLES_PER_SECOND);
        synth.render(left, right);
    }
    Signal(vec![left, right])
}

/// Plays the notes exactly as written.
pub fn play(synth: &mut Synthesizer, player: &Player, samples: usize) -> Signal {
    let events = player.notes.iter().flat_map(|note| {
        let release = note.offset.max(note.onset + 0.02) - 1e-3;
        [(note.onset, note.key, note.velocity), (release, note.key, 0)]
    });
    let mut events: Vec<_> = events.collect();
    events.sort_by(|a, b| b.0.total_cmp(&a.0));
    perform(synth, player, samples, |synth, channel, time| {
        while let Some((_, key, velocity)) = events.pop_if(|event| event.0 <= time) {
            synth.note_on(channel, key.into(), velocity.into());
        }
    })
}

/// Plays a monophonic line as a soloist would, with vibrato, scoops, slides and swells.
pub fn solo(synth: &mut Synthesizer, player: &Player, samples: usize, rng: &mut Rng) -> Signal {
    let (depth, rate) = (rng.between(0.0, 0.55), rng.between(4.6, 7.0));
    let (slides, scoops) = (rng.between(0.0, 0.7), rng.between(0.0, 0.5));
    let [wander, swell, unevenness] =
        [90, 200, 150].map(|period| rng.drift(samples / BLOCK + 1, period));
    let mut upcoming = player.notes.iter().peekable();
    // The MIDI key that is held and the current note. A slide bends the pitch and keeps the key.
    let mut playing = None;
    let (mut approach, mut approach_time, mut phase, mut block) = (0.0, 0.1, 0.0, 0);
    perform(synth, player, samples, |synth, channel, time| {
        if let Some(&next) = upcoming.next_if(|note| note.onset <= time) {
            let near = |(key, _): &(u8, super::score::MidiNote)| key.abs_diff(next.key) <= 5;
            approach_time = rng.between(0.04, 0.16);
            playing = match playing.filter(near).filter(|_| rng.chance(slides)) {
                Some((key, last)) => {
                    approach = f32::from(last.key) - f32::from(next.key);
                    Some((key, next))
                }
                None => {
                    approach = if rng.chance(scoops) { -rng.between(0.3, 2.0) } else { 0.0 };
                    synth.note_off_all(false);
                    synth.note_on(channel, next.key.into(), rng.between(70.0, 120.0) as i32);
                    Some((next.key, next))
                }
            };
        }
        if playing.take_if(|(_, note)| note.offset < time).is_some() {
            synth.note_off_all(false);
        }
        phase += rate * (1.0 + 0.1 * unevenness[block]) * BLOCK as f32 / SAMPLES_PER_SECOND;
        if let Some((key, note)) = playing {
            let age = time - note.onset;
            let vibrato = depth * smoothstep(age / 0.35) * (std::f32::consts::TAU * phase).sin();
            let bend = f32::from(note.key) - f32::from(key) + vibrato + 0.12 * wander[block];
            let bend = bend + approach * (1.0 - smoothstep(age / approach_time));
            let value = (8192.0 * (1.0 + bend / BEND_RANGE as f32)) as i32;
            synth.process_midi_message(channel, BEND, value & 127, value >> 7);
            let expression = (105.0 + 20.0 * swell[block] + 8.0 * vibrato) as i32;
            synth.process_midi_message(channel, CONTROLLER, EXPRESSION, expression.min(127));
        }
        block += 1;
    })
}
