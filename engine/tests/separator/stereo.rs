//! Stereo centring, and the further stems of contract 2.

use descant_demo_song::{RATE, Song};
use descant_engine::{Model, Network, Options, Output, Provider, Runtime, Separator, Settings};
use descant_test_models::{Mask, TestModel};

use crate::{distance, noise, run, separator};

const RELEASED: [&[u8]; 2] = [
    include_bytes!("../../../tests/released/live.onnx"),
    include_bytes!("../../../tests/released/studio.onnx"),
];
pub const SHIPPED: [&[u8]; 2] =
    [include_bytes!("../../../models/live.onnx"), include_bytes!("../../../models/studio.onnx")];

/// Maps a stereo sample to another position in the stereo field.
type Placing = fn([f32; 2]) -> [f32; 2];

const PLAIN: Placing = |sample| sample;
const MONO: Placing = |[left, right]| [0.5 * (left + right); 2];

/// The vocals' SDR and the notes' keys for the demo song's first six seconds, with a DC `offset`.
fn play(song: &Song, model: &'static [u8], place: Placing, offset: f32) -> (f32, Vec<i32>) {
    let channel = |stem: &[[f32; 2]], side: usize| -> Vec<f32> {
        stem[..6 * RATE as usize].iter().map(|&sample| place(sample)[side]).collect()
    };
    let vocals = [0, 1].map(|side| channel(&song.vocals, side));
    let mix = [0, 1].map(|side| {
        channel(&song.band, side).iter().zip(&vocals[side]).map(|(a, b)| a + b + offset).collect()
    });
    let model = Model::from_bytes("model", model).unwrap();
    let output = run(&mut Separator::new(&model, Provider::Cpu, RATE.into(), 2).unwrap(), &mix);
    let pairs = || vocals.iter().flatten().zip(output.vocals.iter().flatten());
    let power: f32 = pairs().map(|(wanted, _)| wanted * wanted).sum();
    let error: f32 = pairs().map(|(wanted, got)| (wanted - got).powi(2)).sum();
    let keys = output.notes.iter().map(|note| note.pitch.round() as i32).collect();
    (10.0 * (power / error).log10(), keys)
}

#[test]
fn released_and_shipped_models_hear_a_song_alike_wherever_it_lies() {
    let song = Song::render();
    let cases: [(&str, Placing, Placing, f32); 6] = [
        ("right inverted", PLAIN, |[left, right]| [left, -right], 0.0),
        ("left inverted", PLAIN, |[left, right]| [-left, right], 0.0),
        ("swapped", PLAIN, |[left, right]| [right, left], 0.0),
        ("on the left", MONO, |[left, right]| [0.5 * (left + right), 0.0], 0.0),
        ("on the right", MONO, |[left, right]| [0.0, 0.5 * (left + right)], 0.0),
        ("with an offset", PLAIN, PLAIN, 0.2),
    ];
    for model in RELEASED.into_iter().chain(SHIPPED) {
        for (name, usual, placed, offset) in cases {
            let (mut wanted, mut got) =
                (play(&song, model, usual, 0.0), play(&song, model, placed, offset));
            assert!(wanted.0 > 8.0 && wanted.1.len() > 4, "{name}: {wanted:?}");
            assert!((wanted.0 - got.0).abs() < 0.4, "{name}: {} dB for {}", got.0, wanted.0);
            // Contract 1 hears a swap, and an offset's first frames. Either can decide whether a
            // held key is two notes.
            if (name == "swapped" || offset > 0.0) && RELEASED.contains(&model) {
                [&mut wanted.1, &mut got.1].into_iter().for_each(Vec::dedup);
            }
            assert_eq!(wanted.1, got.1, "{name}");
        }
    }
}

#[test]
fn an_open_mask_passes_the_sound_but_not_its_dc_offset() {
    for model in [TestModel::default(), TestModel::studio().with_lead(0.5)] {
        let sound = [1, 2].map(|seed| noise(seed, 48_000));
        let offset = |side: usize| sound[side].iter().map(|it| it + [2.0, -1.0][side]).collect();
        let mut separator = separator(&model, 48_000.0, 2);
        let vocals = run(&mut separator, &[0, 1].map(offset)).vocals;
        for (vocals, sound) in vocals.iter().zip(&sound) {
            let worst = distance(&vocals[16_000..40_000], &sound[16_000..40_000]);
            assert!(worst < 0.1, "{worst}");
        }
    }
}

#[test]
fn the_steps_at_both_ends_of_a_dc_offset_leave_the_curve_as_it_is() {
    let (song, rate) = (Song::render(), RATE as usize);
    let stems = song.vocals.iter().zip(&song.band).skip(3 * rate).take(2 * rate);
    for model in SHIPPED.map(|model| Model::from_bytes("model", model).unwrap()) {
        let curve = |offsets: [f32; 2]| {
            let channel = |side: usize| {
                let sum = |(voice, band): (&[f32; 2], &[f32; 2])| voice[side] + band[side];
                stems.clone().map(|it| 0.1 * sum(it) + offsets[side]).collect()
            };
            // The rounding of 8-bit products would hide what is measured here.
            let network = Network::open(&model, Options::new(Provider::Cpu, Runtime::OnnxRuntime));
            let mut separator = Separator::from_network(network.unwrap(), RATE.into(), 2).unwrap();
            let points = run(&mut separator, &[0, 1].map(channel)).pitch;
            // In the warm-up, the offset has not yet lasted, and so counts as input.
            Vec::from_iter(points[10..].iter().map(|point| point.confidence))
        };
        let plain = curve([0.0; 2]);
        assert!(plain.iter().any(|&confidence| confidence > 0.9));
        for offsets in [[0.02, 0.02], [-0.05, 0.01]] {
            let worst = distance(&curve(offsets), &plain);
            assert!(worst < 0.01, "{offsets:?}: {worst}");
        }
    }
}

#[test]
fn a_voice_hard_to_one_side_of_its_band_is_at_least_as_good_as_in_their_mono_sum() {
    let song = Song::render();
    let placed = |of_vocals: [f32; 2], of_band: [f32; 2]| {
        let place = |stem: &[[f32; 2]], gains: [f32; 2]| {
            stem.iter().map(|[left, right]| gains.map(|gain| gain * 0.5 * (left + right))).collect()
        };
        let (vocals, band) = (place(&song.vocals, of_vocals), place(&song.band, of_band));
        Song { vocals, band, notes: Vec::new() }
    };
    for model in RELEASED.into_iter().chain(SHIPPED) {
        let sum = play(&placed([1.0; 2], [1.0; 2]), model, PLAIN, 0.0);
        for [of_vocals, of_band] in [[[0.0, 1.0], [1.0, 0.0]], [[1.0, 0.0], [0.0, 1.0]]] {
            let apart = play(&placed(of_vocals, of_band), model, PLAIN, 0.0);
            assert!(apart.0 > sum.0 && apart.1 == sum.1, "{apart:?} for {sum:?}");
        }
    }
}

/// Noise that moves from the centre to side, to the left, to the right and back.
fn wandering_noise() -> [Vec<f32>; 2] {
    let gains = [[1.0, 1.0], [1.0, -1.0], [1.0, 0.0], [0.0, 1.0], [0.7, 1.0]];
    let sound = noise(1, gains.len() * 32_000);
    [0, 1].map(|side| sound.iter().enumerate().map(|(i, x)| x * gains[i / 32_000][side]).collect())
}

#[test]
fn a_change_of_the_centre_leaves_no_trace_in_the_sound() {
    let input = wandering_noise();
    for model in crate::every_kind() {
        let output = run(&mut separator(&model, 8000.0, 2), &input);
        let is_intact = |side: usize| distance(&output.vocals[side], &input[side]) < 1e-4;
        assert!((0..2).all(is_intact), "{model:?}");
    }
}

#[test]
fn a_part_is_masked_out_of_its_whole_after_the_sensitivity() {
    for channels in [1, 2] {
        let model = TestModel::studio().masking(Mask::Loud).with_lead(0.25);
        let (mut separator, mut settings) =
            (separator(&model, 8000.0, channels), Settings::default());
        settings.sensitivity = 0.9;
        separator.set(settings);
        assert_eq!(separator.contract().find_stem("lead"), Some(0));
        let Output { vocals, more_stems, .. } = run(&mut separator, &wandering_noise()[..channels]);
        assert_eq!((more_stems.len(), more_stems[0].len()), (1, channels));
        for (vocals, lead) in vocals.iter().zip(&more_stems[0]) {
            let quarter: Vec<f32> = vocals.iter().map(|sample| 0.25 * sample).collect();
            assert!(vocals.iter().any(|&sample| sample > 0.1) && distance(lead, &quarter) < 1e-5);
        }
    }
}

#[test]
fn a_stem_that_is_no_part_is_masked_out_of_the_input() {
    let model = TestModel::default().masking(Mask::Constant(0.5)).with_lead(0.25);
    let model = TestModel { has_only_masks: true, ..model.with("stems", "drums,bass") };
    let input = [noise(1, 8000), [noise(2, 4000), vec![0.0; 4000]].concat()];
    let output = run(&mut separator(&model, 8000.0, 2), &input);
    for (stem, share) in [(&output.vocals, 0.5), (&output.more_stems[0], 0.25)] {
        let wanted: Vec<f32> = input[1].iter().map(|sample| share * sample).collect();
        assert!(distance(&stem[1], &wanted) < 1e-4);
    }
    assert_eq!(output.pitch.iter().filter(|point| point.frequency == 0.0).count(), 50);
}
