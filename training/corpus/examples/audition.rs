//! Writes training and validation examples as files, to listen to and to plot.
//!
//! `cargo run --release -p descant-corpus --example audition -- CORPUS OUT [COUNT] [SETTINGS.toml]`

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, bail};
use descant_audio::wav;
use descant_corpus::{Corpus, Example, Frame, HOP, MixSettings, RATE};

const FRAMES: usize = 300;
const TIMED_EXAMPLES: u64 = 400;

fn write_example(folder: &Path, example: &Example) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    wav::write(&folder.join("mixture.wav"), RATE as u32, &example.mixture)?;
    wav::write(&folder.join("target.wav"), RATE as u32, &example.target)?;
    if let Some(lead) = &example.lead {
        wav::write(&folder.join("lead.wav"), RATE as u32, lead)?;
    }
    let mut frames =
        String::from("time,pitch,pitch_trust,voicing_trust,active,other,other,other\n");
    for (index, it) in example.frames.iter().enumerate() {
        let ([a, b, c], time) = (it.other_pitches, (index * HOP) as f32 / RATE as f32);
        let Frame { pitch, pitch_trust, voicing_trust, .. } = it;
        let active = u8::from(it.active);
        frames += &format!("{time},{pitch},{pitch_trust},{voicing_trust},{active},{a},{b},{c}\n");
    }
    std::fs::write(folder.join("frames.csv"), frames)?;
    if let Some(notes) = &example.notes {
        let rows = notes.iter().map(|it| format!("{},{},{}\n", it.onset, it.offset, it.pitch));
        let table = format!("onset,offset,pitch\n{}", rows.collect::<String>());
        std::fs::write(folder.join("notes.csv"), table)?;
    }
    Ok(std::fs::write(folder.join("sources.txt"), &example.name)?)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [corpus, out, rest @ ..] = &arguments[..] else {
        bail!("usage: audition CORPUS OUT [COUNT] [SETTINGS.toml]");
    };
    let count = rest.first().map_or(Ok(24), |count| count.parse())?;
    let settings = match rest.get(1) {
        Some(path) => toml::from_str(&std::fs::read_to_string(path)?)?,
        None => MixSettings::default(),
    };
    let (out, start) = (Path::new(out), Instant::now());
    let corpus = Corpus::load(Path::new(corpus), &settings, &|line| eprintln!("{line}"))?;
    println!("Loaded in {:.1?}", start.elapsed());
    for seed in 0..count {
        write_example(&out.join(format!("train-{seed:03}")), &corpus.example(seed, FRAMES))?;
    }
    for (index, (set, example)) in corpus.validation().iter().enumerate() {
        write_example(&out.join(format!("{}-{index:03}", set.name())), example)?;
    }
    let start = Instant::now();
    (0..TIMED_EXAMPLES).for_each(|seed| drop(std::hint::black_box(corpus.example(seed, FRAMES))));
    println!("{:.1?} for an example of {FRAMES} frames", start.elapsed() / TIMED_EXAMPLES as u32);
    Ok(())
}
