//! Finds the recordings in a corpus folder, and infers their kinds from the folder layout.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use walkdir::WalkDir;

use super::labels;
use crate::item::{Kind, Track};

const AUDIO: &[&str] = &["wav", "flac", "ogg", "mp3"];
const MIDI: &[&str] = &["mid", "midi"];

/// How many folders deep a song may lie, as in `sets/moisesdb/moisesdb_v0.1/SONG`.
const MAX_SONG_DEPTH: usize = 4;

/// Substrings of a data set's name, and the kind that each implies. The first match wins.
const VOICE_SETS: &[(&str, Kind)] = &[
    ("model-labelled", Kind::LabelledVoice),
    ("speech", Kind::Speech),
    ("produced", Kind::ProducedVoice),
    ("medleydb", Kind::ProducedVoice),
    ("dsd100", Kind::ProducedVoice),
];
const INSTRUMENTAL_SETS: &[(&str, Kind)] = &[
    ("unsung", Kind::Unsung),
    ("solo", Kind::Soloist),
    ("violin", Kind::Soloist),
    ("band", Kind::Band),
    ("cambridge", Kind::Band),
    ("fretsonfire", Kind::Band),
    ("moisesdb", Kind::Band),
    ("ultrastar", Kind::Band),
];
/// Titles of songs that share a singer, although their names do not show it.
const ONE_SINGER: &[&str] =
    &["hydrogen", "lithium", "sodium", "potassium", "rubidium", "caesium", "francium"];

/// The data set of produced voices whose files are single tracks, not whole vocal buses.
const SINGLE_TRACKS: &str = "medleydb";

pub struct Entry {
    pub name: String,
    pub group: String,
    pub kind: Kind,
    /// Files that sum to the voice; or the MIR-1K clip, or the MIDI file.
    pub part: Vec<PathBuf>,
    /// Files that sum to everything else.
    pub backing: Vec<PathBuf>,
    /// The recording's `.pv`, `.notes.csv` or `.chart.csv` file.
    pub labels: Option<PathBuf>,
    /// Raw stems, in place of `backing`.
    pub tracks: Vec<(Track, PathBuf)>,
    /// Whether `part` is one voice, though its kind does not say so.
    pub is_one_voice: bool,
}

impl Entry {
    fn new(name: String, kind: Kind) -> Self {
        let (part, backing, tracks) = Default::default();
        let group = name.clone();
        Self { name, group, kind, part, backing, labels: None, tracks, is_one_voice: false }
    }

    /// The files of drums, bass and the other instruments, in a multitrack's layout or MUSDB18's.
    pub fn instruments(&self) -> impl Iterator<Item = (Track, &PathBuf)> {
        let files = || self.tracks.iter().map(|(_, file)| file).chain(&self.backing);
        let find = move |track: Track| Some((track, files().find(|it| stem(it) == track.name())?));
        [Track::Drums, Track::Bass, Track::Other].into_iter().filter_map(find)
    }
}

fn artist_group(artist: &str, title: &str) -> String {
    format!("artist/{}", if ONE_SINGER.contains(&title) { ONE_SINGER[0] } else { artist })
}

struct Catalog<'a> {
    root: &'a Path,
    report: &'a dyn Fn(&str),
    entries: Vec<Entry>,
}

/// Every recording under `root`, in a fixed order. No folder named `test` is entered.
pub fn scan(root: &Path, report: &dyn Fn(&str)) -> Vec<Entry> {
    let mut catalog = Catalog { root, report, entries: Vec::new() };
    catalog.data_set(root, 0);
    catalog.entries
}

/// The tracks in a folder outside the corpus, named by their whole paths.
pub fn music(folder: &Path, kind: Kind, report: &dyn Fn(&str)) -> Result<Vec<Entry>> {
    std::fs::read_dir(folder)?;
    let catalog = Catalog { root: Path::new(""), report, entries: Vec::new() };
    let tracks = catalog.files(folder, 8, AUDIO);
    ensure!(!tracks.is_empty(), "it holds no WAV, FLAC, Ogg Vorbis or MP3 file");
    let entry = |track: PathBuf| {
        let name = track.display().to_string();
        Entry { backing: vec![track], ..Entry::new(name, kind) }
    };
    Ok(tracks.into_iter().map(entry).collect())
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn kind_of_set(name: &str, sets: &[(&str, Kind)], otherwise: Kind) -> Kind {
    let set = name.split('/').nth(1).unwrap_or_default();
    sets.iter().find(|(word, _)| set.contains(word)).map_or(otherwise, |set| set.1)
}

impl Catalog<'_> {
    fn walk(&self, folder: &Path, depth: usize) -> Vec<PathBuf> {
        let is_wanted = |entry: &walkdir::DirEntry| {
            let name = entry.file_name().to_string_lossy();
            entry.depth() == 0 || !(name.starts_with('.') || name.eq_ignore_ascii_case("test"))
        };
        let walk = WalkDir::new(folder).max_depth(depth).follow_links(true).into_iter();
        let found = walk.filter_entry(is_wanted).filter_map(|entry| {
            entry.inspect_err(|error| (self.report)(&format!("Skipped: {error}"))).ok()
        });
        let mut paths: Vec<_> = found.skip(1).map(walkdir::DirEntry::into_path).collect();
        paths.sort();
        paths
    }

    fn files(&self, folder: &Path, depth: usize, extensions: &[&str]) -> Vec<PathBuf> {
        let fits = |own: &std::ffi::OsStr| extensions.iter().any(|it| own.eq_ignore_ascii_case(it));
        let mut paths = self.walk(folder, depth);
        paths.retain(|path| path.extension().is_some_and(fits) && path.is_file());
        paths
    }

    fn name(&self, path: &Path) -> String {
        let parts = path.strip_prefix(self.root).unwrap_or(path).iter();
        parts.map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
    }

    fn entry(&self, path: &Path, kind: Kind) -> Entry {
        Entry::new(self.name(path), kind)
    }

    fn data_set(&mut self, folder: &Path, depth: usize) {
        match file_name(folder).as_str() {
            "voices" if depth == 1 => self.voices(folder),
            "instrumental" if depth == 1 => self.instrumental(folder),
            "mixtures" if depth == 1 => {
                for path in self.files(folder, 8, AUDIO) {
                    let entry = self.entry(&path, Kind::Mixture);
                    let labels = Some(path.with_extension("chart.csv")).filter(|it| it.is_file());
                    self.entries.push(Entry { backing: vec![path], labels, ..entry });
                }
            }
            "multitracks" if depth == 1 => {
                let songs = self.walk(folder, 2).into_iter();
                let songs = songs.filter(|path| path.is_dir() && path.parent() != Some(folder));
                songs.for_each(|song| self.multitrack(&song));
            }
            "midi" if depth == 1 => {
                for path in self.files(folder, 8, MIDI) {
                    let entry = self.entry(&path, Kind::Rendered);
                    self.entries.push(Entry { part: vec![path], ..entry });
                }
            }
            _ if folder.join("Wavfile").is_dir() => self.mir1k(folder),
            _ if folder.join("data.json").is_file() => self.moisesdb_song(folder),
            _ if depth <= MAX_SONG_DEPTH => {
                if depth > 0 {
                    self.song(folder);
                }
                let folders = self.walk(folder, 1).into_iter().filter(|path| path.is_dir());
                folders.for_each(|inner| self.data_set(&inner, depth + 1));
            }
            _ => {}
        }
    }

    fn mir1k(&mut self, folder: &Path) {
        for path in self.files(&folder.join("Wavfile"), 1, AUDIO) {
            let clip = stem(&path);
            self.entries.push(Entry {
                group: format!("karaoke/{}", clip.split('_').next().unwrap_or_default()),
                labels: Some(folder.join("PitchLabel").join(format!("{clip}.pv"))),
                part: vec![path.clone()],
                ..self.entry(&path, Kind::Karaoke)
            });
        }
    }

    /// Adds a folder that has `vocals` and either `accompaniment` or MUSDB18's other three stems.
    fn song(&mut self, folder: &Path) {
        let files = self.files(folder, 1, AUDIO);
        if files.is_empty() {
            return;
        }
        let named = |names: &[&str]| -> Vec<PathBuf> {
            files.iter().filter(|path| names.contains(&stem(path).as_str())).cloned().collect()
        };
        let (part, mut backing) = (named(&["vocals"]), named(&["accompaniment"]));
        if backing.is_empty() {
            backing = named(&["drums", "bass", "other"]);
        }
        if part.len() != 1 || !matches!(backing.len(), 1 | 3) {
            let need = "a song needs `vocals`, and `accompaniment` or `drums`, `bass` and `other`";
            return (self.report)(&format!("Skipped {}: {need}", folder.display()));
        }
        let title = file_name(folder);
        let artist = title.split(" - ").next().unwrap_or_default();
        let group = artist_group(artist, artist);
        self.entries.push(Entry { group, part, backing, ..self.entry(folder, Kind::Song) });
    }

    /// Adds an `ARTIST/SONG` folder, which has a file for each raw stem.
    fn multitrack(&mut self, folder: &Path) {
        let files = self.files(folder, 1, AUDIO);
        let named = |name: &str| files.iter().find(|path| stem(path) == name).cloned();
        let (lead, vocals) = (named("lead"), named("vocals"));
        // Without a `lead` file, `vocals` is used, and it already includes the backing vocals.
        let backing = (lead.is_some() || vocals.is_none()).then_some(Track::BackingVocals);
        let track = |track: Track| Some((track, named(track.name())?));
        let mut tracks: Vec<_> = Track::INSTRUMENTS.into_iter().filter_map(track).collect();
        if tracks.is_empty() {
            let need = "a multitrack song needs `drums`, `bass`, `other` or `band`";
            return (self.report)(&format!("Skipped {}: {need}", folder.display()));
        }
        tracks.extend(backing.and_then(track));
        let group = artist_group(&file_name(folder.parent().unwrap_or(folder)), &file_name(folder));
        let (is_one_voice, part) = (lead.is_some(), Vec::from_iter(lead.or(vocals)));
        let entry = self.entry(folder, if part.is_empty() { Kind::Band } else { Kind::Song });
        self.entries.push(Entry { group, part, tracks, is_one_voice, ..entry });
    }

    /// Adds a MoisesDB song, which has a folder for each stem, with any number of tracks in it.
    fn moisesdb_song(&mut self, folder: &Path) {
        let parse = |text: &str| Ok(serde_json::from_str(text.trim_start_matches('\u{feff}'))?);
        let meta: serde_json::Value = match labels::read_with(&folder.join("data.json"), parse) {
            Ok(meta) => meta,
            Err(error) => return (self.report)(&format!("Skipped {error:#}")),
        };
        let tracks =
            self.files(folder, 2, AUDIO).into_iter().filter(|path| path.parent() != Some(folder));
        let (part, backing): (Vec<_>, _) =
            tracks.partition(|path| path.starts_with(folder.join("vocals")));
        let entry = self.entry(folder, if part.is_empty() { Kind::Band } else { Kind::Song });
        let group = format!("artist/{}", meta["artist"].as_str().unwrap_or(&entry.name));
        self.entries.push(Entry { group, part, backing, ..entry });
    }

    fn voices(&mut self, folder: &Path) {
        for path in self.files(folder, 8, AUDIO) {
            let name = self.name(&path);
            let labels = Some(path.with_extension("notes.csv")).filter(|notes| notes.is_file());
            let plain = if labels.is_some() { Kind::NotedVoice } else { Kind::PlainVoice };
            let entry = self.entry(&path, kind_of_set(&name, VOICE_SETS, plain));
            let group = name.rsplit_once('/').map_or("", |(singer, _)| singer).to_owned();
            let is_one_voice = group.contains(SINGLE_TRACKS);
            self.entries.push(Entry { group, labels, part: vec![path], is_one_voice, ..entry });
        }
    }

    fn instrumental(&mut self, folder: &Path) {
        let files = self.files(folder, 8, AUDIO);
        // Frets on Fire stores the lead guitar in a separate file from the rest of the song.
        let sibling = |path: &Path, own: &str, other: &str| {
            let sibling = path.with_file_name(file_name(path).replace(own, other));
            (sibling != path && files.contains(&sibling)).then_some(sibling)
        };
        for path in files.iter().filter(|path| sibling(path, "-guitar.", "-song.").is_none()) {
            let kind = kind_of_set(&self.name(path), INSTRUMENTAL_SETS, Kind::Music);
            let guitar = sibling(path, "-song.", "-guitar.");
            let backing = std::iter::once(path.clone()).chain(guitar).collect();
            let mut entry = Entry { backing, ..self.entry(path, kind) };
            // The excerpts of one song share a folder inside the set.
            if kind == Kind::Unsung && entry.name.matches('/').count() > 2 {
                entry.group = self.name(path.parent().unwrap_or(path));
            }
            self.entries.push(entry);
        }
    }
}
