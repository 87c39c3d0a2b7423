//! Finds a song's tuning and key from its sung notes.

use std::f32::consts::TAU;

use descant_engine::pitch_to_hertz;

use crate::note::Note;
use crate::tonality::{Scale, Tonality};

/// A note counts by its length, up to this many seconds.
const LONGEST: f64 = 0.6;
/// Rayleigh's statistic from which the notes agree on a tuning. Chance passes it in 2 % of songs.
const SIGNIFICANT: f32 = 4.0;
/// A key needs this many notes, on this many of the twelve pitch classes.
const FEWEST_NOTES: usize = 12;
const FEWEST_CLASSES: usize = 4;
/// How much the tonic, third and fifth count for a key beyond being in its scale. It is small, so
/// that it only chooses among keys whose scales fit alike.
const TRIAD: [f32; 3] = [0.03, 0.015, 0.015];

/// What a song's notes say of it. Either is `None` if they are too few, or disagree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Found {
    /// Semitones from 440 Hz to the singer's A4.
    pub tuning: Option<f32>,
    pub key: Option<Tonality>,
}

fn weight(note: &Note) -> f32 {
    note.length().min(LONGEST) as f32
}

impl Found {
    /// Pitches give a tuning only up to whole semitones, so it is the one nearest to `reference`.
    pub fn in_notes<'a>(notes: impl Iterator<Item = &'a Note> + Clone, reference: f32) -> Self {
        let lead = notes.filter(|note| note.lead);
        let tuning = tuning(lead.clone(), reference);
        Self { tuning, key: key(lead, tuning.unwrap_or(reference)) }
    }

    /// In Hz, to a tenth.
    pub fn a4(&self) -> Option<f64> {
        Some((10.0 * f64::from(pitch_to_hertz(69.0 + self.tuning?))).round() / 10.0)
    }

    /// Such as `A minor, A4 = 432.0 Hz`.
    pub fn describe(&self) -> Option<String> {
        let parts =
            [self.key.map(|key| key.to_string()), self.a4().map(|a4| format!("A4 = {a4:.1} Hz"))];
        parts.into_iter().flatten().reduce(|key, tuning| format!("{key}, {tuning}"))
    }
}

/// The circular mean of the notes' distances from their keys.
fn tuning<'a>(notes: impl Iterator<Item = &'a Note>, reference: f32) -> Option<f32> {
    let (mut x, mut y, mut squares) = (0.0, 0.0, 0.0);
    for note in notes {
        let ((sin, cos), weight) = ((TAU * (note.pitch - reference)).sin_cos(), weight(note));
        (x, y, squares) = (x + weight * cos, y + weight * sin, squares + weight * weight);
    }
    (x * x + y * y > SIGNIFICANT * squares).then(|| reference + f32::atan2(y, x) / TAU)
}

/// The major or minor key whose scale holds the most of the singing.
fn key<'a>(notes: impl Iterator<Item = &'a Note>, tuning: f32) -> Option<Tonality> {
    let (mut classes, mut count) = ([0.0; 12], 0);
    for note in notes {
        classes[((note.pitch - tuning).round() as i32).rem_euclid(12) as usize] += weight(note);
        count += 1;
    }
    let fit = |tonality: &Tonality| {
        let inside = (0..12).filter(|&class| tonality.contains(class));
        let triad = [0, if tonality.scale == Scale::Major { 4 } else { 3 }, 7];
        let at = |step: usize| classes[(usize::from(tonality.key) + step) % 12];
        inside.map(|class| classes[class as usize]).sum::<f32>()
            + triad.into_iter().zip(TRIAD).map(|(step, weight)| weight * at(step)).sum::<f32>()
    };
    let keys =
        (0..12).flat_map(|key| [Scale::Minor, Scale::Major].map(|scale| Tonality { key, scale }));
    let is_enough =
        count >= FEWEST_NOTES && classes.iter().filter(|&&it| it > 0.0).count() >= FEWEST_CLASSES;
    keys.max_by(|a, b| fit(a).total_cmp(&fit(b))).filter(|_| is_enough)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sing(keys: &[u8], offset: f32, spread: f32) -> Vec<Note> {
        let mut random = fastrand::Rng::with_seed(1);
        let note = |&key: &u8| {
            let pitch = f32::from(key) + offset + spread * (random.f32() - random.f32());
            Note { span: 0.0..0.4, pitch, velocity: 80, lead: true }
        };
        keys.iter().cycle().take(200).map(note).collect()
    }

    #[test]
    fn a_record_at_432_hz_gets_its_tuning_and_key() {
        let (major, minor) =
            ([62, 64, 66, 67, 69, 71, 73, 74, 69], [59, 61, 62, 64, 66, 67, 69, 71, 66]);
        for (keys, name) in [(major, "D major"), (minor, "B minor")] {
            let found = Found::in_notes(sing(&keys, -0.32, 0.35).iter(), 0.0);
            assert!((found.a4().unwrap() - 432.0).abs() < 1.0, "{found:?}");
            assert_eq!(found.key.unwrap().to_string(), name);
        }
        let baroque = Found::in_notes(sing(&major, -1.0, 0.0).iter(), -0.9);
        assert_eq!(baroque.describe().unwrap(), "D major, A4 = 415.3 Hz");
    }

    #[test]
    fn nothing_is_claimed_of_a_few_notes_or_of_random_ones() {
        assert_eq!(
            Found::in_notes(sing(&[60, 62, 64], 0.3, 0.0)[..3].iter(), 0.0),
            Found::default()
        );
        assert_eq!(Found::in_notes(sing(&[60], 0.0, 6.0).iter(), 0.0).tuning, None);
        assert_eq!(Found::in_notes([].iter(), 0.0).describe(), None);
    }
}
