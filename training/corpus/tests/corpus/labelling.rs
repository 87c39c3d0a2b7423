//! How a model's labels affect the training examples.

use descant_corpus::{Corpus, HOP, Need, Origin, PitchEstimate, Unlabelled};

use crate::fixture::{Fixture, examples, only};

fn needing(corpus: &Corpus, need: Need) -> Vec<Unlabelled> {
    let found: Vec<_> = corpus.unlabelled().into_iter().filter(|it| it.need == need).collect();
    assert!(!found.is_empty());
    found
}

fn steady(recording: &Unlabelled, confidence: f32) -> Vec<PitchEstimate> {
    vec![PitchEstimate { pitch: 50.0, confidence }; recording.frames]
}

#[test]
fn confident_pitch_labels_are_used_and_can_be_replaced() {
    let table = only("solos") + "tracker_labels = false\naugment = false";
    let mut corpus = Fixture::generated().load(&table);
    let validation = corpus.validation();
    let trusted = |corpus: &Corpus, origin| -> Vec<f32> {
        assert!(examples(corpus, 8).all(|it| it.pitch_origin == origin));
        let frames = examples(corpus, 8).flat_map(|it| it.frames);
        frames.filter(|it| it.pitch_trust > 0.0).map(|it| it.pitch).collect()
    };
    assert!(trusted(&corpus, Origin::Missing).is_empty());
    for (confidence, expected) in [(0.9, vec![50.0; 800]), (0.5, Vec::new())] {
        for voice in needing(&corpus, Need::Pitch) {
            assert!(!voice.name.starts_with("mir1k"));
            corpus.label_pitch(&voice, &steady(&voice, confidence)).unwrap();
        }
        assert_eq!(trusted(&corpus, Origin::Model), expected);
    }
    assert!(corpus.validation() == validation);
}

#[test]
fn confident_stems_join_the_remixes() {
    let mut corpus = Fixture::generated().load(&(only("remixes") + "model_stems = 0.5"));
    let song = needing(&corpus, Need::Stems).remove(0);
    let mut vocals = corpus.audio(&song).unwrap();
    assert_eq!(vocals[0].len(), song.frames * HOP);
    vocals.iter_mut().flatten().for_each(|sample| *sample *= 0.5);
    for (confidence, expected) in [(0.75, 20..40), (0.5, 0..1)] {
        let confidences = vec![confidence; song.frames];
        corpus.label_stems(&song, &vocals, &confidences, &steady(&song, 1.0)).unwrap();
        let mut count = 0;
        for example in examples(&corpus, 40) {
            let is_modelled = example.name.contains("mixtures/");
            let labels =
                if is_modelled { (Origin::Model, confidence) } else { (Origin::True, 1.0) };
            assert_eq!((example.stem_origin, example.stem_trust), labels);
            count += usize::from(is_modelled);
        }
        assert!(expected.contains(&count), "{count}");
    }
}

#[test]
fn music_in_which_a_voice_is_heard_is_left_out() {
    let mut corpus = Fixture::generated().load(&only("remixes"));
    let music = needing(&corpus, Need::Screening).remove(0);
    let is_used = |corpus: &Corpus| examples(corpus, 30).any(|it| it.name.contains(&music.name));
    assert!(is_used(&corpus));
    corpus.veto(&music, &vec![true; music.frames]).unwrap();
    assert!(!is_used(&corpus));
}

#[test]
fn music_that_is_mistaken_for_a_voice_is_drawn_more_often() {
    let mut corpus = Fixture::generated().load(&only("remixes"));
    let mut others = needing(&corpus, Need::Screening);
    let easy = others.remove(0);
    let uses = [false, true].map(|mistaken| {
        others.iter().for_each(|it| corpus.emphasise(it, &vec![mistaken; it.frames]).unwrap());
        examples(&corpus, 300).filter(|it| it.name.contains(&easy.name)).count()
    });
    assert!(uses[0] > 3 * uses[1], "the rest must give way: {uses:?}");
}

#[test]
fn labels_that_do_not_fit_are_refused() {
    let mut corpus = Fixture::generated().load("");
    let voice = needing(&corpus, Need::Pitch).remove(0);
    for refusal in [
        corpus.label_pitch(&voice, &steady(&voice, 1.0)[1..]),
        corpus.label_pitch(&voice, &steady(&voice, f32::NAN)),
        corpus.veto(&voice, &vec![true; voice.frames]),
    ] {
        assert!(refusal.unwrap_err().to_string().contains(&voice.name));
    }
}
