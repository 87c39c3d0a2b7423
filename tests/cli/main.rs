//! The built command, tested from outside. ffmpeg makes the inputs and reads the stems.
#![cfg(test)]

mod bad_files;
mod built_in;
mod earlier;
mod formats;
mod library;
mod names;
mod notes;
mod options;
mod safety;
mod sandbox;
mod stems;
mod tags;
