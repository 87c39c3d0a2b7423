//! Mixes a training example from a seed. `vocals`, `instruments` and `rhythm` hold the top-level choices.

mod backing;
pub mod bus;
pub mod held;
mod instruments;
mod key;
pub mod layers;
mod leads;
mod liven;
mod mixer;
mod multitrack;
pub mod passage;
mod placing;
pub mod pools;
pub mod produce;
pub mod rhythm;
pub mod section;
mod spoken;
pub mod stack;
pub mod take;
pub mod unusual;
mod vocals;

pub use self::mixer::Mixer;
use self::mixer::{PRE_ROLL, Stems};
use crate::example::Example;
use crate::item::Kind;
use crate::settings::Target;

impl Mixer<'_> {
    pub fn has_material(&self) -> bool {
        match self.settings.target {
            Target::Vocals => self.styles().iter().any(|style| style.1 > 0.0),
            Target::DrumsAndBass => self.pools.has(Kind::Band) || self.pools.has(Kind::Rendered),
            Target::Bass | Target::PianoAndVoice => {
                self.pools.has(Kind::Rendered) || self.pools.has(Kind::NotedVoice)
            }
        }
    }

    pub fn example(mut self) -> Example {
        let (target, backing) = match self.settings.target {
            Target::Vocals => self.vocals(),
            Target::Bass => self.bass(),
            Target::DrumsAndBass => return self.drums_and_bass(),
            Target::PianoAndVoice => self.piano_or_voice(),
        };
        target.into_example(&backing, PRE_ROLL)
    }
}
