//! The pitch history, and the egui widgets that draw and edit it. Nothing here knows a host.
//!
//! Start reading at [`history`], which stores the curve and the notes. [`score`] judges them, and
//! [`workspace`] lays out the roll and its tools.
#![allow(missing_docs, reason = "only this workspace uses the crate, and a name often says all")]

// A module uses only those above it.
pub mod edits;
pub mod preferences;
pub mod theme;

pub mod gauges;
pub mod history;

pub mod archive;
mod compare;
pub mod score;

pub mod export;
mod selection;

pub mod roll;

pub mod keys;
pub mod tasks;
pub mod tools;

pub mod workspace;
