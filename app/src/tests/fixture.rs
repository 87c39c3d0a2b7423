//! The app with folders of its own, and the demo song.

use std::cell::RefCell;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, LazyLock};
use std::task::Poll;

use descant_audio::wav::{FLOAT_BITS, WavWriter};
use descant_audio::{Layout, Reader};
use descant_demo_song::{RATE, Song};
use descant_editor::history::Axis;
use descant_editor::score::Score;
use descant_editor::theme;
use descant_engine::{Mode, Model, Network, Output, Provider, Separator, Settings};
use descant_split::Memory;
use egui::{Pos2, Role};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use tempfile::TempDir;

use super::fake::{BUFFER, Fake, wait_until};
use crate::project::{Project, State};
use crate::sound::Direction;
use crate::store::Folders;
use crate::ui::{self, App};

pub static SONG: LazyLock<Song> = LazyLock::new(Song::render);
/// The song's first seconds, interleaved: the mix, and the engine's vocals, lead, drums and bass.
pub static STEMS: LazyLock<[Vec<f32>; 5]> = LazyLock::new(|| {
    let parts = SONG.vocals.as_flattened().iter().zip(SONG.band.as_flattened());
    let mix: Vec<f32> = parts.take(2 * SECONDS * RATE as usize).map(|(a, b)| a + b).collect();
    let [left, right] =
        [0, 1].map(|side| Vec::from_iter(mix.iter().copied().skip(side).step_by(2)));
    let mut separator =
        Separator::new(&Model::built_in(Mode::Studio), Provider::Cpu, RATE.into(), 2).unwrap();
    let instruments = Network::new(&Model::built_in_instruments(), Provider::Cpu).unwrap();
    separator.add_instruments(instruments).unwrap();
    let (mut settings, mut output) = (Settings::default(), Output::default());
    settings.instruments = true;
    separator.set(settings);
    separator.process(&[&left, &right], &mut output).unwrap();
    separator.finish(&mut output).unwrap();
    let Output { vocals, more_stems, instruments, .. } = &output;
    let [drums, bass] = [0, 1].map(|stem| interleaved(&instruments[stem]));
    [mix, interleaved(vocals), interleaved(&more_stems[0]), drums, bass]
});
pub const SECONDS: usize = 5;

fn interleaved(channels: &[Vec<f32>]) -> Vec<f32> {
    (0..channels[0].len()).flat_map(|frame| channels.iter().map(move |it| it[frame])).collect()
}

pub fn write_wav(path: &Path, rate: u32, channels: usize, samples: &[f32]) {
    let layout = Layout { rate, channels, mask: 0 };
    let mut writer = WavWriter::new(File::create(path).unwrap(), layout, FLOAT_BITS).unwrap();
    writer.write(&Vec::from_iter(samples.iter().map(|it| it.to_bits().cast_signed()))).unwrap();
    writer.finish().unwrap();
}

/// Appends a list of tags to a WAV file. `title` has an even number of bytes.
pub fn set_title(path: &Path, title: &str) {
    let chunk = |id: &[u8], body: &[u8]| [id, &(body.len() as u32).to_le_bytes(), body].concat();
    let title = chunk(b"INAM", &[title.as_bytes(), &[0; 2]].concat());
    let list = chunk(b"LIST", &[b"INFO", &title[..]].concat());
    let body = [&std::fs::read(path).unwrap()[8..], &list].concat();
    std::fs::write(path, chunk(b"RIFF", &body)).unwrap();
}

pub fn read_audio(path: &Path) -> Vec<f32> {
    let (mut reader, mut samples, mut more) = (Reader::open(path).unwrap(), Vec::new(), true);
    let mut block = vec![Vec::new(); reader.layout().channels];
    while more {
        more = reader.read(&mut block).unwrap();
        samples.extend(interleaved(&block));
    }
    samples
}

pub fn distance(one: &[f32], other: &[f32]) -> f32 {
    assert_eq!(one.len(), other.len());
    one.iter().zip(other).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap()
}

pub struct Fixture {
    pub window: Harness<'static, App>,
    pub devices: Fake,
    /// What the next file dialog answers. Without that, the app's own dialog opens.
    pub answer: Rc<RefCell<Option<PathBuf>>>,
    pub home: Rc<TempDir>,
}

impl Fixture {
    pub fn start(home: Rc<TempDir>, devices: Fake) -> Self {
        let [data, cache, results] = ["data", "cache", "results"].map(|it| home.path().join(it));
        let answer = Rc::<RefCell<Option<PathBuf>>>::default();
        let (answers, memory) = (answer.clone(), Memory::in_folder(&home.path().join("memory")));
        let folder = home.path().to_owned();
        let app = App::new(
            Folders { data, cache, memory, results },
            Arc::new(devices.clone()),
            Box::new(move |question, _| match answers.take() {
                Some(path) => Box::new(move |_| Poll::Ready(Some(path.clone()))),
                None => ui::ask(question, &folder),
            }),
        );
        let builder = Harness::builder().with_size(app.window_size()).with_step_dt(0.05);
        let mut window = builder.build_ui_state(|ui, app: &mut App| app.show(ui), app);
        theme::apply(&window.ctx);
        window.run_steps(2);
        Self { window, devices, answer, home }
    }

    /// With loudspeakers at `rate` or none, and `Song.wav` in its home.
    pub fn empty(rate: Option<u32>) -> Self {
        let (home, devices) = (Rc::new(TempDir::new().unwrap()), Fake::default());
        rate.into_iter().for_each(|rate| devices.plug_in(Direction::Output, "Speakers", rate, 2));
        write_wav(&home.path().join("Song.wav"), RATE, 2, &STEMS[0]);
        Self::start(home, devices)
    }

    pub fn with_song() -> Self {
        let mut fixture = Self::empty(Some(RATE));
        fixture.split("Song.wav");
        fixture
    }

    pub fn with_microphone() -> Self {
        let mut fixture = Self::with_song();
        fixture.devices.plug_in(Direction::Input, "Microphone 1", RATE, 2);
        assert!(fixture.shows("Wear headphones") && fixture.devices.cards().input.is_none());
        fixture.click("Sing along");
        fixture.until_listening();
        fixture
    }

    pub fn until_listening(&mut self) {
        self.until("the microphone", |it| {
            let is_open = it.window.state().state.sound.microphone.status().open.is_some();
            is_open && it.devices.cards().input.is_some()
        });
    }

    /// Closes the app, lets `between` see its home, and starts it again.
    pub fn restart(self, between: impl FnOnce(&Path)) -> Self {
        let Self { window, devices, home, .. } = self;
        drop(window);
        between(home.path());
        Self::start(home, devices)
    }

    /// Another window of the same user, with no sound card.
    pub fn second_window(&self) -> Self {
        Self::start(self.home.clone(), Fake::default())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    pub fn until(&mut self, what: &str, is_done: impl Fn(&Self) -> bool) {
        wait_until(what, || {
            self.window.step();
            is_done(self) || {
                std::thread::sleep(std::time::Duration::from_millis(10));
                false
            }
        });
        self.window.step();
    }

    pub fn until_shown(&mut self, text: &str) {
        self.until(text, |it| it.shows(text));
    }

    pub fn open(&mut self, name: &str) {
        self.answer.replace(Some(self.path(name)));
        self.click("Open…");
        self.until("the opening", |it| !it.window.state().state.is_busy());
    }

    pub fn split(&mut self, name: &str) {
        self.open(name);
        self.until_split();
    }

    pub fn until_split(&mut self) {
        self.until("the split", |it| {
            !it.window.state().state.is_busy() && it.project().state == State::Finished
        });
        self.window.run_steps(30);
    }

    pub fn project(&self) -> &Project {
        self.window.state().state.project.as_ref().unwrap()
    }

    /// The keys of the notes that the user has changed.
    pub fn edited(&self) -> Vec<u8> {
        self.score().notes.iter().filter(|note| note.is_edited).map(|note| note.key).collect()
    }

    pub fn score(&self) -> Score {
        let project = self.project();
        Score::of(&project.record.0.borrow(), Axis::Song, project.controls(), &project.preferences)
    }

    /// Drags the note at `seconds` from one key to another, and lets the app save that.
    pub fn move_note(&mut self, seconds: f64, [from, to]: [f32; 2]) {
        self.click("Edit notes");
        self.drag(self.at(seconds, from), self.at(seconds, to));
        self.window.run_steps(25);
    }

    pub fn position(&self) -> f64 {
        self.window.state().state.sound.transport.position().0
    }

    pub fn shows(&self, text: &str) -> bool {
        self.window.query_all_by_label_contains(text).next().is_some()
    }

    /// The text of the label that starts with `start`.
    pub fn line(&self, start: &str) -> String {
        self.window.get_by_label_contains(start).value().unwrap()
    }

    pub fn click(&mut self, label: &str) {
        self.window.get_by_label(label).click();
        self.window.run_steps(3);
    }

    pub fn press(&mut self, key: egui::Key) {
        self.window.key_press(key);
        self.window.run_steps(2);
    }

    pub fn type_into(&mut self, label: &str, text: &str) {
        self.window.get_by_role_and_label(Role::SpinButton, label).click();
        self.window.run_steps(2);
        self.window.event(egui::Event::Text(text.into()));
        self.press(egui::Key::Enter);
    }

    /// Where a time and a key are on the screen.
    pub fn at(&self, seconds: f64, key: f32) -> Pos2 {
        let roll = self.window.get_by_label("Piano roll").rect();
        self.project().workspace.view.plot(roll).at(seconds, key)
    }

    /// A click if the two places are the same.
    pub fn drag(&mut self, from: Pos2, to: Pos2) {
        self.window.hover_at(from);
        self.window.drag_at(from);
        [0.5, 1.0].into_iter().for_each(|share| self.window.hover_at(from.lerp(to, share)));
        self.window.drop_at(to);
        self.window.run_steps(3);
    }

    /// Lets `seconds` pass on the devices, and returns what was played.
    pub fn run_in(&mut self, seconds: f64, room: &dyn Fn(f64) -> f32) -> Vec<f32> {
        let mut played = Vec::new();
        for buffer in 0..(seconds / BUFFER).round() as usize {
            self.devices.wait_for_workers();
            played.extend(self.devices.exchange(room));
            if buffer % 10 == 0 {
                self.window.step();
            }
        }
        self.devices.wait_for_workers();
        self.window.run_steps(2);
        played
    }

    pub fn run(&mut self, seconds: f64) -> Vec<f32> {
        self.run_in(seconds, &|_| 0.0)
    }

    /// Presses Space once the song is buffered, so that it starts with the next frame.
    pub fn play(&mut self) {
        self.run(3.0 * BUFFER);
        self.press(egui::Key::Space);
    }
}
