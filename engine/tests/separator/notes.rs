//! The pitch and note decoders, on the outputs of a perfect network.

use std::collections::HashSet;
use std::f32::consts::TAU;

use descant_engine::contract::{Contract, KEYS, LOWEST_KEY};
use descant_engine::{Heads, Note, NoteEvent, Output, transcribe};
use descant_test_models::TestModel;

const RATE: f64 = 8000.0;
const HOP: f32 = 0.02;

/// Onset and offset in seconds, and pitch.
type Sung = (f32, f32, f32);

fn contract() -> Contract {
    crate::load(&TestModel::default()).contract().clone()
}

fn bell(distance: f32) -> f32 {
    (-0.5 * distance * distance).exp()
}

/// Three seconds of ideal outputs. The lead is off by `stray(seconds since onset)` semitones.
fn heads(lead: &[Sung], others: &[Sung], stray: impl Fn(f32) -> f32) -> Heads {
    let (grid, mut heads) = (contract().pitch_grid, Heads::default());
    for time in (0..150).map(|frame| frame as f32 * HOP) {
        let sounds = |note: &Sung| (note.0..note.1).contains(&time);
        let pitch = lead.iter().find(|note| sounds(note)).map(|note| note.2 + stray(time - note.0));
        let centre = grid.bin_of(pitch.unwrap_or(60.0));
        heads.pitch.extend((0..grid.bins).map(|bin| bell(bin as f32 - centre) / TAU.sqrt()));
        heads.voicing.push(f32::from(pitch.is_some()));
        let mut planes = [[0.0_f32; KEYS]; 3];
        for note in lead.iter().chain(others) {
            let [start, end] = [note.0, note.1].map(|edge| bell((time - edge) / HOP));
            for (plane, value) in planes.iter_mut().zip([start, end, f32::from(sounds(note))]) {
                let key = note.2 as usize - LOWEST_KEY;
                plane[key] += value * (1.0 - note.2.fract());
                plane[key + 1] += value * note.2.fract();
            }
        }
        heads.notes.extend(planes.concat());
    }
    heads
}

fn without_note_heads(mut heads: Heads) -> Heads {
    heads.notes.clear();
    heads
}

fn decode(heads: &Heads, harmony: bool) -> Output {
    transcribe(&contract(), heads, RATE, harmony).unwrap()
}

#[track_caller]
fn assert_notes(found: &[Note], sung: &[Sung], seconds: f32) {
    let time = |sample: u64| sample as f32 / RATE as f32;
    let as_sung = |note: &Note| (time(note.onset), time(note.offset), note.pitch);
    let mut found: Vec<Sung> = found.iter().map(as_sung).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let alike = |(a, b): (&Sung, &Sung)| {
        (a.0 - b.0).abs() < seconds && (a.1 - b.1).abs() < seconds && (a.2 - b.2).abs() < 0.2
    };
    assert!(found.len() == sung.len() && found.iter().zip(sung).all(alike), "{found:?}");
}

#[test]
fn a_steady_pitch_reads_within_a_cent_also_where_the_window_was_rounded() {
    for pitch in [36.0, 57.13, 60.5, 84.06] {
        let heads = heads(&[(0.0, 3.0, pitch)], &[], |_| 0.0);
        // At 11025 Hz the window has 884 samples for 882, so the model reads 3.9 cents sharp.
        for (rate, error) in [(48_000.0, 0.0), (11_025.0, 0.0392)] {
            let point = transcribe(&contract(), &heads, rate, false).unwrap().pitch[100];
            assert!((point.pitch().unwrap() + error - pitch).abs() < 0.01, "{point:?}");
            assert_eq!(point.time, 100 * (rate / 50.0).round() as u64);
        }
    }
}

#[test]
fn the_curve_stays_with_one_of_two_voices_and_follows_a_leap_at_once() {
    let mut both = heads(&[(0.0, 1.0, 60.0), (1.0, 2.0, 72.0)], &[], |_| 0.0);
    let other = heads(&[(0.0, 3.0, 65.0)], &[], |_| 0.0);
    let bins = contract().pitch_grid.bins;
    for (index, value) in both.pitch.iter_mut().enumerate().skip(bins) {
        let share = [0.2, 0.6][index / bins % 2];
        *value += share * (other.pitch[index] - *value);
    }
    let keys: Vec<_> =
        decode(&both, false).pitch.iter().map(|point| point.pitch().map(f32::round)).collect();
    assert_eq!(keys, [[Some(60.0); 50], [Some(72.0); 50], [None; 50]].concat());
}

#[test]
fn a_strict_model_keeps_a_doubtful_note_only_after_a_sure_one() {
    let sung = [(0.1, 0.4, 55.0), (0.6, 1.0, 60.0), (1.2, 1.6, 62.0), (2.4, 2.8, 55.0)];
    let mut heads = without_note_heads(heads(&sung, &[], |_| 0.0));
    for doubtful in [0..25, 55..150] {
        heads.voicing[doubtful].iter_mut().for_each(|voicing| *voicing *= 0.7);
    }
    assert_notes(&decode(&heads, false).notes, &sung, 0.03);
    let mut strict = contract();
    strict.trust_frames = 50;
    assert_notes(&transcribe(&strict, &heads, RATE, false).unwrap().notes, &sung[1..3], 0.03);
}

#[test]
fn notes_start_and_end_between_frames_and_a_repeated_note_is_two() {
    let sung = [(0.207, 0.593, 60.0), (0.593, 1.011, 60.0), (1.011, 1.2, 61.3), (1.5, 2.508, 48.5)];
    assert_notes(&decode(&heads(&sung, &[], |_| 0.0), false).notes, &sung, 0.005);
}

#[test]
fn vibrato_and_scoops_split_no_note_and_a_semitone_step_does() {
    let sung = [(0.2, 1.6, 64.0), (1.8, 2.8, 57.0)];
    let vibrato = |age: f32| 0.9 * (TAU * 5.0 * age).sin();
    let scoop = |age: f32| -3.0 * (-age / 0.05).exp();
    for heads in [heads(&sung, &[], vibrato), heads(&sung, &[], scoop)] {
        assert_notes(&decode(&heads, false).notes, &sung, 0.005);
        assert_notes(&decode(&without_note_heads(heads), false).notes, &sung, 0.03);
    }
    let legato = [(0.2, 0.7, 60.0), (0.7, 1.2, 61.0), (1.2, 1.6, 56.0)];
    let mut heads = heads(&legato, &[], |_| 0.0);
    heads.notes.chunks_mut(3 * KEYS).for_each(|row| row[..2 * KEYS].fill(0.0));
    assert_notes(&decode(&heads, false).notes, &legato, 0.03);
    assert_notes(&decode(&without_note_heads(heads), false).notes, &legato, 0.03);
}

#[test]
fn a_fast_run_keeps_every_note() {
    let keys = [60.0, 62.0, 64.0, 64.0, 65.0, 67.0, 65.0, 64.0];
    let sung: Vec<Sung> =
        (2..).zip(keys).map(|(i, key)| (0.125 * i as f32, 0.125 * (i + 1) as f32, key)).collect();
    assert_notes(&decode(&heads(&sung, &[], |_| 0.0), false).notes, &sung, 0.015);
}

#[test]
fn a_run_on_one_vowel_keeps_a_semitone_whose_notes_waver() {
    let keys = [57.0, 59.0, 61.0, 62.0, 64.0, 62.0];
    let sung: Vec<Sung> = (2..)
        .zip(keys)
        .map(|(i, key)| (0.16 * i as f32 - 0.01, 0.16 * i as f32 + 0.15, key))
        .collect();
    let mut heads = heads(&sung, &[], |age| 0.1 * (TAU * 12.5 * (age - 0.01)).cos());
    // On one vowel, the network hears no onsets or offsets.
    heads.notes.chunks_mut(3 * KEYS).for_each(|frame| frame[..2 * KEYS].fill(0.0));
    let found = decode(&heads, false).notes;
    assert_eq!(Vec::from_iter(found.iter().map(|note| note.pitch.round())), keys);
}

#[test]
fn each_note_is_played_on_its_key_within_a_tenth_of_a_second() {
    let sung = [(0.2, 1.0, 64.0), (1.0, 1.5, 64.0), (1.5, 2.0, 60.0), (2.2, 2.9, 69.0)];
    let vibrato = |age: f32| 0.7 * (TAU * 5.5 * (age - 0.15).max(0.0)).sin();
    let whole = heads(&sung, &[], vibrato);
    let keys_by = |seconds: f32| -> Vec<f32> {
        let (mut part, frames) = (whole.clone(), (seconds / HOP) as usize);
        part.pitch.truncate(frames * whole.pitch.len() / whole.frames());
        part.notes.truncate(frames * 3 * KEYS);
        part.voicing.truncate(frames);
        let key = |event| match event {
            NoteEvent::On { pitch, .. } => Some(pitch.round()),
            _ => None,
        };
        decode(&part, false).events.into_iter().filter_map(key).collect()
    };
    for (index, note) in sung.iter().enumerate() {
        assert_eq!(keys_by(note.0 + 0.1), sung.map(|note| note.2)[..=index]);
    }
    assert_eq!(keys_by(3.0).len(), sung.len());
}

#[test]
fn voices_that_sing_together_overlap_only_with_harmony() {
    let (lead, others) =
        ([(0.2, 2.0, 67.0)], [(0.4, 1.0, 64.0), (0.6, 2.4, 60.4), (1.0, 1.6, 64.0)]);
    let heads = heads(&lead, &others, |_| 0.0);
    assert_notes(&decode(&heads, false).notes, &lead, 0.005);
    let notes = decode(&heads, true).notes;
    assert_notes(&notes, &[&lead[..], &others].concat(), 0.03);
    assert_eq!(notes.iter().filter(|note| note.lead).count(), 1);
}

#[test]
fn whatever_the_heads_say_no_note_hangs_and_the_lead_never_overlaps() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sung = || {
            let onset = 3.0 * random.f32();
            (onset, onset + random.f32().powi(2), 50.0 + 9.0 * random.f32())
        };
        let [lead, others] = [(); 2].map(|()| (0..12).map(|_| sung()).collect::<Vec<_>>());
        let mut heads = heads(&lead, &others, |age| (40.0 * age).sin());
        heads.voicing.iter_mut().for_each(|voicing| *voicing += random.f32() - 0.5);
        let output = decode(&heads, true);
        let mut sounding = HashSet::new();
        for event in &output.events {
            match event {
                NoteEvent::On { id, .. } => assert!(sounding.insert(id)),
                NoteEvent::Off { id, .. } => assert!(sounding.remove(id)),
                _ => unreachable!(),
            }
        }
        assert!(sounding.is_empty() && !output.notes.is_empty());
        assert!(output.notes.iter().all(|note| note.onset < note.offset && note.offset <= 24_000));
        let lead: Vec<_> = output.notes.iter().filter(|note| note.lead).collect();
        assert!(lead.windows(2).all(|pair| pair[0].offset <= pair[1].onset), "seed {seed}");
    }
}
