//! Pitch tracking with note labels whose times are reliable but whose pitches may be wrong.

use super::{note_at, track_pitch};
use crate::FRAMES_PER_SECOND;
use crate::dsp::quantile;
use crate::example::{Frame, Note};

/// Seconds by which a voice may start before its note, or linger after it.
const NOTE_SLACK: f32 = 0.12;
/// A recording with more voiced frames than this outside its notes is labelled inactive there.
const BLEED_FRAMES: usize = 50;

/// The median of the trusted pitches in a note, if there are enough.
fn sung_pitch(note: &Note, frames: &[Frame]) -> Option<f32> {
    let [first, end] = [note.onset, note.offset].map(|it| (it * FRAMES_PER_SECOND).ceil() as usize);
    let inside = frames.iter().take(end).skip(first);
    let pitches: Vec<f32> =
        inside.filter(|it| it.is_voiced() && it.pitch_trust > 0.5).map(|it| it.pitch).collect();
    (pitches.len() >= 3).then(|| quantile(&pitches, 0.5))
}

/// Marks frames outside every note as unvoiced: some recordings have bleed from a guide piano.
fn unvoice_bleed(frames: &mut [Frame], notes: &[Note]) {
    let is_stray = |(index, _): &(usize, &mut Frame)| note_at(notes, *index, NOTE_SLACK).is_none();
    let strays: Vec<_> = frames.iter_mut().enumerate().filter(is_stray).collect();
    let has_bleed = strays.iter().filter(|(_, frame)| frame.is_voiced()).count() > BLEED_FRAMES;
    for (_, frame) in strays {
        if frame.is_voiced() {
            *frame = Frame { voicing_trust: 0.5, active: true, ..Frame::SILENT };
        }
        frame.active &= !has_bleed;
    }
}

/// Labels a voice, and gives each of its notes the pitch that is really sung.
pub fn track_with_notes(samples: &[f32], labels: &[Note]) -> (Vec<Frame>, Vec<Note>) {
    let unguided = track_pitch(samples, &[]);
    if labels.is_empty() {
        return (unguided, Vec::new());
    }
    let error = |note: &Note| Some(sung_pitch(note, &unguided)? - note.pitch);
    let offset = quantile(&labels.iter().filter_map(error).collect::<Vec<_>>(), 0.5);
    let guide = |note: &Note| {
        // A tracked pitch one octave from its label is more likely the tracker's error.
        let is_octave_slip = |error: &f32| ((error - offset).abs() - 12.0).abs() < 1.0;
        let correction = error(note).filter(|error| !is_octave_slip(error)).unwrap_or(offset);
        Note { pitch: note.pitch + correction, ..*note }
    };
    let guides: Vec<Note> = labels.iter().map(guide).collect();
    let mut frames = track_pitch(samples, &guides);
    unvoice_bleed(&mut frames, labels);
    let as_sung =
        |note: &Note| Note { pitch: sung_pitch(note, &frames).unwrap_or(note.pitch), ..*note };
    let notes = guides.iter().map(as_sung).collect();
    (frames, notes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;
    use crate::synth::{Melody, singer};

    #[test]
    fn a_tone_that_no_note_explains_is_not_the_singer() {
        let note = Note { onset: 2.0, offset: 3.0, pitch: 69.0 };
        let (frames, _) = track_with_notes(&crate::dsp::sine(440.0, 3 * crate::RATE), &[note]);
        assert!(frames[..90].iter().all(|frame| !frame.is_voiced() && !frame.active));
        assert!(frames[100..145].iter().all(|frame| frame.is_voiced() && frame.active));
    }

    #[test]
    fn sharp_and_wholly_wrong_labels_get_the_sung_pitch() {
        let rng = &mut Rng::new(3);
        let melody = Melody::new(300, 57.0, rng);
        let voice = singer(&melody, rng).mid();
        for error in [0.19, 0.95, -20.0] {
            let wrong = melody.notes.iter().map(|it| Note { pitch: it.pitch + error, ..*it });
            let (frames, notes) = track_with_notes(&voice, &wrong.collect::<Vec<_>>());
            for (found, sung) in notes.iter().zip(&melody.notes) {
                assert_eq!((found.onset, found.offset), (sung.onset, sung.offset));
                assert!((found.pitch - sung.pitch).abs() < 0.17, "{found:?} for {sung:?}");
            }
            let trusted = frames.iter().filter(|it| it.is_voiced() && it.pitch_trust == 1.0);
            assert!(trusted.count() > 120);
        }
    }
}
