//! Scores a model of drums and bass, behind a vocal model as the engine plays it.

use anyhow::Result;
use descant_corpus::{Example, RATE, Set};
use descant_engine::{Model, Network, Provider, Separator, Settings};
use rayon::prelude::*;

use crate::eval::metrics::{ratio_db, sdr};
use crate::eval::validate::{Figures, means, render};

/// A stem that plays this many dB under the mixture, or more, is not scored.
const FAINTEST: f64 = -20.0;

/// Without a model of the `vocals`, `model` hears the whole mixture.
pub fn validate(
    model: &Model,
    vocals: Option<&Model>,
    clips: &[(Set, Example)],
) -> Result<Figures> {
    let score = |(set, clip): &(Set, Example)| -> Result<_> {
        let mut separator = Separator::new(vocals.unwrap_or(model), Provider::Cpu, RATE as f64, 2)?;
        if vocals.is_some() {
            separator.add_instruments(Network::new(model, Provider::Cpu)?)?;
        }
        let mut settings = Settings::default();
        (settings.pitch, settings.instruments) = (false, true);
        separator.set(settings);
        let mut output = render(&mut separator, &clip.mixture)?;
        let own = [output.vocals, output.more_stems.pop().unwrap_or_default()];
        let heard = if vocals.is_some() { &output.instruments[..] } else { &own };
        let truths =
            [Some(&clip.target), clip.instruments.as_ref().and_then(|it| it.bass.as_ref())];
        let names = [["sdr_drums", "leak_drums"], ["sdr_bass", "leak_bass"]];
        let figure = |stem: usize| {
            let (truth, [if_playing, if_resting]) = (truths[stem]?, names[stem]);
            if truth.iter().flatten().all(|&sample| sample == 0.0) {
                return Some((if_resting, ratio_db(&heard[stem], &clip.mixture).max(-60.0)));
            }
            let counts = *set == Set::Rhythm && ratio_db(truth, &clip.mixture) > FAINTEST;
            counts.then(|| (if_playing, sdr(truth, &heard[stem])))
        };
        Ok((set.name(), (0..2).filter_map(figure).collect()))
    };
    Ok(means(clips.par_iter().map(score).collect::<Result<_>>()?))
}
