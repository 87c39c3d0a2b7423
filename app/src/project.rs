//! The song that is open: its split, its curve and the user's edits.

use std::cell::RefCell;
use std::ops::{DerefMut, Range};
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use descant_editor::archive::Contents;
use descant_editor::export::Export;
use descant_editor::history::{Axis, History};
use descant_editor::preferences::Preferences;
use descant_editor::score::Controls;
use descant_editor::tasks::Action;
use descant_editor::workspace::{Playback, Scene, Source, Workspace};
use descant_engine::hertz_to_pitch;
use descant_notes::{Point, TempoMap};

use crate::practice::Practice;
use crate::song::{News, Song, Split};
use crate::store::{Document, Edits};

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
    pub edits: Document<Edits>,
    pub preferences: Preferences,
    pub workspace: Workspace,
    pub record: Curve,
    pub singer: Curve,
    pub practice: Practice,
    split: Split,
}

impl Project {
    /// Edits are filed by the song's content, so they follow it to another name or folder.
    pub fn new(song: Arc<Song>, split: Split, data: &Path, warnings: &mut Vec<String>) -> Self {
        let hash = descant_split::Identity::of_version_1(&song.path).unwrap_or_default();
        let path = data.join("edits").join(format!("{hash:016x}.json"));
        let (edits, mut history) =
            (Document::open(path, Edits::is_valid, warnings), History::unlimited());
        let preferences = edits.content.roll.unpack().unwrap_or_default().restore(&mut history);
        let mut workspace = Workspace::default();
        workspace.view.past = PAST;
        let (record, singer) = (Curve(history.into()), Curve(History::unlimited().into()));
        let (state, practice) = (State::Splitting, Practice::default());
        Self { song, state, edits, preferences, workspace, record, singer, practice, split }
    }

    /// Takes in what the split has found since the last frame.
    pub fn catch_up(&mut self, warnings: &mut Vec<String>) {
        let (history, tempo) = (self.record.0.get_mut(), self.edits.content.tempo);
        history.tempo = if tempo >= 1.0 { TempoMap::constant(tempo) } else { TempoMap::default() };
        let track = history.track_mut(Axis::Song);
        for news in self.split.news.try_iter() {
            match news {
                News::Opened(_) => {}
                News::Sung(points, notes) => track.append(&points, notes),
                News::Finished(summary) => {
                    track.erase_all();
                    track.append(&summary.points, summary.notes);
                    let path = self.song.path.display();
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

    /// Takes a point that was sung while the song was heard at its time.
    pub fn hear(&mut self, point: Point, step: f64) {
        self.practice.hear(point.seconds, point.pitch, self.record.0.get_mut().track(Axis::Song));
        let pitch = point.pitch.map(|pitch| self.practice.transposed(pitch));
        self.singer.0.get_mut().track_mut(Axis::Song).write(Point { pitch, ..point }, step);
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

    pub fn save_edits(&mut self) -> Result<()> {
        let contents = Contents::of_edits(self.record.0.get_mut(), self.preferences.clone());
        self.edits.content.roll = contents.pack();
        self.edits.save()
    }
}
