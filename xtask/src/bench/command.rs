//! Measures `descant split` on the demo's song played over and over.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use descant_demo_song::{SECONDS, Song};

use super::usage::measure;
use crate::files;
use crate::project::{self, Run};

const ROUNDS: usize = 3;
const POINTS_PER_SECOND: usize = 50;

pub struct Bench {
    program: PathBuf,
    folder: PathBuf,
    song: Song,
}

impl Drop for Bench {
    fn drop(&mut self) {
        if let Err(error) = files::remove(&self.folder) {
            eprintln!("warning: {error:#}");
        }
    }
}

impl Bench {
    pub fn new(program: PathBuf) -> Result<Self> {
        Ok(Self { program, folder: project::target()?.join("bench"), song: Song::render() })
    }

    fn write_song(&self, folder: &str, name: &str, minutes: u32) -> Result<PathBuf> {
        files::create_folder(&self.folder.join(folder))?;
        let path = self.folder.join(folder).join(name).with_extension("wav");
        let written = self.song.write_wav(&path, minutes * 60 / SECONDS);
        written.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }

    fn split(&self, input: &Path, out: &str, threads: usize) -> Result<Command> {
        let (mut command, out) = (Command::new(&self.program), self.folder.join(out));
        files::remove(&out)?;
        command.arg("split").arg(input).arg("--out").arg(out);
        command.args(["--provider=cpu", "--json", &format!("--threads={threads}")]);
        Ok(command)
    }

    pub fn against_peer(&self, script: &Path) -> Result<()> {
        if !script.is_file() {
            println!("Against the peer: skipped, as there is no {}\n", script.display());
            return Ok(());
        }
        let python =
            project::python_with("python-peer", &["torch", "openunmix", "swift-f0[audio]"])?;
        let song = self.write_song("peer", "song", 1)?;
        let report = Command::new(python).arg(script).arg(&self.program).arg(song).text()?;
        println!("Against Open-Unmix and SwiftF0 (target: a ratio of at most 0.3)\n  {report}");
        Ok(())
    }

    pub fn on_two_cores(&self) -> Result<()> {
        for name in ["a", "b", "c", "d"] {
            self.write_song("album", name, 1)?;
        }
        let (album, mut best) = (self.folder.join("album"), [f64::INFINITY; 3]);
        for _ in 0..ROUNDS {
            for (best, threads) in best.iter_mut().zip([&[1][..], &[2], &[1, 1]]) {
                let runs =
                    threads.iter().zip(["out", "copy"]).map(|(&n, out)| self.split(&album, out, n));
                *best = best.min(measure(runs.collect::<Result<Vec<_>>>()?)?.wall_seconds);
            }
        }
        let [one, two, copies] = best;
        println!("Four songs of a minute, best of {ROUNDS} (target: 1.7 times, if copies are)");
        println!("  one thread {one:.2} s, two threads {two:.2} s: {:.2} times as fast", one / two);
        let speedup = 2.0 * one / copies;
        println!("  two copies on one thread each {copies:.2} s: {speedup:.2} times\n");
        Ok(())
    }

    pub fn one_song_on_two_cores(&self) -> Result<()> {
        let song = self.write_song("single", "song", 3)?;
        println!("One song of 3 minutes on two threads, best of {ROUNDS} (target: 1.5 times)");
        for mode in ["live", "studio"] {
            let mut best = [f64::INFINITY; 2];
            for round in 0..2 * ROUNDS {
                let mut command = self.split(&song, "out", 1 + round % 2)?;
                command.args(["--mode", mode]);
                best[round % 2] = best[round % 2].min(measure([command])?.wall_seconds);
            }
            let [one, two] = best;
            println!("  {mode}: {two:.2} s against {one:.2} s: {:.2} times as fast", one / two);
        }
        println!();
        Ok(())
    }

    pub fn in_best(&self) -> Result<()> {
        let run = |minutes, mode: &str, threads| {
            let mut command =
                self.split(&self.write_song("best", "song", minutes)?, "out", threads)?;
            command.args(["--mode", mode]);
            measure([command])
        };
        let (studio, one, two) = (run(1, "studio", 1)?, run(1, "best", 1)?, run(1, "best", 2)?);
        let long = run(4, "best", 2)?;
        println!("Best (targets: half the song's length in CPU time, and level memory)");
        println!(
            "  {:.1}% of the song's length, {:.1} times Studio; two threads {:.2} times as fast",
            one.cpu_seconds / 0.6,
            one.cpu_seconds / studio.cpu_seconds,
            one.wall_seconds / two.wall_seconds
        );
        let (peak, ratio) = (long.peak_megabytes, long.peak_megabytes / two.peak_megabytes);
        println!("  peak memory {peak:.1} MB for 4 minutes, {ratio:.2} times that for one\n");
        Ok(())
    }

    pub fn on_a_long_file(&self) -> Result<()> {
        let run = |minutes| {
            measure([self.split(&self.write_song("long", "song", minutes)?, "out", 1)?])
        };
        let (short, long) = (run(4)?, run(40)?);
        println!(
            "40 minutes against 4 (targets: under 300 MB, 1.3 times the memory, 12 times the time)"
        );
        for (name, unit, short, long) in [
            ("peak memory", "MB", short.peak_megabytes, long.peak_megabytes),
            ("CPU time", "s", short.cpu_seconds, long.cpu_seconds),
            ("wall time", "s", short.wall_seconds, long.wall_seconds),
        ] {
            let ratio = long / short;
            println!("  {name} {long:.1} {unit} against {short:.1} {unit}: {ratio:.2} times");
        }
        let (agreement, end) = agreement(&self.folder.join("out/song/pitch.csv"))?;
        println!(
            "  the last repeat's curve is within 10 cents of the second's at {agreement:.1}% of"
        );
        println!("  the points, and ends at {end:.3} s of {} s\n", 40 * 60);
        Ok(())
    }
}

/// How much of the last repeat's curve equals the second's, in percent, and the last point's time.
/// The first repeat differs in having no sound before it.
fn agreement(table: &Path) -> Result<(f64, f64)> {
    let text = std::fs::read_to_string(table)?;
    let column = |index: usize| -> Vec<f64> {
        text.lines().filter_map(|line| line.split(',').nth(index)?.parse().ok()).collect()
    };
    let (times, hertz, period) = (column(0), column(1), SECONDS as usize * POINTS_PER_SECOND);
    ensure!(hertz.len() >= 3 * period, "{} is too short", table.display());
    let pairs = hertz[period..].iter().zip(&hertz[hertz.len() - period..]);
    let alike = pairs.filter(|&(a, b)| a == b || (1200.0 * (a / b).log2()).abs() < 10.0).count();
    Ok((100.0 * alike as f64 / period as f64, times[times.len() - 1]))
}
