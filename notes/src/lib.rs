//! What can be decided only over a whole song, and what turns sung notes into written ones. The
//! command and the editor share it. Times are in seconds.
//!
//! Start reading at [`Rules::apply`], which puts notes on keys and beats.
#![allow(missing_docs, reason = "only this workspace uses the crate, and a name often says all")]

// A module uses only those above it.
mod division;
mod note;
mod tonality;
mod voicing;

mod key;
mod meter;

mod conductor;
mod rules;

mod files;

pub use division::Division;
pub use files::{notes_csv, notes_midi, pitch_csv};
pub use key::Found;
pub use meter::{Beat, Meter, TempoMap};
pub use note::{Note, Point};
pub use rules::{Choices, Rules, Written};
pub use tonality::{Scale, Tonality, is_black};
pub use voicing::extend_voicing;
