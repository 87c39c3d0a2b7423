//! Parses a MIDI file into players (one for each track and channel) and notes timed in seconds.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use midly::MetaMessage::{Tempo, TrackName};
use midly::MidiMessage::{Controller, NoteOff, NoteOn, ProgramChange};
use midly::{MidiMessage, Smf, Timing, TrackEventKind};

pub const DRUM_CHANNEL: u8 = 9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MidiNote {
    pub onset: f32,
    /// The time at which both the key and the sustain pedal have been released.
    pub offset: f32,
    pub key: u8,
    pub velocity: u8,
}

#[derive(Clone, Debug, Default)]
pub struct Player {
    /// A General MIDI program, from 0; for drums, the kit.
    pub program: u8,
    pub is_drums: bool,
    /// Whether its track is named `MELODY`, as the sung line is in POP909.
    pub is_melody: bool,
    /// From -1 (left) to 1 (right).
    pub pan: f32,
    /// In order of onset.
    pub notes: Vec<MidiNote>,
}

#[derive(Clone, Debug)]
pub struct Score {
    pub players: Vec<Player>,
    /// Seconds per quarter note, at the middle of the piece.
    pub beat: f32,
}

#[derive(Clone, Default)]
struct Channel {
    program: u8,
    pan: f32,
    pedal: bool,
    /// For each sounding note: its track, its index, and whether only the pedal holds it.
    sounding: Vec<(usize, usize, bool)>,
}

impl Score {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let file = Smf::parse(bytes)?;
        let Timing::Metrical(ticks_per_beat) = file.header.timing else {
            bail!("it is timed in time code, not in beats");
        };
        let mut events = Vec::new();
        for (track, list) in file.tracks.iter().enumerate() {
            let mut tick = 0;
            for event in list {
                tick += u64::from(event.delta.as_int());
                events.push((tick, track, event.kind));
            }
        }
        events.sort_by_key(|event| event.0);
        let mut players = BTreeMap::<(usize, u8), Player>::new();
        let (mut channels, mut melody_track) = (vec![Channel::default(); 16], None);
        let (mut time, mut last_tick, mut beat, mut middle_beat) = (0.0, 0, 0.5, 0.5);
        for (index, &(tick, track, kind)) in events.iter().enumerate() {
            time += (tick - last_tick) as f64 * beat / f64::from(ticks_per_beat.as_int().max(1));
            last_tick = tick;
            match kind {
                TrackEventKind::Meta(Tempo(micros)) => beat = f64::from(micros.as_int()) / 1e6,
                TrackEventKind::Meta(TrackName(b"MELODY")) => melody_track = Some(track),
                TrackEventKind::Midi { channel, message } => {
                    let number = channel.as_int();
                    let state = &mut channels[usize::from(number)];
                    state.handle_message(message, time as f32, (track, number), &mut players);
                }
                _ => {}
            }
            if index <= events.len() / 2 {
                middle_beat = beat;
            }
        }
        let finish =
            |((track, _), player)| Player { is_melody: melody_track == Some(track), ..player };
        let players = players.into_iter().map(finish).collect();
        Ok(Self { players, beat: (middle_beat as f32).clamp(0.25, 1.2) })
    }

    /// The time of the last onset.
    pub fn length(&self) -> f32 {
        let last = self.players.iter().filter_map(|player| player.notes.last());
        last.fold(0.0, |length, note| length.max(note.onset))
    }

    /// The notes that start within `seconds` after `start`, with times relative to `start`.
    pub fn excerpt(&self, start: f32, seconds: f32) -> Self {
        let mut excerpt = self.clone();
        for player in &mut excerpt.players {
            player.notes.retain(|note| (start..start + seconds).contains(&note.onset));
            for note in &mut player.notes {
                (note.onset, note.offset) = (note.onset - start, note.offset - start);
            }
        }
        excerpt.players.retain(|player| !player.notes.is_empty());
        excerpt
    }
}

impl Channel {
    fn handle_message(
        &mut self,
        message: MidiMessage,
        time: f32,
        (track, number): (usize, u8),
        players: &mut BTreeMap<(usize, u8), Player>,
    ) {
        let (mut released, mut pressed) = (None, None);
        match message {
            NoteOn { key, vel } if vel > 0 => pressed = Some((key.as_int(), vel.as_int())),
            NoteOn { key, .. } | NoteOff { key, .. } => released = Some(key.as_int()),
            ProgramChange { program } => self.program = program.as_int(),
            Controller { controller, value } => match controller.as_int() {
                10 => self.pan = f32::from(value.as_int()) / 64.0 - 1.0,
                64 => self.pedal = value >= 64,
                _ => {}
            },
            _ => {}
        }
        self.sounding.retain_mut(|(track, index, pedalled)| {
            let Some(player) = players.get_mut(&(*track, number)) else { return false };
            let note = &mut player.notes[*index];
            note.offset = time;
            *pedalled |= released == Some(note.key);
            (self.pedal || !*pedalled) && pressed.is_none_or(|(key, _)| key != note.key)
        });
        if let Some((key, velocity)) = pressed {
            let player = players.entry((track, number)).or_insert_with(|| Player {
                program: self.program,
                is_drums: number == DRUM_CHANNEL,
                pan: self.pan,
                ..Player::default()
            });
            self.sounding.push((track, player.notes.len(), false));
            player.notes.push(MidiNote { onset: time, offset: time, key, velocity });
        }
    }
}

/// Makes a line monophonic. Of simultaneous notes, keeps the highest if `highest`, else the lowest.
pub fn single_line(notes: &[MidiNote], highest: bool) -> Vec<MidiNote> {
    let mut line: Vec<MidiNote> = Vec::new();
    for &note in notes {
        match line.last_mut() {
            Some(last) if note.onset - last.onset < 0.05 => {
                if (note.key > last.key) == highest {
                    *last = note;
                }
            }
            Some(last) => {
                last.offset = last.offset.min(note.onset);
                line.push(note);
            }
            None => line.push(note),
        }
    }
    line
}

pub fn mean_key(notes: &[MidiNote]) -> f32 {
    notes.iter().map(|note| f32::from(note.key)).sum::<f32>() / notes.len().max(1) as f32
}

/// Transposes a line by whole octaves, so that its mean is as near as possible to `key`.
pub fn centre_on(notes: &mut [MidiNote], key: f32) {
    let shift = 12.0 * ((key - mean_key(notes)) / 12.0).round();
    for note in notes {
        note.key = (f32::from(note.key) + shift).clamp(21.0, 108.0) as u8;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tempo_and_the_sustain_pedal_set_a_note_s_times() {
        #[rustfmt::skip]
        let events: &[u8] = &[
            0, 0xff, 0x51, 3, 0x0f, 0x42, 0x40, // a beat a second
            100, 0x90, 60, 90, 0, 0xb0, 64, 127, // key and pedal down
            50, 0x80, 60, 0, // key up
            50, 0xb0, 64, 0, // pedal up
            0, 0x90, 62, 80, 25, 0x90, 62, 0,
        ];
        let header = b"MThd\0\0\0\x06\0\0\0\x01\0\x64MTrk\0\0\0";
        let score = Score::parse(&[header, &[events.len() as u8][..], events].concat()).unwrap();
        let times: Vec<_> =
            score.players[0].notes.iter().map(|it| (it.onset, it.offset, it.key)).collect();
        assert_eq!(times, [(1.0, 2.0, 60), (2.0, 2.25, 62)]);
    }
}
