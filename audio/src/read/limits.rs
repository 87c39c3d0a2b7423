//! The limits on a file's rate, channels and length.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use symphonia::core::audio::Channels;

use crate::Layout;

const RATES: RangeInclusive<u32> = 8000..=384_000;
const CHANNELS: RangeInclusive<usize> = 1..=32;
const MAX_HOURS: u64 = 24;

/// The speakers that a WAV file can name. The first three are front left, right and centre.
const WAV_SPEAKERS: u64 = (1 << 18) - 1;

impl Layout {
    pub(super) fn new(rate: Option<u32>, channels: Option<&Channels>) -> Result<Self> {
        let rate = rate.context("it gives no sample rate")?;
        let count = channels.context("it gives no channels")?.count();
        let (low, high) = (RATES.start(), RATES.end());
        ensure!(
            RATES.contains(&rate),
            "its sample rate of {rate} Hz is outside the limits, {low} to {high} Hz"
        );
        let most = CHANNELS.end();
        ensure!(CHANNELS.contains(&count), "it has {count} channels, and the limit is {most}");
        let mask = match channels {
            Some(Channels::Positioned(speakers)) if speakers.bits() <= WAV_SPEAKERS => {
                speakers.bits()
            }
            _ => 0,
        };
        Ok(Self { rate, channels: count, mask: mask as u32 })
    }

    pub(super) fn check_length(&self, samples: u64) -> Result<()> {
        let most = MAX_HOURS * 3600 * u64::from(self.rate);
        ensure!(samples <= most, "it is longer than the limit of {MAX_HOURS} hours");
        Ok(())
    }
}
