//! Invariants of the training examples and the validation sets.

use std::collections::BTreeSet;

use descant_corpus::{Example, HOP, MixSettings, Origin, RATE};

use crate::fixture::{Fixture, examples, only, share_in_tune};

const RECORDS: &str = "layered_voices = 0.5\nlong_notes = 0.3\ndistant_voices = 0.3\n\
                       dense_bands = 0.5\ndisplaced = 0.5\nsections = 0.4\ntelephone = 0.2\n\
                       players = { guitars = 0.3 }\n";

#[test]
fn an_example_depends_on_its_seed_alone() {
    let fixture = Fixture::generated();
    let (fresh, cached) = (fixture.load(""), fixture.load(""));
    assert!(examples(&fresh, 30).eq(examples(&cached, 30)));
    assert!(fresh.example(1, 100).mixture != fresh.example(2, 100).mixture);
}

#[test]
fn examples_of_any_length_are_whole_and_finite() {
    let corpus = Fixture::generated().load(&format!(
        "unusual_voices = 0.3\nvocal_stems = 0.1\nlow_voices = 0.3\nspoken_voices = 0.2\n{RECORDS}"
    ));
    for seed in 0..500 {
        let frames = [0, 1, 7, 60, 60, 100, 450][seed as usize % 7];
        let example = corpus.example(seed, frames);
        assert_eq!(example.frames.len(), frames);
        let lead = example.lead.iter().flatten();
        for channel in example.mixture.iter().chain(&example.target).chain(lead) {
            assert_eq!(channel.len(), frames * HOP);
            assert!(channel.iter().all(|sample| sample.abs() < 30.0), "seed {seed}");
        }
        for frame in &example.frames {
            let is_sung = frame.active && (15.0..110.0).contains(&frame.pitch);
            assert!(frame.pitch == 0.0 || is_sung, "seed {seed}: {frame:?}");
            let trusts = [frame.pitch_trust, frame.voicing_trust];
            assert!(trusts.iter().all(|it| (0.0..=1.0).contains(it)));
        }
        let mut notes = example.notes.iter().flatten();
        assert!(notes.all(|note| note.offset > note.onset.max(0.0)), "seed {seed}");
    }
}

#[test]
fn pitch_labels_follow_every_shift_and_effect() {
    let fixture = Fixture::generated();
    for style in ["karaoke", "solos", "vocal_stems", "remixes", "synthetic", "held_notes"] {
        let corpus = fixture.load(&(only(style) + "stacked_voices = 0.0"));
        let share = share_in_tune(examples(&corpus, 30), 25.0);
        assert!(share > 0.85, "{style}: {share}");
    }
}

#[test]
fn vocalises_are_legato_scales_sung_alone() {
    let fixture = Fixture::generated();
    let corpus = fixture.load(&(only("synthetic") + "stacked_voices = 0.0\nvocalises = 1.0"));
    let share = share_in_tune(examples(&corpus, 30), 50.0);
    assert!(share > 0.85, "{share}");
    // Four seconds hold three of the slowest notes.
    for example in (0..30).map(|seed| corpus.example(seed, 200)) {
        assert!(example.mixture == example.target);
        let notes = example.notes.unwrap();
        assert!(notes.len() > 2);
        for pair in notes.windows(2) {
            assert_eq!(pair[0].offset, pair[1].onset);
            assert!((0.9..2.1).contains(&(pair[0].pitch - pair[1].pitch).abs()), "{pair:?}");
        }
    }
}

#[test]
fn lone_instruments_have_one_source_and_no_target() {
    let fixture = Fixture::generated();
    let most_sources = |share: f32| {
        let corpus =
            fixture.load(&(only("instrumentals") + &format!("lone_instruments = {share}")));
        let sources = examples(&corpus, 30).map(|example| {
            assert!(example.target.iter().flatten().all(|&sample| sample == 0.0));
            assert!(example.mixture[0].iter().any(|&sample| sample != 0.0));
            example.name.split(" + ").count()
        });
        sources.max().unwrap()
    };
    assert_eq!(most_sources(1.0), 1);
    assert!(most_sources(0.0) > 1);
}

#[test]
fn low_and_spoken_voices_are_lower_and_keep_their_labels() {
    let fixture = Fixture::generated();
    let mean_pitch = |table: &str| {
        let corpus = fixture.load(&(only("vocal_stems") + "stacked_voices = 0.0\n" + table));
        let share = share_in_tune(examples(&corpus, 30), 50.0);
        assert!(share > 0.8, "{table}: {share}");
        let frames = examples(&corpus, 30).flat_map(|example| example.frames);
        let pitches: Vec<_> = frames.map(|frame| frame.pitch).filter(|&it| it > 0.0).collect();
        pitches.iter().sum::<f32>() / pitches.len() as f32
    };
    let [usual, low, spoken] = ["", "low_voices = 1.0", "spoken_voices = 1.0"].map(mean_pitch);
    assert!(low < usual - 2.0 && spoken < low - 2.0, "{usual}, {low}, {spoken}");
}

#[test]
fn distant_voices_are_wider_and_keep_their_labels() {
    let fixture = Fixture::generated();
    let share_of_side = |table: &str| {
        let corpus =
            fixture.load(&(only("remixes") + "stacked_voices = 0.0\nmono = 0.0\n" + table));
        let share = share_in_tune(examples(&corpus, 30), 25.0);
        assert!(share > 0.8, "{table}: {share}");
        let (mut side, mut all) = (0.0, 0.0);
        for Example { target: [left, right], .. } in examples(&corpus, 30) {
            for (left, right) in left.iter().zip(&right) {
                side += (left - right).powi(2);
                all += 2.0 * (left * left + right * right);
            }
        }
        side / all
    };
    let [usual, distant] = ["", "distant_voices = 1.0"].map(share_of_side);
    assert!(distant > 2.0 * usual, "{usual}, {distant}");
}

#[test]
fn mir1k_labels_are_not_a_frame_early_or_late() {
    let corpus = Fixture::generated().load("sources = ['mir1k']\naugment = false");
    let share = |shift: usize| {
        let shifted = examples(&corpus, 12).map(|mut example| {
            example.frames.rotate_left(shift);
            example
        });
        share_in_tune(shifted, 8.0)
    };
    assert!(share(0) > 0.8 && share(0) > share(1).max(share(99)), "{:?}", [0, 1, 99].map(share));
    let is_mono = |it: &Example| it.mixture[0] == it.mixture[1];
    assert!(examples(&corpus, 12).all(|it| it.pitch_origin == Origin::True && is_mono(&it)));
}

#[test]
fn notes_and_harmonies_lie_on_their_pitch_curves() {
    let corpus = Fixture::generated()
        .load(&(only("remixes") + "sources = ['voices/noted', 'instr']\nstacked_voices = 1.0"));
    let (mut near, mut total, mut with_harmony) = (0, 0, 0);
    for example in examples(&corpus, 40) {
        let notes = example.notes.iter().flatten();
        for note in notes.filter(|it| it.onset > 0.0 && it.offset - it.onset > 0.15) {
            let middle = (note.onset + note.offset) / 2.0 * (RATE / HOP) as f32;
            let Some(frame) = example.frames.get(middle.round() as usize) else { continue };
            let is_near = |pitch: &f32| (pitch - note.pitch).abs() < 0.9;
            with_harmony += usize::from(frame.other_pitches.iter().any(is_near));
            near += usize::from(is_near(&frame.pitch) || frame.other_pitches.iter().any(is_near));
            total += 1;
        }
    }
    assert!(with_harmony > 20 && near * 100 > total * 93, "{near} and {with_harmony} of {total}");
}

#[test]
fn the_lead_goes_through_the_master_with_its_backing_vocals_and_keeps_its_pitch() {
    let fixture = Fixture::generated();
    let remixes =
        only("remixes") + &RECORDS.replace("layered_voices = 0.5", "layered_voices = 1.0");
    for table in [remixes, only("songs") + "sources = ['multitracks']\ndisplaced = 0.5"] {
        let mut parted: Vec<_> = examples(&fixture.load(&table), 60).collect();
        parted.retain(|example| example.lead.is_some());
        assert!(parted.len() > 30, "{}", parted.len());
        let (mut with_others, mut overlap, mut power) = (0, 0.0, 0.0);
        for example in &mut parted {
            let lead = example.lead.take().unwrap();
            let pairs = || lead.iter().flatten().zip(example.target.iter().flatten());
            with_others += usize::from(pairs().any(|(lead, all)| (lead - all).abs() > 1e-3));
            overlap += pairs().map(|(lead, all)| lead * all).sum::<f32>();
            power += pairs().map(|(lead, _)| lead * lead).sum::<f32>();
            let [left, right] = lead.each_ref().map(|it| it.iter().map(|x| x.abs()).sum::<f32>());
            let louder = usize::from(right > left);
            example.target[0].clone_from(&lead[louder]);
        }
        // If the lead missed a gain or a filter, the target's projection on it would not be 1.
        assert!(with_others > 25 && (overlap / power - 1.0).abs() < 0.03, "{}", overlap / power);
        assert!(share_in_tune(parted.into_iter(), 25.0) > 0.85);
    }
}

#[test]
fn without_a_voice_the_target_and_its_labels_are_empty() {
    for example in examples(&Fixture::generated().load(&only("instrumentals")), 30) {
        assert!(example.target.iter().flatten().all(|&sample| sample == 0.0));
        assert!(example.frames.iter().all(|&frame| frame == descant_corpus::Frame::SILENT));
        assert_eq!(example.notes, Some(Vec::new()));
    }
}

#[test]
fn instrumentals_are_mono_as_often_as_karaoke_makes_voices() {
    let fixture = Fixture::generated();
    let mono_share = |karaoke: &str| {
        let table = only("instrumentals").replace("karaoke = 0.0", karaoke) + "mono = 0.0";
        let corpus = fixture.load(&table);
        let is_instrumental = |it: &Example| it.target[0].iter().all(|&sample| sample == 0.0);
        let music: Vec<_> = examples(&corpus, 40).filter(is_instrumental).collect();
        music.iter().filter(|it| it.mixture[0] == it.mixture[1]).count() as f32 / music.len() as f32
    };
    assert!(mono_share("karaoke = 0.0") < 0.3);
    assert_eq!(mono_share("karaoke = 0.5"), 1.0);
}

#[test]
fn validation_is_fixed_and_never_trained_on() {
    let fixture = Fixture::generated();
    let corpus = fixture.load("");
    let validation = corpus.validation();
    let other = fixture.load("augment = false\ntracker_labels = false\nsources = ['mir1k']");
    assert!(validation == other.validation());
    let sets: BTreeSet<_> = validation.iter().map(|(set, _)| set.name()).collect();
    let names =
        "mir1k pop instrumental solo music held stems unusual songs buried telephone full_band";
    assert_eq!(sets, names.split(' ').collect());

    let held: Vec<_> = validation.iter().flat_map(|(_, it)| it.name.split(" + ")).collect();
    let leaks =
        |corpus| examples(corpus, 80).any(|it| held.iter().any(|name| it.name.contains(name)));
    assert!(!leaks(&corpus));
    assert!(leaks(&fixture.load("hold_out = false")));
}

#[test]
fn bad_settings_are_named() {
    let fixture = Fixture::empty();
    assert!(fixture.error("mono = 1.5").contains("data.mono is 1.5"));
    assert!(fixture.error("songs = nan").contains("data.songs is NaN"));
    assert!(fixture.error(&only("nothing")).contains("must be above 0"));
    assert!(fixture.error("more_soundfonts = ['a.sf2']").contains("needs a data.variety"));
    assert!(fixture.error("mnoo = 1.0").contains("mnoo"));
    let written = toml::to_string(&MixSettings::default()).unwrap();
    assert_eq!(toml::from_str(&written), Ok(MixSettings::default()));
}
