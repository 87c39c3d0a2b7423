//! The validation sets that imitate finished records.

use super::clips::{balanced, in_turns, passages};
use crate::dsp::gain_of;
use crate::example::Example;
use crate::item::{Item, Kind, Track};
use crate::mix::held::Vowel;
use crate::mix::passage::{Level, Passage};
use crate::mix::stack::Lead;
use crate::mix::take::Take;
use crate::mix::{layers, produce};
use crate::rng::Rng;

/// The level of the vocals while they sing, relative to the band: typical, and very low.
pub const RECORD_DECIBELS: f32 = -5.0;
pub const BURIED_DECIBELS: f32 = -10.0;

const PASSAGE_FRAMES: usize = 700;
const PASSAGES_PER_SONG: usize = 3;
const CLIPS: usize = 10;

/// The `per_song` passages of each held-out song that have the most voiced frames.
fn sung_passages(items: &[Item], length: usize, per_song: usize) -> Vec<Passage<'_>> {
    let songs = items.chunks(1).filter(|song| song[0].kind == Kind::Song);
    songs.flat_map(|song| in_turns(song, |_| true, length, per_song)).collect()
}

/// The passages of the set `songs`.
pub fn record_passages(items: &[Item]) -> Vec<Passage<'_>> {
    sung_passages(items, PASSAGE_FRAMES, PASSAGES_PER_SONG)
}

/// Each song that is much longer than a passage, from its start to its end.
pub fn whole_songs(items: &[Item]) -> Vec<Example> {
    let mut songs = sung_passages(items, usize::MAX, 1);
    songs.retain(|song| song.frames > 2 * PASSAGE_FRAMES);
    let mix = |song: &Passage| balanced(song.vocals(), song.backing(Level::Unit), RECORD_DECIBELS);
    songs.iter().map(mix).collect()
}

pub fn whole_passages(items: &[Item], decibels: f32) -> Vec<Example> {
    let mix =
        |passage: &Passage| balanced(passage.vocals(), passage.backing(Level::Unit), decibels);
    record_passages(items).iter().map(mix).collect()
}

/// [`CLIPS`] backings of exactly `length` frames, cycling through the held-out songs.
fn bands(items: &[Item], length: usize) -> impl Iterator<Item = Take> {
    let mut all = sung_passages(items, length, 1);
    all.retain(|passage| passage.frames == length);
    (0..CLIPS.min(CLIPS * all.len())).map(move |clip| all[clip % all.len()].backing(Level::Unit))
}

/// Vowels held for 8 s over real bands. Half are almost as steady as pitch-corrected notes.
pub fn sustained(items: &[Item]) -> Vec<Example> {
    const FRAMES: [usize; 3] = [50, 400, 25];
    let (voices, rng) = (passages(items, Kind::NotedVoice, 200, 3 * CLIPS), &mut Rng::new(0));
    let vowels = voices.iter().filter_map(|voice| Vowel::longest(&voice.part(Level::Unit)));
    let mix = |(clip, (vowel, band)): (usize, (Vowel, Take))| {
        let line = FRAMES.into_iter().zip([0.0, vowel.pitch + 2.0, 0.0]);
        let line: Vec<f32> = line.flat_map(|(frames, pitch)| vec![pitch; frames]).collect();
        let mut voice = vowel.sing(&line, [0.2, 0.8][clip % 2], rng);
        produce::add_reverb(&mut voice.signal, -12.0, rng);
        balanced(voice, band, RECORD_DECIBELS)
    };
    vowels.zip(bands(items, FRAMES.iter().sum())).enumerate().map(mix).collect()
}

/// Real backing vocals are scarce, so a held-out lead is backed by another record's vocals, or by
/// doubles and harmonies generated from the lead.
pub fn with_backing_vocals(items: &[Item]) -> Vec<Example> {
    const FRAMES: usize = 400;
    let (leads, rng) = (passages(items, Kind::NotedVoice, FRAMES, CLIPS), &mut Rng::new(0));
    let mut records = sung_passages(items, FRAMES, 2);
    records.retain(|it| it.frames == FRAMES);
    let mut records = records.iter().map(Passage::vocals).filter(|vocals| {
        let mid = crate::dsp::Signal::mono(vocals.signal.mid());
        mid.rms() < 0.9 * vocals.signal.rms()
    });
    let mix = |(clip, (lead, band)): (usize, (&Passage, Take))| {
        let mut voice = lead.part(Level::Unit);
        voice.signal.make_mono();
        let real = (clip % 2 == 0).then(|| records.next()).flatten();
        let mut others = real.unwrap_or_else(|| layers::harmonies_of(&Lead::new(&voice), rng));
        layers::finish(&mut others, rng);
        produce::unaltered_voice(&mut voice, rng);
        voice.add_backing_vocals(&others, gain_of(Track::BackingVocals.usual_decibels()));
        balanced(voice, band, RECORD_DECIBELS)
    };
    let leads = leads.iter().filter(|lead| lead.frames == FRAMES);
    leads.zip(bands(items, FRAMES)).enumerate().map(mix).collect()
}
