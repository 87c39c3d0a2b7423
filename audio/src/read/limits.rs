//! The limits on a file's rate, channels and length.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use symphonia::core::audio::Channels;

use super::speakers::Speakers;
use crate::Layout;

const RATES: RangeInclusive<u32> = 8000..=384_000;
const CHANNELS: RangeInclusive<usize> = 1..=32;
const MAX_HOURS: u64 = 24;

/// The speakers that a WAV file can name. The first three are front left, right and centre.
const WAV_SPEAKERS: u32 = (1 << 18) - 1;

impl Layout {
    pub(super) fn new(rate: Option<u32>, channels: Option<&Channels>) -> Result<Self> {
        let rate = rate.context("it gives no sample rate")?;
        let channels = channels.context("it gives no channels")?;
        let mask = match channels {
            Channels::Positioned(speakers) => u32::try_from(speakers.bits()).unwrap_or(0),
            _ => 0,
        };
        Self::checked(rate, channels.count(), mask)
    }

    /// `mask` is dropped unless it names a speaker for each channel. Six channels are then 5.1. Other
    /// counts stay unnamed, as they are mostly the tracks of a recorder.
    pub(super) fn checked(rate: u32, channels: usize, mask: u32) -> Result<Self> {
        let (low, high) = (RATES.start(), RATES.end());
        ensure!(
            RATES.contains(&rate),
            "its sample rate of {rate} Hz is outside the limits, {low} to {high} Hz"
        );
        Self::check_channels(channels)?;
        let fits = mask <= WAV_SPEAKERS && mask.count_ones() as usize == channels;
        let unnamed = if channels == 6 { Speakers::usual(channels).mask() } else { 0 };
        Ok(Self { rate, channels, mask: if fits { mask } else { unnamed } })
    }

    /// For a format in which the number of channels tells their speakers, unless others are named.
    pub(super) fn or_usual_speakers(self) -> Self {
        let usual = Speakers::usual(self.channels).mask();
        Self { mask: if self.mask == 0 { usual } else { self.mask }, ..self }
    }

    pub(super) fn check_channels(count: usize) -> Result<()> {
        let most = CHANNELS.end();
        ensure!(count > 0, "it gives no channels");
        ensure!(CHANNELS.contains(&count), "it has {count} channels, and the limit is {most}");
        Ok(())
    }

    pub(super) fn check_length(&self, samples: u64) -> Result<()> {
        let most = MAX_HOURS * 3600 * u64::from(self.rate);
        ensure!(samples <= most, "it is longer than the limit of {MAX_HOURS} hours");
        Ok(())
    }
}
