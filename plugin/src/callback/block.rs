//! What the callback is given in one call.

use descant_engine::Settings;

use super::midi::{MidiControls, MidiSink};
use super::timeline::Timeline;
use crate::types::{Rendering, Route};

/// Each stem's gain in the main output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gains {
    pub lead: f32,
    pub backing: f32,
    pub accompaniment: f32,
}

/// The parameters, as they stand for one block.
#[derive(Clone, Copy)]
pub struct Controls {
    /// None in bypass.
    pub gains: Option<Gains>,
    pub route: Route,
    pub settings: Settings,
    pub midi: MidiControls,
}

/// What the host hands over.
pub struct Block<'a, 'main, 'second> {
    /// The input, to be replaced by the main output.
    pub main: &'a mut [&'main mut [f32]],
    /// The second output's channels, if there are any.
    pub second: &'a mut [&'second mut [f32]],
    pub timeline: Timeline,
    pub rendering: Rendering,
    pub midi: MidiSink<'a>,
}
