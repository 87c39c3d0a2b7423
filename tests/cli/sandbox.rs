//! A folder to run the command in, and what the tests do there.

use std::f64::consts::TAU;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use descant_audio::wav;
use descant_test_models::TestModel;
use serde_json::Value;
use tempfile::TempDir;

pub const DESCANT: &str = env!("CARGO_BIN_EXE_descant");
pub const RESULTS: [&str; 6] =
    ["accompaniment.wav", "notes.csv", "notes.mid", "pitch.csv", "pitch.png", "vocals.wav"];
const SPLIT: [&str; 5] = ["split", "--out", "out", "--model", "model.onnx"];

/// A different tone in each channel, which swells and glides so that no two moments are alike.
pub fn tones(rate: u32, channels: usize, length: usize) -> Vec<f32> {
    let sample = |index: usize| {
        let (time, channel) = ((index / channels) as f64 / f64::from(rate), index % channels);
        let turns = (330.0 + 70.0 * channel as f64) * time + 0.5 * (3.0 * time).sin();
        ((0.4 + 0.1 * (7.0 * time).sin()) * (TAU * turns).cos()) as f32
    };
    (0..channels * length).map(sample).collect()
}

/// How far `estimate` is from `truth`, in dB: the higher the closer.
#[track_caller]
pub fn closeness(truth: &[f32], estimate: &[f32]) -> f64 {
    assert_eq!(truth.len(), estimate.len(), "lengths differ");
    let energy: f64 = truth.iter().map(|&x| f64::from(x).powi(2)).sum();
    let error: f64 = truth.iter().zip(estimate).map(|(a, b)| f64::from(a - b).powi(2)).sum();
    10.0 * (energy / (error + 1e-30)).log10()
}

/// A finished run of the command.
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn succeeds_quietly(self) -> Self {
        assert!(!self.stderr.contains("warning"), "{}", self.stderr);
        self.succeeds()
    }

    #[track_caller]
    pub fn fails(self) -> Self {
        assert_eq!(self.code, Some(1), "{}", self.stderr);
        self
    }

    /// Some one line of standard error holds all of `words`.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        let said = self.stderr.lines().any(|line| words.iter().all(|word| line.contains(word)));
        assert!(said, "no {words:?} in:\n{}", self.stderr);
        self
    }

    pub fn json(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

pub struct Sandbox(TempDir);

impl Sandbox {
    /// With a model that gives its input back as the vocals.
    pub fn new() -> Self {
        Self::with(&TestModel::default())
    }

    pub fn with(model: &TestModel) -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        sandbox.write("model.onnx", model.bytes());
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The sorted names in a folder; none if it is missing.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    /// Writes interleaved samples as a float WAV file.
    pub fn write_wav(&self, name: &str, rate: u32, channels: usize, samples: &[f32]) {
        let channel = |at| Vec::from_iter(samples.iter().skip(at).step_by(channels).copied());
        self.write(name, "");
        wav::write(&self.path(name), rate, &Vec::from_iter((0..channels).map(channel))).unwrap();
    }

    /// Writes half a second of mono.
    pub fn write_song(&self, name: &str) {
        self.write_wav(name, 8000, 1, &tones(8000, 1, 4000));
    }

    /// Writes a WAV file of unstated length, nearly all of which is a hole that takes no room.
    #[cfg(unix)]
    pub fn write_hours(&self, name: &str, hours: u64) {
        self.write_song(name);
        let mut bytes = self.read(name);
        let data = bytes.windows(4).position(|id| id == b"data").unwrap();
        bytes[data + 4..data + 8].fill(0xFF);
        self.write(name, bytes);
        let file = fs::File::options().write(true).open(self.path(name)).unwrap();
        file.set_len(hours * 3600 * 8000 * 4).unwrap();
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).env("DESCANT_CACHE", self.path(".cache"));
        command
    }

    pub fn ffmpeg(&self, arguments: &str) -> Vec<u8> {
        self.tool("ffmpeg", arguments)
    }

    /// Runs ffmpeg or ffprobe with `arguments`, which are parted by spaces.
    pub fn tool(&self, program: &str, arguments: &str) -> Vec<u8> {
        let output =
            self.command(program).args(["-v", "error"]).args(arguments.split_whitespace()).output();
        let output = output.expect("these tests need ffmpeg");
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{arguments}: {stderr}");
        output.stdout
    }

    /// A file's interleaved samples, as ffmpeg reads them.
    pub fn samples(&self, name: &str) -> Vec<f32> {
        let bytes = self.ffmpeg(&format!("-i {name} -f f32le -"));
        bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect()
    }

    /// The sum of the vocals and the accompaniment in `out/song`.
    pub fn sum(&self, song: &str, extension: &str) -> Vec<f32> {
        self.sum_of(["vocals", "accompaniment"], song, extension)
    }

    pub fn sum_of(&self, stems: [&str; 2], song: &str, extension: &str) -> Vec<f32> {
        let [a, b] = stems.map(|stem| self.samples(&format!("out/{song}/{stem}.{extension}")));
        assert_eq!(a.len(), b.len());
        a.iter().zip(b).map(|(a, b)| a + b).collect()
    }

    /// Such as `pcm_f32le,48000,2,stereo`.
    pub fn describe(&self, name: &str) -> String {
        let entries = "stream=codec_name,sample_rate,channels,channel_layout";
        let text = self.tool("ffprobe", &format!("-show_entries {entries} -of csv=p=0 {name}"));
        String::from_utf8(text).unwrap().trim().to_owned()
    }

    /// The rows of a CSV file, whose first line must be `header`.
    pub fn table(&self, name: &str, header: &str) -> Vec<Vec<f64>> {
        let text = String::from_utf8(self.read(name)).unwrap();
        assert_eq!(text.lines().next(), Some(header));
        let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        text.lines().skip(1).map(row).collect()
    }

    pub fn curve(&self, song: &str) -> Vec<Vec<f64>> {
        self.table(&format!("out/{song}/pitch.csv"), "time,frequency,confidence")
    }

    pub fn descant(&self, arguments: &[&str]) -> Run {
        self.command(DESCANT).args(arguments).output().unwrap().into()
    }

    /// Splits into `out` with the sandbox's model.
    pub fn split(&self, arguments: &[&str]) -> Run {
        self.descant(&[&SPLIT[..], arguments].concat())
    }

    /// Like [`Self::split`], after the shell's `ulimit` with `limit`.
    #[cfg(unix)]
    pub fn split_limited(&self, limit: &str, arguments: &[&str]) -> Run {
        let script = format!("ulimit -t 60 && ulimit {limit} && exec \"$@\"");
        let mut shell = self.command("sh");
        shell.args(["-c", &script, "sh", DESCANT]).args(SPLIT).args(arguments);
        shell.output().unwrap().into()
    }
}
