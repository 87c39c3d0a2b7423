//! The shipped weights, on the demo's song, whose stems and notes are known.

use descant_demo_song::{RATE, Song};

use crate::sandbox::{Sandbox, closeness};

#[test]
fn both_modes_separate_the_demo_and_follow_its_melody() {
    let (sandbox, song) = (Sandbox::new(), Song::render());
    song.write_wav(&sandbox.path("demo.wav"), 1).unwrap();
    for mode in ["live", "studio"] {
        sandbox
            .descant(&["split", "demo.wav", "--out", "out", "--force", "--mode", mode])
            .succeeds_quietly();
        assert!(
            sandbox.describe("out/demo/vocals.wav").starts_with(&format!("pcm_f32le,{RATE},2"))
        );
        assert!(closeness(&sandbox.samples("demo.wav"), &sandbox.sum("demo", "wav")) > 130.0);
        // Half the mix, which is the best that no separation can do, has 3.6 dB.
        let sdr = closeness(song.vocals.as_flattened(), &sandbox.samples("out/demo/vocals.wav"));
        assert!(sdr > 8.0, "{mode}: {sdr} dB");

        let curve = sandbox.curve("demo");
        let is_right = |point: &&Vec<f64>| {
            let (time, pitch) = (point[0] as f32, 69.0 + 12.0 * (point[1] as f32 / 440.0).log2());
            match song.notes.iter().find(|note| (note.onset..note.offset).contains(&time)) {
                Some(note) => (pitch - note.pitch).abs() < 0.7,
                None => point[1] == 0.0,
            }
        };
        let share = curve.iter().filter(is_right).count() as f64 / curve.len() as f64;
        assert!(share > 0.8, "{mode}: {share}");
    }
}
