//! What the user can change while a stream runs.

/// What may change while a stream runs. The default is what the command uses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// From 0, for the least bleed, to 1, for the fewest holes. 0.5 is the model's own mask.
    pub sensitivity: f32,
    /// Silences the vocals where the model hears none, if it has an activity head. A model that
    /// asks for the gate always has it.
    pub gate: bool,
    /// Also gives the notes of voices other than the lead, if the model has note heads.
    pub harmony: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { sensitivity: 0.5, gate: false, harmony: false }
    }
}
