use std::f32::consts::TAU;

use descant_demo_song::RATE;
use egui::{Key, Role};
use egui_kittest::kittest::Queryable;

use super::fake::OUTPUT_LATENCY;
use super::fixture::{Fixture, STEMS, distance, write_wav};
use crate::sound::Direction;

/// The samples, in stereo, that a fade or a fader's ramp may take.
const SETTLING: usize = 2000;

/// A fixture with three seconds of a mono 440 Hz tone at 44.1 kHz, on loudspeakers at `rate`.
fn with_tone(rate: u32) -> Fixture {
    let mut fixture = Fixture::empty(Some(rate));
    let tone =
        (0..3 * RATE).map(|index| 0.5 * (TAU * (440 * index % RATE) as f32 / RATE as f32).sin());
    write_wav(&fixture.path("Tone.wav"), RATE, 1, &Vec::from_iter(tone));
    fixture.split("Tone.wav");
    fixture
}

#[test]
fn it_plays_the_engines_stems_and_stops_at_the_end() {
    let mut fixture = Fixture::with_song();
    // The clicks, and how much they give of the mix, the vocals, the lead, the drums and the bass.
    let settings: [(&[&str], [f32; 5]); 7] = [
        (&["Original"], [1.0, 0.0, 0.0, 0.0, 0.0]),
        (&["Mute Drums"], [1.0, 0.0, 0.0, -1.0, 0.0]),
        (&["Isolate"], [0.0, 1.0, 0.0, 0.0, 0.0]),
        (&["Karaoke"], [1.0, -1.0, 0.0, 0.0, 0.0]),
        (&["Karaoke with backing vocals"], [1.0, 0.0, -1.0, 0.0, 0.0]),
        (&["Solo Lead"], [0.0, 0.0, 1.0, 0.0, 0.0]),
        (&["Solo Lead", "Mute Other"], [0.0, 1.0, -1.0, 1.0, 1.0]),
    ];
    fixture.play();
    let mut start = 0;
    for (clicks, shares) in settings {
        clicks.iter().for_each(|label| fixture.click(label));
        let played = fixture.run(0.6);
        let sample =
            |at: usize| STEMS.iter().zip(shares).map(|(stem, it)| it * stem[at]).sum::<f32>();
        let wanted = (start..start + played.len()).map(sample);
        assert!(
            distance(&played[SETTLING..], &Vec::from_iter(wanted)[SETTLING..]) < 1e-6,
            "{clicks:?}"
        );
        start += played.len();
    }
    assert!((fixture.position() - (4.2 - OUTPUT_LATENCY)).abs() < 0.001);
    fixture.run(1.4);
    assert!(fixture.shows("0:00 / 0:05") && !fixture.shows("Pause"));
}

#[test]
fn a_fader_sets_its_stems_level() {
    let mut fixture = Fixture::with_song();
    fixture.window.get_by_role_and_label(Role::Slider, "Drums").click();
    fixture.window.run_steps(2);
    // The song's start was buffered before it was split, and must be read again.
    fixture.until("the drums", |it| {
        it.devices.exchange(&|_| 0.0);
        it.devices.cards().output.as_mut().is_some_and(|(_, renderer)| {
            let first = renderer.frames.read_chunk(4096);
            first.is_ok_and(|it| it.as_slices().0.iter().any(|frame| frame.stems[3] != [0.0; 2]))
        })
    });
    let decibels = fixture.project().edits.content.mixer.0[2].decibels;
    fixture.play();
    let (played, gain) = (fixture.run(2.0), 10f32.powf(decibels / 20.0));
    let wanted = STEMS[0].iter().zip(&STEMS[3]).map(|(mix, drums)| mix + (gain - 1.0) * drums);
    assert!((-19.0..=-17.0).contains(&decibels), "the fader's middle is at {decibels} dB");
    assert!(distance(&played[SETTLING..], &Vec::from_iter(wanted)[SETTLING..played.len()]) < 1e-6);
}

#[test]
fn no_loop_seek_pause_or_mute_makes_a_click() {
    for rate in [RATE, 48_000] {
        let mut fixture = with_tone(rate);
        fixture.drag(fixture.at(1.0, 60.0), fixture.at(1.5012, 60.0));
        fixture.play();
        let mut played = fixture.run(2.4);
        assert!((1.0..1.51).contains(&fixture.position()) && fixture.shows("End loop"));
        let quietest = played[SETTLING..].chunks(2000).map(|it| distance(it, &vec![0.0; it.len()]));
        assert!(quietest.fold(1.0, f32::min) > 0.45, "the loop has a gap");
        fixture.drag(fixture.at(0.3, 60.0), fixture.at(0.3, 60.0));
        played.extend(fixture.run(0.4));
        assert!((0.5..0.6).contains(&fixture.position()) && !fixture.shows("End loop"));
        for label in ["Pause", "Play", "Isolate", "Karaoke"] {
            fixture.click(label);
            played.extend(fixture.run(0.2));
        }
        // The tone itself steps by 0.031, and by 3 dB more in a crossfade.
        assert!(distance(&played[2..], &played[..played.len() - 2]) < 0.046);
    }
}

#[test]
fn a_device_at_another_rate_plays_the_same_tone_at_the_same_time() {
    for rate in [22_050, 48_000, 96_000] {
        let mut fixture = with_tone(rate);
        fixture.play();
        let played = fixture.run(1.0);
        let left = Vec::from_iter(played.iter().step_by(2));
        let rises = left.windows(2).filter(|pair| *pair[0] < 0.0 && *pair[1] >= 0.0).count();
        assert!((439..=441).contains(&rises), "{rises} cycles at {rate} Hz");
        assert!((fixture.position() - (1.0 - OUTPUT_LATENCY)).abs() < 0.001);
    }
}

#[test]
fn without_a_sound_card_it_says_so_and_takes_up_one_that_appears() {
    let mut fixture = Fixture::empty(None);
    fixture.until_shown("No sound card");
    fixture.split("Song.wav");
    fixture.devices.plug_in(Direction::Output, "Speakers", RATE, 2);
    fixture.until_shown("Output: Speakers");
    fixture.play();
    fixture.run(1.0);
    fixture.devices.cards().connected.clear();
    fixture.until_shown("No sound card");
    fixture.devices.plug_in(Direction::Output, "Headphones", 48_000, 4);
    fixture.until_shown("Output: Headphones");
    let played = fixture.run(1.0);
    assert!(played.chunks(4).all(|it| it[2..] == [0.0; 2]) && played.iter().any(|&it| it > 0.05));
    assert!((fixture.position() - 2.0 * (1.0 - OUTPUT_LATENCY)).abs() < 0.03);

    // A stream that dies is opened again.
    fixture.devices.cards().output = None;
    assert!(fixture.run(0.2).iter().any(|&it| it > 0.05) && !fixture.shows("No sound card"));
    fixture.press(Key::Home);
    assert_eq!(fixture.position(), 0.0);
}
