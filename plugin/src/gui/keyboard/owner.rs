//! Who the keys are for.

#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    Host,
    /// The roll takes its shortcuts, and the host all other keys.
    Roll,
    /// A text field takes every key.
    Text,
}
