//! Renders MIDI files into stems.

mod arrange;
mod perform;
mod score;
mod section;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};

use self::score::{Player, Score};
use crate::dsp::dynamics::saturate;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, gain_of};
use crate::example::{Frame, Note, Origin};
use crate::item::Part;
use crate::rng::Rng;
use crate::settings::Target;
use crate::sound::Sound;
use crate::{FRAMES_PER_SECOND, HOP, RATE, SAMPLES_PER_SECOND};

const SECONDS: f32 = 12.0;
const SAMPLES: usize = (SECONDS * SAMPLES_PER_SECOND) as usize;

/// The stems (the featured instrument, then its band if it has one) and that instrument's notes; or
/// drums, bass and the rest, without notes.
pub type Render = (Vec<Sound>, Vec<Note>);

/// An unusable SoundFont. Unlike a bad recording, it aborts the load.
#[derive(Debug)]
pub struct BadSoundFont(PathBuf);

impl std::fmt::Display for BadSoundFont {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let advice = "Install it (for the default: `sudo apt-get install fluid-soundfont-gm`), or set data.soundfont and data.more_soundfonts";
        write!(f, "cannot use the SoundFont {}, which renders midi/. {advice}", self.0.display())
    }
}

pub fn check_soundfont(path: &Path) -> Result<()> {
    std::fs::File::open(path).map(drop).with_context(|| BadSoundFont(path.into()))
}

/// Loads its SoundFont lazily, so that a fully cached corpus never parses it.
pub struct Renderer<'a> {
    pub soundfont: &'a Path,
    font: Mutex<Option<Arc<SoundFont>>>,
}

impl<'a> Renderer<'a> {
    pub fn new(soundfont: &'a Path) -> Self {
        Self { soundfont, font: Mutex::default() }
    }

    fn synthesiser(&self) -> Result<Synthesizer> {
        let mut loaded = self.font.lock().unwrap_or_else(PoisonError::into_inner);
        let font = match &mut *loaded {
            Some(font) => font,
            empty => {
                let mut file = std::io::BufReader::new(std::fs::File::open(self.soundfont)?);
                empty.insert(Arc::new(SoundFont::new(&mut file)?))
            }
        };
        let mut settings = SynthesizerSettings::new(RATE as i32);
        settings.enable_reverb_and_chorus = false;
        Ok(Synthesizer::new(font, &settings)?)
    }

    fn open(&self, path: &Path) -> Result<(Score, Synthesizer)> {
        let score = Score::parse(&std::fs::read(path)?)?;
        ensure!(!score.players.is_empty(), "it has no notes");
        Ok((score, self.synthesiser().with_context(|| BadSoundFont(self.soundfont.into()))?))
    }

    /// Renders an excerpt on a single instrument for about one file in three, and else nothing.
    pub fn accompanist(&self, path: &Path, name: &str) -> Result<Vec<Sound>> {
        let rng = &mut Rng::named(&format!("accompanist {name}"));
        if !rng.chance(0.35) {
            return Ok(Vec::new());
        }
        let (score, synth) = &mut self.open(path)?;
        let player = busy_excerpt(score, rng).map(|it| arrange::accompanist(&it, rng));
        let sound = player.map(|it| Sound::new(perform::play(synth, &it, SAMPLES), RATE));
        Ok(sound.into_iter().filter(|sound| !sound.is_silent()).collect())
    }

    /// Renders an excerpt on a section of horns or strings for about two files in three.
    pub fn section(&self, path: &Path, name: &str) -> Result<Vec<Sound>> {
        let rng = &mut Rng::named(&format!("section {name}"));
        if !rng.chance(0.65) {
            return Ok(Vec::new());
        }
        let (score, synth) = &mut self.open(path)?;
        let players = busy_excerpt(score, rng).map(|it| section::arrange(&it, rng));
        let mut all = Signal::silence(SAMPLES);
        for player in players.iter().flatten() {
            let part = Signal::mono(perform::solo(synth, player, SAMPLES, rng).mid());
            let gain = gain_of(rng.between(-4.0, 0.0)) / part.loudness().max(1e-4);
            all.add_panned(&part.0[0], gain, player.pan);
        }
        Ok([Sound::new(all, RATE)].into_iter().filter(|sound| !sound.is_silent()).collect())
    }

    /// Renders excerpts of a file that have many notes; none if nothing in it suits `target`.
    pub fn render(&self, path: &Path, name: &str, target: Target) -> Result<Vec<Render>> {
        let (score, synth) = &mut self.open(path)?;
        let rng = &mut Rng::named(name);
        let count = if matches!(target, Target::Vocals | Target::DrumsAndBass) { 1 } else { 2 };
        let render = |_| {
            let excerpt = busy_excerpt(score, rng)?;
            let (stems, notes) = match target {
                Target::PianoAndVoice => piano(synth, &excerpt)?,
                _ => band(synth, &excerpt, target, rng)?,
            };
            let stems: Vec<Sound> = stems.into_iter().map(|stem| Sound::new(stem, RATE)).collect();
            (!stems.iter().any(Sound::is_silent)).then_some((stems, notes))
        };
        Ok((0..count).filter_map(render).collect())
    }
}

fn busy_excerpt(score: &Score, rng: &mut Rng) -> Option<Score> {
    let latest = (score.length() - SECONDS).max(0.0);
    let tries = [(); 3].map(|()| score.excerpt(rng.between(0.0, latest), SECONDS));
    let busyness = |player: &Player| player.notes.len().min(20);
    tries.into_iter().max_by_key(|excerpt| excerpt.players.iter().map(busyness).sum::<usize>())
}

fn notes_of(player: &Player) -> Vec<Note> {
    let note = |it: &score::MidiNote| Note {
        onset: it.onset,
        offset: it.offset.max(it.onset + 0.02),
        pitch: it.key.into(),
    };
    player.notes.iter().map(note).collect()
}

fn piano(synth: &mut Synthesizer, score: &Score) -> Option<(Vec<Signal>, Vec<Note>)> {
    if score.players.iter().any(|player| player.program != 0 || player.is_drums) {
        return None;
    }
    let mut notes: Vec<_> = score.players.iter().flat_map(|it| it.notes.clone()).collect();
    notes.retain(|note| (21..=108).contains(&note.key));
    // A piano key sounds only once at a time, so overlapping notes on it are merged or shortened.
    notes.sort_by(|a, b| a.key.cmp(&b.key).then(a.onset.total_cmp(&b.onset)));
    notes.dedup_by(|next, last| {
        let is_unison = next.key == last.key && next.onset - last.onset < 0.05;
        if next.key == last.key && !is_unison {
            last.offset = last.offset.min(next.onset);
        }
        is_unison
    });
    notes.sort_by(|a, b| a.onset.total_cmp(&b.onset));
    let pianist = Player { notes, ..Player::default() };
    Some((vec![perform::play(synth, &pianist, SAMPLES)], notes_of(&pianist)))
}

fn band(
    synth: &mut Synthesizer,
    score: &Score,
    target: Target,
    rng: &mut Rng,
) -> Option<(Vec<Signal>, Vec<Note>)> {
    let arrangement = arrange::arrange(score, SECONDS, rng)?;
    let unit_gain = |stem: &Signal| 1.0 / stem.loudness().max(1e-4);
    let [mut rest, mut drums] = [(); 2].map(|()| Signal::silence(SAMPLES));
    for (player, level) in &arrangement.band {
        let mut stem = perform::play(synth, player, SAMPLES);
        stem.scale(unit_gain(&stem));
        if !player.is_drums && matches!(player.program, 29 | 30) {
            saturate(&mut stem, rng.log_between(0.1, 1.0), 0.2);
            let speaker = Biquad::low_pass(rng.between(4000.0, 7000.0), 1.0);
            equalise(&mut stem, &[Biquad::high_pass(90.0), speaker]);
        }
        stem.pan(player.pan);
        let is_apart = player.is_drums && target == Target::DrumsAndBass;
        let bus = if is_apart { &mut drums } else { &mut rest };
        bus.add(&stem, unit_gain(&stem) * gain_of(*level));
    }
    let mut stems = [
        (perform::solo(synth, &arrangement.lead, SAMPLES, rng), &arrangement.lead),
        (perform::play(synth, &arrangement.bass, SAMPLES), &arrangement.bass),
    ];
    stems.iter_mut().for_each(|stem| stem.0.make_mono());
    if target != Target::Vocals {
        stems.reverse();
    }
    let [(featured, player), (other, _)] = stems;
    if target == Target::DrumsAndBass {
        rest.add(&other, unit_gain(&other) * gain_of(rng.around(-6.0, 4.0)));
        return Some((vec![drums, featured, rest], Vec::new()));
    }
    rest.add(&other, unit_gain(&other) * gain_of(rng.around(0.0, 2.0)));
    Some((vec![featured, rest], notes_of(player)))
}

/// Labels a rendered instrument. Each frame's pitch is that of the highest sounding note.
pub fn part_of(sound: Sound, notes: Vec<Note>) -> Part {
    let levels = sound.read_all().levels(HOP);
    let label = |(frame, level): (usize, f32)| {
        let time = frame as f32 / FRAMES_PER_SECOND;
        let sounding = notes.iter().filter(|note| (note.onset..note.offset).contains(&time));
        let active = level > 0.015 * sound.loudness;
        let pitch = sounding.filter(|_| active).fold(0.0, |pitch: f32, note| pitch.max(note.pitch));
        Frame { active, ..Frame::exact(pitch) }
    };
    let frames = levels.into_iter().enumerate().map(label).collect();
    // Renders are full-band, even if a dull instrument makes the bandwidth estimate low.
    let sound = Sound { bandwidth: SAMPLES_PER_SECOND / 2.0, ..sound };
    Part { sound, frames, notes: Some(notes), pitch_origin: Origin::True }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::sine;

    #[test]
    fn a_rendered_part_has_its_notes_pitch_and_no_band_limit() {
        let sound = Sound::new(Signal::mono(sine(55.0, RATE)), RATE);
        let part = part_of(sound, vec![Note { onset: 0.1, offset: 0.5, pitch: 33.0 }]);
        assert_eq!([4, 5, 24, 25].map(|frame| part.frames[frame].pitch), [0.0, 33.0, 33.0, 0.0]);
        assert_eq!(part.sound.bandwidth, 16_000.0);
    }
}
