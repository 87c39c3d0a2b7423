//! What all parts of the window share, and the commands that more than one of them gives.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;

use anyhow::Result;

use super::dialogs::{Answer, Dialogs, Question};
use crate::project::{Project, State};
use crate::song::{News, Song, Split};
use crate::sound::{Devices, Sound};
use crate::store::{Cache, Document, Folders, Settings, SongEdits};

pub struct AppState {
    pub settings: Document<Settings>,
    pub sound: Sound,
    pub project: Option<Project>,
    /// They stay in the window until they are dismissed, or another song is opened.
    pub warnings: Vec<String>,
    /// What was last saved.
    pub notice: Option<String>,
    /// Why the last changes could not be written. They are tried again until they can.
    pub unsaved_because: Option<String>,
    /// The edits of songs that were closed before those could be written.
    unsaved: Vec<SongEdits>,
    /// A song that has not given any sound yet.
    pub opening: Option<Split>,
    folders: Folders,
    dialogs: Dialogs,
    asking: Option<(Question, Answer)>,
    /// The warnings that outlast the opening of the next song, such as those from the app's start.
    lasting: Vec<String>,
    /// It is dropped last, when nothing holds the open song in the cache any more.
    last: TrimOnDrop,
}

struct TrimOnDrop(Option<Cache>);

impl Drop for TrimOnDrop {
    fn drop(&mut self) {
        self.0.iter().for_each(|cache| cache.trim(0));
    }
}

impl AppState {
    pub fn new(folders: Folders, devices: Arc<dyn Devices>, dialogs: Dialogs) -> Self {
        let mut warnings = Vec::new();
        let settings = Document::open(folders.data.join("settings.json"), &mut warnings);
        let (sound, project, notice, opening, asking) =
            (Sound::new(devices), None, None, None, None);
        let lasting = warnings.clone();
        let state = Self {
            lasting,
            unsaved_because: None,
            unsaved: Vec::new(),
            last: TrimOnDrop(None),
            settings,
            sound,
            project,
            warnings,
            notice,
            opening,
            folders,
            dialogs,
            asking,
        };
        state.apply();
        state
    }

    pub fn cache(&self) -> Cache {
        let limit = u64::from(self.settings.content.cache_gigabytes) * 1_000_000_000;
        Cache { folder: self.folders.cache.clone(), limit }
    }

    pub fn results(&self) -> PathBuf {
        self.settings.content.results.clone().unwrap_or_else(|| self.folders.results.clone())
    }

    pub fn open(&mut self, path: PathBuf) {
        self.notice = None;
        let path = std::path::absolute(&path).unwrap_or(path);
        let (quality, memory) = (self.settings.content.quality, self.folders.memory.clone());
        self.opening = Some(Split::start(path, quality, self.cache(), memory));
    }

    /// Splits the open song again, at the quality that is now chosen.
    pub fn reopen(&mut self) {
        if let Some(project) = &self.project {
            self.open(project.song.file.path.clone());
        }
    }

    pub fn ask(&mut self, question: Question) {
        let start = match question {
            Question::Song => self.settings.content.recent.first().cloned(),
            Question::Folder => None,
        };
        let start = start.unwrap_or_else(|| self.results());
        self.asking.get_or_insert_with(|| (question, (self.dialogs)(question, &start)));
    }

    pub fn is_asking(&self) -> bool {
        self.asking.is_some()
    }

    pub fn report(&mut self, result: Result<String>) {
        match result {
            Ok(notice) => self.notice = Some(notice),
            Err(error) => self.warnings.push(format!("{error:#}")),
        }
    }

    pub fn warn_past_opening(&mut self, words: &str) {
        self.warnings.push(words.into());
        self.lasting.push(words.into());
    }

    pub fn is_busy(&self) -> bool {
        self.opening.is_some() || self.asking.is_some()
    }

    pub fn is_sounding(&self) -> bool {
        self.sound.transport.is_playing() || self.sound.transport.position().1
    }

    pub fn can_save(&self) -> bool {
        self.opening.is_none()
            && self.project.as_ref().is_some_and(|project| project.state == State::Finished)
    }

    pub fn toggle_playing(&mut self) {
        let (transport, Some(project)) = (&self.sound.transport, &mut self.project) else { return };
        transport.set_playing(!transport.is_playing());
        if transport.is_playing() && transport.looped().is_none() {
            project.workspace.view.resume();
        }
    }

    pub fn skip(&mut self, seconds: f64) {
        let (transport, Some(project)) = (&self.sound.transport, &mut self.project) else { return };
        let span = transport.looped().unwrap_or(0.0..project.song.duration());
        transport.seek((transport.position().0 + seconds).min(span.end - 0.05).max(span.start));
        if transport.looped().is_none() {
            project.workspace.view.resume();
        }
    }

    /// Takes in what the split and the transport have done since the last frame.
    pub fn catch_up(&mut self, elapsed: f32) {
        match self.opening.as_ref().and_then(|split| split.news.try_recv().ok()) {
            Some(News::Opened(song)) => self.begin(song),
            Some(News::Failed(why)) => {
                self.opening = None;
                self.warnings.push(why);
                // The buttons show the quality of the song that stays open.
                if let Some(project) = &self.project {
                    self.settings.content.quality = project.split.quality;
                }
            }
            _ => {}
        }
        let (transport, Some(project)) = (&self.sound.transport, &mut self.project) else { return };
        project.catch_up(&mut self.warnings);
        let ((position, is_moving), looped) = (transport.position(), transport.looped());
        project.workspace.view.follow_time(position, is_moving, elapsed);
        if looped.is_none()
            && project.song.length().is_some()
            && position >= project.song.duration()
        {
            transport.set_playing(false);
            transport.seek(0.0);
        }
        project.practice.set_loop(looped);
    }

    /// Lets the open file dialog run, and acts on its answer.
    pub fn take_answer(&mut self, context: &egui::Context) {
        let Some((question, answer)) = &mut self.asking else { return };
        let Poll::Ready(path) = answer(context) else { return };
        match (*question, path) {
            (Question::Song, Some(song)) => self.open(song),
            (Question::Folder, Some(folder)) => self.settings.content.results = Some(folder),
            (_, None) => {}
        }
        self.asking = None;
    }

    fn begin(&mut self, song: Arc<Song>) {
        let Some(split) = self.opening.take() else { return };
        let lasting = std::mem::take(&mut self.lasting);
        self.warnings.retain(|warning| lasting.contains(warning));
        self.settings.content.remember(&song.file.path);
        let transport = self.sound.transport.clone();
        match self.project.as_mut().filter(|project| project.edits.is_of(song.file.identity)) {
            Some(project) => {
                project.split_again(song.clone(), split);
                transport.seek(transport.position().0);
            }
            None => {
                self.close_song();
                self.project = Some(Project::new(song.clone(), split, self.edits_of(&song)));
                transport.set_playing(false);
                transport.end_loop();
                transport.seek(0.0);
            }
        }
        self.apply();
        transport.load(song);
    }

    fn close_song(&mut self) {
        self.save();
        let edits = self.project.take().map(|project| project.edits);
        self.unsaved.extend(edits.filter(|edits| edits.is_changed()));
    }

    fn edits_of(&mut self, song: &Song) -> SongEdits {
        let (identity, pieces) = (song.file.identity, song.file.pieces);
        match self.unsaved.iter().position(|edits| edits.is_of(identity)) {
            Some(index) => self.unsaved.swap_remove(index),
            None => SongEdits::open(&self.folders.data, identity, pieces, &mut self.warnings),
        }
    }

    /// Passes the controls on to the threads that play and listen.
    pub fn apply(&self) {
        self.sound.output.want(true, self.settings.content.output.clone());
        self.sound.listening.trim.store(self.settings.content.trim, Relaxed);
        if let Some(project) = &self.project {
            self.sound.transport.set_gains(project.edits.content.mixer.gains());
        }
    }

    /// Writes what has changed. On a full disk, split songs make room for it.
    pub fn save(&mut self) {
        self.project.iter_mut().for_each(Project::store_roll);
        let (cache, warnings) = (self.cache(), &mut self.warnings);
        let open = self.project.iter_mut().map(|project| &mut project.edits);
        let edits = open.chain(&mut self.unsaved);
        let mut results = Vec::from_iter(edits.map(|it| cache.with_room(|| it.save(warnings))));
        results.push(cache.with_room(|| self.settings.save(warnings)));
        self.unsaved.retain(|edits| edits.is_changed());
        self.unsaved_because =
            results.into_iter().find_map(Result::err).map(|error| format!("{error:#}"));
    }

    pub fn has_unsaved_edits(&self) -> bool {
        !self.unsaved.is_empty() || self.project.iter().any(|project| project.edits.is_changed())
    }
}

impl Drop for AppState {
    fn drop(&mut self) {
        self.save();
        self.last.0 = Some(self.cache());
    }
}
