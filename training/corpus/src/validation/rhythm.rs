//! The validation sets of drums and bass.

use super::clips::in_turns;
use crate::dsp::gain_of;
use crate::example::Example;
use crate::item::{Item, Kind, Track};
use crate::mix::passage::Passage;
use crate::mix::rhythm::{self, Band};
use crate::mix::take::Take;

/// Passages of the held-out songs that have all four stems, with the drums or the bass left out if
/// `resting` names them.
pub fn songs(
    items: &[Item],
    frames: usize,
    per_song: usize,
    resting: Option<Track>,
) -> Vec<Example> {
    let is_whole = |item: &Item| {
        item.kind == Kind::Band
            && Track::INSTRUMENTS[..3].iter().all(|&it| item.track(it).is_some())
    };
    let mix = |passage: &Passage<'_>| {
        let stem = |track: Track| {
            let stem = passage.track(track).filter(|_| Some(track) != resting);
            let mut stem = stem.unwrap_or_else(|| Take::silence(passage.frames));
            stem.scale(gain_of(track.usual_decibels()));
            stem
        };
        let mut rest = stem(Track::Other);
        rest.add(&stem(Track::Vocals), 1.0);
        let band = Band { drums: stem(Track::Drums), bass: stem(Track::Bass), rest };
        rhythm::example(band.stems(), 0, true, true)
    };
    // The passages are spread over the song, and leave out its intro.
    let of_song = |song| {
        let mut all = in_turns(song, is_whole, frames, usize::MAX);
        let step = (all.len() / (per_song + 1)).max(1);
        all.drain(..if all.len() > per_song { step } else { 0 });
        all.into_iter().step_by(step).take(per_song)
    };
    items.chunks(1).flat_map(of_song).map(|passage| mix(&passage)).collect()
}
