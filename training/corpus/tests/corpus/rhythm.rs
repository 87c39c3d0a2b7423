//! The target of drums and bass, on songs whose stems are tones.

use std::f32::consts::TAU;

use descant_corpus::{RATE, Set};

use crate::fixture::{Fixture, examples};

const PLAIN: &str = "target = \"drums-and-bass\"\naugment = false\ninstrumentals = 0.2";
const TONES: [(&str, f32); 4] =
    [("drums", 2000.0), ("bass", 100.0), ("other", 500.0), ("vocals", 800.0)];

fn write_song(fixture: &Fixture, folder: &str, tones: &[(&str, f32)]) {
    for (stem, hertz) in tones {
        let name = format!("{folder}/{stem}.wav");
        let tone =
            (0..14 * RATE).map(|it| 0.2 * (TAU * hertz * (it % RATE) as f32 / RATE as f32).sin());
        fixture.write(&name, "");
        descant_audio::wav::write(&fixture.path(&name), RATE as u32, &[tone.collect::<Vec<_>>()])
            .expect("a new file");
    }
}

/// The amplitude of each of [`TONES`].
fn amplitudes(samples: &[f32]) -> [f32; 4] {
    TONES.map(|(_, hertz)| {
        let phases = samples
            .iter()
            .enumerate()
            .map(|(at, x)| (x, TAU * hertz * (at % RATE) as f32 / RATE as f32));
        let (re, im) =
            phases.fold((0.0, 0.0), |(re, im), (x, it)| (re + x * it.cos(), im + x * it.sin()));
        2.0 * f32::hypot(re, im) / samples.len() as f32
    })
}

#[test]
fn each_instrument_is_its_own_part_of_the_mixture_in_both_layouts() {
    for folder in ["multitracks/band/song", "train/Band - Song"] {
        let fixture = Fixture::empty();
        write_song(&fixture, folder, &TONES);
        let mut rests = [0; 2];
        for example in examples(&fixture.load(PLAIN), 40) {
            let instruments = example.instruments.expect("instruments");
            let (mixture, bass) =
                (amplitudes(&example.mixture[0]), instruments.bass.expect("a bass"));
            for (stem, samples) in [&example.target[0], &bass[0]].into_iter().enumerate() {
                let wanted = |tone: usize| if tone == stem { mixture[tone] } else { 0.0 };
                let found = amplitudes(samples);
                assert!(
                    (0..4).all(|tone| (found[tone] - wanted(tone)).abs() < 1e-3),
                    "{found:?} in {mixture:?}"
                );
                let is_silent = samples.iter().all(|&sample| sample == 0.0);
                assert_eq!(instruments.active.iter().any(|it| it[stem]), !is_silent);
                rests[stem] += usize::from(is_silent);
            }
        }
        assert!(rests.iter().all(|count| (1..25).contains(count)), "{rests:?}");
    }
}

#[test]
fn a_song_without_a_bass_stem_teaches_no_bass_and_a_held_out_one_nothing() {
    let fixture = Fixture::empty();
    write_song(&fixture, "multitracks/band/song", &[TONES[0], TONES[2]]);
    write_song(&fixture, "multitracks/sony/song", &TONES);
    let corpus = fixture.load(PLAIN);
    for example in examples(&corpus, 20) {
        assert!(amplitudes(&example.mixture[0])[1] < 1e-3);
        assert!(example.instruments.expect("instruments").bass.is_none());
    }
    let sounding = |(set, clip): &(Set, descant_corpus::Example)| {
        (*set, amplitudes(&clip.mixture[0]).map(|it| it > 0.01))
    };
    assert_eq!(
        Vec::from_iter(corpus.validation().iter().map(sounding)),
        [
            (Set::Rhythm, [true; 4]),
            (Set::Resting, [false, true, true, true]),
            (Set::Resting, [true, false, true, true])
        ]
    );
}
