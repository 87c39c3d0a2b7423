//! What all parts of the window share, and the commands that more than one of them gives.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};

use anyhow::Result;

use super::dialogs::{Answer, Dialogs, Question};
use crate::project::{Project, State};
use crate::song::{News, Song, Split};
use crate::sound::{Devices, Sound};
use crate::store::{Cache, Document, Folders, Settings};

pub struct AppState {
    pub settings: Document<Settings>,
    pub sound: Sound,
    pub project: Option<Project>,
    /// They stay in the window until they are dismissed, or another song is opened.
    pub warnings: Vec<String>,
    /// What was last saved.
    pub notice: Option<String>,
    /// A song that has not given any sound yet.
    pub opening: Option<Split>,
    folders: Folders,
    dialogs: Dialogs,
    asking: Option<(Question, Answer)>,
    /// The warnings from the app's start, which outlast the opening of the first song.
    from_start: Vec<String>,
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
        let settings =
            Document::open(folders.data.join("settings.json"), Settings::is_valid, &mut warnings);
        let (sound, project, notice, opening, asking) =
            (Sound::new(devices), None, None, None, None);
        let from_start = warnings.clone();
        let state = Self {
            from_start,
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

    fn cache(&self) -> Cache {
        let limit = u64::from(self.settings.content.cache_gigabytes) * 1_000_000_000;
        Cache { folder: self.folders.cache.clone(), limit }
    }

    pub fn results(&self) -> PathBuf {
        self.settings.content.results.clone().unwrap_or_else(|| self.folders.results.clone())
    }

    pub fn open(&mut self, path: PathBuf) {
        self.notice = None;
        let path = std::path::absolute(&path).unwrap_or(path);
        self.opening = Some(Split::start(path, self.settings.content.quality, self.cache()));
    }

    /// Splits the open song again, at the quality that is now chosen.
    pub fn reopen(&mut self) {
        if let Some(project) = &self.project {
            self.open(project.song.path.clone());
        }
    }

    pub fn ask(&mut self, question: Question) {
        let start = match question {
            Question::Song => {
                self.settings.content.recent.first().and_then(|it| Some(it.parent()?.into()))
            }
            Question::Folder => Some(self.results()),
        };
        self.asking.get_or_insert_with(|| (question, (self.dialogs)(question, start.as_deref())));
    }

    pub fn report(&mut self, result: Result<String>) {
        match result {
            Ok(notice) => self.notice = Some(notice),
            Err(error) => self.warnings.push(format!("{error:#}")),
        }
    }

    pub fn is_busy(&self) -> bool {
        self.opening.is_some() || self.asking.is_some()
    }

    pub fn is_sounding(&self) -> bool {
        self.sound.transport.is_playing() || self.sound.transport.position().1
    }

    pub fn can_save(&self) -> bool {
        self.project.as_ref().is_some_and(|project| project.state == State::Finished)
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

    /// Takes in what the dialogs, the split and the transport have done since the last frame.
    pub fn catch_up(&mut self, elapsed: f32) {
        self.take_answer();
        match self.opening.as_ref().and_then(|split| split.news.try_recv().ok()) {
            Some(News::Opened(song)) => self.begin(song),
            Some(News::Failed(why)) => {
                self.opening = None;
                self.warnings.push(why);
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

    fn take_answer(&mut self) {
        let Some((question, answer)) = &mut self.asking else { return };
        let Poll::Ready(path) = answer.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        else {
            return;
        };
        match (*question, path) {
            (Question::Song, Some(song)) => self.open(song),
            (Question::Folder, Some(folder)) => self.settings.content.results = Some(folder),
            (_, None) => {}
        }
        self.asking = None;
    }

    fn begin(&mut self, song: Arc<Song>) {
        let Some(split) = self.opening.take() else { return };
        let from_start = std::mem::take(&mut self.from_start);
        self.warnings.retain(|warning| from_start.contains(warning));
        self.save();
        self.settings.content.remember(&song.path);
        let mut project = Project::new(song.clone(), split, &self.folders.data, &mut self.warnings);
        let transport = &self.sound.transport;
        match self.project.take().filter(|old| old.song.identity.is_same_song(&song.identity)) {
            Some(old) => {
                project.workspace = old.workspace;
                transport.seek(transport.position().0);
            }
            None => {
                transport.set_playing(false);
                transport.end_loop();
                transport.seek(0.0);
            }
        }
        transport.set_gains(project.edits.content.mixer.gains());
        transport.load(song);
        self.project = Some(project);
    }

    /// Passes the controls on to the threads that play and listen.
    pub fn apply(&self) {
        self.sound.output.want(true, self.settings.content.output.clone());
        self.sound.listening.trim.store(self.settings.content.trim, Relaxed);
        if let Some(project) = &self.project {
            self.sound.transport.set_gains(project.edits.content.mixer.gains());
        }
    }

    pub fn save(&mut self) {
        let edits = self.project.as_mut().map(Project::save_edits);
        for error in edits.into_iter().chain([self.settings.save()]).filter_map(Result::err) {
            self.warnings.push(format!("{error:#}"));
        }
    }
}

impl Drop for AppState {
    fn drop(&mut self) {
        self.save();
        self.last.0 = Some(self.cache());
    }
}
