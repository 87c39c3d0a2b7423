//! What the callback is given in one call.

use descant_engine::Settings;

use super::midi::{MidiControls, Outlet};
use crate::params::Mode;
use crate::timeline::Timeline;

/// The parameters, as they stand for one block.
#[derive(Clone, Copy)]
pub struct Controls {
    /// Of vocals and accompaniment; none in bypass.
    pub gains: Option<[f32; 2]>,
    pub mode: Mode,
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
    pub midi: Outlet<'a>,
}
