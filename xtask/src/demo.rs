//! Shows the product at work on one song.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use descant_demo_song::Song;

use crate::project::{self, Run};
use crate::{bundle, files};

pub fn run(song: Option<PathBuf>) -> Result<()> {
    let out = project::target()?.join("demo");
    files::create_folder(&out)?;
    let song = match song {
        Some(song) => song,
        None => {
            let path = out.join("synthetic-song.wav");
            let written = Song::render().write_wav(&path, 1);
            written.with_context(|| format!("cannot write {}", path.display()))?;
            path
        }
    };
    ensure!(song.exists(), "there is no {}", song.display());
    let bundle = bundle::build(&bundle::Options::default())?;
    println!();
    Command::new(&bundle.command)
        .args(["split", "--force", "--out"])
        .arg(out)
        .arg("--")
        .arg(song)
        .run()?;
    println!(
        "\nIn that folder, listen to vocals.wav and accompaniment.wav, and look at pitch.png."
    );
    println!("pitch.csv, notes.csv and notes.mid hold the curve and the notes.\n");
    bundle.announce();
    println!("`cargo xtask install` puts the plugins where your DAW finds them.");
    Ok(())
}
