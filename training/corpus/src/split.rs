//! Which singers, artists and pieces are kept for validation.

use std::collections::BTreeMap;

use crate::item::{Item, Kind};
use crate::rng::stable_hash;

/// Parts of the paths that are held out of the project's own corpus. Each names an artist
/// wherever that artist occurs. The MedleyDB voices all stay in training: some are anonymous.
const CHOSEN: &[&str] = &[
    "Wavfile/bug_",
    "Wavfile/tammy_",
    "moosmusic",
    "sony-rock",
    "easton-ellises",
    "james-may",
    "forkupines",
    "patrick-talbot",
    "young-griffo",
    "go-quiet-rivum",
    "home-ben-james",
    "reach-out-strugzy",
    "joelhelander",
    "thekitchenettes",
    "multitracks/baybe/",
    "multitracks/beformer/",
    "multitracks/dave-torre/",
    "multitracks/piment/",
    "multitracks/sony/",
];

/// For a kind of which nothing is named above: how many groups are held out, at most.
const BY_LOT: [(Kind, usize); 6] = [
    (Kind::Karaoke, 2),
    (Kind::Song, 6),
    (Kind::NotedVoice, 6),
    (Kind::Soloist, 1),
    (Kind::Music, 3),
    (Kind::Rendered, 6),
];

/// Marks the held-out items. A kind with one group only keeps it for training.
pub fn hold_out(items: &mut [Item]) {
    let is_chosen = |item: &Item| CHOSEN.iter().any(|part| item.name.contains(part));
    let mut groups: Vec<String> =
        items.iter().filter(|item| is_chosen(item)).map(|item| item.group.clone()).collect();
    for (kind, most) in BY_LOT {
        let of_kind = || items.iter().filter(|item| item.kind == kind && !item.is_extra);
        if !of_kind().any(is_chosen) {
            let lots: BTreeMap<_, _> = of_kind()
                .map(|it| (stable_hash(&it.group).wrapping_mul(0x9e37_79b9_7f4a_7c15), &it.group))
                .collect();
            let count = if lots.len() < 2 { 0 } else { (lots.len() / 10).clamp(1, most) };
            groups.extend(lots.into_values().take(count).cloned());
        }
    }
    for item in items {
        item.held_out = item.kind == Kind::Unheard || groups.contains(&item.group);
    }
}
