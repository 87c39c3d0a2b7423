//! The note values that times are quantised to.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// So many to a whole note: 16 for sixteenths, 12 for eighth-note triplets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Division(u8);

impl Division {
    /// Those that a menu offers.
    pub const USUAL: [Self; 6] = [Self(4), Self(8), Self(12), Self(16), Self(24), Self(32)];

    pub fn quarters(self) -> f64 {
        4.0 / f64::from(self.0)
    }
}

impl fmt::Display for Division {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            triplet if triplet.is_multiple_of(3) => write!(formatter, "1/{}T", triplet / 3 * 2),
            straight => write!(formatter, "1/{straight}"),
        }
    }
}

impl FromStr for Division {
    type Err = String;

    /// Takes `1/16`, and `1/8T` or `1/12` for triplets.
    fn from_str(text: &str) -> Result<Self, String> {
        let digits = text.trim().trim_start_matches("1/");
        let straight = digits.trim_end_matches(['t', 'T']);
        let count = match (straight.parse::<u8>(), straight == digits) {
            (Ok(count @ (1 | 2 | 4 | 6 | 8 | 12 | 16 | 24 | 32 | 48 | 64)), true) => count,
            (Ok(count @ (2 | 4 | 8 | 16 | 32)), false) => count / 2 * 3,
            _ => return Err("give a note value such as 1/8 or 1/16, or 1/8T for triplets".into()),
        };
        Ok(Self(count))
    }
}

impl TryFrom<String> for Division {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Division> for String {
    fn from(division: Division) -> Self {
        division.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_division_is_read_as_it_is_written() {
        for division in Division::USUAL {
            assert_eq!(division.to_string().parse(), Ok(division));
        }
        assert_eq!(
            ["1/8t", "1/12", "1/16"].map(str::parse),
            [12, 12, 16].map(|it| Ok(Division(it)))
        );
        assert!(["1/0", "1/7", "3/16", ""].iter().all(|text| text.parse::<Division>().is_err()));
    }
}
