//! Chooses passages of held-out recordings, and sums them into clips.

use std::ops::Range;

use crate::dsp::gain_of;
use crate::example::Example;
use crate::item::{Item, Kind};
use crate::mix::passage::{Level, Passage};
use crate::mix::take::Take;

/// Splits the item into ranges of `length` frames, most voiced first. A shorter item is one range.
fn stretches(item: &Item, length: usize) -> Vec<Range<usize>> {
    let (total, length) = (item.frames(), length.min(item.frames()));
    let mut stretches: Vec<_> =
        (0..total / length.max(1)).map(|it| it * length..(it + 1) * length).collect();
    let frames = item.part.as_ref().map_or(&[][..], |part| part.frames.as_slice());
    let sung = |stretch: &Range<usize>| {
        frames.iter().take(stretch.end).skip(stretch.start).filter(|it| it.is_voiced()).count()
    };
    stretches.sort_by_key(|stretch| std::cmp::Reverse(sung(stretch)));
    stretches
}

/// Up to `count` passages of the held-out items of a kind, excluding multitrack songs.
pub fn passages(items: &[Item], kind: Kind, length: usize, count: usize) -> Vec<Passage<'_>> {
    let mut all = in_turns(items, |it| it.kind == kind && it.tracks.is_empty(), length, usize::MAX);
    all.truncate(count);
    all
}

/// The [`passages`] of several kinds, each given with its count.
pub fn of_kinds<'a>(items: &'a [Item], kinds: &[(Kind, usize)], length: usize) -> Vec<Passage<'a>> {
    kinds.iter().flat_map(|&(kind, count)| passages(items, kind, length, count)).collect()
}

/// The first `frames` frames of one of these passages.
pub fn shortened<'a>(passage: &Passage<'a>, frames: usize) -> Passage<'a> {
    let cut = passage.cuts[0];
    Passage::plain(cut.item, cut.from..cut.from + frames)
}

/// Passages of the `wanted` held-out items: one from each group in turn, for up to `turns` turns.
pub fn in_turns(
    items: &[Item],
    wanted: impl Fn(&Item) -> bool,
    length: usize,
    turns: usize,
) -> Vec<Passage<'_>> {
    let mut held: Vec<&Item> =
        items.iter().filter(|item| item.held_out && !item.is_extra && wanted(item)).collect();
    held.sort_by_key(|item| item.frames() < length);
    let mut ranked: Vec<(usize, &Item, Range<usize>)> = Vec::new();
    for item in held {
        for stretch in stretches(item, length) {
            let turn = ranked.iter().filter(|other| other.1.group == item.group).count();
            ranked.push((turn, item, stretch));
        }
    }
    ranked.sort_by_key(|entry| entry.0);
    ranked.retain(|entry| entry.0 < turns);
    ranked.into_iter().map(|(_, item, stretch)| Passage::plain(item, stretch)).collect()
}

pub fn balanced(mut part: Take, mut backing: Take, decibels: f32) -> Example {
    part.normalise();
    backing.normalise();
    part.scale(gain_of(decibels));
    part.into_example(&backing, 0)
}

pub fn pair(passage: &Passage, decibels: f32) -> Example {
    balanced(passage.part(Level::Unit), passage.backing(Level::Unit), decibels)
}

pub fn alone(passage: &Passage) -> Example {
    passage.part(Level::Unit).into_example(&Take::silence(passage.frames), 0)
}

pub fn without_target(music: &Take) -> Example {
    Take::silence(music.frames.len()).into_example(music, 0)
}

pub fn music_alone(passage: &Passage) -> Example {
    without_target(&passage.backing(Level::Unit))
}
