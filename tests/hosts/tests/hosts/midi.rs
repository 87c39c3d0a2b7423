//! MIDI out.

use std::collections::BTreeSet;

use descant_host_tests::bundle::ModelFile;
use descant_host_tests::clap::{Clap, Layout, Midi};
use descant_host_tests::signal::{silence, song, tone};
use descant_test_models::TestModel;

use crate::RATE;

fn start(model: &ModelFile, block: usize, parameters: &[(&str, &str)]) -> Clap {
    let mut clap = Clap::load();
    clap.restore(&model.state());
    parameters.iter().for_each(|(name, text)| clap.set(name, text));
    clap.activate(RATE, block, Layout::Stereo);
    clap.position = Some(0.0);
    clap
}

/// The keys that are down at the end.
fn held(clap: &Clap) -> BTreeSet<u16> {
    let mut keys = BTreeSet::new();
    for (_, event) in &clap.midi {
        match *event {
            Midi::On(key) => assert!(keys.insert(key), "{key} was down already"),
            Midi::Off(key) => assert!(keys.remove(&key), "{key} was not down"),
            _ => {}
        }
    }
    keys
}

/// The last pitch bend that was sent.
fn bend(clap: &Clap) -> Option<f32> {
    clap.midi.iter().rev().find_map(|(_, it)| if let Midi::Bend(x) = *it { Some(x) } else { None })
}

#[test]
fn within_the_tail_the_last_note_ends_and_the_bend_is_centred() {
    for parameters in [[("Mode", "Live")], [("Mode", "Studio")], [("No latency", "on")]] {
        let mut clap = Clap::start(RATE, 256, &parameters);
        let tail = clap.tail();
        clap.play(&song(RATE, 2, 1.9));
        assert!(!held(&clap).is_empty() && bend(&clap) != Some(0.0) && tail == clap.tail());
        clap.play(&silence(RATE, tail as f64 / RATE));
        assert!(held(&clap).is_empty() && bend(&clap) == Some(0.0), "{parameters:?}");
    }
    assert!(descant_host_tests::vst3::Vst3::load().tail() > 0, "before the first activation");
}

#[test]
fn the_bend_is_centred_at_once_by_a_stop_a_bypass_or_midi_out_going_off() {
    let (model, input) = (ModelFile::new(&TestModel::default()), tone(RATE, 2.0, 69.3));
    for change in [None, Some(("Bypass", "on")), Some(("MIDI out", "off"))] {
        let mut clap = start(&model, 256, &[]);
        clap.play(&input.during(0.0..0.5));
        assert!(bend(&clap) > Some(0.1));
        match change {
            Some((name, text)) => clap.set(name, text),
            None => clap.position = None,
        }
        clap.play(&input.during(0.5..0.51));
        assert_eq!(bend(&clap), Some(0.0), "{change:?}");
    }
}

#[test]
fn notes_and_bends_are_the_sung_ones_in_step_with_the_audio_at_any_block_size() {
    let rest = silence(RATE, 0.4);
    let input = rest
        .clone()
        .then(&tone(RATE, 0.6, 69.3))
        .then(&rest)
        .then(&tone(RATE, 0.6, 75.8))
        .then(&rest);
    let model = ModelFile::new(&TestModel::default());
    let [events, others] = [64, 4096].map(|block| {
        let mut clap = start(&model, block, &[("Bend range", "3")]);
        clap.render(&input);
        clap.midi.iter().map(|&(at, event)| (at - clap.latency(), event)).collect::<Vec<_>>()
    });
    assert_eq!(events, others);
    assert!(events.is_sorted_by_key(|(at, _)| at), "hosts drop what comes out of order");
    assert!(events.iter().any(|(_, event)| *event == Midi::Control(6, 3)), "the range is told");

    let notes: Vec<_> =
        events.iter().filter(|(_, e)| matches!(e, Midi::On(_) | Midi::Off(_))).collect();
    let expected =
        [(0.4, Midi::On(69)), (1.0, Midi::Off(69)), (1.4, Midi::On(76)), (2.0, Midi::Off(76))];
    assert_eq!(notes.len(), expected.len(), "{notes:?}");
    for (&(at, event), (seconds, wanted)) in notes.into_iter().zip(expected) {
        let lag = at as f64 / RATE - seconds;
        println!("{event:?} lags by {lag:.3} s");
        assert!(event == wanted && (-0.02..0.1).contains(&lag), "{event:?} lags by {lag}");
    }
    for (seconds, semitones) in [(0.8, 0.3), (1.8, -0.2)] {
        let mut earlier = events.iter().rev().filter(|(at, _)| *at < input.at(seconds));
        let bend =
            earlier.find_map(|(_, event)| if let Midi::Bend(x) = event { Some(x) } else { None });
        assert!((3.0 * bend.unwrap() - semitones).abs() < 0.1, "a bend of {bend:?} at {seconds} s");
    }
}

#[test]
fn keys_follow_the_a4_reference() {
    let model = ModelFile::new(&TestModel::default());
    let mut clap = start(&model, 256, &[("A4", "415.3 Hz")]);
    clap.play(&tone(RATE, 1.0, 68.0).during(0.0..0.5));
    assert_eq!(held(&clap), [69].into());
}

#[test]
fn no_note_hangs() {
    type Interruption<'a> = &'a dyn Fn(&mut Clap);
    let [model, other] =
        [TestModel::default(), TestModel::studio()].map(|model| ModelFile::new(&model));
    let interruptions: [(&str, Interruption); 7] = [
        ("a stop", &|clap| clap.position = None),
        ("a jump", &|clap| clap.position = Some(60.0)),
        ("bypass", &|clap| clap.set("Bypass", "on")),
        ("MIDI out off", &|clap| clap.set("MIDI out", "off")),
        ("a reset", &|clap| clap.reset()),
        ("a new activation", &|clap| clap.activate(RATE, 128, Layout::Stereo)),
        ("another model", &|clap| assert!(clap.restore(&other.state()))),
    ];
    // It goes on, so only the interruption can end the note.
    let input = tone(RATE, 2.0, 69.0);
    for (what, interrupt) in interruptions {
        let mut clap = start(&model, 256, &[]);
        clap.play(&input.during(0.0..0.5));
        assert_eq!(held(&clap), [69].into());
        let before = clap.midi.len();
        interrupt(&mut clap);
        clap.play(&input.during(0.5..0.57));
        assert!(
            clap.midi[before..].iter().any(|(_, event)| *event == Midi::Off(69)),
            "after {what}"
        );
        clap.play(&silence(RATE, 0.6));
        assert!(held(&clap).is_empty(), "after {what}");
    }
}

#[test]
fn no_note_hangs_after_a_change_of_mode() {
    let (input, mut clap) = (song(RATE, 2, 6.0), Clap::start(RATE, 256, &[]));
    let mut pieces = (0..60).map(|index| input.cut(4800 * index..4800 * (index + 1)));
    while held(&clap).is_empty() {
        clap.play(&pieces.next().expect("Live hears a note in six seconds of singing"));
    }
    clap.set("Mode", "Studio");
    clap.play(&pieces.next().unwrap());
    assert!(held(&clap).is_empty());
}
