use descant_demo_song::{Note, RATE, Song};
use descant_editor::history::Axis;

use super::fake::OUTPUT_LATENCY;
use super::fixture::{Fixture, SONG};

const LOOP: [f64; 2] = [1.0, 4.8];

fn voice(semitones: f32) -> Vec<[f32; 2]> {
    let notes =
        SONG.notes.iter().take(5).map(|note| Note { pitch: note.pitch + semitones, ..*note });
    Song::voice(&Vec::from_iter(notes))
}

/// What is heard of `voice` at a time, if its singer follows a loop that starts to sound at `start`.
fn singer(voice: &[[f32; 2]], start: f64, looped: [f64; 2]) -> impl Fn(f64) -> f32 {
    move |time| {
        let position = looped[0] + (time - start).rem_euclid(looped[1] - looped[0]);
        voice[(position * f64::from(RATE)).round() as usize % voice.len()][0]
    }
}

/// The cents and the milliseconds late that the window gives.
fn reading(fixture: &Fixture) -> (i32, i32) {
    let line = fixture.line("Typically");
    let numbers: Vec<i32> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    (numbers[0], numbers.get(1).unwrap_or(&0) * if line.ends_with("early") { -1 } else { 1 })
}

#[test]
fn each_try_at_a_loop_is_judged_in_any_octave_and_in_step_with_what_was_heard() {
    let mut fixture = Fixture::with_microphone();
    fixture.type_into("Tolerance", "15");
    fixture.window.state().state.sound.transport.start_loop(LOOP[0]..LOOP[1]);
    fixture.play();
    let start = fixture.devices.cards().time + OUTPUT_LATENCY;
    let [sharp, low, wrong] = [0.3, -12.0, 1.0].map(voice);
    // Each voice takes over in the rest before the loop's first note.
    fixture.run_in(3.96, &singer(&sharp, start, LOOP));
    fixture.run_in(0.4, &singer(&low, start, LOOP));
    let (cents, late) = reading(&fixture);
    assert!((25..=35).contains(&cents) && late.abs() <= 20, "{cents} cents, {late} ms");
    assert!(fixture.shows("0 in tune, 5 out, 0 not sung") && fixture.shows("Try 1"));

    fixture.run_in(3.4, &singer(&low, start, LOOP));
    let drawn = fixture.project().singer.0.borrow().track(Axis::Song).pitch_at(2.8).unwrap();
    assert!((drawn - 69.0).abs() < 0.6, "{drawn}");
    fixture.run_in(0.4, &singer(&wrong, start, LOOP));
    assert!(fixture.shows("5 in tune, 0 out, 0 not sung") && fixture.shows("Try 2"));
    assert!(fixture.shows("Better than the try before"));

    fixture.run_in(3.8, &singer(&wrong, start, LOOP));
    assert!(fixture.shows("Worse than the try before") && fixture.shows("Notes out of tune: 5 of"));
    assert!(!fixture.path("results").exists(), "something was recorded");
}

#[test]
fn the_trim_takes_off_a_latency_that_the_devices_do_not_report() {
    let (mut fixture, voice) = (Fixture::with_microphone(), voice(0.0));
    for (trim, wanted) in [("0", 90), ("90", 0)] {
        fixture.type_into("Latency trim", trim);
        fixture.press(egui::Key::Home);
        fixture.play();
        let start = fixture.devices.cards().time + OUTPUT_LATENCY + 0.09;
        fixture.run_in(4.0, &singer(&voice, start, [0.0, 12.0]));
        assert!((reading(&fixture).1 - wanted).abs() <= 10, "{}", fixture.line("Typically"));
        fixture.click("Pause");
    }
}

#[test]
fn the_records_own_voice_when_late_is_in_tune_and_late_and_both_counts_agree() {
    let mut fixture = Fixture::with_microphone();
    let mut notes = SONG.notes[..5].to_vec();
    for (changed, late, counts) in [(0.0, 300, [5, 0]), (1.0, 200, [4, 1])] {
        notes[1].pitch += changed;
        fixture.press(egui::Key::Home);
        fixture.play();
        let start = fixture.devices.cards().time + OUTPUT_LATENCY + f64::from(late) / 1e3;
        fixture.run_in(5.6, &singer(&Song::voice(&notes), start, [0.0, 12.0]));
        let (cents, found) = reading(&fixture);
        assert!(cents.abs() <= 5 && (found - late).abs() <= 10, "{}", fixture.line("Typically"));
        let [in_tune, out] = counts;
        assert_eq!(fixture.line("in tune,"), format!("{in_tune} in tune, {out} out, 0 not sung"));
        assert!(fixture.shows(&format!("Notes out of tune: {out} of 5")));
    }
}
