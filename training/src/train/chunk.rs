//! The part of a clip that one step learns from.

use descant_engine::stereo::Rotation;
use descant_engine::stft::Window;

use crate::clip::{Clip, Input, Spectra};
use crate::networks::Head;
use crate::train::source::Source;

/// One chunk of a clip, with the spectra that its features came from.
pub struct Chunk<'a> {
    pub clip: &'a Clip,
    pub first: usize,
    pub spectra: Spectra,
    /// For each head, the spectra that it masks, or `None` if those are `spectra`.
    pub masked: Vec<Option<Spectra>>,
    /// What was applied to each row of all these spectra; empty for a mono clip.
    pub rotations: Vec<Rotation>,
}

/// The window and the delay of the spectra that `head` masks, unless its features have the same.
fn own_framing(head: &Head) -> Option<(Window, usize)> {
    Some((head.contract.mask_window(), head.delay)).filter(|own| *own != (head.contract.window, 0))
}

impl<'a> Chunk<'a> {
    /// Analyses the chunk that starts at frame `first`, and appends to each input's `features`.
    pub fn analyse(
        source: &Source<'_>,
        clip: &'a mut Clip,
        first: usize,
        features: &mut [Vec<f32>; 2],
    ) -> Self {
        let analyse = |(window, delay): (Window, usize)| {
            let first = first as isize - delay as isize;
            clip.spectra(source.transforms.get(window), first, source.recipe.training.frames)
        };
        let mut spectra = analyse((clip.window, 0));
        let mut masked: Vec<_> =
            source.network.heads.iter().map(|head| own_framing(head).map(analyse)).collect();
        let rotations = clip.rotations(&spectra);
        masked.iter_mut().flatten().chain([&mut spectra]).for_each(|it| it.rotate(&rotations));
        features[0].extend(clip.features(Input::Features, &spectra));
        if source.network.best_head().mask_features.is_some() {
            let late = masked.last().and_then(Option::as_ref).unwrap_or(&spectra);
            features[1].extend(clip.features(Input::MaskFeatures, late));
        }
        Self { clip, first, spectra, masked, rotations }
    }

    /// The index in the clip of the frame that a head's first output row describes.
    pub fn first_for(&self, head: &Head) -> isize {
        self.first as isize - head.delay as isize
    }
}
