//! Examples for targets other than vocals.

use super::passage::Level;
use super::pools::Use;
use super::{Mixer, Stems, bus, produce};
use crate::dsp::gain_of;
use crate::item::Kind;

impl Mixer<'_> {
    pub(super) fn bass(&mut self) -> Stems {
        let passage = self.passage(Kind::Rendered, Use::Pair, 1.2);
        let (mut bass, mut band) = (passage.part(Level::Unit), passage.backing(Level::Unit));
        if self.settings.augment {
            bus::band(&mut bass, &mut self.rng);
            bus::band(&mut band, &mut self.rng);
            if self.rng.chance(0.6) {
                produce::add_reverb(&mut band.signal, self.rng.between(-18.0, -6.0), &mut self.rng);
            }
        }
        bass.signal.scale(gain_of(self.rng.around(-4.0, 3.0)));
        if self.rng.chance(self.settings.instrumentals) {
            bass = self.silence();
        } else if self.rng.chance(0.3) {
            bass.mute(self.random_span());
        }
        self.finish((bass, band), self.settings.mono)
    }

    pub(super) fn piano_or_voice(&mut self) -> Stems {
        let kind =
            self.pools.kind(&[(Kind::Rendered, 1.0), (Kind::NotedVoice, 1.0)], &mut self.rng);
        let mut take = self.random_part(kind.unwrap_or(Kind::Rendered), 1.5);
        if self.settings.augment {
            bus::band(&mut take, &mut self.rng);
            if self.rng.chance(0.4) {
                produce::add_reverb(&mut take.signal, self.rng.between(-22.0, -8.0), &mut self.rng);
            }
        }
        self.finish((take, self.silence()), self.settings.mono)
    }
}
