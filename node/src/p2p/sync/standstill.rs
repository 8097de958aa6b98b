use std::time::{Duration, Instant};

use redact_primitives::{BlockHash, Height};

/// Tells when sync has stopped making progress. Traffic is no measure of progress, since a peer can
/// keep requests open for ever with headers for which it has no bodies.
pub(super) struct Standstill {
    tip: BlockHash,
    /// The greatest height up to which any peer's chain has been stored without a gap, since the
    /// tip last moved.
    frontier: Height,
    since: Instant,
    limit: Duration,
}

impl Standstill {
    /// `patience` is how long a request waits before it goes to another peer.
    pub(super) fn new(patience: Duration, now: Instant) -> Self {
        // This leaves time to give up on one slow peer, and for the next one to answer.
        let limit = 2 * patience;
        Self { tip: BlockHash::ZERO, frontier: Height::GENESIS, since: now, limit }
    }

    /// Forgets how far sync had come.
    pub(super) fn restart(&mut self, now: Instant) {
        (self.tip, self.frontier, self.since) = (BlockHash::ZERO, Height::GENESIS, now);
    }

    /// Whether neither the tip nor the frontier has moved for too long. If so, the time starts
    /// again.
    pub(super) fn has_lasted(&mut self, tip: BlockHash, frontier: Height, now: Instant) -> bool {
        let has_moved = tip != self.tip || frontier > self.frontier;
        let is_over = now >= self.since + self.limit;
        if has_moved || is_over {
            (self.tip, self.frontier, self.since) = (tip, frontier, now);
        }
        is_over && !has_moved
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_new_tip_or_a_higher_frontier_is_progress() {
        let start = Instant::now();
        let mut standstill = Standstill::new(Duration::from_secs(3), start);
        let steps = [(0, 1, 10), (5, 1, 11), (10, 1, 9), (11, 1, 11), (12, 1, 11), (30, 2, 11)];
        let verdicts = steps.map(|(second, tip, frontier)| {
            let now = start + Duration::from_secs(second);
            standstill.has_lasted(BlockHash([tip; 32]), Height(frontier), now)
        });
        assert_eq!(verdicts, [false, false, false, true, false, false]);
    }
}
