//! What the command and the app share in taking a file apart. Start reading at [`Channels`],
//! which runs the engine, and [`Stems`], which writes what it gives.
#![allow(missing_docs, reason = "only this workspace uses the crate, and a name often says all")]

mod channels;
mod identity;
mod levels;
mod likeness;
mod memory;
mod networks;
mod origin;
mod stem;
mod stream;
mod write;

pub use channels::Channels;
pub use identity::{Identifier, Identity};
pub use levels::Levels;
pub use likeness::{Likeness, is_whole, note_whole};
pub use memory::Memory;
pub use networks::{Facts, Networks};
pub use origin::{Origin, Source};
pub use stem::{Estimates, Stem};
pub use write::{Stems, write_warnings};
