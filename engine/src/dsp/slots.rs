//! A model's frequency axis. A slot is a band: one STFT bin at the low end, several higher up.

use std::fmt;
use std::ops::Range;

/// Runs of equally wide slots, from 0 Hz up, written as `256x1,96x4` (count times width in bins).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slots {
    runs: Vec<(usize, usize)>,
}

impl Slots {
    /// Creates slots from `(count, width in bins)` pairs.
    pub fn new(runs: &[(usize, usize)]) -> Self {
        Self { runs: runs.to_vec() }
    }

    /// Parses text such as `256x1,96x4`. `None` if it is malformed or has a size over 8192.
    pub fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| text.parse().ok().filter(|n| (1..=8192).contains(n));
        let run = |text: &str| {
            let (count, width) = text.split_once('x')?;
            Some((number(count)?, number(width)?))
        };
        let slots = Self { runs: text.split(',').map(run).collect::<Option<_>>()? };
        (slots.count() <= 8192).then_some(slots)
    }

    /// The `(count, width in bins)` pairs.
    pub fn runs(&self) -> &[(usize, usize)] {
        &self.runs
    }

    /// How many slots there are.
    pub fn count(&self) -> usize {
        self.runs.iter().map(|(count, _)| count).sum()
    }

    /// Each slot's range of bins, which is the same at every sample rate.
    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let widths = self.runs.iter().flat_map(|&(count, width)| std::iter::repeat_n(width, count));
        widths.scan(0, |end, width| {
            *end += width;
            Some(*end - width..*end)
        })
    }

    /// The bins that each slot's mask covers in a spectrum of `bins`. Slots above the spectrum are
    /// empty, and the last slot takes all that lies above the others.
    pub fn covering(&self, bins: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        let count = self.count();
        self.spans().enumerate().map(move |(slot, span)| {
            span.start.min(bins)..if slot + 1 == count { bins } else { span.end.min(bins) }
        })
    }
}

impl fmt::Display for Slots {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let runs: Vec<_> =
            self.runs.iter().map(|(count, width)| format!("{count}x{width}")).collect();
        formatter.write_str(&runs.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_cover_every_bin_once_at_any_rate() {
        let slots = Slots::new(&[(2, 1), (2, 3)]);
        assert_eq!(slots.covering(20).collect::<Vec<_>>(), [0..1, 1..2, 2..5, 5..20]);
        assert_eq!(slots.covering(4).collect::<Vec<_>>(), [0..1, 1..2, 2..4, 4..4]);
    }

    #[test]
    fn the_written_form_is_read_back_and_nonsense_is_refused() {
        let slots = Slots::new(&[(256, 1), (96, 4)]);
        assert_eq!(Slots::parse(&slots.to_string()), Some(slots));
        for text in ["", "4", "0x1", "4x", "8192x1,1x1", "-1x2"] {
            assert_eq!(Slots::parse(text), None, "{text}");
        }
    }
}
