//! The input of the note decoders.

use super::keys::Keys;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// In seconds.
    pub time: f64,
    /// The lead's fractional MIDI pitch, if it has one.
    pub pitch: Option<f32>,
    /// The vocals' mean square.
    pub power: f32,
    /// The note heads, if the model has them.
    pub keys: Option<Keys>,
}
