//! The chosen key and scale, where the audio thread can read them.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use descant_notes::{Scale, Tonality};

/// It starts as the chromatic scale, which is the first.
#[derive(Default)]
pub struct AtomicTonality(AtomicUsize);

impl AtomicTonality {
    pub fn store(&self, tonality: Tonality) {
        let scale = Scale::ALL.iter().position(|&scale| scale == tonality.scale).unwrap_or(0);
        self.0.store(12 * scale + usize::from(tonality.key % 12), Relaxed);
    }

    pub fn load(&self) -> Tonality {
        let number = self.0.load(Relaxed);
        Tonality { key: (number % 12) as u8, scale: Scale::ALL[number / 12] }
    }
}
