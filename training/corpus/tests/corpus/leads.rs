//! Lead instruments, the telephone, the weights of kinds, and the validation sets that go with them.

use std::collections::BTreeSet;

use descant_corpus::{Example, Origin, RATE, Set};

use crate::fixture::{Fixture, examples, only, share_in_tune};

/// Singers stand in for the players, since they have a pitch to track.
fn with_players() -> Fixture {
    let fixture = Fixture::generated();
    for (singer, name) in ["a", "b", "c"].into_iter().zip(["oboe", "flute", "french-horn"]) {
        let from = fixture.path(&format!("songs/{singer}/vocals.wav"));
        fixture.copy(&from, &format!("instrumental/solo-philharmonia/{name}.wav"));
        let band = fixture.path(&format!("instrumental/synthetic/{singer}.wav"));
        for excerpt in [1, 2] {
            fixture.copy(&band, &format!("instrumental/unsung/{singer}/{excerpt}.wav"));
        }
    }
    fixture.copy(&fixture.path("songs/a/vocals.wav"), "voices/model-labelled/song/1.wav");
    fixture
}

/// The share of the left channel's power that lies under about 150 Hz.
fn share_of_bass(channels: &[Vec<f32>; 2]) -> f32 {
    let means = channels[0]
        .chunks(RATE / 300)
        .map(|run| run.iter().sum::<f32>().powi(2) / run.len() as f32);
    means.sum::<f32>() / channels[0].iter().map(|sample| sample * sample).sum::<f32>()
}

#[test]
fn the_tables_of_weights_choose_the_voices_the_bands_and_the_players() {
    let fixture = with_players();
    let tables = "lead_instruments = 1.0\nstacked_voices = 0.0\nin_key = 0.0\n\
        voices = { produced = 0, songs = 0, plain = 0, with_notes = 0, karaoke = 0 }\n\
        bands = { songs = 0, bands = 0, music = 0, rendered = 0, soloists = 0, karaoke = 0 }\n\
        players = { soloists = 0, synthesisers = 0, guitars = 1 }";
    let (corpus, mut sources) = (fixture.load(&(only("remixes") + tables)), BTreeSet::new());
    for example in examples(&corpus, 30) {
        assert_eq!(example.stem_origin, Origin::Model);
        let sets =
            example.name.split(" + ").map(|it| it.split('/').nth(1).unwrap_or(it).to_owned());
        sources.extend(sets);
    }
    // A synthesiser sometimes doubles the sung tune, and MIR-1K goes under band-limited voices.
    sources.retain(|set| set != "synthesiser" && set != "Wavfile");
    assert_eq!(Vec::from_iter(sources), ["guitar", "model-labelled", "unsung"]);
    assert!(fixture.error("voices = { plain = -1.0 }").contains("data.voices"));
    let nobody = "players = { rendered = 0, soloists = 0, synthesisers = 0 }";
    assert!(fixture.error(nobody).contains("data.players"));
}

#[test]
fn a_section_plays_under_the_voice_and_stays_out_of_the_target() {
    let table = only("remixes") + "lead_instruments = 1.0\nsections = 1.0\nstacked_voices = 0.0";
    let corpus = with_players().load(&table);
    let has_section = |example: &Example| example.name.contains("a section of instrumental/solo");
    assert!(examples(&corpus, 30).filter(has_section).count() > 15);
    assert!(examples(&corpus, 30).all(|example| !example.name.contains("french-horn")));
    assert!(share_in_tune(examples(&corpus, 30), 25.0) > 0.85);
}

#[test]
fn instruments_are_made_wide_and_layered_by_the_voices_settings() {
    let fixture = with_players();
    let share_of_side = |table: &str| {
        let players = "players = { soloists = 0 }\nmono = 0.0\nstacked_voices = 0.0\n";
        let corpus = fixture.load(&(only("instrumentals") + players + table));
        let (mut side, mut all) = (0.0, 0.0);
        for example in examples(&corpus, 120).filter(|it| !it.name.contains('/')) {
            for (left, right) in example.mixture[0].iter().zip(&example.mixture[1]) {
                side += (left - right).powi(2);
                all += 2.0 * (left * left + right * right);
            }
        }
        side / all
    };
    let [plain, distant, layered] =
        ["", "distant_voices = 1.0", "layered_voices = 1.0"].map(share_of_side);
    assert!(distant > 2.0 * plain && layered > 1.5 * plain, "{plain}, {distant}, {layered}");
}

#[test]
fn a_telephone_takes_the_bass_from_the_mixture_and_the_target_alike() {
    let fixture = Fixture::generated();
    let bass = |table: &str| {
        let corpus = fixture.load(&(only("remixes") + "low_voices = 1.0\n" + table));
        let shares = examples(&corpus, 20).map(|it| [&it.mixture, &it.target].map(share_of_bass));
        shares.fold([0.0; 2], |sums, shares| [0, 1].map(|it| sums[it] + shares[it].max(0.0)))
    };
    let [full, thin] = ["", "telephone = 1.0"].map(bass);
    assert!(thin[0] < 0.2 * full[0] && thin[1] < 0.5 * full[1], "{thin:?}, {full:?}");
}

#[test]
fn validation_has_held_out_players_records_sections_and_telephones() {
    let corpus = with_players().load("");
    let clips = corpus.validation();
    let of = |wanted| Vec::from_iter(clips.iter().filter(|it| it.0 == wanted).map(|it| &it.1));
    assert!(matches!(of(Set::Soloists)[..], [only] if only.name.contains("french-horn")));
    // Both excerpts of the one held-out song.
    let [first, second] = of(Set::Finished)[..] else { panic!("{}", of(Set::Finished).len()) };
    let song = first.name.trim_end_matches("1.wav");
    assert!(second.name.starts_with(song));
    assert!(examples(&corpus, 200).all(|example| !example.name.contains(song)));
    assert!(!of(Set::Sections).is_empty());
    assert!(of(Set::Sections).iter().all(|it| it.name.contains("french-horn")));
    assert!(!of(Set::Telephone).is_empty());
    let pairs = of(Set::Telephone).into_iter().zip(of(Set::FullBand));
    assert!(pairs.clone().all(|(thin, full)| thin.frames == full.frames));
    let [thin, full] = [Set::Telephone, Set::FullBand]
        .map(|set| of(set).iter().map(|it| share_of_bass(&it.mixture)).sum::<f32>());
    assert!(thin < 0.5 * full, "{thin}, {full}");
}
