//! The default instrumental mix of a multitrack song.

use crate::dsp::{Signal, gain_of};
use crate::item::Track;
use crate::sound::Sound;
use crate::{HOP, RATE};

/// Sums the instruments among `tracks` at their typical levels, padded to the longest.
pub fn rough_mix(tracks: &[(Track, Sound)]) -> Sound {
    let instruments = || tracks.iter().filter(|(track, _)| Track::INSTRUMENTS.contains(track));
    let frames = instruments().map(|(_, sound)| sound.frames()).max().unwrap_or(0);
    let mut mix = Signal::silence(frames * HOP);
    for (track, sound) in instruments() {
        mix.add(&sound.read_all(), 0.05 * gain_of(track.usual_decibels()) / sound.loudness);
    }
    Sound::new(mix, RATE)
}
