//! Finds and keeps a song's edits, in the folder `edits`.
//!
//! | File | Holds |
//! |---|---|
//! | `song-AUDIO.json` | The edits of the song whose decoded audio has that hash. |
//! | `file-BYTES.json` | That hash, for the file whose bytes have this one. It finds the edits when a later decoder rounds otherwise. |
//! | `PIECES.json` | Edits from the first release, whose weak hash two songs can share. They are only read. |

use std::fs;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};

use anyhow::Result;
use descant_editor::score::interval;
use descant_notes::Note;
use descant_split::Identity;
use serde::{Deserialize, Serialize};

use super::document::Document;
use super::edits::Edits;
use super::merge::NoteEdits;
use super::versioned::{self, Versioned};

#[derive(Serialize, Deserialize)]
struct Link {
    audio: u64,
}

impl Versioned for Link {
    const VERSION: u32 = 1;
}

pub struct SongEdits {
    document: Document<Edits>,
    folder: PathBuf,
    song: Identity,
    /// Whether they are the first release's, and may be another song's.
    is_unconfirmed: bool,
    is_linked: bool,
}

impl Deref for SongEdits {
    type Target = Document<Edits>;

    fn deref(&self) -> &Self::Target {
        &self.document
    }
}

impl DerefMut for SongEdits {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.document
    }
}

fn read<T: Versioned>(path: &Path) -> Option<T> {
    versioned::parse(&fs::read(path).ok()?).ok()
}

fn edits_path(folder: &Path, audio: u64) -> PathBuf {
    folder.join(format!("song-{audio:016x}.json"))
}

fn link_path(folder: &Path, song: Identity) -> PathBuf {
    folder.join(format!("file-{:016x}.json", song.file))
}

impl SongEdits {
    /// `pieces` is the song's [`Identity::of_version_1`].
    pub fn open(data: &Path, song: Identity, pieces: u64, warnings: &mut Vec<String>) -> Self {
        let folder = data.join("edits");
        let mut document = Document::open(edits_path(&folder, song.audio), warnings);
        let (link, mut is_unconfirmed) = (read::<Link>(&link_path(&folder, song)), false);
        if !document.exists() {
            if let Some(edits) = link.as_ref().and_then(|it| read(&edits_path(&folder, it.audio))) {
                document.content = edits;
            } else if let Some(edits) = read(&folder.join(format!("{pieces:016x}.json"))) {
                document.start_from(edits);
                is_unconfirmed = true;
            }
        }
        let is_linked = link.is_some_and(|link| link.audio == song.audio);
        Self { document, folder, song, is_unconfirmed, is_linked }
    }

    /// Takes the same song from another file, such as one with new tags.
    pub fn follow(&mut self, song: Identity) {
        self.is_linked &= song.file == self.song.file;
        self.song = song;
    }

    /// Once all of the song's `notes` are known, the first release's edits become this song's own. They are
    /// dropped, and this returns false, if it sings none of the notes that were edited.
    pub fn confirm(&mut self, notes: &[Note]) -> bool {
        if !std::mem::take(&mut self.is_unconfirmed) {
            return true;
        }
        let is_sung = |note: &Note| {
            let is_near =
                |sung: &&Note| sung.span.start < note.span.end && note.span.start < sung.span.end;
            notes.iter().filter(is_near).any(|sung| interval(sung.pitch, note.pitch).abs() < 1.0)
        };
        let edited = NoteEdits::of(&self.document.content.roll).map_or(Vec::new(), |it| it.hidden);
        let is_touched = self.document.is_changed() || self.document.exists();
        let are_ours = is_touched || edited.is_empty() || edited.iter().any(is_sung);
        if !are_ours {
            self.document.start_from(Edits::default());
        } else if !is_touched {
            self.document.mark_changed();
        }
        are_ours
    }

    pub fn is_of(&self, song: Identity) -> bool {
        self.song.audio == song.audio
    }

    pub fn save(&mut self, warnings: &mut Vec<String>) -> Result<()> {
        self.document.save(warnings)?;
        if !self.is_linked && self.document.exists() {
            let link = Link { audio: self.song.audio };
            // The edits are safe without it, so a failure is only tried again.
            self.is_linked = versioned::write(&link_path(&self.folder, self.song), &link).is_ok();
        }
        Ok(())
    }
}
