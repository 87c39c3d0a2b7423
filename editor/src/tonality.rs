//! Keys, scales and the names of notes.

use serde::{Deserialize, Serialize};

const SHARPS: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const FLATS: [&str; 12] = ["C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scale {
    Chromatic,
    Major,
    Minor,
    HarmonicMinor,
    Dorian,
    Mixolydian,
    MajorPentatonic,
    MinorPentatonic,
    Blues,
}

impl Scale {
    pub const ALL: [Self; 9] = [
        Self::Chromatic,
        Self::Major,
        Self::Minor,
        Self::HarmonicMinor,
        Self::Dorian,
        Self::Mixolydian,
        Self::MajorPentatonic,
        Self::MinorPentatonic,
        Self::Blues,
    ];

    /// Its name, its steps, and how far above its tonic the major key of the same signature lies.
    fn facts(self) -> (&'static str, &'static [i32], u8) {
        match self {
            Self::Chromatic => ("Chromatic", &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11], 0),
            Self::Major => ("Major", &[0, 2, 4, 5, 7, 9, 11], 0),
            Self::Minor => ("Minor", &[0, 2, 3, 5, 7, 8, 10], 3),
            Self::HarmonicMinor => ("Harmonic minor", &[0, 2, 3, 5, 7, 8, 11], 3),
            Self::Dorian => ("Dorian", &[0, 2, 3, 5, 7, 9, 10], 10),
            Self::Mixolydian => ("Mixolydian", &[0, 2, 4, 5, 7, 9, 10], 5),
            Self::MajorPentatonic => ("Major pentatonic", &[0, 2, 4, 7, 9], 0),
            Self::MinorPentatonic => ("Minor pentatonic", &[0, 3, 5, 7, 10], 3),
            Self::Blues => ("Blues", &[0, 3, 5, 6, 7, 10], 3),
        }
    }

    pub fn name(self) -> &'static str {
        self.facts().0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tonality {
    /// Semitones above C.
    pub key: u8,
    pub scale: Scale,
}

pub fn is_black(note: i32) -> bool {
    SHARPS[note.rem_euclid(12) as usize].len() > 1
}

impl Tonality {
    pub fn contains(self, note: i32) -> bool {
        self.scale.facts().1.contains(&(note - i32::from(self.key)).rem_euclid(12))
    }

    /// How many semitones `pitch` lies above the nearest note of the scale.
    pub fn deviation(self, pitch: f32) -> f32 {
        let near = pitch.round() as i32;
        let notes = (near - 2..=near + 2).filter(|&note| self.contains(note));
        let deviations = notes.map(|note| pitch - note as f32);
        deviations.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    }

    fn letter(self, note: i32) -> &'static str {
        let flat = [1, 3, 5, 8, 10].contains(&((self.key + self.scale.facts().2) % 12));
        (if flat { FLATS } else { SHARPS })[note.rem_euclid(12) as usize]
    }

    pub fn key_name(self) -> &'static str {
        self.letter(self.key.into())
    }

    /// Such as `F#3`. Middle C is C4.
    pub fn name(self, note: i32) -> String {
        format!("{}{}", self.letter(note), note.div_euclid(12) - 1)
    }

    /// Such as `A4 +12 cents`.
    pub fn describe(self, pitch: f32) -> String {
        let cents = (100.0 * (pitch - pitch.round())).round() as i32;
        format!("{} {cents:+} cents", self.name(pitch.round() as i32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notes_are_judged_and_spelt_by_the_key() {
        let [d_minor, d_major] =
            [Scale::Minor, Scale::Major].map(|scale| Tonality { key: 2, scale });
        assert_eq!((d_minor.name(70), d_major.name(66)), ("Bb4".into(), "F#4".into()));
        assert_eq!((d_minor.deviation(65.25), d_major.deviation(65.25)), (0.25, -0.75));
        assert_eq!(d_major.describe(59.88), "C4 -12 cents");
    }
}
