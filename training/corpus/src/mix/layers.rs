//! Backing vocals for a lead: doubles, harmonies, chords of held vowels, and real backing tracks.
//! They are processed separately from the lead, so that the example can keep the lead as a stem.
//! Lead instruments get the same layers, from other instruments.

use super::passage::Level;
use super::pools::Use;
use super::stack::Lead;
use super::take::Take;
use super::{Mixer, held, produce};
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::gain_of;
use crate::example::Frame;
use crate::item::Kind;
use crate::rng::Rng;

/// Arrangements of backing singers: each singer's interval from the melody, in scale degrees.
const VOICINGS: [&[i32]; 12] = [
    &[0],
    &[0, 0],
    &[0, 0],
    &[0, 0, 0, 0],
    &[0, -7, 0, 7],
    &[2],
    &[-2],
    &[2, 2],
    &[2, 4],
    &[0, 0, 2, 2],
    &[2, 2, -3, -3],
    &[2, -2, 4, -5, 0],
];

/// The kinds of recording from which the layers behind a lead are drawn.
pub struct Cast {
    /// Those who hold notes through slow chords.
    pub holding: &'static [(Kind, f32)],
    /// Those who perform a part of their own.
    pub others: &'static [(Kind, f32)],
}

pub const SINGERS: Cast = Cast {
    holding: &[(Kind::PlainVoice, 0.55), (Kind::NotedVoice, 0.35), (Kind::ProducedVoice, 0.1)],
    others: &[(Kind::BackingVocals, 0.55), (Kind::Song, 0.25), (Kind::ProducedVoice, 0.2)],
};
pub const PLAYERS: Cast = Cast {
    holding: &[(Kind::Soloist, 0.7), (Kind::Rendered, 0.3)],
    others: &[(Kind::Soloist, 0.5), (Kind::Rendered, 0.5)],
};

/// Pitch-shifted copies of the lead, each with its own formants, timing and pan position.
pub fn harmonies_of(lead: &Lead, rng: &mut Rng) -> Take {
    let (parts, looseness) = (rng.pick(&VOICINGS), rng.log_between(0.7, 2.2));
    let is_one_singer = rng.chance(0.5);
    let singers = parts.iter().map(|&degrees| {
        let formants = if is_one_singer { rng.within(0.4) } else { rng.within(2.2) };
        lead.harmony_with(degrees, looseness, formants, rng)
    });
    let singers: Vec<Take> = singers.collect();
    spread(&singers, rng)
}

/// Sums the singers at similar levels, panned to alternate sides.
pub fn spread(singers: &[Take], rng: &mut Rng) -> Take {
    let mut all = Take::silence(singers[0].frames.len());
    let (width, mut side) = (rng.between(0.0, 2.2).min(1.0), rng.sign());
    for (index, singer) in singers.iter().enumerate() {
        let place = if index < 2 && singers.len() > 1 { width } else { rng.between(0.0, width) };
        all.signal.add_panned(&singer.signal.0[0], gain_of(rng.between(-4.0, 0.0)), side * place);
        all.add_labels_of(singer);
        all.bandwidth = all.bandwidth.min(singer.bandwidth);
        side = -side;
    }
    all
}

/// The effects chain for backing vocals, which are duller and more reverberant than a lead.
pub fn finish(layer: &mut Take, rng: &mut Rng) {
    layer.normalise();
    produce::random_eq(layer, 1.0, rng);
    if rng.chance(0.3) {
        let dull = Biquad::high_shelf(rng.log_between(900.0, 4000.0), rng.between(-14.0, 0.0));
        produce::keeping_level(&mut layer.signal, |it| equalise(it, &[dull]));
    }
    produce::dynamics_chain(&mut layer.signal, rng);
    if rng.chance(0.25) {
        produce::widen(&mut layer.signal, rng);
    }
    if rng.chance(0.15) {
        produce::add_echo(&mut layer.signal, rng.between(-16.0, -6.0), rng);
    }
    if rng.chance(0.8) {
        produce::add_reverb(&mut layer.signal, rng.between(-16.0, 0.0), rng);
    }
    layer.normalise();
    produce::mark_tails(layer);
}

impl Mixer<'_> {
    /// Produces a dry voice as the lead, and adds one or two layers of backing vocals.
    pub(super) fn layered(&mut self, mut voice: Take, cast: &Cast) -> Take {
        let mut dry = voice.clone();
        dry.signal.make_mono();
        produce::gate(&mut dry);
        dry.normalise();
        let lead = Lead::new(&dry);
        let mut layers = Vec::new();
        for _ in 0..self.rng.pick(&[1, 1, 2]) {
            let layer = match self.rng.below(10) {
                0..5 => None,
                5..8 => self.chords(&dry, cast),
                _ => self.other_singers(cast),
            };
            layers.push(layer.unwrap_or_else(|| harmonies_of(&lead, &mut self.rng)));
        }
        // Correcting or transposing only the lead's pitch would put it out of tune with its copies.
        produce::unaltered_voice(&mut voice, &mut self.rng);
        let is_lead_absent = self.rng.chance(0.15);
        if is_lead_absent {
            voice.mute(if self.rng.chance(0.6) { 0..self.frames } else { self.random_span() });
        }
        for mut layer in layers {
            if !is_lead_absent && self.rng.chance(0.3) {
                layer.mute(self.random_span());
            }
            finish(&mut layer, &mut self.rng);
            let level = if is_lead_absent { -1.0 } else { self.rng.around(-4.0, 3.0) };
            voice.add_backing_vocals(&layer, gain_of(level));
        }
        voice.normalise();
        voice
    }

    /// Real backing vocals, or another record's vocals used as backing vocals.
    fn other_singers(&mut self, cast: &Cast) -> Option<Take> {
        let kind = self.pools.kind(cast.others, &mut self.rng)?;
        let mut singers = self.random_part(kind, 2.0);
        produce::gate(&mut singers);
        if singers.signal.is_stereo() {
            singers.signal.scale_width(self.rng.sign() * self.rng.log_between(1.0, 3.0));
        } else {
            singers.signal.pan(self.rng.within(1.0));
        }
        Some(singers)
    }

    /// Different performers, who each hold a vowel or a tone through slow chords in the lead's scale.
    pub(super) fn chords(&mut self, lead: &Take, cast: &Cast) -> Option<Take> {
        let (lead, roots) = (Lead::new(lead), self.chord_roots());
        let (mut singers, mut vowel) = (Vec::new(), None);
        for part in 0..3 + self.rng.below(4) {
            // One singer often records several parts.
            if vowel.is_none() || self.rng.chance(0.5) {
                let kind = self.pools.kind(cast.holding, &mut self.rng)?;
                vowel = self.vowel(kind).or(vowel);
            }
            let Some(vowel) = &vowel else { continue };
            let (base, detune) = (vowel.pitch + self.rng.between(-3.0, 6.0), self.rng.within(0.12));
            let pitch = |root: &Option<i32>| {
                root.map_or(0.0, |root| lead.near(root + 2 * (part % 3) as i32, base) + detune)
            };
            let pitches: Vec<f32> = roots.iter().map(pitch).collect();
            singers.push(vowel.sing(&pitches, self.rng.between(0.4, 1.0), &mut self.rng));
        }
        (!singers.is_empty()).then(|| spread(&singers, &mut self.rng))
    }

    /// For each frame, the scale degree of the chord's root; `None` during a breath.
    fn chord_roots(&mut self) -> Vec<Option<i32>> {
        let (mut roots, bar) = (Vec::new(), 40 + self.rng.below(90));
        let skipped = self.rng.below(bar);
        while roots.len() < skipped + self.frames {
            let (root, bars) = (self.rng.pick(&[0, 0, 3, 4, 5, 1]), self.rng.pick(&[1, 1, 2, 3]));
            roots.resize(roots.len() + bars * bar, Some(root));
            if self.rng.chance(0.4) {
                roots.resize(roots.len() + 5 + self.rng.below(25), None);
            }
        }
        roots[skipped..][..self.frames].to_vec()
    }

    /// The longest steady vowel in three seconds of a random singer of this kind.
    fn vowel(&mut self, kind: Kind) -> Option<held::Vowel> {
        let semitones = self.rng.around(0.0, 1.2);
        let passage =
            self.pools.passage(self.items, (kind, Use::Part), 150, semitones, &mut self.rng);
        held::Vowel::longest(&passage.part(Level::Unit))
    }

    /// Replaces most of a phrase with one of its vowels, held on one note or sung as a melisma.
    pub(super) fn long_note(&mut self, mut voice: Take) -> Take {
        voice.signal.make_mono();
        let Some(vowel) = held::Vowel::longest(&voice) else { return voice };
        let start = if self.rng.chance(0.2) { 0 } else { self.rng.below(self.frames / 2) };
        let end =
            self.frames - if self.rng.chance(0.3) { self.rng.below(self.frames / 4) } else { 0 };
        let (base, is_melisma) = (self.rng.around(1.5, 4.0).round(), self.rng.chance(0.45));
        let (mut line, mut pitch) = (vec![0.0; start], vowel.pitch + base);
        while line.len() < end {
            let length = if is_melisma { 20 + self.rng.below(80) } else { end };
            line.resize(end.min(line.len() + length), pitch);
            pitch =
                vowel.pitch + base + self.rng.pick(&[-5.0, -3.0, -2.0, 0.0, 2.0, 4.0, 5.0, 7.0]);
        }
        line.resize(self.frames, 0.0);
        let modulation = self.rng.between(-0.2, 1.4).clamp(0.0, 1.0);
        let note = vowel.sing(&line, modulation, &mut self.rng);
        // A note that enters after a rest has no words before it to show that it is a voice.
        let after_a_rest = self.rng.chance(0.4);
        voice.mute(if after_a_rest { 0 } else { start }..end);
        voice.signal.add(&note.signal, gain_of(self.rng.within(3.0)));
        let label = |(own, held): (&Frame, &Frame)| if held.is_voiced() { *held } else { *own };
        voice.frames = voice.frames.iter().zip(&note.frames).map(label).collect();
        voice.notes = None;
        if is_melisma && self.rng.chance(0.4) {
            produce::add_reverb(&mut voice.signal, self.rng.between(-8.0, 2.0), &mut self.rng);
        }
        voice
    }
}
