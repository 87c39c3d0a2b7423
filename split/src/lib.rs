//! What the command and the app share in taking a file apart. Start reading at [`FrontChannels`],
//! which runs the engine, and [`Stems`], which writes what it gives.
#![allow(missing_docs, reason = "only this workspace uses the crate, and a name often says all")]

mod front_channels;
mod levels;
mod networks;
mod origin;
mod stem;
mod stream;
mod write;

pub use front_channels::FrontChannels;
pub use levels::Levels;
pub use networks::{Facts, Networks};
pub use origin::Origin;
pub use stem::{Estimates, Stem};
pub use write::{Stems, write_warnings};
