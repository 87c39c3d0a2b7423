//! Splits a score's players into lead, bass and band, and adds the parts that a piano score lacks.

use super::score::{MidiNote, Player, Score, centre_on, mean_key, single_line};
use crate::rng::Rng;

/// General MIDI programs that models mistake for a voice, each with the middle key of its range.
#[rustfmt::skip]
const LEADS: &[(u8, f32)] = &[
    (40, 72.0), (40, 67.0), (40, 76.0), (110, 70.0), (41, 62.0), (42, 54.0), // bowed strings
    (64, 70.0), (65, 64.0), (65, 68.0), (66, 57.0), (66, 62.0), (67, 50.0), // saxophones
    (68, 72.0), (69, 64.0), (70, 50.0), (71, 64.0), (71, 70.0), (111, 68.0), // reeds
    (73, 74.0), (74, 74.0), (75, 70.0), (77, 68.0), (78, 78.0), (79, 72.0), // flutes
    (56, 68.0), (57, 54.0), (59, 68.0), (60, 60.0), (22, 68.0), (21, 66.0), // brass, free reeds
    (29, 64.0), (29, 70.0), (30, 62.0), (30, 70.0), (26, 62.0), (27, 64.0), // guitars
    (80, 68.0), (81, 64.0), (82, 68.0), (84, 64.0), (87, 60.0), (18, 68.0), // synthesisers, organ
];
const KEYBOARDS: &[u8] = &[0, 0, 1, 2, 4, 5, 7, 16, 17, 24, 25, 25, 25, 26, 27, 27, 28, 46];
const ACCOMPANISTS: &[u8] = &[0, 0, 0, 1, 4, 5, 8, 10, 11, 12, 16, 24, 25, 25, 25, 26, 27, 46, 48];
const PADS: &[u8] = &[16, 18, 19, 44, 48, 48, 49, 50, 51, 61, 62, 63, 88, 89, 90, 95];
const ORNAMENTS: &[u8] = &[0, 4, 9, 11, 25, 27, 29, 40, 45, 48, 61, 65, 73, 80, 81, 105];
const BASSES: std::ops::RangeInclusive<u8> = 32..=39;
const DRUM_KITS: &[u8] = &[0, 0, 8, 16, 16, 24, 25, 32, 40];
/// Programs that are samples of singing, and so must not be in an accompaniment.
const CHOIRS: &[u8] = &[52, 53, 54, 85, 91, 94];

pub struct Arrangement {
    pub lead: Player,
    pub bass: Player,
    /// The other players, each with a level in dB.
    pub band: Vec<(Player, f32)>,
}

fn take_best(players: &mut Vec<Player>, rating: impl Fn(&Player) -> Option<f32>) -> Option<Player> {
    let pitched = players.iter().enumerate().filter(|(_, player)| !player.is_drums);
    let rated = pitched.filter_map(|(index, player)| Some((index, rating(player)?)));
    let (index, _) = rated.max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(players.remove(index))
}

fn as_lead(player: &Player, rng: &mut Rng) -> Player {
    let (program, range) = rng.pick(LEADS);
    let mut notes = single_line(&player.notes, true);
    // Winds and strings play legato, so notes are extended towards the next onset.
    for index in 1..notes.len() {
        let next = notes[index].onset;
        let last = &mut notes[index - 1].offset;
        *last = if next - *last < 0.35 { next } else { (*last + rng.between(0.0, 1.2)).min(next) };
    }
    centre_on(&mut notes, range);
    Player { program, notes, ..Player::default() }
}

/// `None` if the score has too few players to make a lead and a band.
pub fn arrange(score: &Score, seconds: f32, rng: &mut Rng) -> Option<Arrangement> {
    let mut players = score.players.clone();
    let is_piano_score = players.iter().all(|player| player.program == 0 && !player.is_drums);
    let pitched = players.iter().filter(|player| !player.is_drums);
    let harmony: Vec<MidiNote> = pitched.flat_map(|player| player.notes.clone()).collect();
    let busy = |player: &Player| player.notes.len() as f32;
    let bass =
        take_best(&mut players, |player| BASSES.contains(&player.program).then(|| busy(player)));
    players.retain(|player| player.is_drums || !BASSES.contains(&player.program));
    let lead_rating = |player: &Player| {
        mean_key(&player.notes) + busy(player).min(16.0) + 100.0 * f32::from(player.is_melody)
    };
    let lead = as_lead(&take_best(&mut players, |player| Some(lead_rating(player)))?, rng);
    let grid = Grid { step: score.beat / if score.beat > 0.7 { 4.0 } else { 2.0 }, seconds };
    let roots = grid.roots(&harmony);
    let mut bass = bass.unwrap_or_else(|| grid.bass(&roots, rng));
    bass.notes = single_line(&bass.notes, false);
    centre_on(&mut bass.notes, 38.0);
    let mut band = Vec::new();
    for mut player in players {
        let is_sparse = busy(&player) < 1.5 * seconds;
        if player.is_drums {
            player.program = rng.pick(DRUM_KITS);
        } else if CHOIRS.contains(&player.program) {
            player.program = rng.pick(PADS);
        } else if is_piano_score {
            (player.program, player.pan) =
                (rng.pick(if is_sparse { ORNAMENTS } else { KEYBOARDS }), rng.within(0.7));
            if !is_sparse && rng.chance(0.5) {
                let pad = Player { program: rng.pick(PADS), pan: -player.pan, ..player.clone() };
                band.push((pad, rng.around(-5.0, 2.0)));
            }
        }
        let level = if player.is_drums { 2.0 } else { -2.0 };
        band.push((player, rng.around(level, 2.5)));
    }
    if is_piano_score && rng.chance(0.85) {
        band.push((grid.drums(rng), rng.around(2.0, 2.0)));
    }
    if is_piano_score && rng.chance(0.4) {
        band.extend(grid.guitars(&roots, rng).map(|guitar| (guitar, -1.0)));
    }
    (!band.is_empty()).then_some(Arrangement { lead, bass, band })
}

/// All notes but the melody and the drums, on one instrument, in a random register.
pub fn accompanist(score: &Score, rng: &mut Rng) -> Player {
    let players = score.players.iter().filter(|player| !player.is_drums && !player.is_melody);
    let mut notes: Vec<MidiNote> = players.flat_map(|player| player.notes.clone()).collect();
    notes.sort_by(|a, b| a.onset.total_cmp(&b.onset));
    centre_on(&mut notes, rng.pick(&[58.0, 58.0, 64.0, 74.0]));
    Player { program: rng.pick(ACCOMPANISTS), notes, ..Player::default() }
}

/// A grid of eighth notes (sixteenths at slow tempos), each `step` seconds long.
struct Grid {
    step: f32,
    seconds: f32,
}

impl Grid {
    fn steps(&self) -> usize {
        (self.seconds / self.step) as usize
    }

    fn note(&self, step: f32, length: f32, key: u8, rng: &mut Rng) -> MidiNote {
        let onset = step * self.step + rng.between(0.0, 0.012);
        let velocity = rng.between(85.0, 120.0) as u8;
        MidiNote { onset, offset: onset + length * self.step, key, velocity }
    }

    /// The pitch class of the lowest note around each step.
    fn roots(&self, harmony: &[MidiNote]) -> Vec<u8> {
        let root = |step: usize| {
            let time = (step / 2 * 2) as f32 * self.step;
            let near = harmony.iter().filter(|it| it.onset < time + self.step && it.offset > time);
            near.map(|note| note.key).min().unwrap_or(0) % 12
        };
        (0..self.steps()).map(root).collect()
    }

    /// Plays `chord` above each root, in a random rhythm that repeats every bar.
    fn comp(&self, roots: &[u8], lowest: u8, chord: &[u8], rng: &mut Rng) -> Vec<MidiNote> {
        let (density, hold) = (rng.between(0.1, 1.2), rng.between(0.6, 0.98));
        let rhythm: [bool; 8] = std::array::from_fn(|step| step == 0 || rng.chance(density));
        let mut notes = Vec::new();
        for (step, root) in roots.iter().enumerate().filter(|(step, _)| rhythm[step % 8]) {
            let length = (1..=8).find(|ahead| rhythm[(step + ahead) % 8]).unwrap_or(1) as f32;
            let key = lowest + (root + 12 - lowest % 12) % 12;
            for up in chord {
                notes.push(self.note(step as f32, length * hold, key + up, rng));
            }
        }
        notes
    }

    fn bass(&self, roots: &[u8], rng: &mut Rng) -> Player {
        let program = BASSES.start() + rng.below(BASSES.count()) as u8;
        Player { program, notes: self.comp(roots, 30, &[0], rng), ..Player::default() }
    }

    /// Power chords, left and right.
    fn guitars(&self, roots: &[u8], rng: &mut Rng) -> [Player; 2] {
        [(29, -0.9), (30, 0.9)].map(|(program, pan)| {
            let lowest = rng.pick(&[40, 40, 45, 52]);
            let notes = self.comp(roots, lowest, &[0, 7, 12], rng);
            Player { program, pan, notes, ..Player::default() }
        })
    }

    fn drums(&self, rng: &mut Rng) -> Player {
        let (snare, cymbal) =
            (rng.pick(&[38, 38, 40, 40, 39, 37]), rng.pick(&[42, 42, 46, 46, 51, 54, 70]));
        let kicks: [bool; 8] = std::array::from_fn(|step| step % 4 == 0 || rng.chance(0.25));
        let (sixteenths, mut notes) = (rng.chance(0.3), Vec::new());
        for step in 0..self.steps() {
            let fill = rng.pick(&[38, 41, 45, 47, 48, 50]);
            let hits = [
                (kicks[step % 8], 36, 0.0),
                (step % 4 == 2, snare, 0.0),
                (true, cymbal, 0.0),
                (step % 16 == 0, rng.pick(&[49, 57, 52]), 0.0),
                (sixteenths, 42, 0.5),
                (step % 32 >= 29, fill, 0.5),
            ];
            for (_, key, late) in hits.into_iter().filter(|hit| hit.0) {
                notes.push(self.note(step as f32 + late, 0.4, key, rng));
            }
        }
        Player { program: rng.pick(DRUM_KITS), is_drums: true, notes, ..Player::default() }
    }
}
