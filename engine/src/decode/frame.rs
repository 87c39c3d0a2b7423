//! The input of the note decoders.

use super::keys::Keys;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// In seconds.
    pub time: f64,
    /// The lead's fractional MIDI pitch, if it has one.
    pub pitch: Option<f32>,
    /// The likeliest pitch, also where the frame is unvoiced, and how likely it is.
    pub guess: f32,
    pub confidence: f32,
    /// The vocals' mean square.
    pub power: f32,
    /// The same in each formant band, if there is audio.
    pub formants: Option<[f32; 2]>,
    /// The note heads, if the model has them.
    pub keys: Option<Keys>,
}
