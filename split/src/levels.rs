//! The levels of `--mix`, which work as the plugin's do.

use std::str::FromStr;

use clap::ValueEnum;

use crate::stem::Stem;

const DECIBELS: std::ops::RangeInclusive<f32> = f32::NEG_INFINITY..=12.0;

/// A gain for each [`Stem`] but the mix. Those of lead and backing apply on top of the vocals'.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Levels([f32; 4]);

impl Levels {
    pub fn of_gains([lead, backing, accompaniment]: [f32; 3]) -> Self {
        Self([1.0, accompaniment, lead, backing])
    }

    pub fn parts_the_vocals(&self) -> bool {
        self.0[Stem::Lead as usize] != self.0[Stem::Backing as usize]
    }

    /// One sample of the mix. With all levels at 0 dB it is the input, bit for bit.
    pub fn mix(&self, input: f32, vocals: f32, lead: f32) -> f32 {
        let [of_vocals, of_rest, of_lead, of_backing] = self.0;
        let more_lead = of_vocals * (of_lead - of_backing) * lead;
        of_rest * input + (of_vocals * of_backing - of_rest) * vocals + more_lead
    }
}

impl FromStr for Levels {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut gains = [1.0; 4];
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
        Ok(Self(gains))
    }
}
