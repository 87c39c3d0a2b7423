//! Writes a curve and its notes with the engine's writers.

use std::io::{self, Write};
use std::ops::Range;

use descant_engine::export::{self, Tuning};
use descant_engine::{PitchPoint, hertz_to_pitch, pitch_to_hertz};

use crate::conductor;
use crate::meter::TempoMap;
use crate::note::{Note, Point};
use crate::rules::Written;

/// The engine's writers count time in samples, so times are given as samples at this rate.
const RATE: f64 = 1e6;

fn sample(seconds: f64) -> u64 {
    (seconds * RATE).round() as u64
}

/// `None` for a note that ends before the timeline starts.
fn in_samples(span: &Range<f64>, pitch: f32, like: &Note) -> Option<descant_engine::Note> {
    let mut note =
        descant_engine::Note::new(sample(span.start), sample(span.end), pitch, like.velocity);
    note.lead = like.lead;
    (note.onset < note.offset).then_some(note)
}

pub fn pitch_csv(writer: impl Write, points: &[Point]) -> io::Result<()> {
    let points = points.iter().map(|point| {
        PitchPoint::new(
            sample(point.seconds),
            point.pitch.map_or(0.0, pitch_to_hertz),
            point.confidence,
        )
    });
    export::pitch_csv(writer, &Vec::from_iter(points), RATE)
}

pub fn notes_csv(writer: impl Write, notes: &[Note]) -> io::Result<()> {
    let notes = notes.iter().filter_map(|note| in_samples(&note.span, note.pitch, note));
    export::notes_csv(writer, &Vec::from_iter(notes), RATE)
}

/// Each note takes its part of the curve with it, as bends. One that `is_snapped`, or that the user
/// has moved to another key, is centred on its key and keeps its vibrato. `notes` are in order.
pub fn notes_midi(
    writer: impl Write,
    (notes, points): (&[Written], &[Point]),
    tempo: &TempoMap,
    tuning: Tuning,
    is_snapped: bool,
) -> io::Result<()> {
    let (mut played, mut curve) = (Vec::new(), Vec::new());
    for Written { span, key, sung, is_edited } in notes {
        let pitch = f32::from(*key) + hertz_to_pitch(tuning.a4) - 69.0;
        let is_moved = is_snapped || (*is_edited && (pitch - sung.pitch).abs() > 0.5);
        let shift = if is_moved { pitch - sung.pitch } else { 0.0 };
        // The engine rounds a note's pitch to its key, so it may not stray by half a semitone.
        played.extend(in_samples(
            span,
            (sung.pitch + shift).clamp(pitch - 0.49, pitch + 0.49),
            sung,
        ));
        let [from, to] =
            [sung.span.start, sung.span.end].map(|at| points.partition_point(|it| it.seconds < at));
        for point in points[from..to].iter().filter(|_| sung.lead) {
            let share = (point.seconds - sung.span.start) / sung.length();
            let time = sample(span.start + share * (span.end - span.start));
            curve.extend(
                point.pitch.map(|it| PitchPoint::new(time, pitch_to_hertz(it + shift), 1.0)),
            );
        }
    }
    export::midi_in_time(writer, &played, &curve, RATE, tuning, &conductor::of(tempo))
}

#[cfg(test)]
mod tests {
    use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};

    use super::*;
    use crate::meter::Meter;

    fn events(notes: &[Written], points: &[Point], tempo: &TempoMap, is_snapped: bool) -> String {
        let (mut bytes, mut tick, mut events) = (Vec::new(), 0, Vec::new());
        notes_midi(&mut bytes, (notes, points), tempo, Tuning::default(), is_snapped).unwrap();
        for event in &Smf::parse(&bytes).unwrap().tracks[0] {
            tick += event.delta.as_int();
            events.push(match event.kind {
                TrackEventKind::Meta(MetaMessage::Tempo(length)) => format!("{tick} {length} µs"),
                TrackEventKind::Meta(MetaMessage::TimeSignature(beats, unit, ..)) => {
                    format!("{tick} {beats}/{}", 1 << unit)
                }
                TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => {
                    format!("{tick} key {key}")
                }
                TrackEventKind::Midi { message: MidiMessage::PitchBend { bend }, .. } => {
                    format!("{tick} {:+.1}", 2.0 * bend.as_f32())
                }
                _ => continue,
            });
        }
        events.join(", ")
    }

    fn note(span: Range<f64>, key: u8) -> Written {
        Written {
            span,
            key,
            sung: Note { span: 1.0..2.0, pitch: 60.3, velocity: 80, lead: true },
            is_edited: false,
        }
    }

    #[test]
    fn notes_lie_on_the_hosts_beats_through_a_change_of_tempo_and_signature() {
        let mut tempo = TempoMap::constant(160.0);
        tempo.observe(Meter::new(1.51, 60.0, (6, 8), 4.01, (4.0, 1)).unwrap());
        assert_eq!(
            events(&[note(0.375..0.75, 60), note(2.5..3.5, 60)], &[], &tempo, true),
            "0 375000 µs, 0 4/4, 960 +0.0, 960 key 60, 3840 1000000 µs, 3840 6/8, \
             4800 +0.0, 4800 key 60, 5760 +0.0"
        );
    }

    #[test]
    fn bends_move_with_their_note_and_snapping_centres_them() {
        let points = [(1.0, 60.1), (1.5, 60.5)].map(|(seconds, pitch)| Point {
            seconds,
            pitch: Some(pitch),
            confidence: 1.0,
        });
        let bends = |note, is_snapped| events(&[note], &points, &TempoMap::default(), is_snapped);
        assert_eq!(
            bends(note(0.0..0.5, 60), false),
            "0 500000 µs, 0 +0.1, 0 key 60, 480 +0.5, 960 +0.0"
        );
        assert_eq!(
            bends(note(0.0..0.5, 60), true),
            "0 500000 µs, 0 -0.2, 0 key 60, 480 +0.2, 960 +0.0"
        );
        let moved = Written { is_edited: true, ..note(0.0..0.5, 67) };
        assert_eq!(bends(moved, false), "0 500000 µs, 0 -0.2, 0 key 67, 480 +0.2, 960 +0.0");
    }
}
