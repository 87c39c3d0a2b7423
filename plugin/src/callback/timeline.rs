//! What the host says of its timeline, with the differences between hosts evened out.

use descant_notes::Meter;
use nice_plug::prelude::Transport;

use crate::host;

#[derive(Clone, Copy)]
pub struct Timeline {
    pub playing: bool,
    /// Where the block's first input lies, in seconds.
    pub position: Option<f64>,
    pub meter: Option<Meter>,
}

impl Timeline {
    /// The meter takes long to work out, so it is left out unless it is `wanted`.
    pub fn read(transport: &Transport, latency: usize, wanted: bool) -> Self {
        Self::read_as(transport, latency, wanted, host::is_ardour())
    }

    /// While it plays, Ardour gives a plugin the position of its output, not of its input, and a start of the bar
    /// that is not the bar's start.
    fn read_as(transport: &Transport, latency: usize, wanted: bool, ardour: bool) -> Self {
        let given = transport.pos_seconds().filter(|seconds| seconds.abs() < 1e9);
        let lag = if ardour && transport.playing {
            latency as f64 / f64::from(transport.sample_rate)
        } else {
            0.0
        };
        let bar_start = transport.bar_start_pos_beats.filter(|_| !ardour);
        Self {
            playing: transport.playing,
            position: given.map(|seconds| seconds + lag),
            meter: given
                .filter(|_| wanted)
                .and_then(|seconds| meter(transport, seconds, bar_start)),
        }
    }
}

fn meter(transport: &Transport, seconds: f64, bar_start: Option<f64>) -> Option<Meter> {
    let (tempo, quarters) = (transport.tempo?, transport.pos_beats()?);
    let beats = transport.time_sig_numerator.unwrap_or(4);
    let unit = transport.time_sig_denominator.unwrap_or(4);
    let length = 4.0 * f64::from(beats) / f64::from(unit);
    // Some hosts leave these fields at zero. VST3 has no bar number at all.
    let bar_start = bar_start.filter(|start| (-0.01..length + 0.01).contains(&(quarters - start)));
    let start = bar_start.unwrap_or((quarters / length).floor() * length);
    let bar = bar_start.and(transport.bar_number).unwrap_or((start / length).round() as i32);
    Meter::new(seconds, tempo, (beats, unit), quarters, (start, bar))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ardours_position_and_bar_are_those_of_other_hosts() {
        let mut transport = Transport::new(48_000.0);
        (transport.pos_samples, transport.pos_beats) = (Some(120_000), Some(5.0));
        (transport.tempo, transport.bar_start_pos_beats) = (Some(120.0), Some(4.0));
        assert_eq!(
            Timeline::read_as(&transport, 12_000, true, true).position,
            Some(2.5),
            "stopped"
        );
        transport.playing = true;
        let usual = Timeline::read_as(&transport, 12_000, true, false);
        assert_eq!(usual.meter, Meter::new(2.5, 120.0, (4, 4), 5.0, (4.0, 1)));
        transport.bar_start_pos_beats = Some(8.0);
        let ardour = Timeline::read_as(&transport, 12_000, true, true);
        assert_eq!((usual.position, ardour.position), (Some(2.5), Some(2.75)));
        assert_eq!(ardour.meter, usual.meter);
    }
}
