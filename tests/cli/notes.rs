//! A song's key and tuning, and the options that put its notes on keys and beats.

use std::f64::consts::TAU;

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};

use crate::sandbox::Sandbox;

const RATE: u32 = 16_000;
/// In D major, but for the F natural.
const KEYS: [u8; 16] = [62, 64, 66, 67, 69, 71, 73, 74, 69, 66, 62, 67, 65, 64, 69, 62];

/// A note on every beat at 120, a fiftieth of a second late, at A = 432 Hz.
fn sandbox() -> Sandbox {
    let (sandbox, mut song) = (Sandbox::new(), vec![0.0; 8320]);
    for key in KEYS {
        let hertz = 432.0 * ((f64::from(key) - 69.0) / 12.0).exp2();
        song.extend(
            (0..5600).map(|at| 0.4 * (TAU * hertz * f64::from(at) / f64::from(RATE)).sin() as f32),
        );
        song.extend([0.0; 2400]);
    }
    sandbox.write_wav("a.wav", RATE, 1, &song);
    sandbox
}

fn pitches(sandbox: &Sandbox) -> Vec<f64> {
    sandbox
        .table("out/a/notes.csv", "onset,offset,pitch,velocity")
        .iter()
        .map(|row| row[2])
        .collect()
}

/// A quarter note's microseconds, each note's tick and key, and the number of other channel messages.
fn midi(sandbox: &Sandbox) -> (u32, Vec<(u32, u8)>, usize) {
    let (bytes, mut tick, mut found) = (sandbox.read("out/a/notes.mid"), 0, (0, Vec::new(), 0));
    for event in &Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(length)) => found.0 = length.as_int(),
            TrackEventKind::Midi { message, .. } => match message {
                MidiMessage::NoteOn { key, .. } => found.1.push((tick, key.as_int())),
                MidiMessage::NoteOff { .. } => {}
                _ => found.2 += 1,
            },
            _ => {}
        }
    }
    found
}

#[test]
fn the_key_and_the_tuning_are_found_and_counted_from() {
    let sandbox = sandbox();
    let summary = sandbox.split(&["a.wav", "--json"]).succeeds_quietly().json().remove(0);
    assert!(
        summary["key"] == "D major" && (summary["a4"].as_f64().unwrap() - 432.0).abs() < 1.5,
        "{summary}"
    );
    assert_eq!(Vec::from_iter(midi(&sandbox).1.iter().map(|note| note.1)), KEYS);
    for (options, offset) in [(&[][..], -0.32), (&["--a4=auto"], 0.0), (&["--a4=415.3"], 0.68)] {
        sandbox.split(&[&["a.wav", "--force"], options].concat()).succeeds_quietly();
        let errors =
            pitches(&sandbox).into_iter().zip(KEYS).map(|(pitch, key)| pitch - f64::from(key));
        assert!((errors.sum::<f64>() / 16.0 - offset).abs() < 0.06, "{options:?}");
    }
    for (key, scale) in [("auto", [1, 2, 4, 6, 7, 9, 11]), ("Cm", [0, 2, 3, 5, 7, 8, 10])] {
        sandbox.split(&["a.wav", "--force", "--snap", key]).succeeds_quietly();
        let keys: Vec<_> = midi(&sandbox).1.iter().map(|note| note.1).collect();
        assert!(keys.len() == 16 && keys.iter().all(|key| scale.contains(&(key % 12))), "{keys:?}");
        assert_eq!(pitches(&sandbox), Vec::from_iter(keys.into_iter().map(f64::from)));
    }
}

#[test]
fn the_midi_file_fits_a_project() {
    let sandbox = sandbox();
    sandbox.split(&["a.wav", "--tempo=240", "--quantise=1/4", "--no-bends"]).succeeds_quietly();
    assert_eq!(midi(&sandbox), (250_000, (1..).map(|beat| 1920 * beat).zip(KEYS).collect(), 0));
    sandbox
        .split(&["a.wav", "--force", "--shortest-note=600", "--quantise=1/8"])
        .succeeds()
        .says(&["without --tempo"]);
    assert!(midi(&sandbox).1.is_empty() && pitches(&sandbox).len() == 16);
    for wrong in ["--tempo=NaN", "--tempo=0", "--quantise=1/7", "--snap=H", "--a4=44", "--no-pitch"]
    {
        assert_eq!(
            sandbox.split(&["a.wav", "--force", "--no-bends", wrong]).code,
            Some(2),
            "{wrong}"
        );
    }
}
