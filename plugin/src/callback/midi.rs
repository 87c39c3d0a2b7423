//! Turns the worker's notes into MIDI on channel 1, and sees to it that no note hangs.

use descant_notes::Tonality;
use nice_plug::midi::{Channel, Key, NoteEvent, VoiceID};

use crate::link::NoteMessage;

const VOICES: usize = 16;
const CENTRE: f32 = 8192.0 / 16383.0;
/// How far a snapped note's centre follows each point of the curve. It is too slow for a vibrato.
const CENTRING: f32 = 0.1;

/// Hands an event to the host, and says whether the host took it.
pub type MidiSink<'a> = &'a mut dyn FnMut(NoteEvent<()>) -> bool;

/// The parameters that concern MIDI out.
#[derive(Clone, Copy)]
pub struct MidiControls {
    pub enabled: bool,
    /// In semitones.
    pub bend_range: u8,
    /// How many semitones the reference lies above 440 Hz.
    pub reference: f32,
    /// The scale that notes are put on, if any.
    pub snap: Option<Tonality>,
    pub no_bends: bool,
}

#[derive(Clone, Copy)]
struct Voice {
    id: u64,
    key: u8,
    velocity: u8,
    lead: bool,
}

/// Tracks what is sung and what the host has been sent, and sends the difference. So an event that
/// the host refuses is sent again.
#[derive(Default)]
pub struct MidiOut {
    sung: [Option<Voice>; VOICES],
    /// The keys of `sung`, as a bit set.
    keys: u128,
    /// The lead's pitch, against the reference.
    pitch: f32,
    /// Its slow mean. A snapped note is bent from this, so it keeps its vibrato and stays on its key.
    centre: f32,
    /// Bit sets: the keys that are down in the host, and those of them that must be let go.
    down: u128,
    ended: u128,
    /// What the host was last told.
    bend: Option<f32>,
    bend_range: Option<u8>,
    /// The bend is to be centred once no note sounds, or the instrument would stay out of tune.
    should_centre: bool,
}

impl MidiOut {
    /// Ends all notes.
    pub fn silence(&mut self) {
        (self.sung, self.keys) = Default::default();
        self.should_centre = true;
        self.retrigger();
    }

    /// Ends all notes, and starts those again that are still sung.
    pub fn retrigger(&mut self) {
        (self.ended, self.bend_range) = (self.down, None);
    }

    pub fn follow(&mut self, note: NoteMessage, controls: MidiControls) {
        match note {
            NoteMessage::On { id, pitch, velocity, lead } => {
                let pitch = pitch - controls.reference;
                let key =
                    controls.snap.unwrap_or(Tonality::CHROMATIC).nearest(pitch).clamp(0, 127) as u8;
                if let Some(free) = self.sung.iter_mut().find(|voice| voice.is_none()) {
                    *free = Some(Voice { id, key, velocity, lead });
                }
                self.should_centre = false;
                if lead {
                    (self.pitch, self.centre) = (pitch, pitch);
                }
            }
            NoteMessage::Off { id } => {
                for voice in &mut self.sung {
                    if let Some(ended) = voice.take_if(|voice| voice.id == id) {
                        self.ended |= self.down & 1 << ended.key;
                    }
                }
            }
            NoteMessage::Rest => self.should_centre = true,
            NoteMessage::Pitch(pitch) => {
                self.pitch = pitch - controls.reference;
                self.centre += CENTRING * (self.pitch - self.centre);
            }
        }
        self.keys = self.sung.iter().flatten().fold(0, |keys, voice| keys | 1 << voice.key);
    }

    /// Brings the host up to date, at the sample `timing` of the block.
    pub fn send_changes(&mut self, timing: u32, controls: MidiControls, send: MidiSink) {
        let wanted = if controls.enabled { self.keys } else { 0 };
        let (voice_id, channel) = (VoiceID::Wildcard, Channel::Number(0));
        let mut release = self.down & (self.ended | !wanted);
        while release != 0 {
            let number = release.trailing_zeros() as u8;
            release &= release - 1;
            let key = Key::Number(number);
            if send(NoteEvent::NoteOff { timing, voice_id, channel, key, velocity: 0.0 }) {
                self.down &= !(1 << number);
            }
        }
        self.ended &= self.down;
        if wanted == 0 {
            if self.should_centre || !controls.enabled || controls.no_bends {
                self.centre_bend(timing, send);
            }
            return;
        }
        self.send_bend(timing, controls, wanted, send);
        for voice in self.sung.iter().flatten() {
            let (key, velocity) = (Key::Number(voice.key), f32::from(voice.velocity) / 127.0);
            if self.down & 1 << voice.key == 0
                && send(NoteEvent::NoteOn { timing, voice_id, channel, key, velocity })
            {
                self.down |= 1 << voice.key;
            }
        }
    }

    fn send_bend(&mut self, timing: u32, controls: MidiControls, keys: u128, send: MidiSink) {
        if controls.no_bends {
            return self.centre_bend(timing, send);
        }
        let range = controls.bend_range;
        if self.bend_range != Some(range) {
            // Registered parameter 0 is the bend range; 127 closes it again.
            let changes = [(101, 0), (100, 0), (6, range), (38, 0), (101, 127), (100, 127)];
            let taken = changes.into_iter().all(|(cc, value)| {
                send(NoteEvent::MidiCC { timing, channel: 0, cc, value: f32::from(value) / 127.0 })
            });
            (self.bend_range, self.bend) = (taken.then_some(range), None);
        }
        // A bend moves every note of its channel, so chords go without.
        let solo = self.sung.iter().flatten().find(|voice| voice.lead && keys == 1 << voice.key);
        let from =
            |voice: &Voice| if controls.snap.is_some() { self.centre } else { voice.key.into() };
        let semitones = solo.map_or(0.0, |voice| self.pitch - from(voice));
        let value = (CENTRE * (1.0 + semitones / f32::from(range))).clamp(0.0, 1.0);
        self.set_bend(timing, value, send);
    }

    fn centre_bend(&mut self, timing: u32, send: MidiSink) {
        if self.bend.is_some() {
            self.set_bend(timing, CENTRE, send);
        }
    }

    fn set_bend(&mut self, timing: u32, value: f32, send: MidiSink) {
        if self.bend != Some(value) && send(NoteEvent::MidiPitchBend { timing, channel: 0, value })
        {
            self.bend = Some(value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CONTROLS: MidiControls =
        MidiControls { enabled: true, bend_range: 2, reference: 0.0, snap: None, no_bends: false };

    fn on(id: u64, pitch: f32, lead: bool) -> NoteMessage {
        NoteMessage::On { id, pitch, velocity: 100, lead }
    }

    fn play(midi: &mut MidiOut, notes: &[NoteMessage], controls: MidiControls) -> Vec<String> {
        let mut words = Vec::new();
        notes.iter().for_each(|&note| midi.follow(note, controls));
        midi.send_changes(0, controls, &mut |event| {
            words.extend(match event {
                NoteEvent::NoteOn { key: Key::Number(key), .. } => Some(format!("on {key}")),
                NoteEvent::NoteOff { key: Key::Number(key), .. } => Some(format!("off {key}")),
                NoteEvent::MidiPitchBend { value, .. } => Some(format!("bend {value:.3}")),
                _ => None,
            });
            true
        });
        words
    }

    #[test]
    fn the_bend_comes_before_its_note_and_a_repeated_note_is_two() {
        let midi = &mut MidiOut::default();
        assert_eq!(play(midi, &[on(0, 60.2, true)], CONTROLS), ["bend 0.550", "on 60"]);
        assert_eq!(play(midi, &[NoteMessage::Pitch(59.0)], CONTROLS), ["bend 0.250"]);
        let again = [NoteMessage::Off { id: 0 }, on(1, 60.0, true)];
        assert_eq!(play(midi, &again, CONTROLS), ["off 60", "bend 0.500", "on 60"]);
    }

    #[test]
    fn keys_follow_the_reference_and_chords_are_not_bent() {
        let (midi, baroque) =
            (&mut MidiOut::default(), MidiControls { reference: -1.0, ..CONTROLS });
        assert_eq!(play(midi, &[on(0, 68.2, true)], baroque), ["bend 0.550", "on 69"]);
        assert_eq!(play(midi, &[on(1, 72.0, false)], baroque), ["bend 0.500", "on 73"]);
        midi.silence();
        assert_eq!(play(midi, &[], baroque), ["off 69", "off 73"]);
    }

    #[test]
    fn a_snapped_note_is_on_the_scale_and_its_bend_returns_to_the_key() {
        let (midi, in_c) =
            (&mut MidiOut::default(), MidiControls { snap: "C".parse().ok(), ..CONTROLS });
        assert_eq!(play(midi, &[on(0, 60.8, true)], in_c), ["bend 0.500", "on 60"]);
        assert_eq!(play(midi, &[NoteMessage::Pitch(61.2)], in_c), ["bend 0.590"]);
        assert_eq!(play(midi, &[NoteMessage::Pitch(61.2); 99], in_c), ["bend 0.500"]);
    }

    #[test]
    fn no_bends_sends_none_but_to_centre_the_last() {
        let (midi, plain) = (&mut MidiOut::default(), MidiControls { no_bends: true, ..CONTROLS });
        assert_eq!(play(midi, &[on(0, 60.2, true), NoteMessage::Pitch(60.4)], plain), ["on 60"]);
        assert_eq!(play(midi, &[], CONTROLS), ["bend 0.600"]);
        assert_eq!(play(midi, &[], plain), ["bend 0.500"]);
    }

    #[test]
    fn a_note_off_that_the_host_refused_is_sent_again() {
        let midi = &mut MidiOut::default();
        play(midi, &[on(0, 60.0, true)], CONTROLS);
        midi.follow(NoteMessage::Off { id: 0 }, CONTROLS);
        midi.send_changes(0, CONTROLS, &mut |_| false);
        assert_eq!(play(midi, &[], CONTROLS), ["off 60"]);
    }
}
