//! Turns masks and the input into the stems' samples, and measures the vocals for the decoders.

use crate::decode::tuning::{HIGHEST_HERTZ, Partials};
use crate::dsp::lanes;
use crate::dsp::offset::{self, Offset};
use crate::dsp::stft::{Bin, Stft};
use crate::model::contract::Contract;
use crate::model::timing::Timing;
use crate::separator::analysis::{Hearing, History, Spectra};
use crate::separator::masking::Masking;

/// The ratio of a signal's mean square to the sum of its squared bins, for a Hann window.
const POWER_SCALE: f32 = 16.0 / 3.0;
/// The edges in Hz of two bands that hold a vowel's formants. Their level rises with each syllable.
const FORMANT_BANDS: [[f32; 2]; 2] = [[505.0, 1375.0], [1375.0, 3990.0]];

fn power(bins: &[Bin]) -> f32 {
    POWER_SCALE * lanes::sum(bins, Bin::norm_sqr)
}

pub(crate) struct Synthesis {
    pub spectra: Spectra,
    pub masking: Masking,
    /// The target's mid spectrum in the latest frame.
    pub partials: Partials,
    offset: Offset,
    /// The shares of a frame's power at which a DC offset is kept from the masks.
    offset_shares: [f32; 2],
}

impl Synthesis {
    pub fn new(contract: &Contract, timing: &Timing, channels: usize) -> Self {
        let stft = Stft::new(contract.mask_window(), contract.hop_milliseconds, timing.rate);
        let bin_hertz = timing.rate as f32 / stft.size() as f32;
        Self {
            masking: Masking::new(contract, stft.clone(), channels),
            partials: Partials { bins: Vec::new(), bin_hertz, formants: None },
            offset: Offset::new(&stft),
            offset_shares: if contract.version > 1 { offset::AUDIBLE } else { offset::LARGE },
            spectra: Spectra::new(stft),
        }
    }

    pub fn reset(&mut self) {
        self.masking.reset();
        self.offset.reset();
    }

    /// The model does not see a DC offset, so its mask would let it into the vocals as thumps.
    fn remove_offset(&mut self) {
        let [mid, side] = &mut self.spectra.bins;
        let lasting = self.offset.lasting([mid, side]);
        if lasting != [0.0; 2] {
            let power = (power(mid) + power(side)) / POWER_SCALE;
            let extent = offset::extent(lasting, power, self.offset_shares);
            self.offset.subtract(mid, extent * lasting[0]);
            self.offset.subtract(side, extent * lasting[1]);
        }
    }

    /// Masks and overlap-adds the frame at `time`, and returns the target's rough mean square.
    /// `masks` holds each stem's mask for the spectra as the model heard them, which `known` may cache.
    /// Only the first `stems` are computed. `remainder` gets the spectra without the target.
    pub fn add(
        &mut self,
        (history, known): (&History, &mut Spectra),
        (time, hearing): (i64, Hearing),
        (masks, stems): (&[f32], usize),
        remainder: Option<&mut [Vec<Bin>; 2]>,
    ) -> f32 {
        self.partials.bins.clear();
        self.partials.formants = Some([0.0; 2]);
        let is_closed = masks.iter().all(|&gain| gain == 0.0);
        if is_closed && remainder.is_none() {
            return 0.0;
        }
        self.spectra.take_or_analyse(known, history, time, hearing.rotation());
        // A frame that may be skipped must not count, or the vocals would depend on `remainder`.
        if !is_closed {
            self.remove_offset();
        }
        let mut target = self.masking.apply(&self.spectra.bins, masks, stems);
        let bin = |hertz: f32| ((hertz / self.partials.bin_hertz) as usize).min(target[0].len());
        self.partials.formants =
            Some(FORMANT_BANDS.map(|[low, high]| power(&target[0][bin(low)..bin(high)])));
        let mut total = target.iter().map(|bins| power(bins)).sum();
        let low = target[0].iter().take((HIGHEST_HERTZ / self.partials.bin_hertz) as usize);
        self.partials.bins.extend(low.filter(|_| total > 0.0));
        // This comes after the measuring, so that the notes are those of the mono sum.
        if let Hearing::Summed = hearing {
            total = 2.0 * power(&target[0]);
            let fitted = self.masking.fit_to_channels(&self.spectra.bins, masks);
            target = self.masking.apply(&self.spectra.bins, &fitted, stems);
        }
        let channels = remainder.into_iter().flatten().zip(&self.spectra.bins).zip(target);
        for ((remainder, input), target) in channels {
            remainder.clear();
            remainder.extend(input.iter().zip(target).map(|(input, target)| input - target));
        }
        self.masking.overlap_add(hearing.rotation(), stems);
        total
    }

    /// The input's rough mean square in the latest frame that `add` did not skip as silent.
    pub fn input_power(&self) -> f32 {
        self.spectra.bins.iter().map(|bins| power(bins)).sum()
    }
}
