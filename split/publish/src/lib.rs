//! Makes files appear whole or not at all. Start reading at [`Publication`].
//!
//! It is a crate of its own so that the plugin can use it without linking decoders and encoders.

mod names;
mod partial;
mod publication;

pub use names::{excess, shortened};
pub use partial::{is_partial, remove_abandoned};
pub use publication::{Existing, Publication, write};
