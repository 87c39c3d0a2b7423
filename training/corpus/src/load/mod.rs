//! Loads a corpus folder into memory as labelled recordings.

mod cache;
mod catalog;
mod decode;
mod labels;
mod tracks;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use self::cache::Cache;
use self::catalog::Entry;
use crate::dsp::{Signal, quantile};
use crate::example::{Frame, Note, Origin};
use crate::item::{Item, Kind, Part, Track};
use crate::midi::{self, Renderer};
use crate::rng::stable_hash;
use crate::settings::{MixSettings, Target};
use crate::sound::Sound;
use crate::tracker::{audible_frames, track_with_notes};
use crate::{FRAMES_PER_SECOND, HOP};

// Cache keys. Increment a key's number when the code that computes its entries changes.
const AUDIO: &str = "audio 1";
const EXCERPTS: &str = "excerpts 1";
const KARAOKE: &str = "karaoke 1";
const TRACKED: &str = "tracked 4";
const ACCOMPANIST: &str = "accompanist 1";
const SECTION: &str = "section 1";
const RENDERED: &str = "rendered 1";

/// How many entries are read side by side before their messages are reported.
const AT_ONCE: usize = 256;

/// Reads one entry.
struct Loader<'a> {
    settings: &'a MixSettings,
    cache: &'a Cache,
    /// The renderer for `soundfont`, then one for each of `more_soundfonts`.
    renderers: &'a [Renderer<'a>],
    /// What there is to say about the entry, which is reported in the entries' order.
    messages: Vec<String>,
}

fn is_needed(kind: Kind, target: Target) -> bool {
    match target {
        Target::Vocals => true,
        Target::Bass => kind == Kind::Rendered,
        Target::DrumsAndBass => matches!(kind, Kind::Rendered | Kind::Song | Kind::Band),
        Target::PianoAndVoice => matches!(kind, Kind::Rendered | Kind::NotedVoice),
    }
}

pub fn load(dir: &Path, settings: &MixSettings, report: &dyn Fn(&str)) -> Result<Vec<Item>> {
    std::fs::read_dir(dir).with_context(|| format!("cannot read the corpus {}", dir.display()))?;
    let mut entries = catalog::scan(dir, report);
    entries.retain(|entry| is_needed(entry.kind, settings.target));
    let own_entries = entries.len();
    entries.extend(outside_music(settings, report)?);
    let fonts = || std::iter::once(&settings.soundfont).chain(&settings.more_soundfonts);
    if entries.iter().any(|entry| entry.kind == Kind::Rendered) {
        fonts().try_for_each(|font| midi::check_soundfont(font))?;
    }
    let cache = &Cache::new(settings.cache.as_deref());
    let renderers = &fonts().map(|font| Renderer::new(font)).collect::<Vec<_>>();
    let read = |entry| {
        let mut loader = Loader { settings, cache, renderers, messages: Vec::new() };
        (entry, loader.items(entry), loader.messages)
    };
    let results = entries
        .chunks(AT_ONCE)
        .flat_map(|some| some.par_iter().with_max_len(1).map(read).collect::<Vec<_>>());
    let (mut items, mut reported) = (Vec::new(), Instant::now());
    for (done, (entry, found, messages)) in results.enumerate() {
        if reported.elapsed() > Duration::from_secs(10) {
            report(&format!("Reading the corpus: {done} of {} recordings", entries.len()));
            reported = Instant::now();
        }
        messages.iter().for_each(|message| report(message));
        match found {
            Ok(found) if done >= own_entries && entry.kind == Kind::Music => {
                items.extend(found.into_iter().map(|item| Item { is_extra: true, ..item }));
            }
            Ok(found) => items.extend(found),
            Err(error) if error.is::<midi::BadSoundFont>() => return Err(error),
            Err(error) => report(&skip_message(&entry.name, &error)),
        }
    }
    cache.failure.get().into_iter().for_each(|failure| report(failure));
    Ok(items)
}

/// An error starts with the file at fault, which is left out where it is the recording itself.
fn skip_message(recording: &str, error: &anyhow::Error) -> String {
    let names_recording = Path::new(&error.to_string()).ends_with(recording);
    let causes = error.chain().skip(usize::from(names_recording)).map(ToString::to_string);
    format!("Skipped {recording}: {}", causes.collect::<Vec<_>>().join(": "))
}

fn outside_music(settings: &MixSettings, report: &dyn Fn(&str)) -> Result<Vec<Entry>> {
    let lists = [
        ("more_music", &settings.more_music, Kind::Music),
        ("validation_music", &settings.validation_music, Kind::ValidationMusic),
    ];
    let mut entries: Vec<Entry> = Vec::new();
    for (setting, folders, kind) in lists.into_iter().filter(|it| is_needed(it.2, settings.target))
    {
        for folder in folders {
            let blame = || format!("cannot use the folder {} in data.{setting}", folder.display());
            for entry in catalog::music(folder, kind, report).with_context(blame)? {
                let is_new = entries.iter().all(|other| other.name != entry.name);
                ensure!(is_new, "{}: {} is already listed", blame(), entry.name);
                entries.push(entry);
            }
        }
    }
    Ok(entries)
}

/// Whether a vocal track never falls quiet, as when it was recorded in the room with the band.
fn carries_bleed(vocals: &Sound) -> bool {
    vocals.frames() as f32 > 60.0 * FRAMES_PER_SECOND && {
        let levels = vocals.read_all().levels(HOP);
        quantile(&levels, 0.15) > 0.02 * quantile(&levels, 0.98)
    }
}

fn read_karaoke(clip: &Path, pitches: &Path) -> Result<((Sound, Sound), Vec<Frame>)> {
    let pitches = labels::read_pitches(pitches)?;
    let (signal, rate) = decode::whole(clip)?;
    let layout = "MIR-1K has the accompaniment left and the voice right";
    ensure!(signal.is_stereo(), "it is mono; {layout}");
    let [backing, voice] =
        signal.into_pair().map(|samples| Sound::new(Signal::mono(samples), rate));
    let (labelled, length) = (pitches.len(), voice.frames());
    ensure!(labelled.abs_diff(length) <= 5, "it has {length} frames but {labelled} pitch labels");
    // Line i of the file is centred on frame i + 1.
    let label = |(frame, audible): (usize, bool)| match pitches.get(frame.wrapping_sub(1)) {
        Some(&pitch) => Frame { active: audible || pitch > 0.0, ..Frame::exact(pitch) },
        None => Frame { active: audible, ..Frame::default() },
    };
    let frames = audible_frames(&voice.read_all()).into_iter().enumerate().map(label).collect();
    Ok(((voice, backing), frames))
}

impl Loader<'_> {
    fn items(&mut self, entry: &Entry) -> Result<Vec<Item>> {
        let item = |part, backing| item_of(entry, part, backing);
        Ok(match entry.kind {
            Kind::Song | Kind::Band if self.settings.target == Target::DrumsAndBass => {
                self.instruments(entry)?
            }
            _ if !entry.tracks.is_empty() => self.multitrack(entry)?,
            Kind::Mixture => {
                let chart = entry.labels.as_deref().map(labels::read_notes).transpose()?;
                let song = item(None, Some(self.sound(&entry.backing)?));
                vec![Item { chart: chart.unwrap_or_default(), ..song }]
            }
            Kind::Karaoke => {
                let files: Vec<_> = entry.part.iter().chain(&entry.labels).cloned().collect();
                let ((sound, backing), frames) =
                    self.cache.get(KARAOKE, &files, || read_karaoke(&files[0], &files[1]))?;
                ensure!(!sound.is_silent(), "its voice channel is silent");
                let voice = Part { sound, frames, notes: None, pitch_origin: Origin::True };
                vec![item(Some(voice), Some(backing))]
            }
            Kind::Song => {
                let (vocals, backing) =
                    (self.voice(&entry.part, None)?, self.sound(&entry.backing)?);
                if !self.is_clean(&vocals, &entry.name, "vocals") {
                    return Ok(vec![Item { kind: Kind::Band, ..item(None, Some(backing)) }]);
                }
                vec![item(Some(vocals), Some(backing))]
            }
            Kind::Music if entry.backing.len() == 1 => {
                let items = self.in_rounds(entry, Self::excerpts)?;
                ensure!(!items.is_empty(), "it is silent");
                items
            }
            Kind::ValidationMusic => self.excerpts(entry, 0)?,
            Kind::Rendered => self.in_rounds(entry, Self::renders)?,
            Kind::Soloist => {
                let player = self.voice(&entry.backing, None)?;
                vec![item(Some(player.clone()), Some(player.sound))]
            }
            Kind::LabelledVoice => {
                let voice = item(Some(self.voice(&entry.part, None)?), None);
                vec![Item { stem_confidence: vec![1.0; voice.frames()], ..voice }]
            }
            _ if entry.part.is_empty() => vec![item(None, Some(self.sound(&entry.backing)?))],
            _ => vec![item(Some(self.voice(&entry.part, entry.labels.as_deref())?), None)],
        })
    }

    fn is_clean(&mut self, voice: &Part, song: &str, what: &str) -> bool {
        let is_clean = !carries_bleed(&voice.sound);
        if !is_clean {
            self.messages.push(format!("Leaving out the {what} of {song}: they carry bleed"));
        }
        is_clean
    }

    /// The song, and its backing vocals as an item of their own, to be mixed under any lead.
    fn multitrack(&mut self, entry: &Entry) -> Result<Vec<Item>> {
        let (mut items, mut tracks) = (Vec::new(), Vec::new());
        for (track, file) in &entry.tracks {
            let file = std::slice::from_ref(file);
            if *track != Track::BackingVocals {
                tracks.push((*track, self.sound(file)?));
                continue;
            }
            let voices = self.voice(file, None)?;
            if self.is_clean(&voices, &entry.name, "backing vocals") {
                tracks.push((*track, voices.sound.clone()));
                let (name, kind) = (&entry.name, Kind::BackingVocals);
                items.push(Item::new(name, &entry.group, kind, Some(voices), None));
            }
        }
        let part = (!entry.part.is_empty()).then(|| self.voice(&entry.part, None)).transpose()?;
        let part = part.filter(|vocals| self.is_clean(vocals, &entry.name, "vocals"));
        let kind = if part.is_some() { Kind::Song } else { Kind::Band };
        let song = item_of(entry, part, Some(tracks::rough_mix(&tracks)));
        items.push(Item { kind, tracks, ..song });
        Ok(items)
    }

    /// The song's raw stems, if its drums or its bass are apart.
    fn instruments(&mut self, entry: &Entry) -> Result<Vec<Item>> {
        let mut tracks = Vec::new();
        for (track, file) in entry.instruments() {
            tracks.push((track, self.sound(std::slice::from_ref(file))?));
        }
        if !tracks.iter().any(|(track, _)| matches!(track, Track::Drums | Track::Bass)) {
            return Ok(Vec::new());
        }
        let vocals = (!entry.part.is_empty()).then(|| self.sound(&entry.part)).transpose()?;
        tracks.extend(vocals.filter(|it| !carries_bleed(it)).map(|it| (Track::Vocals, it)));
        Ok(vec![Item::new(&entry.name, &entry.group, Kind::Band, None, None).with_tracks(tracks)])
    }

    /// Collects the items that `make` returns in each of the `variety` rounds.
    fn in_rounds(
        &mut self,
        entry: &Entry,
        make: fn(&mut Self, &Entry, usize) -> Result<Vec<Item>>,
    ) -> Result<Vec<Item>> {
        let mut items = make(self, entry, 0)?;
        // Skip later rounds if the first gave nothing, or `variety` would change the held-out set.
        let rounds =
            if items.iter().any(|it| it.kind == entry.kind) { self.settings.variety } else { 1 };
        for round in 1..rounds {
            let more = make(self, entry, round)?.into_iter();
            items.extend(more.map(|item| Item { is_extra: true, ..item }));
        }
        Ok(items)
    }

    fn excerpts(&mut self, entry: &Entry, round: usize) -> Result<Vec<Item>> {
        let read = || decode::excerpts(&entry.backing[0], round);
        let sounds = self.cache.get(&of_round(EXCERPTS, round), &entry.backing, read)?.into_iter();
        let item = |sound| Item::new(&entry.name, &entry.group, entry.kind, None, Some(sound));
        Ok(sounds.filter(|sound| !sound.is_silent()).map(item).collect())
    }

    fn renders(&mut self, entry: &Entry, round: usize) -> Result<Vec<Item>> {
        let item = |kind, part, backing| Item::new(&entry.name, &entry.group, kind, part, backing);
        let (target, seed) = (self.settings.target, of_round(&entry.name, round));
        let more = self.settings.more_soundfonts.len();
        let hash = || (stable_hash(&entry.name) % more as u64) as usize + round;
        let renderer = &self.renderers[if round == 0 || more == 0 { 0 } else { 1 + hash() % more }];
        let files = [entry.part[0].clone(), renderer.soundfont.to_owned()];
        let work = of_round(&format!("{RENDERED} {}", target.name()), round);
        let renders =
            self.cache.get(&work, &files, || renderer.render(&files[0], &seed, target))?;
        let to_item = |(mut stems, notes): midi::Render| {
            if target == Target::DrumsAndBass {
                let tracks = Track::INSTRUMENTS.into_iter().zip(stems).collect();
                return item(entry.kind, None, None).with_tracks(tracks);
            }
            let backing = stems.drain(1..).next();
            item(entry.kind, stems.pop().map(|sound| midi::part_of(sound, notes)), backing)
        };
        let mut items: Vec<Item> = renders.into_iter().map(to_item).collect();
        if target == Target::Vocals {
            let render = || renderer.accompanist(&files[0], &seed);
            let sounds = self.cache.get(&of_round(ACCOMPANIST, round), &files, render)?.into_iter();
            items.extend(sounds.map(|sound| item(Kind::Accompanist, None, Some(sound))));
            let render = || renderer.section(&files[0], &seed);
            let sounds = self.cache.get(&of_round(SECTION, round), &files, render)?.into_iter();
            items.extend(sounds.map(|sound| item(Kind::Section, None, Some(sound))));
        }
        Ok(items)
    }

    fn sound(&mut self, files: &[PathBuf]) -> Result<Sound> {
        let sound = self.cache.get(AUDIO, files, || decode::sum(files))?;
        ensure!(!sound.is_silent(), "it is silent");
        Ok(sound)
    }

    fn voice(&mut self, files: &[PathBuf], labels: Option<&Path>) -> Result<Part> {
        let notes = labels.map(labels::read_notes).transpose()?;
        let sound = self.sound(files)?;
        let files: Vec<_> = files.iter().cloned().chain(labels.map(Path::to_path_buf)).collect();
        let known: &[Note] = notes.as_deref().unwrap_or_default();
        let track = || Ok(track_with_notes(&sound.read_all().mid(), known));
        let (mut frames, as_sung) = self.cache.get(TRACKED, &files, track)?;
        let notes = notes.map(|_| as_sung);
        // Stereo voices have effects and backing vocals, which make the tracker less reliable.
        for frame in frames.iter_mut().filter(|frame| frame.active && sound.is_stereo()) {
            frame.pitch_trust *= 0.6;
            frame.voicing_trust *= 0.6;
        }
        Ok(Part { sound, frames, notes, pitch_origin: Origin::Tracker })
    }
}

fn of_round(name: &str, round: usize) -> String {
    if round == 0 { name.into() } else { format!("{name}, round {round}") }
}

fn item_of(entry: &Entry, part: Option<Part>, backing: Option<Sound>) -> Item {
    let item = Item::new(&entry.name, &entry.group, entry.kind, part, backing);
    Item { is_one_voice: item.is_one_voice || entry.is_one_voice, ..item }
}
