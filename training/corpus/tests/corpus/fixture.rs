//! A corpus folder and a cache that go away after the test.

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};

use descant_corpus::{Corpus, Example, Frame, MixSettings, track_pitch, write_generated_corpus};

pub struct Fixture {
    folder: tempfile::TempDir,
    reports: RefCell<String>,
}

impl Fixture {
    pub fn empty() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let fixture = Self { folder, reports: RefCell::default() };
        fs::create_dir(fixture.path("")).expect("the corpus folder");
        fixture
    }

    pub fn generated() -> Self {
        let fixture = Self::empty();
        write_generated_corpus(&fixture.path(""), 1).expect("a generated corpus");
        fixture
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join("corpus").join(name)
    }

    pub fn cache(&self) -> PathBuf {
        self.folder.path().join("cache")
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().expect("a folder")).expect("a new folder");
        fs::write(path, bytes).expect("a new file");
    }

    pub fn copy(&self, from: &Path, name: &str) {
        self.write(name, fs::read(from).expect("a generated file"));
    }

    /// Loads one of its folders with a `[data]` table.
    pub fn try_load(&self, folder: &str, table: &str) -> anyhow::Result<Corpus> {
        let mut settings: MixSettings = toml::from_str(table)?;
        settings.cache = Some(self.cache());
        self.reports.take();
        let report = |line: &str| *self.reports.borrow_mut() += &format!("{line}\n");
        Corpus::load(&self.path(folder), &settings, &report)
    }

    pub fn load(&self, table: &str) -> Corpus {
        self.try_load("", table).expect("a usable corpus")
    }

    pub fn error(&self, table: &str) -> String {
        format!("{:#}", self.try_load("", table).err().expect("an error"))
    }

    /// What the last load reported.
    pub fn reports(&self) -> String {
        self.reports.borrow().replace('\\', "/")
    }

    #[track_caller]
    pub fn assert_reported(&self, expected: &str) {
        assert!(self.reports().contains(expected), "{expected} is not in {}", self.reports());
    }
}

/// A `[data]` table in which one kind of example has all the weight.
pub fn only(style: &str) -> String {
    let styles = [
        "karaoke",
        "songs",
        "remixes",
        "instrumentals",
        "solos",
        "vocal_stems",
        "synthetic",
        "held_notes",
        "speech",
    ];
    styles.map(|it| format!("{it} = {}.0\n", u8::from(it == style))).concat()
}

pub fn examples(corpus: &Corpus, count: u64) -> impl Iterator<Item = Example> {
    (0..count).map(|seed| corpus.example(seed, 100))
}

/// Of the frames with a trusted pitch, the share at which the target is heard within `cents` of it.
pub fn share_in_tune(examples: impl Iterator<Item = Example>, cents: f32) -> f32 {
    let mut errors = Vec::new();
    for example in examples {
        // The tracker's range ends near F#6, so higher notes are tracked at half speed.
        let is_high = |label: &Frame| label.pitch > 88.0;
        let mut heard = track_pitch(&example.target[0], &[]);
        if example.frames.iter().any(is_high) {
            let slow = Vec::from_iter(example.target[0].iter().flat_map(|&sample| [sample; 2]));
            let slowed = track_pitch(&slow, &[]).into_iter().step_by(2);
            let frames = example.frames.iter().zip(&mut heard).zip(slowed);
            for ((_, heard), slowed) in frames.filter(|((label, _), _)| is_high(label)) {
                heard.pitch = slowed.pitch + 12.0;
            }
        }
        let pairs = example.frames.iter().zip(heard);
        let trusted = pairs.filter(|(label, _)| label.pitch > 0.0 && label.pitch_trust > 0.5);
        errors.extend(trusted.map(|(label, heard)| 100.0 * (label.pitch - heard.pitch).abs()));
    }
    assert!(errors.len() > 200, "only {} frames have a pitch", errors.len());
    errors.iter().filter(|&&error| error < cents).count() as f32 / errors.len() as f32
}
