//! A file's rate and channels, and the limits on them.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use symphonia::core::audio::Channels;

const RATES: RangeInclusive<u32> = 8000..=384_000;
const CHANNELS: RangeInclusive<usize> = 1..=32;
const MOST_HOURS: u64 = 24;

/// The speakers that a WAV file can name. The first three are front left, right and centre.
const WAV_SPEAKERS: u64 = (1 << 18) - 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub rate: u32,
    pub channels: usize,
    /// One bit for each channel's speaker, as in a WAV file; 0 if they are unknown.
    pub mask: u32,
}

impl Layout {
    pub fn new(rate: Option<u32>, channels: Option<&Channels>) -> Result<Self> {
        let rate = rate.context("it gives no sample rate")?;
        let count = channels.context("it gives no channels")?.count();
        let (low, high) = (RATES.start(), RATES.end());
        ensure!(
            RATES.contains(&rate),
            "its sample rate of {rate} Hz is outside the limits, {low} to {high} Hz"
        );
        ensure!(
            CHANNELS.contains(&count),
            "it has {count} channels, and the limit is {}",
            CHANNELS.end()
        );
        let mask = match channels {
            Some(Channels::Positioned(speakers)) if speakers.bits() <= WAV_SPEAKERS => {
                speakers.bits()
            }
            _ => 0,
        };
        Ok(Self { rate, channels: count, mask: mask as u32 })
    }

    pub fn check_length(&self, samples: u64) -> Result<()> {
        let most = MOST_HOURS * 3600 * u64::from(self.rate);
        ensure!(samples <= most, "it is longer than the limit of {MOST_HOURS} hours");
        Ok(())
    }

    /// The channels that vocals come from: the front pair, the centre, or both in that order.
    pub fn front_channels(&self) -> Vec<Vec<usize>> {
        match (self.channels, self.mask & 0b111) {
            (3.., 0b111) => vec![vec![0, 1], vec![2]],
            (1, _) | (3.., 0b100) => vec![vec![0]],
            _ => vec![vec![0, 1]],
        }
    }
}
