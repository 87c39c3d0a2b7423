//! The validation set of voices whose fundamental a telephone removes.

use super::clips::passages;
use crate::example::Example;
use crate::item::{Item, Kind};
use crate::mix::bus;
use crate::mix::passage::{Level, Passage};
use crate::mix::stack::median_pitch;
use crate::mix::take::Take;

const FRAMES: usize = 300;
const CLIPS_OF_A_KIND: usize = 8;

/// The lowest passages of MIR-1K, with their accompaniment, and of the singers who are alone.
pub fn low_voices(items: &[Item], through_a_telephone: bool) -> Vec<Example> {
    let lowest = |kind| {
        let pitch = |it: &Passage| median_pitch(it.cuts[0].labels()).unwrap_or(f32::INFINITY);
        let mut all = passages(items, kind, FRAMES, 6 * CLIPS_OF_A_KIND);
        all.sort_by(|a, b| pitch(a).total_cmp(&pitch(b)));
        all.into_iter().take(CLIPS_OF_A_KIND)
    };
    let alone = |voice: Passage| (voice.part(Level::Unit), Take::silence(voice.frames));
    let clip = |(mut voice, mut band): (Take, Take)| {
        if through_a_telephone {
            bus::cut_bass([&mut voice, &mut band], 300.0, 4);
            bus::cut_treble([&mut voice, &mut band], 3650.0);
        }
        voice.into_example(&band, 0)
    };
    let karaoke = lowest(Kind::Karaoke).map(|passage| passage.as_recorded());
    karaoke.chain(lowest(Kind::NotedVoice).map(alone)).map(clip).collect()
}
