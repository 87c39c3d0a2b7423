//! The tempo and time signatures of a MIDI file.

use midly::MetaMessage;

pub(super) const TICKS_PER_QUARTER: u16 = 960;
/// Quarter notes a minute, as a DAW assumes for a file that gives no tempo.
const DEFAULT_TEMPO: f64 = 120.0;
/// MIDI stores a quarter note's length in 24 bits.
const LONGEST_QUARTER: f64 = 0xff_ffff as f64;

/// The changes of tempo and time signature. Without any, a file is in 4/4 at 120 beats a minute.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conductor {
    /// From each time in seconds, the quarter notes a minute. In order, and the first at 0.
    pub tempos: Vec<(f64, f64)>,
    /// From each position in quarter notes, the numerator and denominator. In order.
    pub signatures: Vec<(f64, [u8; 2])>,
}

/// A stretch of constant tempo.
pub(super) struct Stretch {
    seconds: f64,
    tick: f64,
    /// The length of a quarter note.
    microseconds: f64,
}

impl Stretch {
    fn tick_at(&self, seconds: f64) -> f64 {
        self.tick
            + (seconds - self.seconds) * 1e6 / self.microseconds * f64::from(TICKS_PER_QUARTER)
    }
}

/// The tick of a time in seconds. `stretches` is not empty.
pub(super) fn tick_at(stretches: &[Stretch], seconds: f64) -> u64 {
    let index = stretches.partition_point(|stretch| stretch.seconds <= seconds).saturating_sub(1);
    stretches[index].tick_at(seconds).round() as u64
}

impl Conductor {
    pub(super) fn stretches(&self) -> Vec<Stretch> {
        let length = |tempo: f64| (60e6 / tempo).clamp(1.0, LONGEST_QUARTER);
        let first = self.tempos.first().map_or(DEFAULT_TEMPO, |(_, tempo)| *tempo);
        let mut stretches = vec![Stretch { seconds: 0.0, tick: 0.0, microseconds: length(first) }];
        for &(seconds, tempo) in self.tempos.iter().skip(1) {
            let tick = stretches[stretches.len() - 1].tick_at(seconds);
            stretches.push(Stretch { seconds, tick, microseconds: length(tempo) });
        }
        stretches
    }

    /// Each change with its tick.
    pub(super) fn messages(&self) -> impl Iterator<Item = (u64, MetaMessage<'static>)> {
        let tempos = self.stretches().into_iter().map(|Stretch { tick, microseconds, .. }| {
            (tick.round() as u64, MetaMessage::Tempo((microseconds.round() as u32).into()))
        });
        let signatures = self.signatures.iter().map(|&(quarters, [beats, unit])| {
            let tick = (quarters * f64::from(TICKS_PER_QUARTER)).round() as u64;
            // The last two are MIDI's usual clocks per click and 32nd notes per quarter note.
            (tick, MetaMessage::TimeSignature(beats, unit.max(1).ilog2() as u8, 24, 8))
        });
        tempos.chain(signatures)
    }
}
