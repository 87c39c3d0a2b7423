//! The pitch history, and the egui widgets that draw it. Nothing here knows a host.
//!
//! Start reading at [`history`], which stores the curve and the notes. [`roll`] draws them.
#![allow(missing_docs, reason = "only this workspace uses the crate, and a name often says all")]

pub mod export;
pub mod gauges;
pub mod history;
pub mod roll;
pub mod theme;
pub mod tonality;
