//! MAJL's second stage: the first stage's model labels the recordings that lack pitch or stems.

use std::path::Path;

use anyhow::{Context, Result};
use descant_corpus::{Corpus, Need, PitchEstimate, RATE, Unlabelled};
use descant_engine::{Best, Model, Network, Output, PitchPoint, Provider, Separator};
use rayon::prelude::*;

use super::label_store::{LabelStore, Labels};
use crate::eval::validate::render;
use crate::onnx;
use crate::recipe::SecondStage;

/// How many recordings are labelled at a time, which bounds the stems held in memory.
const AT_ONCE: usize = 32;

/// The paper's equation 4: an unvoiced frame's confidence is one minus the voicing probability.
fn estimate(point: &PitchPoint) -> PitchEstimate {
    match point.pitch() {
        Some(pitch) => PitchEstimate { pitch, confidence: point.confidence },
        None => PitchEstimate { pitch: 0.0, confidence: 1.0 - point.confidence },
    }
}

/// Tells a real voice in an "instrumental" from an instrument that is mistaken for one. Training on
/// the former would teach the model to drop singers; the latter is a valuable hard negative.
fn is_sung(estimates: &[PitchEstimate]) -> bool {
    let sure = estimates.iter().filter(|it| it.pitch > 0.0 && it.confidence > 0.9).count();
    10 * sure > estimates.len()
}

/// `teacher` is the bytes of an ONNX file, and `cache` is the folder that caches its labels. The
/// corpus applies its own confidence threshold to the labels.
pub fn relabel(
    corpus: &mut Corpus,
    teacher: &[u8],
    stage: &SecondStage,
    cache: &Path,
    report: &dyn Fn(&str),
) -> Result<()> {
    let wanted = |recording: &Unlabelled| match recording.need {
        Need::Pitch => stage.pitch,
        Need::Stems => stage.stems,
        Need::Screening => stage.screening || stage.mining,
    };
    let recordings: Vec<_> = corpus.unlabelled().into_iter().filter(wanted).collect();
    report(&format!("Labelling {} recordings with the model", recordings.len()));
    let store = LabelStore::open(cache, teacher)?;
    // Strict voicing thresholds would hide the uncertain frames that screening and mining look for.
    let teacher = Model::from_bytes("the teacher", onnx::never_strict(teacher))?;
    for batch in recordings.chunks(AT_ONCE) {
        let infer = |recording: &Unlabelled| {
            infer(&teacher, &store, recording, &corpus.audio(recording)?)
                .with_context(|| format!("cannot label {}", recording.name))
        };
        let all: Vec<_> = batch.par_iter().map(infer).collect::<Result<_>>()?;
        for (recording, labels) in batch.iter().zip(all) {
            apply_labels(corpus, stage, recording, &labels)?;
        }
    }
    Ok(())
}

fn infer(
    teacher: &Model,
    store: &LabelStore,
    recording: &Unlabelled,
    audio: &[Vec<f32>; 2],
) -> Result<Labels> {
    let needs_stems = recording.need == Need::Stems;
    store.get(audio, needs_stems, || {
        let mut output = Output::default();
        if needs_stems {
            let network = || Network::new(teacher, Provider::Auto);
            let mut best = Best::new(network, RATE as f64, 2, 1)?;
            best.process(&[&audio[0], &audio[1]], &mut output)?;
            best.finish(&mut output)?;
        } else {
            output = render(&mut Separator::new(teacher, Provider::Auto, RATE as f64, 2)?, audio)?;
            output.vocals.fill(Vec::new());
        }
        let mut estimates: Vec<_> = output.pitch.iter().map(estimate).collect();
        estimates.resize(recording.frames, PitchEstimate::default());
        let vocals = [0, 1].map(|channel| std::mem::take(&mut output.vocals[channel]));
        Ok(Labels { estimates, vocals })
    })
}

fn apply_labels(
    corpus: &mut Corpus,
    stage: &SecondStage,
    recording: &Unlabelled,
    Labels { estimates, vocals }: &Labels,
) -> Result<()> {
    match recording.need {
        Need::Pitch => corpus.label_pitch(recording, estimates),
        Need::Stems => {
            let confidence: Vec<_> = estimates.iter().map(|estimate| estimate.confidence).collect();
            corpus.label_stems(recording, vocals, &confidence, estimates)
        }
        Need::Screening => {
            let voiced: Vec<bool> = estimates.iter().map(|it| it.pitch > 0.0).collect();
            let is_sung = is_sung(estimates);
            let only_if = |wanted: bool| voiced.iter().map(|&it| it && wanted).collect::<Vec<_>>();
            if stage.screening {
                corpus.veto(recording, &only_if(is_sung))?;
            }
            if stage.mining {
                corpus.emphasise(recording, &only_if(!is_sung))?;
            }
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn music_is_sung_only_if_the_teacher_is_often_sure_of_a_voice() {
        let sung = |frames, pitch, confidence| {
            let mut estimates = vec![PitchEstimate { pitch, confidence }; frames];
            estimates.resize(100, PitchEstimate { pitch: 0.0, confidence: 1.0 });
            is_sung(&estimates)
        };
        assert!(sung(20, 60.0, 0.95));
        assert!(!sung(5, 60.0, 0.95) && !sung(100, 60.0, 0.8) && !sung(100, 0.0, 0.95));
    }

    #[test]
    fn confidence_is_the_distance_from_doubt_on_either_side() {
        let voiced = estimate(&PitchPoint::new(0, 440.0, 0.75));
        assert_eq!(voiced, PitchEstimate { pitch: 69.0, confidence: 0.75 });
        let unvoiced = estimate(&PitchPoint::new(0, 0.0, 0.125));
        assert_eq!(unvoiced, PitchEstimate { pitch: 0.0, confidence: 0.875 });
    }
}
