//! Gives each song a folder of its own: the one that it got in an earlier run, or else the first of
//! `song`, `song-2` and so on that holds no other song's results and is no other input's name.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use descant_publish::{excess, shortened};
use descant_split::{Identity, Memory, Origin, Source};

use super::earlier::{Whose, survey};
use super::key::{Key, key};
use crate::parallel;
use crate::results::Output;
use crate::song::Song;

/// What a folder's results say of their song.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Clue {
    Place(u64),
    Content(u64),
    /// The weak hash of origin 1.
    Pieces(u64),
}

/// `name`, shortened if it leaves no room for a number.
fn before_number(name: &OsStr) -> OsString {
    let longest = OsString::from_iter([name, "-99999".as_ref()]);
    shortened(name, excess(longest.as_ref()))
}

fn numbered(name: &OsStr, number: usize) -> OsString {
    if number == 1 {
        return name.into();
    }
    OsString::from_iter([before_number(name), format!("-{number}").into()])
}

/// The names that a folder can stand for: its own, and its own without a number.
fn names_of(folder: &OsStr) -> Vec<Key> {
    let whole = key(folder);
    let digits = whole.iter().rev().take_while(|it| it.is_ascii_digit()).count();
    let short = whole[..whole.len() - digits].strip_suffix(b"-").filter(|_| digits > 0);
    short.map(Key::from).into_iter().chain([whole]).collect()
}

fn names_of_song(song: &Song) -> [Key; 2] {
    [key(&song.name), key(before_number(&song.name))]
}

fn outputs_in(folder: &Path) -> impl Iterator<Item = (Output, PathBuf)> {
    Output::all().map(|output| (output, folder.join(output.file_name())))
}

fn clues(origin: Origin) -> Vec<Clue> {
    let content = match origin.source {
        Source::Song(Identity { audio, file }) => vec![Clue::Content(audio), Clue::Content(file)],
        Source::Pieces(hash) => vec![Clue::Pieces(hash)],
        Source::Unknown => Vec::new(),
    };
    [vec![Clue::Place(origin.place)], content].concat()
}

/// The folders of earlier runs that have one of the songs' names.
#[derive(Default)]
struct Folders {
    by_clue: HashMap<(Key, Clue), VecDeque<OsString>>,
    /// The names for which there are any.
    names: HashSet<Key>,
    owned: HashSet<Key>,
    given: HashSet<Key>,
}

impl Folders {
    fn find(songs: &[Song], out: &Path, threads: usize) -> Self {
        let wanted: HashSet<Key> = songs.iter().flat_map(names_of_song).collect();
        let names = out.read_dir().into_iter().flatten().flatten().map(|it| it.file_name());
        let mut names =
            Vec::from_iter(names.filter(|it| names_of(it).iter().any(|it| wanted.contains(it))));
        names.sort_by_key(|name| (name.len(), name.clone()));
        let origin = |name: &OsString| {
            outputs_in(&out.join(name)).find_map(|(output, path)| output.origin(&path))
        };
        let (origins, mut folders) = (parallel::map(&names, threads, origin), Self::default());
        for (folder, origin) in names.iter().zip(origins) {
            let Some(origin) = origin else { continue };
            folders.owned.insert(key(folder));
            for name in names_of(folder) {
                for clue in clues(origin) {
                    folders
                        .by_clue
                        .entry((name.clone(), clue))
                        .or_default()
                        .push_back(folder.clone());
                }
                folders.names.insert(name);
            }
        }
        folders
    }

    /// Hands out the first folder of the song's name that has this clue and passes `is_own`.
    fn take(
        &mut self,
        song: &Song,
        clue: Clue,
        is_own: impl Fn(&OsStr) -> bool,
    ) -> Option<OsString> {
        names_of_song(song).into_iter().find_map(|name| {
            let folders = self.by_clue.get_mut(&(name, clue))?;
            while folders.pop_front_if(|it| self.given.contains(&key(it))).is_some() {}
            let folder = folders.iter().find(|it| !self.given.contains(&key(it)) && is_own(it))?;
            self.given.insert(key(folder));
            Some(folder.clone())
        })
    }
}

/// The name of each song's folder in `out`.
pub fn choose(songs: &[Song], out: &Path, memory: &Memory, threads: usize) -> Vec<OsString> {
    let mut folders = Folders::find(songs, out, threads);
    // The path decides first, as two songs may be copies of each other.
    let mut chosen =
        Vec::from_iter(songs.iter().map(|it| folders.take(it, Clue::Place(it.place), |_| true)));

    let may_have_moved = |&index: &usize| {
        chosen[index].is_none()
            && names_of_song(&songs[index]).iter().any(|it| folders.names.contains(it))
    };
    let moved = Vec::from_iter((0..songs.len()).filter(may_have_moved));
    let identify = |&index: &usize| {
        Some((
            songs[index].identity(memory).ok()?,
            Identity::of_version_1(&songs[index].path).ok()?,
        ))
    };
    for (&index, hashes) in moved.iter().zip(parallel::map(&moved, threads, identify)) {
        let (song, Some((Identity { audio, file }, pieces))) = (&songs[index], hashes) else {
            continue;
        };
        let sounds_like_it = |folder: &OsStr| {
            let files = survey(song, outputs_in(&out.join(folder)).collect(), memory);
            files.is_ok_and(|files| files.iter().any(|it| it.whose == Whose::Own))
        };
        chosen[index] = [audio, file]
            .into_iter()
            .find_map(|hash| folders.take(song, Clue::Content(hash), |_| true))
            .or_else(|| folders.take(song, Clue::Pieces(pieces), sounds_like_it));
    }

    let inputs: HashSet<_> = songs.iter().map(|song| key(&song.name)).collect();
    let mut tried: HashMap<Key, usize> = HashMap::new();
    let mut first_free = |song: &Song| loop {
        let number = tried.entry(key(&song.name)).or_default();
        *number += 1;
        let name = numbered(&song.name, *number);
        let is_taken =
            folders.owned.contains(&key(&name)) || (*number > 1 && inputs.contains(&key(&name)));
        if !is_taken && folders.given.insert(key(&name)) {
            break name;
        }
    };
    songs.iter().zip(chosen).map(|(song, name)| name.unwrap_or_else(|| first_free(song))).collect()
}
