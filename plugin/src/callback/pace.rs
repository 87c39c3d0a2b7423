//! Tells an export from playback by the clock, since hosts do not reliably say which it is.

use std::time::Instant;

/// No jitter puts a host this far ahead.
const WELL_AHEAD: f64 = 0.03;
const MAX_LEAD: f64 = 0.25;
/// How much of a hiccup is remembered, so that catching up after it is not taken for an export.
const MAX_DEBT: f64 = 0.1;
/// Lead and debt shrink by this share of the time that passes.
const FORGETTING: f64 = 0.25;
/// An export has no lead yet at its start, so hiccups are not held against this much audio.
const START: f64 = 0.5;

/// How the host's calls compare with the clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// In step with it, or catching up after a hiccup: the callback must not wait.
    RealTime,
    /// Far faster than playback could be.
    WellAhead,
}

/// Follows the host's lead over the clock. All times are in seconds.
#[derive(Default)]
pub struct Pacer {
    /// When the last block began, and how much audio it held.
    last: Option<(Instant, f64)>,
    /// Negative after a hiccup.
    lead: f64,
    played: f64,
}

impl Pacer {
    /// Notes that the host asks for `block` seconds at `now`; its blocks last at most `longest`.
    pub fn block(&mut self, now: Instant, block: f64, longest: f64) -> Pace {
        if let Some((then, previous)) = self.last.replace((now, block)) {
            let excused = if self.played < START { longest } else { MAX_DEBT };
            let elapsed = (now - then).as_secs_f64().min(previous + excused);
            let (gained, forgotten) = (previous - elapsed, FORGETTING * elapsed);
            let most = MAX_LEAD + longest;
            let lead = self.lead + gained;
            self.lead = (lead - lead.clamp(-forgotten, forgotten)).clamp(-MAX_DEBT, most);
            self.played += previous;
        }
        // A host may hand over its longest block in pieces, all at once.
        if self.lead + block - longest > WELL_AHEAD { Pace::WellAhead } else { Pace::RealTime }
    }

    /// The time that the callback spent waiting says nothing about the host.
    pub fn waited_until(&mut self, now: Instant) {
        if let Some((then, _)) = &mut self.last {
            *then = now;
        }
    }

    /// The transport starts, which may be the start of an export.
    pub fn start(&mut self) {
        *self = Self { lead: self.lead.max(0.0), ..Self::default() };
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const BLOCK: f64 = 0.005;

    /// The pace at each block of a host that lets `gaps` pass between them.
    fn paces(longest: f64, gaps: &[(usize, f64)]) -> Vec<Pace> {
        let (mut pacer, mut now) = (Pacer::default(), Instant::now());
        let gaps = gaps.iter().flat_map(|&(count, gap)| std::iter::repeat_n(gap, count));
        gaps.map(|gap| {
            now += Duration::from_secs_f64(gap);
            pacer.block(now, BLOCK, longest)
        })
        .collect()
    }

    #[test]
    fn playback_is_real_time_even_with_a_fast_clock_or_blocks_in_pieces() {
        assert!(paces(BLOCK, &[(100_000, BLOCK * 0.99)]).iter().all(|&p| p == Pace::RealTime));
        let pieces = [(1, 4.0 * BLOCK), (3, 0.0)].repeat(1000);
        assert!(paces(4.0 * BLOCK, &pieces).iter().all(|&pace| pace == Pace::RealTime));
    }

    #[test]
    fn an_export_is_known_before_its_first_vocals_are_due_and_forgotten_after_it() {
        let paces = paces(BLOCK, &[(3, 0.0), (1, 0.05), (996, 0.0), (300, BLOCK)]);
        assert!(paces[10..1000].iter().all(|&pace| pace == Pace::WellAhead));
        assert_eq!(paces.last(), Some(&Pace::RealTime));
    }

    #[test]
    fn catching_up_after_a_hiccup_is_playback() {
        for missed in [2, 12, 19] {
            let hiccup =
                [(200, BLOCK), (1, (missed + 1) as f64 * BLOCK), (missed, 0.0), (100, BLOCK)];
            assert!(paces(BLOCK, &hiccup).iter().all(|&pace| pace == Pace::RealTime), "{missed}");
        }
    }
}
