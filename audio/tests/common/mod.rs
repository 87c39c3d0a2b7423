//! Makes files with ffmpeg, and compares our decode of them with its own.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs};

use descant_audio::{Layout, Reader};

/// Two sweeps, so that a shift of one sample or a swap of channels shows.
const SONG: &str = "aevalsrc=0.4*sin(2*PI*(300+170*t)*t)|0.3*sin(2*PI*(510+90*t)*t):s=48000";

pub struct Decoded {
    pub layout: Layout,
    /// Interleaved.
    pub samples: Vec<f32>,
    pub warnings: Vec<String>,
}

pub fn decode(path: &Path) -> anyhow::Result<Decoded> {
    let mut reader = Reader::open(path)?;
    let layout = reader.layout();
    let (mut block, mut samples, mut more) = (vec![Vec::new(); layout.channels], Vec::new(), true);
    while more {
        more = reader.read(&mut block)?;
        samples.extend((0..block[0].len()).flat_map(|at| block.iter().map(move |it| it[at])));
    }
    Ok(Decoded { layout, samples, warnings: reader.warnings() })
}

/// How far the difference lies below `reference`, in dB, over the length that both have.
pub fn closeness(reference: &[f32], other: &[f32]) -> f32 {
    let (power, error) = reference
        .iter()
        .zip(other)
        .fold((0.0, 1e-20), |(power, error), (a, b)| (power + a * a, error + (a - b) * (a - b)));
    10.0 * f32::log10(power / error)
}

pub fn find_ffmpeg() -> PathBuf {
    let name = format!("ffmpeg{}", env::consts::EXE_SUFFIX);
    let path = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&path).map(|folder| folder.join(&name)).find(|it| it.is_file());
    found.expect("these tests need ffmpeg")
}

/// A temporary folder that holds `song.wav`.
pub struct Folder {
    path: PathBuf,
    ffmpeg: PathBuf,
}

impl Folder {
    pub fn new(ffmpeg: PathBuf, seconds: f64) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name =
            format!("audio-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let folder = Self { path: Path::new(env!("CARGO_TARGET_TMPDIR")).join(name), ffmpeg };
        fs::create_dir_all(&folder.path).expect("a folder");
        folder.ffmpeg(&format!("-f lavfi -i {SONG}:d={seconds} -c:a pcm_s24le song.wav"));
        folder
    }

    pub fn ffmpeg(&self, arguments: &str) {
        let mut command = Command::new(&self.ffmpeg);
        command.current_dir(&self.path).args(["-nostdin", "-y", "-v", "error"]);
        let status = command.args(arguments.split_whitespace()).status().expect("ffmpeg");
        assert!(status.success(), "{arguments}");
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).expect(name)
    }

    pub fn decode(&self, name: &str) -> Decoded {
        decode(&self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn decode_bytes(&self, name: &str, bytes: &[u8]) -> anyhow::Result<Decoded> {
        fs::write(self.path(name), bytes)?;
        decode(&self.path(name))
    }

    /// Each case is ffmpeg's options, ending in an extension. Our decode must be `least` dB close to
    /// ffmpeg's, with no warning, and at most `slack` samples longer or shorter.
    pub fn hold_against_ffmpeg(&self, cases: &[&str], least: f32, slack: usize) {
        // One process writes them all, since starting it takes longer than the work.
        let (mut encode, mut inputs, mut outputs) = (String::new(), String::new(), String::new());
        let mut names = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let (options, extension) = case.rsplit_once(' ').unwrap_or(("", case));
            let name = format!("{index}.{extension}");
            let decoder =
                if case.contains("libopus") { "-c:a libopus -request_sample_fmt flt" } else { "" };
            encode += &format!(" {options} {name}");
            inputs += &format!(" {decoder} -i {name}");
            outputs += &format!(" -map {index}:a -f f32le {index}.raw");
            names.push(name);
        }
        self.ffmpeg(&format!("-i song.wav {encode}"));
        self.ffmpeg(&(inputs + &outputs));
        let mut failures = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let raw = self.read(&format!("{index}.raw"));
            let theirs = Vec::from_iter(raw.as_chunks().0.iter().map(|&it| f32::from_le_bytes(it)));
            match decode(&self.path.join(&names[index])) {
                Ok(Decoded { layout, samples, warnings }) => {
                    let excess =
                        (samples.len() as isize - theirs.len() as isize) / layout.channels as isize;
                    let closeness = closeness(&theirs, &samples);
                    let line =
                        format!("{case}: {closeness:.0} dB, {excess:+} samples {warnings:?}");
                    println!("{line}");
                    if !(closeness >= least
                        && excess.unsigned_abs() <= slack
                        && warnings.is_empty())
                    {
                        failures.push(line);
                    }
                }
                Err(error) => failures.push(format!("{case}: {error}")),
            }
        }
        assert!(failures.is_empty(), "{failures:#?}");
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.path);
    }
}
