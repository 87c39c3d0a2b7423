use std::fs;

use descant_demo_song::RATE;

use super::fixture::{Fixture, read_audio};
use crate::sound::Direction;

const TAKE: &str = "results/Song - my singing.wav";

/// Records half a second at the level 0.25, and goes on recording.
fn recording() -> Fixture {
    let mut fixture = Fixture::with_microphone();
    fixture.run(0.2);
    fixture.click("Record");
    fixture.run_in(0.5, &|_| 0.25);
    fixture
}

/// Each stretch of one level in a file, and its length in hundredths of a second.
fn stretches(fixture: &Fixture, name: &str, rate: u32) -> Vec<(f32, usize)> {
    let stretch = |samples: &[f32]| (samples[0], samples.len() * 100 / rate as usize);
    read_audio(&fixture.path(name)).chunk_by(|a, b| a == b).map(stretch).collect()
}

#[test]
fn a_take_goes_on_in_time_after_the_microphone_has_paused_or_been_unplugged() {
    let mut fixture = recording();
    fixture.devices.cards().time += 2.0;
    fixture.until_shown("waiting for the microphone");
    fixture.run_in(1.0, &|_| 0.5);
    fixture.until_shown("The microphone paused for 2.0 s");

    // The system ends the stream, as it does after a longer pause.
    fixture.devices.cards().time += 4.0;
    fixture.devices.cards().input = None;
    fixture.until_listening();
    fixture.run_in(1.0, &|_| 0.75);
    fixture.until_shown("paused for 4.0 s. The recording is silent from 0:04 to 0:08.");

    let microphone = fixture.devices.cards().connected.pop();
    fixture.until_shown("No microphone: none is connected");
    fixture.run(0.3);
    fixture.devices.cards().connected.extend(microphone);
    fixture.until_listening();
    fixture.run_in(0.2, &|_| 1.0);
    fixture.click("Stop recording");
    fixture.until_shown("Saved");
    let sung = [(0.25, 50), (0.0, 200), (0.5, 100), (0.0, 400), (0.75, 100), (0.0, 30), (1.0, 20)];
    assert_eq!(stretches(&fixture, TAKE, RATE), sung);
}

#[test]
fn a_microphone_that_returns_at_another_rate_gets_a_second_file() {
    let mut fixture = recording();
    fixture.devices.cards().connected.pop();
    fixture.until_shown("No microphone");
    fixture.devices.plug_in(Direction::Input, "Microphone 1", 16_000, 1);
    fixture.until_listening();
    fixture.run_in(0.4, &|_| 0.5);
    fixture.click("Sing along");
    fixture.until_shown("changed its sample rate");
    assert_eq!(stretches(&fixture, TAKE, RATE), [(0.25, 50)]);
    assert_eq!(stretches(&fixture, "results/Song (2) - my singing.wav", 16_000), [(0.5, 40)]);
}

#[test]
fn a_take_is_a_finished_file_at_every_moment() {
    let mut fixture = recording();
    let (path, bytes) = (fixture.path(TAKE), (2 * RATE).to_le_bytes());
    let has_length = |file: &[u8]| file.windows(8).any(|it| it == [*b"data", bytes].concat());
    fixture.until("the header", |_| {
        fs::read(&path).is_ok_and(|file| has_length(&file[..file.len().min(200)]))
    });
    let if_killed = fs::read(&path).unwrap();
    fixture.restart(|_| assert!(fs::read(&path).unwrap() == if_killed));
}
