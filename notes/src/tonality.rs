//! Keys, scales and the names of notes.

use std::fmt;
use std::str::FromStr;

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
    pub const CHROMATIC: Self = Self { key: 0, scale: Scale::Chromatic };

    pub fn contains(self, note: i32) -> bool {
        self.scale.facts().1.contains(&(note - i32::from(self.key)).rem_euclid(12))
    }

    /// The note of the scale that is nearest to `pitch`.
    pub fn nearest(self, pitch: f32) -> i32 {
        let (near, distance) = (pitch.round() as i32, |note: &i32| (pitch - *note as f32).abs());
        let notes = (near - 2..=near + 2).filter(|&note| self.contains(note));
        notes.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(near)
    }

    /// How many semitones `pitch` lies above the nearest note of the scale.
    pub fn deviation(self, pitch: f32) -> f32 {
        pitch - self.nearest(pitch) as f32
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

impl fmt::Display for Tonality {
    /// Such as `F# minor`.
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} {}", self.key_name(), self.scale.name().to_lowercase())
    }
}

impl FromStr for Tonality {
    type Err = String;

    /// Takes `Eb`, `F#m`, `A minor`, `d-dorian`, `chromatic` and the like.
    fn from_str(text: &str) -> Result<Self, String> {
        let plain = |text: &str| {
            let text = text.to_lowercase().replace([' ', '-', '_', ':'], "");
            text.replace('♯', "#").replace('♭', "b").replace("sharp", "#").replace("flat", "b")
        };
        let scale_of = |name: &str| match name {
            "" | "maj" => Some(Scale::Major),
            "m" | "min" => Some(Scale::Minor),
            _ => Scale::ALL.into_iter().find(|scale| plain(scale.name()) == name),
        };
        let given = plain(text);
        let readings = (0..12).flat_map(|key| [("", 0), ("#", 1), ("b", 11)].map(|it| (key, it)));
        let mut found = readings.filter(|(key, _)| !is_black((*key).into())).filter_map(
            |(key, (sign, shift))| {
                let rest =
                    given.strip_prefix(&plain(SHARPS[usize::from(key)]))?.strip_prefix(sign)?;
                Some(Self { key: (key + shift) % 12, scale: scale_of(rest)? })
            },
        );
        found.next().or((given == "chromatic").then_some(Self::CHROMATIC)).ok_or_else(|| {
            let scales = Scale::ALL.map(|scale| scale.name().to_lowercase()).join(", ");
            format!("give a key such as Eb, F#m or \"D dorian\"; the scales are {scales}")
        })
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

    #[test]
    fn keys_are_read_as_musicians_write_them() {
        for (text, read) in [
            ("Eb", "Eb major"),
            ("f#m", "F# minor"),
            ("Bbm", "Bb minor"),
            ("B blues", "B blues"),
            ("B♭ blues", "Bb blues"),
            ("A-minor", "A minor"),
            ("c sharp harmonic minor", "C# harmonic minor"),
            ("chromatic", "C chromatic"),
        ] {
            assert_eq!(text.parse::<Tonality>().unwrap().to_string(), read);
        }
        assert!(["H", "", "C lydian", "é"].iter().all(|text| text.parse::<Tonality>().is_err()));
    }
}
