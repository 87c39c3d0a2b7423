//! What the callback is given in one call.

use std::ops::Range;

use descant_engine::Settings;

use super::midi::{MidiControls, MidiSink};
use super::timeline::Timeline;
use crate::types::{FIRST_INSTRUMENT_OUTPUT, Rendering, Route, StemChannels};

/// The gains of lead, backing, drums, bass and other in the main output.
pub type Gains = [f32; 5];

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
pub struct Block<'a, 'main, 'stem> {
    /// The input, to be replaced by the main output.
    pub main: &'a mut [&'main mut [f32]],
    pub stems: StemChannels<'a, 'stem>,
    pub timeline: Timeline,
    pub rendering: Rendering,
    pub midi: MidiSink<'a>,
}

impl Block<'_, '_, '_> {
    pub fn has_instrument_outputs(&self) -> bool {
        self.stems[FIRST_INSTRUMENT_OUTPUT..].iter().any(|output| !output.is_empty())
    }

    pub fn silence_stems(&mut self, span: Range<usize>) {
        let channels = self.stems.iter_mut().flat_map(|output| output.iter_mut());
        channels.for_each(|channel| channel[span.clone()].fill(0.0));
    }
}
