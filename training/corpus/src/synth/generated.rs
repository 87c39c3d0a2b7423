//! A tiny corpus for tests.

use std::path::Path;

use anyhow::{Context, Result};

use super::{Melody, singer, synthesiser};
use crate::RATE;
use crate::dsp::{Signal, resample};
use crate::rng::Rng;

const FRAMES: usize = 200;

/// Writes about a minute of synthetic singers and bands, with true labels, in every folder of the
/// corpus layout but `midi/`.
pub fn write_generated_corpus(dir: &Path, seed: u64) -> Result<()> {
    let rng = &mut Rng::new(seed);
    for name in ["a", "b", "c"] {
        let (melody, voice) = sung(rng);
        let clip = Signal(vec![band(rng).mid(), voice.mid()]);
        write_wav(&dir.join(format!("mir1k/Wavfile/{name}_1_01.wav")), &clip, 16_000)?;
        let pitches: String =
            melody.frames()[1..].iter().map(|frame| format!("{}\n", frame.pitch)).collect();
        write(&dir.join(format!("mir1k/PitchLabel/{name}_1_01.pv")), pitches.as_bytes())?;

        write_wav(&dir.join(format!("songs/{name}/vocals.wav")), &sung(rng).1, RATE)?;
        write_wav(&dir.join(format!("songs/{name}/accompaniment.wav")), &band(rng), RATE)?;
        write_wav(&dir.join(format!("instrumental/synthetic/{name}.wav")), &band(rng), RATE)?;

        let (melody, voice) = sung(rng);
        write_wav(&dir.join(format!("voices/noted/{name}/take.wav")), &voice, 22_050)?;
        let rows =
            melody.notes.iter().map(|it| format!("{},{},{}\n", it.onset, it.offset, it.pitch));
        let table = format!("onset,offset,pitch\n{}", rows.collect::<String>());
        write(&dir.join(format!("voices/noted/{name}/take.notes.csv")), table.as_bytes())?;
    }
    write_wav(&dir.join("voices/plain/d/take.wav"), &sung(rng).1, 44_100)?;
    let mut song = band(rng);
    song.add(&sung(rng).1, 1.0);
    write_wav(&dir.join("mixtures/e.wav"), &song, RATE)?;
    for (stem, sound) in [("lead", sung(rng).1), ("backing", sung(rng).1), ("band", band(rng))] {
        write_wav(&dir.join(format!("multitracks/f/song/{stem}.wav")), &sound, RATE)?;
    }
    Ok(())
}

fn at_mixing_level(mut signal: Signal) -> Signal {
    signal.scale(0.05 / signal.loudness().max(1e-6));
    signal
}

fn sung(rng: &mut Rng) -> (Melody, Signal) {
    let melody = Melody::new(FRAMES, rng.between(48.0, 64.0), rng);
    let voice = at_mixing_level(singer(&melody, rng));
    (melody, voice)
}

fn band(rng: &mut Rng) -> Signal {
    let players = [(33.0, 0.0), (52.0, -0.7), (64.0, 0.7)];
    let mut band = Signal::silence(FRAMES * crate::HOP);
    for (lowest, position) in players {
        let player = at_mixing_level(synthesiser(&Melody::new(FRAMES, lowest, rng), rng));
        band.add_panned(&player.mid(), 1.0, position);
    }
    let beat = RATE / 4 + rng.below(RATE / 4);
    let hit = |sample: usize| rng.within(0.3) * (-((sample % beat) as f32) / 800.0).exp();
    band.add(&Signal::mono((0..FRAMES * crate::HOP).map(hit).collect()), 1.0);
    at_mixing_level(band)
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    made.and_then(|()| std::fs::write(path, bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn write_wav(path: &Path, signal: &Signal, rate: usize) -> Result<()> {
    let channels: Vec<_> = signal.0.iter().map(|x| resample::convert(x, RATE, rate)).collect();
    write(path, &[])?;
    Ok(descant_audio::wav::write(path, rate as u32, &channels)?)
}
