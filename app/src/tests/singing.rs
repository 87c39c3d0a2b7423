use descant_demo_song::{Note, RATE, Song};
use descant_editor::history::Axis;

use super::fake::OUTPUT_LATENCY;
use super::fixture::{Fixture, SONG, read_audio};
use crate::sound::Direction;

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

fn with_microphone() -> Fixture {
    let mut fixture = Fixture::with_song();
    fixture.devices.plug_in(Direction::Input, "Microphone 1", RATE, 2);
    assert!(fixture.shows("Wear headphones") && fixture.devices.cards().input.is_none());
    fixture.click("Sing along");
    fixture.until("the microphone", |it| it.devices.cards().input.is_some());
    fixture
}

/// The cents and the milliseconds late that the window gives.
fn reading(fixture: &Fixture) -> (i32, i32) {
    let line = fixture.line("Typically");
    let numbers: Vec<i32> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    (numbers[0], numbers.get(1).unwrap_or(&0) * if line.ends_with("early") { -1 } else { 1 })
}

#[test]
fn each_try_at_a_loop_is_judged_in_any_octave_and_in_step_with_what_was_heard() {
    let mut fixture = with_microphone();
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
    assert_eq!(fixture.line("Try 1"), "Try 1: 0 of 5 notes in tune");

    fixture.run_in(3.4, &singer(&low, start, LOOP));
    let drawn = fixture.project().singer.0.borrow().track(Axis::Song).pitch_at(2.8).unwrap();
    assert!((drawn - 69.0).abs() < 0.6, "{drawn}");
    fixture.run_in(0.4, &singer(&wrong, start, LOOP));
    assert_eq!(fixture.line("Try 2"), "Try 2: 5 of 5 notes in tune");
    assert!(fixture.shows("Better than the try before"));

    fixture.run_in(3.8, &singer(&wrong, start, LOOP));
    assert!(fixture.shows("Worse than the try before") && fixture.shows("Notes out of tune: 5 of"));
    assert!(!fixture.path("results").exists(), "something was recorded");
}

#[test]
fn the_trim_takes_off_a_latency_that_the_devices_do_not_report() {
    let (mut fixture, voice) = (with_microphone(), voice(0.0));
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
fn it_records_when_asked_and_keeps_the_recording_of_a_microphone_that_is_unplugged() {
    let mut fixture = with_microphone();
    fixture.run(0.2);
    fixture.click("Record");
    fixture.run_in(0.5, &|_| 0.25);
    fixture.devices.cards().connected.pop();
    fixture.until_shown("No microphone: none is connected");
    fixture.until_shown("Saved");
    assert_eq!(read_audio(&fixture.path("results/Song - my singing.wav")), [0.25; 22_050]);
}
