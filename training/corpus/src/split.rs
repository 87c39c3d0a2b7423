//! Which singers, artists and pieces are kept for validation.

use std::collections::BTreeMap;

use crate::item::{Item, Kind};
use crate::rng::stable_hash;

/// Path substrings that select the held-out artists of the project's own corpus, in every data set
/// that has them. The MedleyDB voices all stay in training, because some singers are anonymous.
const HELD_OUT_PATHS: &[&str] = &[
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
    "solo-philharmonia/bass-clarinet",
    "solo-philharmonia/cor-anglais",
    "solo-philharmonia/french-horn",
    "solo-bach-violin/minji-kim",
];

/// The most groups to hold out, chosen by hash, for a kind that matches none of the paths above.
const MAX_HELD_OUT_GROUPS: [(Kind, usize); 7] = [
    (Kind::Karaoke, 2),
    (Kind::Song, 6),
    (Kind::NotedVoice, 6),
    (Kind::Soloist, 1),
    (Kind::Music, 3),
    (Kind::Unsung, 48),
    (Kind::Rendered, 6),
];

/// Marks the held-out items. If a kind has only one group, the hash does not hold it out.
pub fn hold_out(items: &mut [Item]) {
    let is_chosen = |item: &Item| HELD_OUT_PATHS.iter().any(|part| item.name.contains(part));
    let mut groups: Vec<String> =
        items.iter().filter(|item| is_chosen(item)).map(|item| item.group.clone()).collect();
    for (kind, most) in MAX_HELD_OUT_GROUPS {
        let of_kind = || items.iter().filter(|item| item.kind == kind && !item.is_extra);
        if !of_kind().any(is_chosen) {
            let by_hash: BTreeMap<_, _> = of_kind()
                .map(|it| (stable_hash(&it.group).wrapping_mul(0x9e37_79b9_7f4a_7c15), &it.group))
                .collect();
            let count = if by_hash.len() < 2 { 0 } else { (by_hash.len() / 10).clamp(1, most) };
            groups.extend(by_hash.into_values().take(count).cloned());
        }
    }
    for item in items {
        item.held_out = item.kind == Kind::ValidationMusic || groups.contains(&item.group);
    }
}
