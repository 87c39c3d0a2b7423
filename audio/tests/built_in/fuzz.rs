//! Seeded damage to a small file for each of our parsers.

use crate::folder;

const ROUNDS: usize = 100;

#[test]
fn whatever_the_damage_a_file_gives_finite_samples_or_an_error() {
    let (folder, mut rng) = (folder(0.05), fastrand::Rng::with_seed(1));
    folder.ffmpeg(
        "-i song.wav -ar 8000 -rf64 always a.wav -ar 8000 -c:a pcm_f32be a.aiff -ar 8000 a.flac \
         -ar 8000 -c:a pcm_s24le a.mov -ar 8000 a.m4a -write_id3v1 1 a.mp3 -c:a libmp3lame b.wav \
         -page_duration 10000 a.opus a.webm a.aac -c:a libvorbis b.webm",
    );
    let names = "a.wav a.aiff a.flac a.mov a.m4a a.mp3 b.wav a.opus a.webm a.aac b.webm";
    for name in names.split(' ') {
        let (good, mut accepted) = (folder.read(name), 0);
        for round in 0..ROUNDS {
            let mut bytes = good.clone();
            for _ in 0..rng.usize(1..4) {
                // Headers and indexes lie at the two ends.
                let reach = rng.usize(..good.len().min(700));
                let place = [reach / 8, reach, good.len() - 1 - reach][rng.usize(..3)];
                bytes[place] = [0, 1, 0x7F, 0xFF, rng.u8(..)][rng.usize(..5)];
            }
            bytes.truncate(if round % 8 == 0 { rng.usize(..good.len()) } else { good.len() });
            match folder.decode_bytes("x", &bytes) {
                Ok(ours) => {
                    assert!(ours.samples.iter().all(|sample| sample.is_finite()), "{name} {round}");
                    accepted += 1;
                }
                // The reader turns a panic into this error.
                Err(error) => {
                    assert!(!error.to_string().contains("cannot handle"), "{name} {round}")
                }
            }
        }
        assert!((1..ROUNDS).contains(&accepted), "{name}: {accepted}");
    }
}
