//! The validation sets of instruments that a model may take for a singer.

use super::clips::{balanced, music_alone, passages, without_target};
use super::songs::{self, RECORD_DECIBELS};
use crate::dsp::gain_of;
use crate::example::Example;
use crate::item::{Item, Kind};
use crate::mix::passage::{Level, Passage};
use crate::mix::{produce, section};
use crate::rng::Rng;

/// The level of a section against the band that it joins.
const SECTION_DECIBELS: f32 = -3.0;
const REVERB_DECIBELS: f32 = -10.0;

/// Real players alone. Every second clip has reverb, as on a record.
pub fn soloists(items: &[Item]) -> Vec<Example> {
    let rng = &mut Rng::new(0);
    let clip = |(index, passage): (usize, &Passage)| {
        let mut player = passage.backing(Level::Unit);
        if index % 2 == 1 {
            produce::add_reverb(&mut player.signal, REVERB_DECIBELS, rng);
        }
        without_target(&player)
    };
    let mut all = passages(items, Kind::Soloist, 400, 32);
    all.sort_by_key(|passage| &passage.cuts[0].item.name);
    all.iter().enumerate().map(clip).collect()
}

/// Records without a singer.
pub fn finished_music(items: &[Item]) -> Vec<Example> {
    passages(items, Kind::Unsung, 500, 48).iter().map(music_alone).collect()
}

/// The clips of the set `songs`, each with a section: in turn a rendered one, and one that is made
/// from a real player.
pub fn songs_with_sections(items: &[Item]) -> Vec<Example> {
    let (songs, rng) = (songs::record_passages(items), &mut Rng::new(0));
    let rendered = passages(items, Kind::Section, 600, songs.len());
    let mut real = passages(items, Kind::Soloist, 700, songs.len());
    real.retain(|passage| passage.cuts[0].labels().any(|frame| frame.pitch_trust > 0.7));
    let mix = |(index, song): (usize, &Passage)| {
        let is_rendered = real.is_empty() || index % 2 == 0 && !rendered.is_empty();
        let mut section = if is_rendered {
            rendered.iter().cycle().nth(index / 2)?.backing(Level::Unit)
        } else {
            section::harmonised(real[index / 2 % real.len()].part(Level::Unit), rng)
        };
        produce::add_reverb(&mut section.signal, REVERB_DECIBELS, rng);
        section.normalise();
        let mut band = song.backing(Level::Unit);
        band.normalise();
        band.add(&section, gain_of(SECTION_DECIBELS));
        Some(balanced(song.vocals(), band, RECORD_DECIBELS))
    };
    songs.iter().enumerate().filter_map(mix).collect()
}
