//! Things to play.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use descant_demo_song::{RATE, Song};

use crate::audio::Audio;

fn hertz(pitch: f64) -> f64 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// Digital silence, in stereo.
pub fn silence(rate: f64, seconds: f64) -> Audio {
    Audio::from_fn(rate, 2, seconds, |_, _| 0.0)
}

/// A sine of amplitude 0.5 at a MIDI pitch, in stereo, which fades in and out over 10 ms.
pub fn tone(rate: f64, seconds: f64, pitch: f64) -> Audio {
    Audio::from_fn(rate, 2, seconds, |_, time| {
        let edge = (time.min(seconds - time) / 0.01).min(1.0);
        0.25 * (1.0 - (0.5 * TAU * edge).cos()) * (TAU * hertz(pitch) * time).sin()
    })
}

/// The demo's song from its first note, in a loop, at any rate. It starts after a moment of silence,
/// because the command reads ahead in a file that starts in mid-phrase, which a plugin cannot.
pub fn song(rate: f64, channels: usize, seconds: f64) -> Audio {
    static SONG: LazyLock<Song> = LazyLock::new(Song::render);
    let Song { vocals, band, notes } = &*SONG;
    Audio::from_fn(rate, channels, seconds, |side, time| {
        let at = |index: usize| {
            f64::from(vocals[index % band.len()][side] + band[index % band.len()][side])
        };
        let position = (time + f64::from(notes[0].onset) - 0.05) * f64::from(RATE);
        let (before, after) = (at(position as usize), at(position as usize + 1));
        if time < 0.045 { 0.0 } else { before + position.fract() * (after - before) }
    })
}
