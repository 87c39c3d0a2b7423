//! MAJL's second stage: the first stage's model labels the recordings that lack pitch or stems.

use anyhow::{Context, Result};
use descant_corpus::{Corpus, Need, PitchEstimate, RATE, Unlabelled};
use descant_engine::{Model, Output, PitchPoint, Provider, Separator};
use rayon::prelude::*;

use crate::recipe::SecondStage;
use crate::validate::play;

/// Recordings labelled at a time, which bounds the stems held in memory.
const AT_ONCE: usize = 32;

/// The paper's equation 4: being sure that nobody sings is confidence too.
fn estimate(point: &PitchPoint) -> PitchEstimate {
    match point.pitch() {
        Some(pitch) => PitchEstimate { pitch, confidence: point.confidence },
        None => PitchEstimate { pitch: 0.0, confidence: 1.0 - point.confidence },
    }
}

/// The corpus applies its confidence threshold to what it is handed.
pub fn relabel(
    corpus: &mut Corpus,
    teacher: &Model,
    stage: &SecondStage,
    report: &dyn Fn(&str),
) -> Result<()> {
    let wanted = |recording: &Unlabelled| match recording.need {
        Need::Pitch => stage.pitch,
        Need::Stems => stage.stems,
        Need::Screening => stage.screening,
    };
    let recordings: Vec<_> = corpus.unlabelled().into_iter().filter(wanted).collect();
    report(&format!("Labelling {} recordings with the first stage's model", recordings.len()));
    for batch in recordings.chunks(AT_ONCE) {
        let hear = |recording: &Unlabelled| -> Result<Output> {
            let mut separator = Separator::new(teacher, Provider::Auto, RATE as f64, 2)?;
            play(&mut separator, &corpus.audio(recording)?)
                .with_context(|| format!("cannot label {}", recording.name))
        };
        let outputs: Vec<_> = batch.par_iter().map(hear).collect::<Result<_>>()?;
        for (recording, output) in batch.iter().zip(outputs) {
            hand_over(corpus, recording, output)?;
        }
    }
    Ok(())
}

fn hand_over(corpus: &mut Corpus, recording: &Unlabelled, mut output: Output) -> Result<()> {
    let mut estimates: Vec<_> = output.pitch.iter().map(estimate).collect();
    estimates.resize(recording.frames, PitchEstimate::default());
    match recording.need {
        Need::Pitch => corpus.label_pitch(recording, &estimates),
        Need::Stems => {
            let vocals = [0, 1].map(|channel| std::mem::take(&mut output.vocals[channel]));
            let confidence: Vec<_> = estimates.iter().map(|estimate| estimate.confidence).collect();
            corpus.label_stems(recording, &vocals, &confidence, &estimates)
        }
        Need::Screening => {
            // Only what it is sure of: music that it half mistakes for a voice is the best lesson.
            let heard =
                estimates.iter().map(|estimate| estimate.pitch > 0.0 && estimate.confidence > 0.9);
            corpus.veto(recording, &heard.collect::<Vec<_>>())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn confidence_is_the_distance_from_doubt_on_either_side() {
        assert_eq!(
            estimate(&PitchPoint::new(0, 440.0, 0.75)),
            PitchEstimate { pitch: 69.0, confidence: 0.75 }
        );
        assert_eq!(
            estimate(&PitchPoint::new(0, 0.0, 0.125)),
            PitchEstimate { pitch: 0.0, confidence: 0.875 }
        );
    }
}
