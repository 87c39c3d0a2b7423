//! The levels of `--mix`, which work as the plugin's do.

use std::str::FromStr;

use clap::ValueEnum;

use crate::stem::Stem;

const DECIBELS: std::ops::RangeInclusive<f32> = f32::NEG_INFINITY..=12.0;

/// The gains of lead, backing, drums, bass and other, which together are the input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Levels(pub [f32; 5]);

impl Levels {
    pub fn parts_the_vocals(&self) -> bool {
        self.0[0] != self.0[1]
    }

    pub fn parts_the_accompaniment(&self) -> bool {
        self.0[2..] != [self.0[4]; 3]
    }

    /// One sample of the mix. With all levels at 0 dB it is the input, bit for bit.
    pub fn mix(&self, input: f32, [vocals, lead, drums, bass]: [f32; 4]) -> f32 {
        descant_engine::stems::mix(self.0, [input, vocals, lead, drums, bass])
    }
}

impl FromStr for Levels {
    type Err = String;

    /// The level of a part, such as the lead, applies on top of that of its whole.
    fn from_str(text: &str) -> Result<Self, String> {
        let mut gains = [1.0; Stem::Mix as usize];
        for entry in text.split(',') {
            let (name, level) = entry.split_once('=').ok_or("write STEM=DB, such as vocals=-12")?;
            let stem = Stem::from_str(name.trim(), true)
                .map_err(|_| format!("there is no stem '{name}'"))?;
            let level = level.trim().to_lowercase().replace("off", "-inf").replace('−', "-");
            let decibels = level.trim_end_matches("db").trim().parse().ok();
            let decibels = decibels.filter(|it| DECIBELS.contains(it));
            gains[stem as usize] =
                10f32.powf(decibels.ok_or("a level is 'off', or up to 12 dB")? / 20.0);
        }
        let [vocals, rest, lead, backing, drums, bass, other] = gains;
        Ok(Self([vocals * lead, vocals * backing, rest * drums, rest * bass, rest * other]))
    }
}
