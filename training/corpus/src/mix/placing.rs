//! Unusual stereo placement, as on old records, live recordings and bad tape transfers.

use super::take::Take;
use crate::dsp::Signal;
use crate::rng::Rng;

/// Pans or delays the voice, the band or both. Swaps and inversions are left to the engine to undo.
pub fn displace(voice: &mut Take, band: &mut Take, rng: &mut Rng) {
    let (side, far) = (rng.sign(), rng.between(0.4, 1.6).min(1.0));
    match rng.below(10) {
        0..4 => voice.signals().for_each(|signal| signal.pan(side * far)),
        4..7 => {
            let opposite = if rng.chance(0.6) { far } else { rng.between(0.0, 1.0) };
            voice.signals().for_each(|signal| pan_as_one(signal, side * far));
            pan_as_one(&mut band.signal, -side * opposite);
        }
        7..9 => {
            let balance = side * rng.between(0.2, 0.98);
            voice.signals().chain(band.signals()).for_each(|signal| signal.pan(balance));
        }
        _ => {
            // A misaligned tape head delays all of one channel, and a Haas effect only the voice.
            let is_tape = rng.chance(0.5);
            let delay = if is_tape { 1 + rng.below(6) } else { 30 + rng.below(600) };
            for signal in voice.signals().chain(band.signals().filter(|_| is_tape)) {
                signal.make_stereo();
                let channel = &mut signal.0[usize::from(side > 0.0)];
                channel.rotate_right(delay);
                channel[..delay].fill(0.0);
            }
        }
    }
}

fn pan_as_one(signal: &mut Signal, position: f32) {
    signal.make_mono();
    signal.pan(position);
}
