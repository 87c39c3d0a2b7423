//! Notices when the host's transport starts, stops or jumps.

/// A move from one block to the next by more than this many seconds is a jump.
const JUMP: f64 = 0.02;
/// Smaller moves, as under varispeed, are passed on once they add up to this.
const DRIFT: f64 = 0.005;

/// What the transport did between two blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// It started, or went on somewhere else.
    Jumped,
    Stopped,
    Drifted,
}

#[derive(Default)]
pub struct TransportTracker {
    /// While playing: where the next block should begin, and the drift not yet passed on.
    expected: Option<(f64, f64)>,
}

impl TransportTracker {
    /// `position` is the block's start on the timeline if the host is playing; both are seconds.
    pub fn follow(&mut self, position: Option<f64>, length: f64) -> Option<Move> {
        let (moved, drift) = match (self.expected, position) {
            (None, None) => (None, 0.0),
            (Some(_), None) => (Some(Move::Stopped), 0.0),
            (Some((expected, drift)), Some(position)) if (position - expected).abs() <= JUMP => {
                let drift = drift + position - expected;
                if drift.abs() > DRIFT { (Some(Move::Drifted), 0.0) } else { (None, drift) }
            }
            (_, Some(_)) => (Some(Move::Jumped), 0.0),
        };
        self.expected = position.map(|position| (position + length, drift));
        moved
    }
}

#[cfg(test)]
mod tests {
    use super::Move::*;
    use super::*;

    #[test]
    fn starts_loops_varispeed_and_stops_are_told_apart() {
        let mut transport = TransportTracker::default();
        let positions = [None, Some(5.0), Some(5.1), Some(1.0), Some(1.103), Some(1.206), None];
        assert_eq!(
            positions.map(|position| transport.follow(position, 0.1)),
            [None, Some(Jumped), None, Some(Jumped), None, Some(Drifted), Some(Stopped)]
        );
    }
}
