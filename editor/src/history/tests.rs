use super::*;

const STEP: f64 = 0.02;
const ALL: Range<f64> = -1e6..1e6;

/// `seconds` of one note or one rest, from `from` on the timeline or with the host stopped.
fn sing(history: &mut History, from: Option<f64>, seconds: f64, pitch: Option<f32>) {
    for index in 0..(seconds / STEP).round() as usize {
        let position = from.map(|from| from + index as f64 * STEP);
        history.record(Report::Point { position, step: STEP, pitch, confidence: 1.0 });
    }
    if let Some(pitch) = pitch {
        history.record(Report::Final(note(STEP / 2.0 - seconds..STEP / 2.0, pitch)));
    }
}

fn note(span: Range<f64>, pitch: f32) -> Note {
    Note { span, pitch, velocity: 90, lead: true }
}

/// In order: onset and offset in tenths of a second, and pitch.
fn notes(history: &History) -> Vec<[i32; 3]> {
    let rounded = |note: Note| {
        [10.0 * note.span.start, 10.0 * note.span.end, note.pitch.into()].map(|x| x.round() as i32)
    };
    let mut notes: Vec<_> = history.notes(Axis::Song, ALL).into_iter().map(rounded).collect();
    notes.sort();
    notes
}

#[test]
fn a_provisional_note_is_shown_until_the_final_one_which_may_come_after_a_jump() {
    let mut history = History::default();
    sing(&mut history, Some(10.0), 1.0, None);
    history.record(Report::Began { id: 7, note: note(0.0..f64::INFINITY, 59.0) });
    sing(&mut history, Some(11.0), 1.0, None);
    assert_eq!(notes(&history), [[110, 120, 59]]);
    sing(&mut history, Some(2.0), 0.5, None);
    history.record(Report::Ended { id: 7, end: -0.3 });
    history.record(Report::Final(note(-1.6..-0.3, 60.0)));
    assert_eq!(notes(&history), [[20, 22, 60], [109, 120, 60]]);

    history.record(Report::Began { id: 8, note: note(-0.1..f64::INFINITY, 72.0) });
    history.record(Report::Ended { id: 8, end: 0.0 });
    sing(&mut history, Some(2.5), 1.5, None);
    assert_eq!(notes(&history).len(), 2, "a provisional note that never becomes final goes");
}

#[test]
fn playing_a_passage_again_replaces_its_curve_and_notes_and_no_others() {
    let mut history = History::default();
    sing(&mut history, Some(0.0), 10.0, Some(60.0));
    // Not on the first pass's grid.
    sing(&mut history, Some(4.007), 2.0, Some(64.0));
    let points: Vec<_> = history.track(Axis::Song).points(ALL).collect();
    assert_eq!(points.len(), 500);
    for point in points {
        let again = (3.997..5.997).contains(&point.seconds);
        assert_eq!(point.pitch, Some(if again { 64.0 } else { 60.0 }), "at {}", point.seconds);
    }
    assert_eq!(notes(&history), [[0, 40, 60], [40, 60, 64], [60, 100, 60]]);
}

#[test]
fn the_last_two_hours_are_kept_however_long_a_loop_runs() {
    let mut history = History::default();
    for second in (0..7260).chain((0..30).flat_map(|_| 600..660)) {
        sing(&mut history, Some(second.into()), 0.1, None);
    }
    assert_eq!(history.track(Axis::Song).extent(), Some(59.0..7260.0));
    assert_eq!(history.track(Axis::Song).points(60.0 - 0.01..7260.0).count(), 7200 * 5);
}

#[test]
fn singing_while_the_host_is_stopped_has_its_own_axis_but_an_echo_does_not_show_it() {
    let mut history = History::default();
    sing(&mut history, Some(0.0), 2.0, Some(60.0));
    sing(&mut history, None, 1.0, Some(60.0));
    sing(&mut history, None, 3600.0, None);
    assert_eq!(history.axis, Axis::Song);
    sing(&mut history, None, 1.0, Some(67.0));
    assert_eq!(history.axis, Axis::Free);
    assert!((history.playhead(Axis::Free) - 3.5).abs() < 0.05, "the hour's rest is left out");
    assert_eq!(history.track(Axis::Song).points(ALL).count(), 100);
    history.observe(Update { playing: true, ..Update::default() });
    assert_eq!(history.axis, Axis::Song);
}

#[test]
fn a_note_that_begins_with_a_scoop_moves_to_the_sung_pitch() {
    let mut history = History::default();
    history.record(Report::Began { id: 0, note: note(0.0..f64::INFINITY, 58.0) });
    for index in 0..25 {
        let position = Some(f64::from(index) * STEP);
        history.record(Report::Point { position, step: STEP, pitch: Some(60.0), confidence: 1.0 });
    }
    assert_eq!(notes(&history), [[0, 5, 60]]);
}
