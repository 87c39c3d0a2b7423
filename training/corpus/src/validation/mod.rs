//! Fixed clips of held-out singers and songs.

mod clips;
mod players;
mod rhythm;
mod songs;
mod telephone;

use self::clips::{
    alone, balanced, music_alone, of_kinds, pair, passages, shortened, without_target,
};
use crate::example::Example;
use crate::item::{Item, Kind, Track};
use crate::mix::passage::{Level, Passage};
use crate::mix::take::Take;
use crate::mix::{held, unusual};
use crate::rng::Rng;
use crate::settings::Target;

/// A validation set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Set {
    /// MIR-1K clips, their two channels summed.
    Mir1k,
    /// Produced vocals over real bands, in stereo.
    Pop,
    /// Music without the target.
    Instrumental,
    /// A voice alone, with notes.
    Solo,
    /// Rendered piano, with notes.
    Piano,
    /// Rendered bass in its band.
    Bass,
    /// A larger set of music without a voice.
    Music,
    /// Real vowels, time-stretched into steady notes from C2 to C7.
    Held,
    /// Produced vocals without their band.
    Stems,
    /// Voices made into choirs, screams and the like, over real bands.
    Unusual,
    /// Music without a voice from the `validation_music` folders, which are never trained on.
    Unheard,
    /// Long passages of songs with their own bands, at a commercial record's balance.
    Songs,
    /// The passages of `Songs`, with the vocals 10 dB under the band.
    Buried,
    /// Real vowels, held for eight seconds over real bands.
    Sustained,
    /// A lead and backing vocals with separate stems, over real bands.
    Backing,
    /// Real winds, brass and strings, alone.
    Soloists,
    /// Finished records without a singer.
    Finished,
    /// The passages of `Songs`, with a section of horns or strings added.
    Sections,
    /// Songs from start to end, with their intros and solos.
    WholeSongs,
    /// Low voices, alone and over a band, through a telephone.
    Telephone,
    /// The clips of `Telephone`, as they were before it.
    FullBand,
    /// Songs with their drums and their bass apart.
    Rhythm,
    /// Such songs without their drums, or without their bass.
    Resting,
}

impl Set {
    /// Its name in logs and tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mir1k => "mir1k",
            Self::Pop => "pop",
            Self::Instrumental => "instrumental",
            Self::Solo => "solo",
            Self::Piano => "piano",
            Self::Bass => "bass",
            Self::Music => "music",
            Self::Held => "held",
            Self::Stems => "stems",
            Self::Unusual => "unusual",
            Self::Unheard => "unheard",
            Self::Songs => "songs",
            Self::Buried => "buried",
            Self::Sustained => "sustained",
            Self::Backing => "backing",
            Self::Soloists => "soloists",
            Self::Finished => "finished",
            Self::Sections => "sections",
            Self::WholeSongs => "whole_songs",
            Self::Telephone => "telephone",
            Self::FullBand => "full_band",
            Self::Rhythm => "rhythm",
            Self::Resting => "resting",
        }
    }
}

/// The level of the vocals while they sing, relative to the band.
const POP_VOICE_DECIBELS: f32 = -3.0;

fn pop(items: &[Item]) -> Vec<Example> {
    let songs = passages(items, Kind::Song, 400, 8);
    let mut examples: Vec<_> = songs.iter().map(|song| pair(song, POP_VOICE_DECIBELS)).collect();
    let bands = passages(items, Kind::Band, 400, 3);
    let bands = bands.iter().chain(&songs).map(|passage| passage.cuts[0].item).cycle();
    let voices = passages(items, Kind::ProducedVoice, 400, 4);
    for (voice, band) in voices.iter().chain(&voices).zip(bands) {
        let length = voice.frames.min(band.frames());
        let voice = shortened(voice, length).part(Level::Unit);
        let band = Passage::plain(band, 0..length).backing(Level::Unit);
        examples.push(balanced(voice, band, POP_VOICE_DECIBELS));
    }
    examples
}

fn instrumental(items: &[Item]) -> Vec<Example> {
    let real = of_kinds(items, &[(Kind::Soloist, 2), (Kind::Band, 2), (Kind::Music, 3)], 300);
    let mut examples: Vec<_> = real.iter().map(music_alone).collect();
    for (index, passage) in passages(items, Kind::Rendered, 300, 3).iter().enumerate() {
        let mut lead = passage.part(Level::Unit);
        lead.add(&passage.backing(Level::Unit), if index == 0 { 0.0 } else { 0.7 });
        examples.push(without_target(&lead));
    }
    examples
}

fn music(items: &[Item]) -> Vec<Example> {
    let kinds = [(Kind::Soloist, 8), (Kind::Music, 14), (Kind::Song, 6), (Kind::Band, 3)];
    of_kinds(items, &kinds, 300).iter().map(music_alone).collect()
}

/// Every third semitone from C2 to C7, slightly detuned. Lower notes use lower singers.
fn held_notes(items: &[Item]) -> Vec<Example> {
    const KEYS: usize = 21;
    let passages = passages(items, Kind::NotedVoice, 200, 2 * KEYS);
    let mut voices: Vec<(f32, Take)> = Vec::new();
    for voice in passages.iter().map(|passage| passage.part(Level::Unit)) {
        voices.extend(held::own_pitch(&voice).map(|pitch| (pitch, voice)));
    }
    voices.sort_by(|a, b| a.0.total_cmp(&b.0));
    let rng = &mut Rng::new(0);
    let note = |key: usize| {
        let (_, voice) = voices.get(key * voices.len().saturating_sub(1) / (KEYS - 1))?;
        let pitch = 36.0 + 3.0 * key as f32 + rng.within(0.4);
        let held = held::hold(voice, |_| pitch, rng)?;
        Some(held.into_example(&Take::silence(voice.frames.len()), 0))
    };
    (0..KEYS).filter_map(note).collect()
}

/// Many short clips, because each starts mid-phrase, where the model has the least context.
fn stems(items: &[Item]) -> Vec<Example> {
    of_kinds(items, &[(Kind::Song, 16), (Kind::ProducedVoice, 8)], 150).iter().map(alone).collect()
}

fn unusual_voices(items: &[Item]) -> Vec<Example> {
    let count = 2 * unusual::EFFECTS.len();
    let bands = of_kinds(items, &[(Kind::Band, count / 2), (Kind::Song, count / 2)], 300);
    let (voices, rng) = (passages(items, Kind::NotedVoice, 300, count), &mut Rng::new(0));
    let effects = unusual::EFFECTS.iter().cycle();
    let mix = |((voice, band), &(effect, _)): ((&Passage, &Passage), &(unusual::Effect, f32))| {
        let length = voice.frames.min(band.frames);
        let mut voice = shortened(voice, length).part(Level::Unit);
        unusual::voice(&mut voice, effect, rng);
        balanced(voice, shortened(band, length).backing(Level::Unit), POP_VOICE_DECIBELS)
    };
    voices.iter().zip(bands.iter().cycle()).zip(effects).map(mix).collect()
}

/// A pause in a vocal track holds only its noise floor, which a model is right to remove.
fn target_is_only_noise(example: &Example) -> bool {
    let has_target = example.target.iter().flatten().any(|&sample| sample != 0.0);
    has_target && example.instruments.is_none() && !example.frames.iter().any(|frame| frame.active)
}

pub fn examples(items: &[Item], target: Target) -> Vec<(Set, Example)> {
    let each = |kind, length, count, make: &dyn Fn(&Passage) -> Example| -> Vec<Example> {
        passages(items, kind, length, count).iter().map(make).collect()
    };
    let karaoke = |passage: &Passage| {
        let (voice, band) = passage.as_recorded();
        voice.into_example(&band, 0)
    };
    let solo = || (Set::Solo, each(Kind::NotedVoice, 500, 12, &alone));
    let sets = match target {
        Target::Vocals => vec![
            (Set::Mir1k, each(Kind::Karaoke, 350, 10, &karaoke)),
            (Set::Pop, pop(items)),
            (Set::Instrumental, instrumental(items)),
            solo(),
            (Set::Music, music(items)),
            (Set::Held, held_notes(items)),
            (Set::Stems, stems(items)),
            (Set::Unusual, unusual_voices(items)),
            (Set::Unheard, each(Kind::ValidationMusic, 600, 80, &music_alone)),
            (Set::Songs, songs::whole_passages(items, songs::RECORD_DECIBELS)),
            (Set::Buried, songs::whole_passages(items, songs::BURIED_DECIBELS)),
            (Set::Sustained, songs::sustained(items)),
            (Set::Backing, songs::with_backing_vocals(items)),
            (Set::Soloists, players::soloists(items)),
            (Set::Finished, players::finished_music(items)),
            (Set::Sections, players::songs_with_sections(items)),
            (Set::WholeSongs, songs::whole_songs(items)),
            (Set::Telephone, telephone::low_voices(items, true)),
            (Set::FullBand, telephone::low_voices(items, false)),
        ],
        Target::Bass => vec![
            (Set::Bass, each(Kind::Rendered, 400, 18, &|it| pair(it, -4.0))),
            (Set::Instrumental, each(Kind::Rendered, 300, 6, &music_alone)),
        ],
        Target::DrumsAndBass => vec![
            (Set::Rhythm, rhythm::songs(items, 600, 3, None)),
            (Set::Resting, rhythm::songs(items, 400, 1, Some(Track::Drums))),
            (Set::Resting, rhythm::songs(items, 400, 1, Some(Track::Bass))),
        ],
        Target::PianoAndVoice => vec![(Set::Piano, each(Kind::Rendered, 500, 12, &alone)), solo()],
    };
    sets.into_iter()
        .flat_map(|(set, examples)| examples.into_iter().map(move |it| (set, it)))
        .filter(|(_, example)| !target_is_only_noise(example))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::HOP;
    use crate::dsp::Signal;
    use crate::example::{Frame, Origin};
    use crate::item::Part;
    use crate::sound::Sound;

    #[test]
    fn the_hiss_of_a_pause_is_not_a_vocal_stem() {
        let rng = &mut Rng::new(0);
        let sample = |index| rng.within(if index < 150 * HOP { 0.5 } else { 1e-3 });
        let sound = Sound::new(Signal::mono((0..310 * HOP).map(sample).collect()), crate::RATE);
        let frames = (0..310).map(|it| Frame::exact(if it < 150 { 60.0 } else { 0.0 })).collect();
        let part = Part { sound, frames, notes: None, pitch_origin: Origin::True };
        let voice = Item::new("take", "singer", Kind::ProducedVoice, Some(part), None);
        let clips = examples(&[Item { held_out: true, ..voice }], Target::Vocals);
        let firsts: Vec<_> = clips.iter().map(|(set, it)| (*set, it.frames[0].pitch)).collect();
        assert_eq!(firsts, [(Set::Stems, 60.0)]);
    }
}
