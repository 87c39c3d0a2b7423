//! Reading ahead at the start of a file.

use descant_demo_song::{RATE, Song};
use descant_engine::{Model, Output, Provider, Separator};

use crate::stereo::SHIPPED;
use crate::{run, sdr};

const SECOND: usize = RATE as usize;

/// The results without reading ahead, and with it.
fn play(model: &'static [u8], input: &[Vec<f32>; 2]) -> [Output; 2] {
    let model = Model::from_bytes("model", model).unwrap();
    let mut separator = Separator::new(&model, Provider::Cpu, RATE.into(), 2).unwrap();
    let plain = run(&mut separator, input);
    separator.read_ahead(&[&input[0], &input[1]]).unwrap();
    [plain, run(&mut separator, input)]
}

fn excerpt(stems: &[&[[f32; 2]]], start: usize, length: usize) -> [Vec<f32>; 2] {
    let sample = |side: usize, at: usize| stems.iter().map(|stem| stem[at][side]).sum();
    [0, 1].map(|side| (start..start + length).map(|at| sample(side, at)).collect())
}

#[test]
fn a_file_that_starts_in_mid_note_has_its_voice_and_pitch_at_once_and_is_later_unchanged() {
    let song = Song::render();
    for model in SHIPPED {
        let mut pitches = [0; 2];
        for note in &song.notes[..4] {
            let start = ((note.onset + 0.1) * RATE as f32) as usize;
            let mix = excerpt(&[&song.vocals, &song.band], start, 3 * SECOND);
            let [voice, _] = excerpt(&[&song.vocals], start, SECOND / 2);
            let outputs = play(model, &mix);
            let quality = sdr(&voice, &outputs[1].vocals[0]);
            assert!(quality > 10.0, "{quality} dB at {} s", note.onset);
            for (count, output) in pitches.iter_mut().zip(&outputs) {
                let first = output.pitch[..8].iter().filter_map(|point| point.pitch());
                *count += first.filter(|pitch| (pitch - note.pitch).abs() < 0.5).count();
            }
            let [plain, ahead] = outputs.map(|it| it.vocals[0][11 * SECOND / 10..].to_vec());
            assert!(plain == ahead);
        }
        assert!(pitches[1] >= 30 && pitches[1] > pitches[0], "{pitches:?}");
    }
}

#[test]
fn a_file_that_starts_quietly_or_without_a_singer_is_left_as_it_is() {
    let song = Song::render();
    let mut quiet = excerpt(&[&song.vocals, &song.band], 2 * SECOND, 3 * SECOND);
    quiet.iter_mut().for_each(|channel| channel[..SECOND / 20].fill(0.0));
    for input in [quiet, excerpt(&[&song.band], 2 * SECOND, 3 * SECOND)] {
        let [plain, ahead] = play(SHIPPED[0], &input);
        assert!(plain == ahead);
    }
}

#[test]
fn a_file_of_any_length_can_be_read_ahead() {
    let song = Song::render();
    for length in [0, 1, 900, 3000, SECOND / 2] {
        let input = excerpt(&[&song.vocals, &song.band], 2 * SECOND, length);
        let [_, ahead] = play(SHIPPED[1], &input);
        assert_eq!(ahead.vocals[0].len(), length);
    }
}
