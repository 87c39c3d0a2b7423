//! The settings that the user can change while a stream runs.

/// The settings of a running stream.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// From 0, for the least bleed, to 1, for the fewest dropouts. 0.5 leaves the mask unchanged.
    pub sensitivity: f32,
    /// Mutes the vocals where the model's activity head, if it has one, detects none. The gate is
    /// always on for a model whose `gate_frames` is not 0.
    pub gate: bool,
    /// Also decodes the notes of voices other than the lead, if the model has note heads.
    pub harmony: bool,
    /// Decodes the curve and the notes. Unlike the settings above, it must not change in a stream.
    pub pitch: bool,
    /// Computes the stems after the first, such as the lead. Otherwise they are silent.
    pub more_stems: bool,
    /// Runs the model that parts the accompaniment, if there is one. Otherwise its stems are silent.
    pub instruments: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sensitivity: 0.5,
            gate: false,
            harmony: false,
            pitch: true,
            more_stems: true,
            instruments: false,
        }
    }
}
