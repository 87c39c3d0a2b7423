//! Arranges a score for a section of horns or strings.

use super::score::{MidiNote, Player, Score, centre_on, single_line};
use crate::rng::Rng;

/// Each section's General MIDI programs, from the top part down.
const SECTIONS: [&[u8]; 10] = [
    &[56, 65, 66, 57],
    &[56, 66, 57],
    &[56, 56, 57],
    &[56, 66],
    &[65, 66, 66, 67],
    &[61, 61],
    &[60, 60, 60, 57],
    &[40, 40, 41, 42],
    &[48, 48, 49],
    &[40, 48, 42],
];

/// The nearest key under `note` that the score sounds with it, in any octave; or else its octave.
fn chord_tone_below(note: &MidiNote, harmony: &[MidiNote]) -> u8 {
    let sounds = |key: &u8| {
        let is_with = |other: &&MidiNote| other.onset < note.offset && other.offset > note.onset;
        harmony.iter().filter(is_with).any(|other| other.key % 12 == key % 12)
    };
    (3..12).map(|down| note.key.saturating_sub(down)).find(sounds).unwrap_or(note.key.max(12) - 12)
}

/// The top part takes one of the score's lines, and the others follow its rhythm under it.
pub fn arrange(score: &Score, rng: &mut Rng) -> Vec<Player> {
    let pitched = || score.players.iter().filter(|player| !player.is_drums);
    let harmony: Vec<MidiNote> = pitched().flat_map(|player| player.notes.clone()).collect();
    let busyness = |player: &Player| player.notes.len().min(20) as f32;
    let Some(source) = rng.weighted(pitched().map(|player| (player, busyness(player)))) else {
        return Vec::new();
    };
    let mut line = single_line(&source.notes, true);
    centre_on(&mut line, rng.between(63.0, 75.0));
    // The section plays stabs, the line as it is written, or long chords.
    let (longest, least_step) = rng.pick(&[(0.22, 0.0), (4.0, 0.0), (4.0, 0.0), (4.0, 1.0)]);
    line.dedup_by(|next, last| next.onset - last.onset < least_step);
    let ends: Vec<f32> = line.iter().skip(1).map(|next| next.onset).chain([f32::MAX]).collect();
    for (note, end) in line.iter_mut().zip(ends) {
        let written = if least_step > 0.0 { end } else { (note.offset + 0.2).min(end) };
        note.offset = written.min(note.onset + longest);
    }
    let (programs, in_octaves, width) =
        (rng.pick(&SECTIONS), rng.chance(0.3), rng.between(0.0, 0.9));
    let part = |(index, &program): (usize, &u8)| {
        for note in line.iter_mut().filter(|_| index > 0) {
            note.key = match (in_octaves, index) {
                (true, 1) => note.key.max(12) - 12,
                (true, _) => note.key,
                (false, _) => chord_tone_below(note, &harmony),
            };
        }
        let loosely =
            |note: &MidiNote| MidiNote { onset: note.onset + rng.between(0.0, 0.025), ..*note };
        let notes = line.iter().map(loosely).collect();
        Player { program, notes, pan: rng.within(width), ..Player::default() }
    };
    programs.iter().enumerate().map(part).collect()
}
