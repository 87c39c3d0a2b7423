//! Decides how long the callback may wait for the worker, by comparing the host with the clock.
//!
//! Hosts do not reliably say when they export, and many compute playback ahead in bursts. Either
//! way they ask for vocals before the worker has had its time. All times are in seconds.

use std::time::{Duration, Instant};

/// A host that is further ahead than this is exporting, and may be kept waiting for long.
const MAX_BURST: f64 = 0.3;
const EXPORT_TIMEOUT: f64 = 3.0;
const MAX_LEAD: f64 = 0.6;
/// Jitter does not put a host ahead by this long and by half a block too.
const JITTER: f64 = 0.004;
/// The clock is taken to run this much faster, so that a sound card's drift builds no lead.
const CLOCK_SPEED: f64 = 1.25;
/// The longest recent burst is forgotten at this share of the time that passes.
const BURST_DECAY: f64 = 0.05;
/// An export has no lead yet at its start. For this much audio, its pauses are not held against it.
const START: f64 = 0.5;
const START_LEAD: f64 = 0.03;
const START_TIMEOUT: f64 = 0.25;

#[derive(Default)]
pub struct Pacer {
    /// When the last block began, and how much audio it held.
    last: Option<(Instant, f64)>,
    /// How much more audio the host has asked for than time has passed, since it was last on time.
    lead: f64,
    /// The same with every pause cut to one block.
    lead_without_pauses: f64,
    burst: f64,
    played: f64,
}

impl Pacer {
    /// Notes that the host asks for `block` seconds at `now`; its blocks last at most `longest`.
    /// Returns how long the callback may wait, which is zero for a host that keeps to the clock.
    pub fn block(&mut self, now: Instant, block: f64, longest: f64) -> Duration {
        if let Some((then, previous)) = self.last.replace((now, block)) {
            let elapsed = (now - then).as_secs_f64();
            let advance = |lead: f64, elapsed: f64| {
                (lead + previous - CLOCK_SPEED * elapsed).clamp(0.0, MAX_LEAD + longest)
            };
            self.lead = advance(self.lead, elapsed);
            self.lead_without_pauses =
                advance(self.lead_without_pauses, elapsed.min(previous + longest));
            self.burst = (self.burst - BURST_DECAY * elapsed).max(self.lead).min(MAX_BURST);
            self.played += previous;
        }
        // The latency allows for the longest block, which a host may hand over in pieces.
        let [ahead, early] = [self.lead, self.lead_without_pauses].map(|it| it + block - longest);
        let is_bursting = ahead > JITTER.max(0.5 * block);
        Duration::from_secs_f64(if ahead > MAX_BURST {
            EXPORT_TIMEOUT
        } else if self.played < START && (is_bursting || early > START_LEAD.max(block)) {
            START_TIMEOUT
        } else if is_bursting {
            // The host has that much audio in hand, so such a wait does not make it late.
            self.burst
        } else {
            0.0
        })
    }

    /// The time that the callback spent waiting says nothing about the host.
    pub fn waited_until(&mut self, now: Instant) {
        if let Some((then, _)) = &mut self.last {
            *then = now;
        }
    }

    /// The transport starts, which may be the start of an export.
    pub fn start(&mut self) {
        self.played = 0.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK: f64 = 0.005;

    /// The timeout at each block of a host that lets `gaps` pass before them.
    fn timeouts(longest: f64, gaps: &[(usize, f64)]) -> Vec<f64> {
        let (mut pacer, mut now) = (Pacer::default(), Instant::now());
        let gaps = gaps.iter().flat_map(|&(count, gap)| std::iter::repeat_n(gap, count));
        gaps.map(|gap| {
            now += Duration::from_secs_f64(gap);
            pacer.block(now, BLOCK, longest).as_secs_f64()
        })
        .collect()
    }

    #[test]
    fn a_host_that_calls_once_a_period_never_waits_even_with_jitter_drift_or_blocks_in_pieces() {
        let jitter = [(1, 1.8 * BLOCK), (1, 0.2 * BLOCK)].repeat(1000);
        let pieces = [(1, 4.0 * BLOCK), (3, 0.0)].repeat(1000);
        for (longest, gaps) in
            [(BLOCK, vec![(100_000, BLOCK * 0.99)]), (BLOCK, jitter), (4.0 * BLOCK, pieces)]
        {
            assert!(timeouts(longest, &gaps).iter().all(|&timeout| timeout == 0.0));
        }
    }

    #[test]
    fn an_export_is_known_before_its_first_vocals_are_due_and_forgotten_after_it() {
        let timeouts = timeouts(BLOCK, &[(8, 0.0), (1, 0.05), (991, 0.0), (600, BLOCK)]);
        assert!(timeouts[10..1000].iter().all(|&timeout| timeout >= START_TIMEOUT));
        assert_eq!((timeouts[999], timeouts[1599]), (EXPORT_TIMEOUT, 0.0));
    }

    #[test]
    fn a_burst_may_wait_for_less_than_its_own_length_however_slow_the_host_is() {
        for (blocks, slowness) in [(2, 1.0), (8, 1.0), (50, 1.0), (8, 3.0)] {
            let length = blocks as f64 * BLOCK;
            let timeouts = timeouts(BLOCK, &[(1, slowness * length), (blocks - 1, 0.0)].repeat(99));
            let last = &timeouts[98 * blocks..];
            assert_eq!(last[0], 0.0, "the host has paused before this block");
            assert!(last[1..].iter().all(|it| (0.4 * length..length).contains(it)), "{last:?}");
        }
    }
}
