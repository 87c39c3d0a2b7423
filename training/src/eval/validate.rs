//! Scores an exported model on the validation split, through the engine that users run.

use std::collections::BTreeMap;

use anyhow::Result;
use descant_corpus::{Example, Note, RATE, Set};
use descant_engine::{Model, Output, Provider, Separator};
use rayon::prelude::*;

use crate::eval::metrics;

/// Means over clips, keyed by validation set and then by metric.
pub type Figures = BTreeMap<&'static str, BTreeMap<&'static str, f64>>;

/// Resets the separator and runs a whole recording through it.
pub fn render(separator: &mut Separator, [left, right]: &[Vec<f32>; 2]) -> Result<Output> {
    let mut output = Output::default();
    separator.reset();
    separator.process(&[left, right], &mut output)?;
    separator.finish(&mut output)?;
    Ok(output)
}

pub fn validate(model: &Model, clips: &[(Set, Example)], harmony: bool) -> Result<Figures> {
    let score_share = |share: &[(Set, Example)]| -> Result<Vec<_>> {
        let mut separator = Separator::new(model, Provider::Cpu, RATE as f64, 2)?;
        let mut settings = descant_engine::Settings::default();
        settings.harmony = harmony;
        separator.set(settings);
        let score_clip = |(set, clip): &(Set, Example)| -> Result<_> {
            Ok((set.name(), score(*set, clip, &render(&mut separator, &clip.mixture)?)))
        };
        share.iter().map(score_clip).collect()
    };
    let share = clips.len().div_ceil(rayon::current_num_threads()).max(1);
    let scored: Vec<_> = clips.par_chunks(share).map(score_share).collect::<Result<_>>()?;
    Ok(means(scored.into_iter().flatten().collect()))
}

/// Averages the clips' figures, each clip's given with the name of its set.
pub fn means(clips: Vec<(&'static str, Vec<(&'static str, f64)>)>) -> Figures {
    let mut all = BTreeMap::<_, Vec<f64>>::new();
    for (set, figures) in clips {
        for (name, value) in figures {
            all.entry((set, name)).or_default().push(value);
        }
    }
    let mut means = Figures::new();
    for ((set, name), values) in all {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        means.entry(set).or_default().insert(name, (mean * 100.0).round() / 100.0);
    }
    means
}

/// The SDRs of the lead and the backing vocals. Without a lead stem, all vocals count as lead.
fn lead_sdrs(set: Set, clip: &Example, output: &Output) -> Option<[(&'static str, f64); 2]> {
    let lead = clip.lead.as_ref().filter(|_| set == Set::Backing)?;
    let heard = output.more_stems.first().unwrap_or(&output.vocals);
    let backing = metrics::difference(&clip.target, lead);
    Some([
        ("sdr_lead", metrics::sdr(lead, heard)),
        ("sdr_backing", metrics::sdr(&backing, &metrics::difference(&output.vocals, heard))),
    ])
}

fn score(set: Set, clip: &Example, output: &Output) -> Vec<(&'static str, f64)> {
    let pitches: Vec<_> = output.pitch.iter().map(|point| point.pitch()).collect();
    let mut figures = Vec::new();
    if clip.target.iter().flatten().all(|&sample| sample == 0.0) {
        let leak = metrics::ratio_db(&output.vocals, &clip.mixture).max(-60.0);
        figures.extend([("leak_db", Some(leak)), ("voiced", metrics::voiced(&pitches))]);
    } else {
        let [rpa, oa] = metrics::pitch_accuracy(&clip.frames, &pitches);
        let sdr = metrics::sdr(&clip.target, &output.vocals);
        let has_band = matches!(
            set,
            Set::Pop
                | Set::Unusual
                | Set::Songs
                | Set::Buried
                | Set::Sustained
                | Set::Backing
                | Set::Sections
                | Set::WholeSongs
        );
        let lost = metrics::lost(&clip.target, &output.vocals).filter(|_| has_band);
        let lasts = lost.map(|lost| if lost == 0.0 { 100.0 } else { 0.0 });
        let in_tune = metrics::within(&clip.frames, &pitches, 0.05);
        let by_voice = lead_sdrs(set, clip, output).into_iter().flatten();
        figures.extend(by_voice.map(|(name, sdr)| (name, Some(sdr))));
        figures.extend([
            ("sdr", Some(sdr)),
            ("lost", lost),
            (
                "rests_db",
                metrics::leak_in_rests(clip, &output.vocals).filter(|_| set == Set::WholeSongs),
            ),
            ("lasts", lasts.filter(|_| set == Set::Sustained)),
            ("at_20_db", (set == Set::Stems).then_some(if sdr >= 20.0 { 100.0 } else { 0.0 })),
            ("rpa", rpa),
            ("oa", oa),
            ("in_5_cents", in_tune.filter(|_| set == Set::Held)),
        ]);
    }
    let (length, seconds) =
        (clip.mixture[0].len() as f32 / RATE as f32, |time: u64| time as f32 / RATE as f32);
    // Notes that cross the clip's edges are truncated before scoring.
    let cut =
        |note: &Note| Note { onset: note.onset.max(0.0), offset: note.offset.min(length), ..*note };
    let truth: Vec<Note> =
        clip.notes.iter().flatten().map(cut).filter(|note| note.offset > note.onset).collect();
    if !truth.is_empty() {
        let heard = |note: &descant_engine::Note| Note {
            onset: seconds(note.onset),
            offset: seconds(note.offset),
            pitch: note.pitch,
        };
        let estimate: Vec<Note> = output.notes.iter().map(heard).collect();
        for (name, with_offsets) in [("onset_f1", false), ("offset_f1", true)] {
            figures.push((name, Some(metrics::note_f1(&truth, &estimate, with_offsets))));
        }
    }
    figures.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}
