//! The confidences at which a model's frames are voiced.

use std::fmt;

/// In a model's metadata, these are five numbers in this order, with commas between them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thresholds {
    /// A voice starts above the first confidence, and ends below the second.
    pub lenient: [f32; 2],
    /// The same, when no recent frame has exceeded `sure`.
    pub strict: [f32; 2],
    /// Singers soon pass this confidence, and instruments that resemble them seldom do.
    pub sure: f32,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self { lenient: [0.55, 0.2], strict: [0.8, 0.5], sure: 0.9 }
    }
}

impl Thresholds {
    /// `None` unless there are five values from 0 to 1.
    pub fn new(values: &[f32]) -> Option<Self> {
        let &[start, end, strict_start, strict_end, sure] = values else { return None };
        let is_in_range = values.iter().all(|value| (0.0..=1.0).contains(value));
        is_in_range.then_some(Self {
            lenient: [start, end],
            strict: [strict_start, strict_end],
            sure,
        })
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::new(&text.split(',').map(|value| value.parse().ok()).collect::<Option<Vec<_>>>()?)
    }
}

impl fmt::Display for Thresholds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { lenient: [a, b], strict: [c, d], sure } = self;
        write!(formatter, "{a},{b},{c},{d},{sure}")
    }
}
