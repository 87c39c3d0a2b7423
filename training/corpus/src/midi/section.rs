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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_to_four_players_share_a_rhythm_and_keep_to_the_chord() {
        let note = |beat: usize, key| MidiNote {
            onset: 0.5 * beat as f32,
            offset: 0.5 * beat as f32 + 0.4,
            key,
            velocity: 90,
        };
        let part = |keys: [u8; 2]| {
            let notes = (0..16).map(|beat| note(beat, keys[beat % 2])).collect();
            Player { notes, ..Player::default() }
        };
        let score =
            Score { players: vec![part([72, 76]), part([55, 48]), part([52, 55])], beat: 0.5 };
        for seed in 0..20 {
            let players = arrange(&score, &mut Rng::new(seed));
            assert!((2..=4).contains(&players.len()) && players[0].notes.len() >= 8);
            for player in &players[1..] {
                assert_eq!(player.notes.len(), players[0].notes.len());
                for (own, top) in player.notes.iter().zip(&players[0].notes) {
                    assert!(own.key < top.key && [0, 4, 7].contains(&(own.key % 12)));
                    assert!((own.onset - top.onset).abs() < 0.03 && own.offset > own.onset);
                }
            }
        }
    }
}
