//! The song that is open: its split, its curve and the user's edits.

use std::cell::RefCell;
use std::ops::{DerefMut, Range};
use std::sync::Arc;

use anyhow::Result;
use descant_editor::archive::Contents;
use descant_editor::export::Export;
use descant_editor::history::{Axis, History, Track};
use descant_editor::preferences::Preferences;
use descant_editor::score::{Controls, SHORTEST_JUDGED, Score};
use descant_editor::tasks::Action;
use descant_editor::workspace::{Playback, Scene, Source, Workspace};
use descant_engine::hertz_to_pitch;
use descant_notes::{Note, TempoMap};

use crate::practice::{Practice, Sung, Tally};
use crate::song::{News, Song, Split};
use crate::store::{Edits, SongEdits};

/// A singer needs to see what is coming, so the playhead stands this far from the roll's left.
const PAST: f64 = 0.35;
const BEND_RANGE: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Splitting,
    /// The split was cancelled, or it failed.
    Stopped,
    Finished,
}

/// The record's curve, or that of whoever sings along.
pub struct Curve(pub RefCell<History>);

impl Source for Curve {
    fn name(&self) -> String {
        "You".into()
    }

    fn number(&self) -> usize {
        1
    }

    fn history(&self) -> impl DerefMut<Target = History> {
        self.0.borrow_mut()
    }
}

pub struct Project {
    pub song: Arc<Song>,
    pub state: State,
    pub edits: SongEdits,
    pub preferences: Preferences,
    pub workspace: Workspace,
    pub record: Curve,
    pub singer: Curve,
    pub practice: Practice,
    pub split: Split,
}

impl Project {
    pub fn new(song: Arc<Song>, split: Split, edits: SongEdits) -> Self {
        let [record, singer] = [(); 2].map(|()| Curve(History::unlimited().into()));
        let (preferences, workspace, practice) = Default::default();
        let state = State::Splitting;
        let mut project =
            Self { song, state, edits, preferences, workspace, record, singer, practice, split };
        project.workspace.view.past = PAST;
        project.restore_roll();
        project
    }

    fn track(&mut self) -> &mut Track {
        self.record.0.get_mut().track_mut(Axis::Song)
    }

    /// Puts the stored edits in the place of all that the roll has.
    fn restore_roll(&mut self) {
        let contents = self.edits.content.roll.unpack().unwrap_or_default();
        self.preferences = contents.restore(self.record.0.get_mut());
    }

    /// Takes another split of the same song. The edits stay, and can still be undone.
    pub fn split_again(&mut self, song: Arc<Song>, split: Split) {
        self.edits.follow(song.file.identity);
        self.track().erase_all();
        (self.song, self.split, self.state) = (song, split, State::Splitting);
        self.practice = Practice::default();
    }

    /// Takes in what the split has found since the last frame.
    pub fn catch_up(&mut self, warnings: &mut Vec<String>) {
        let (history, tempo) = (self.record.0.get_mut(), self.edits.content.tempo);
        history.tempo = if tempo >= 1.0 { TempoMap::constant(tempo) } else { TempoMap::default() };
        while let Ok(news) = self.split.news.try_recv() {
            match news {
                News::Opened(_) => {}
                News::Sung(points, notes) => self.track().append(&points, notes),
                News::Finished(summary) => {
                    self.store_roll();
                    if !self.edits.confirm(&summary.notes) {
                        self.restore_roll();
                    }
                    self.track().erase_all();
                    self.track().append(&summary.points, summary.notes);
                    let path = self.song.file.path.display();
                    warnings.extend(summary.warnings.iter().map(|it| format!("{path}: {it}")));
                    self.state = State::Finished;
                }
                News::Failed(why) => {
                    warnings.push(why);
                    self.state = State::Stopped;
                }
            }
        }
    }

    pub fn has_singing(&self) -> bool {
        self.record.0.borrow().track(Axis::Song).has_singing()
    }

    pub fn cancel(&mut self) {
        self.split.cancel();
        self.state = State::Stopped;
    }

    /// The notes in the roll that are long enough to be judged, as the record sings them.
    fn judged_notes(&self) -> Vec<Note> {
        let score =
            Score::of(&self.record.0.borrow(), Axis::Song, self.controls(), &self.preferences);
        let notes = score.notes.into_iter().map(|note| note.sung);
        notes.filter(|note| note.length() >= SHORTEST_JUDGED).collect()
    }

    /// Takes the microphone's next points.
    pub fn hear(&mut self, points: &[Sung]) {
        let (notes, record) = (self.judged_notes(), self.record.0.get_mut().track(Axis::Song));
        let line = self.singer.0.get_mut().track_mut(Axis::Song);
        points.iter().for_each(|&point| self.practice.hear(point, record, &notes, line));
    }

    pub fn tally(&self) -> Tally {
        self.practice.marks.tally(&self.judged_notes(), self.preferences.tolerance)
    }

    pub fn controls(&self) -> Controls {
        let Edits { tonality, a4, snap, no_bends, .. } = self.edits.content;
        Controls {
            tonality,
            reference: hertz_to_pitch(a4) - 69.0,
            snap,
            no_bends,
            bend_range: BEND_RANGE,
        }
    }

    /// Calls `work` with what the roll shows, which has the singer in it if one `sings_along`.
    fn with_scene<T>(
        &mut self,
        looped: Option<Range<f64>>,
        sings_along: bool,
        work: impl FnOnce(Scene<Curve>, &mut Workspace, &mut Preferences) -> T,
    ) -> T {
        let closeness = sings_along.then_some(&self.practice.closeness);
        let playback = Some(Playback { length: self.song.duration(), looped, closeness });
        let (own, singer, controls) = (&self.record, [&self.singer], self.controls());
        let others = &singer[..usize::from(sings_along)];
        let scene =
            Scene { own, others, axis: Axis::Song, controls, sung: None, elapsed: 0.0, playback };
        work(scene, &mut self.workspace, &mut self.preferences)
    }

    /// `singer` is the pitch at the microphone, if that is on. Returns what `Workspace::show` does.
    pub fn show(
        &mut self,
        ui: &mut egui::Ui,
        looped: Option<Range<f64>>,
        singer: Option<Option<f32>>,
        elapsed: f32,
    ) -> (bool, Option<Action>) {
        let sung = singer.flatten().map(|pitch| self.practice.transposed(pitch));
        self.with_scene(looped, singer.is_some(), |scene, workspace, preferences| {
            workspace.show(ui, &Scene { sung, elapsed, ..scene }, preferences)
        })
    }

    pub fn export(&mut self, sings_along: bool) -> Result<Export> {
        Ok(self.with_scene(None, sings_along, |scene, _, preferences| scene.export(preferences))?)
    }

    /// Copies the roll's edits and preferences into [`Self::edits`].
    pub fn store_roll(&mut self) {
        let contents = Contents::of_edits(self.record.0.get_mut(), self.preferences.clone());
        let roll = &mut self.edits.content.roll;
        // Another version may have packed the same contents otherwise.
        if !roll.unpack().is_ok_and(|stored| stored == contents) {
            *roll = contents.pack();
        }
    }
}
