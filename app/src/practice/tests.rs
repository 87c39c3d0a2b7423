use descant_editor::history::ALWAYS;
use descant_notes::Point;

use super::*;

const STEP: f64 = 0.02;
/// Quick notes with wide leaps, each 0.3 s long, and rests.
const KEYS: [u8; 24] =
    [0, 0, 60, 62, 72, 71, 60, 0, 64, 64, 55, 67, 65, 0, 0, 57, 69, 67, 65, 64, 62, 60, 72, 0];
const NOTE: f64 = 0.3;
const SONG: f64 = 7.2;

/// The record's pitch, with a vibrato.
fn melody(seconds: f64) -> Option<f32> {
    let key = KEYS.get((seconds / NOTE) as usize).filter(|&&key| key > 0 && seconds >= 0.0)?;
    Some(f32::from(*key) + 0.3 * (35.0 * seconds).sin() as f32)
}

struct Stage {
    practice: Practice,
    record: Track,
    notes: Vec<Note>,
    line: Track,
}

impl Stage {
    fn new() -> Self {
        let point = |seconds| Point { seconds, pitch: melody(seconds), confidence: 1.0 };
        let mut record = Track::default();
        record.append(&Vec::from_iter((0..400).map(|it| point(f64::from(it) * STEP))), Vec::new());
        let note = |(index, &key): (usize, &u8)| {
            let span = index as f64 * NOTE..(index + 1) as f64 * NOTE;
            (key > 0).then(|| Note { span, pitch: key.into(), velocity: 90, lead: true })
        };
        let notes = KEYS.iter().enumerate().filter_map(note).collect();
        Self { practice: Practice::default(), record, notes, line: Track::default() }
    }

    /// For `seconds`, the song is at `position` and the singer at `pitch`, both by the time.
    fn run(
        &mut self,
        seconds: f64,
        position: impl Fn(f64) -> Option<f64>,
        pitch: impl Fn(f64) -> Option<f32>,
    ) {
        for time in (0..(seconds / STEP) as u32).map(|index| 0.007 + f64::from(index) * STEP) {
            let (position, pitch) = (position(time), pitch(time));
            let sung = Sung { position, step: STEP, pitch, confidence: 1.0 };
            self.practice.hear(sung, &self.record, &self.notes, &mut self.line);
        }
    }

    /// Plays the song once, and goes on listening after it has stopped.
    fn after(pitch: impl Fn(f64) -> Option<f32>) -> Self {
        let mut stage = Self::new();
        stage.run(SONG + 1.0, |time| (time < SONG).then_some(time), pitch);
        stage
    }

    fn counts(&self) -> [usize; 3] {
        let Tally { in_tune, out_of_tune, not_sung } = self.practice.marks.tally(&self.notes, 25);
        [in_tune, out_of_tune, not_sung]
    }
}

#[test]
fn a_singer_who_is_late_or_early_is_in_tune_and_one_who_is_flat_is_not() {
    for late in [-250, -70, 0, 200, 330, 550] {
        for (cents, counts) in [(0, [18, 0, 0]), (-1200, [18, 0, 0]), (-40, [0, 18, 0])] {
            let (delay, semitones) = (f64::from(late) / 1e3, cents as f32 / 100.0);
            let stage = Stage::after(|time| Some(melody(time - delay)? + semitones));
            let typical = stage.practice.typical().unwrap();
            assert_eq!(stage.counts(), counts, "{late} ms, {cents} cents");
            assert!((typical.milliseconds_late - late).abs() <= 10, "{late} ms: {typical:?}");
            assert!((typical.cents - cents % 1200).abs() <= 5, "{cents} cents: {typical:?}");
        }
    }
}

#[test]
fn alignment_excuses_neither_a_wrong_note_nor_a_missing_one() {
    // The singer holds the note at 5.1 s through the next, and leaves out the one at 3.0 s.
    let stage = Stage::after(|time| match time - 0.2 {
        5.4..5.7 => Some(67.0),
        3.0..3.3 => None,
        time => melody(time),
    });
    assert_eq!(stage.counts(), [16, 1, 1]);
    assert_eq!(Stage::after(|_| Some(64.0)).counts()[0], 3);
    assert_eq!(Stage::after(|_| None).counts(), [0, 0, 18]);
}

#[test]
fn a_singer_who_drags_more_and_more_is_followed() {
    assert_eq!(Stage::after(|time| melody(0.96 * time)).counts(), [18, 0, 0]);
}

#[test]
fn a_late_singer_may_end_a_loops_last_note_after_it_has_gone_round() {
    let (mut stage, position) = (Stage::new(), |time: f64| 2.35 + time.rem_euclid(1.6));
    stage.practice.set_loop(Some(2.35..3.95));
    stage.run(4.0, |time| Some(position(time)), |time| melody(position(time - 0.3)));
    let errors = Vec::from_iter(stage.practice.tries().into_iter().map(Marks::error));
    assert!(matches!(errors[..], [0..10, 0..10]), "{errors:?}");
}

#[test]
fn the_line_keeps_its_octave_within_a_note_and_follows_the_records_leaps() {
    for delay in [0.0, 0.2, 0.4] {
        // The singer is an octave down, and the tracker slips up by one for 60 ms in every note.
        let slip = |time: f64| if (0.12..0.18).contains(&(time % NOTE)) { 0.0 } else { -12.0 };
        let stage = Stage::after(|time| Some(melody(time - delay)? + slip(time - delay)));
        for point in stage.line.points(ALWAYS) {
            let error = point.pitch.zip(melody(point.seconds - delay)).map(|(a, b)| a - b);
            assert!(error.is_none_or(|it| it.abs() < 0.01), "{delay} s late: {point:?}");
        }
    }
    // This singer holds one note, whatever the record does.
    let stage = Stage::after(|_| Some(50.0));
    assert!(stage.line.points(ALWAYS).all(|point| point.pitch == Some(62.0)));
}
