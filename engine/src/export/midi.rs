//! Writes a standard MIDI file. The lead is on channel 1, with pitch bends that follow its curve.
//! Each other voice has its own channel, because a pitch bend affects a whole channel.

use std::io::{self, Write};

use midly::{
    Format, Header, MetaMessage, MidiMessage, PitchBend, Smf, Timing, TrackEvent, TrackEventKind,
};

use super::conductor::{Conductor, Stretch, TICKS_PER_QUARTER, tick_at};
use crate::{Note, PitchPoint};

/// Channel 10 is left out: it plays drums.
const HARMONY_CHANNELS: [u8; 14] = [1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15];
/// A change of fewer semitones than this cannot be heard, and writes no bend.
const FINEST_BEND: f32 = 0.04;
/// A point this many semitones or more from its note is a tracking error, and writes no bend.
const OUTLIER: f32 = 6.0;

pub(super) fn by_onset(notes: &[Note]) -> Vec<&Note> {
    let mut sorted: Vec<_> = notes.iter().collect();
    sorted.sort_by_key(|note| note.onset);
    sorted
}

/// How pitches become keys and bends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The pitch bend range in semitones, which the file sets by RPN 0. 0 writes no bends.
    pub bend_range: u8,
    /// The frequency of the key A4, in Hz.
    pub a4: f32,
}

impl Tuning {
    /// Creates a tuning from its fields.
    pub fn new(bend_range: u8, a4: f32) -> Self {
        Self { bend_range, a4 }
    }
}

impl Default for Tuning {
    /// The General MIDI defaults.
    fn default() -> Self {
        Self::new(2, 440.0)
    }
}

struct Track {
    rate: f64,
    tuning: Tuning,
    stretches: Vec<Stretch>,
    /// Tick, channel and message. Messages at the same tick keep their order.
    messages: Vec<(u64, u8, MidiMessage)>,
    /// For each channel that is in use, the sample from which it is free.
    free_from: [Option<u64>; 16],
}

impl Track {
    fn push(&mut self, sample: u64, channel: u8, message: MidiMessage) {
        let tick = tick_at(&self.stretches, sample as f64 / self.rate);
        self.messages.push((tick, channel, message));
    }

    fn bend(&mut self, sample: u64, channel: u8, semitones: f32) {
        if self.tuning.bend_range > 0 {
            let bend = PitchBend::from_f32(semitones / f32::from(self.tuning.bend_range));
            self.push(sample, channel, MidiMessage::PitchBend { bend });
        }
    }

    /// Allocates a channel for `note`, and sets its bend range on first use.
    fn channel(&mut self, note: &Note) -> u8 {
        let free = |channel: &u8| self.free_from[usize::from(*channel)] <= Some(note.onset);
        let lead = note.lead.then_some(0);
        let channel = lead.into_iter().chain(HARMONY_CHANNELS).find(free).unwrap_or(15);
        if self.free_from[usize::from(channel)].replace(note.offset).is_none() {
            // Registered parameter 0 is the bend range; 127 deselects it.
            let range = self.tuning.bend_range.min(127);
            let settings = [(101, 0), (100, 0), (6, range), (38, 0), (101, 127), (100, 127)];
            for (controller, value) in settings.into_iter().filter(|_| range > 0) {
                let (controller, value) = (controller.into(), value.into());
                self.push(0, channel, MidiMessage::Controller { controller, value });
            }
        }
        channel
    }

    fn add_note(&mut self, note: &Note, points: &[PitchPoint]) {
        let channel = self.channel(note);
        let shift = 12.0 * (self.tuning.a4 / 440.0).log2();
        let nearest = (note.pitch - shift).round().clamp(0.0, 127.0);
        let centre = nearest + shift;
        let within = points[points.partition_point(|point| point.time < note.onset)..]
            .iter()
            .take_while(|point| note.lead && point.time < note.offset);
        let mut bends = within
            .filter_map(|point| Some((point.time, point.pitch()? - centre)))
            .filter(|(_, bend)| bend.abs() < OUTLIER);
        let key = (nearest as u8).into();
        let mut written = bends.next().map_or(note.pitch - centre, |(_, bend)| bend);
        self.bend(note.onset, channel, written);
        let vel = note.velocity.clamp(1, 127).into();
        self.push(note.onset, channel, MidiMessage::NoteOn { key, vel });
        for (time, bend) in bends {
            if (bend - written).abs() >= FINEST_BEND {
                written = bend;
                self.bend(time, channel, bend);
            }
        }
        self.push(note.offset, channel, MidiMessage::NoteOff { key, vel: 64.into() });
    }
}

/// Writes `notes` as a MIDI file. Lead notes are bent along `points`, which must be sorted by time.
pub fn midi(
    writer: impl Write,
    notes: &[Note],
    points: &[PitchPoint],
    rate: f64,
    tuning: Tuning,
) -> io::Result<()> {
    midi_in_time(writer, notes, points, rate, tuning, &Conductor::default())
}

/// Like [`midi`], with the tempo and time signatures of `conductor`.
pub fn midi_in_time(
    mut writer: impl Write,
    notes: &[Note],
    points: &[PitchPoint],
    rate: f64,
    tuning: Tuning,
    conductor: &Conductor,
) -> io::Result<()> {
    let stretches = conductor.stretches();
    let mut track = Track { rate, tuning, stretches, messages: Vec::new(), free_from: [None; 16] };
    by_onset(notes).into_iter().for_each(|note| track.add_note(note, points));
    for (channel, end) in (0..).zip(track.free_from) {
        end.into_iter().for_each(|end| track.bend(end, channel, 0.0));
    }
    let name = (0, MetaMessage::TrackName(b"Descant"));
    let meta = std::iter::once(name).chain(conductor.messages());
    let mut timed: Vec<_> = meta.map(|(tick, it)| (tick, TrackEventKind::Meta(it))).collect();
    timed.extend(track.messages.into_iter().map(|(tick, channel, message)| {
        (tick, TrackEventKind::Midi { channel: channel.into(), message })
    }));
    timed.sort_by_key(|(tick, _)| *tick);

    let (mut events, mut now) = (Vec::new(), 0);
    for (tick, kind) in timed {
        let delta = (tick - std::mem::replace(&mut now, tick)) as u32;
        events.push(TrackEvent { delta: delta.into(), kind });
    }
    events
        .push(TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(MetaMessage::EndOfTrack) });
    let header = Header::new(Format::SingleTrack, Timing::Metrical(TICKS_PER_QUARTER.into()));
    Smf { header, tracks: vec![events] }.write_std(&mut writer)?;
    writer.flush()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pitch_to_hertz;

    /// Writes a file and parses it back, as one "tick channel action" string per event.
    fn played(notes: &[Note], points: &[PitchPoint], tuning: Tuning) -> Vec<String> {
        let (mut bytes, mut tick) = (Vec::new(), 0);
        midi(&mut bytes, notes, points, 2.0 * f64::from(TICKS_PER_QUARTER), tuning).unwrap();
        let smf = Smf::parse(&bytes).unwrap();
        let describe = |event: &TrackEvent| {
            tick += event.delta.as_int();
            let TrackEventKind::Midi { channel, message } = event.kind else { return None };
            let action = match message {
                MidiMessage::NoteOn { key, .. } => format!("on {key}"),
                MidiMessage::NoteOff { key, .. } => format!("off {key}"),
                MidiMessage::PitchBend { bend } => format!("bend {:.2}", bend.as_f32()),
                MidiMessage::Controller { controller, value } if controller == 6 => {
                    format!("range {value}")
                }
                MidiMessage::Controller { .. } => return None,
                other => format!("{other:?}"),
            };
            Some(format!("{tick} {channel} {action}"))
        };
        smf.tracks[0].iter().filter_map(describe).collect()
    }

    #[test]
    fn the_lead_bends_along_its_curve_and_a_repeat_ends_before_it_starts() {
        let points = [(10, 59.0), (20, 60.5), (22, 60.52), (25, 72.0), (40, 60.2)]
            .map(|(time, pitch)| PitchPoint::new(time, pitch_to_hertz(pitch), 1.0));
        let notes = [Note::new(5, 30, 60.1, 80), Note::new(30, 50, 60.2, 80)];
        assert_eq!(
            played(&notes, &points, Tuning::default()).join(", "),
            "0 0 range 2, 5 0 bend -0.50, 5 0 on 60, 20 0 bend 0.25, 30 0 off 60, \
             30 0 bend 0.10, 30 0 on 60, 50 0 off 60, 50 0 bend 0.00"
        );
    }

    #[test]
    fn voices_that_overlap_get_their_own_channels_and_a4_moves_the_keys() {
        let other = |onset, pitch| Note { lead: false, ..Note::new(onset, 50, pitch, 80) };
        let notes = [Note::new(0, 50, 59.0, 80), other(10, 63.0), other(20, 66.0)];
        assert_eq!(
            played(&notes, &[], Tuning::new(0, 415.3)).join(", "),
            "0 0 on 60, 10 1 on 64, 20 2 on 67, 50 0 off 60, 50 1 off 64, 50 2 off 67"
        );
    }
}
