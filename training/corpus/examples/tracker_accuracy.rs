//! Scores the pitch tracker against the true labels of MIR-1K's training voices.
//!
//! `cargo run --release -p descant-corpus --example tracker_accuracy -- CORPUS`

use anyhow::{Context, Result};
use descant_corpus::{Corpus, Frame, MixSettings, Origin, track_pitch};

/// Prints how many of the `counted` pairs are `right`, each weighed as `counted` says.
fn print_share(
    name: &str,
    pairs: &[(Frame, Frame)],
    counted: impl Fn(&Frame, &Frame) -> f32,
    right: impl Fn(&Frame, &Frame) -> f32,
) {
    let total: f32 = pairs.iter().map(|(truth, own)| counted(truth, own)).sum();
    let hits: f32 = pairs.iter().map(|(truth, own)| counted(truth, own) * right(truth, own)).sum();
    println!("{name}: {:.1}%", 100.0 * hits / total);
}

fn main() -> Result<()> {
    let dir = std::env::args().nth(1).context("usage: tracker_accuracy CORPUS")?;
    let mut settings = MixSettings::default();
    (settings.augment, settings.songs, settings.solos) = (false, 0.0, 0.0);
    let corpus = Corpus::load(dir.as_ref(), &settings, &|line| eprintln!("{line}"))?;
    let mut pairs = Vec::new();
    for example in (0..300).map(|seed| corpus.example(seed, 300)) {
        assert_eq!(example.pitch_origin, Origin::True);
        pairs.extend(example.frames.into_iter().zip(track_pitch(&example.target[0], &[])));
    }
    let voiced = |frame: &Frame| f32::from(frame.pitch > 0.0);
    let hit = |truth: &Frame, own: &Frame| f32::from((truth.pitch - own.pitch).abs() < 0.5);
    let same_voicing = |truth: &Frame, own: &Frame| f32::from(voiced(truth) == voiced(own));
    let is_sung = |truth: &Frame, _: &Frame| voiced(truth);
    let is_unsung = |truth: &Frame, _: &Frame| 1.0 - voiced(truth);
    let pitch_trust = |_: &Frame, own: &Frame| voiced(own) * own.pitch_trust;
    let sung_trust = |truth: &Frame, own: &Frame| voiced(truth) * voiced(own) * own.pitch_trust;
    let voicing_trust = |_: &Frame, own: &Frame| own.voicing_trust;
    print_share("Raw pitch accuracy", &pairs, is_sung, hit);
    print_share("Overall accuracy", &pairs, |_, _| 1.0, hit);
    print_share("Voicing recall", &pairs, is_sung, same_voicing);
    print_share("Voicing false alarms", &pairs, is_unsung, |_, own| voiced(own));
    print_share("Mean trust in voiced frames", &pairs, is_sung, pitch_trust);
    print_share("Pitch accuracy, weighed by trust", &pairs, sung_trust, hit);
    print_share("Voicing accuracy, weighed by trust", &pairs, voicing_trust, same_voicing);
    let both = pairs.iter().filter(|(truth, own)| truth.pitch > 0.0 && own.pitch > 0.0);
    let mut errors: Vec<f32> = both.map(|(truth, own)| (truth.pitch - own.pitch).abs()).collect();
    errors.sort_by(f32::total_cmp);
    println!("Median difference: {:.1} cents", 100.0 * errors[errors.len() / 2]);
    Ok(())
}
