//! Gives up on a redacted body whose evidence does not come.

use std::time::{Duration, Instant};

use redact_primitives::{BlockHash, Height};
use tracing::info;

use super::{Syncer, leads_to};
use crate::chain::ChainView;

/// Tells when sync has stopped gaining ground. Busy traffic is no sign of that: a peer can keep
/// requests open forever with headers for which it has no bodies.
pub(super) struct Standstill {
    tip: BlockHash,
    /// The highest that any peer's chain has been stored without a gap, under this tip.
    frontier: Height,
    since: Instant,
}

impl Standstill {
    pub(super) fn new(now: Instant) -> Self {
        Self { tip: BlockHash::ZERO, frontier: Height::GENESIS, since: now }
    }

    /// Whether nothing has moved for `limit`. If so, it starts over.
    fn has_lasted(
        &mut self,
        tip: BlockHash,
        frontier: Height,
        now: Instant,
        limit: Duration,
    ) -> bool {
        let has_moved = tip != self.tip || frontier > self.frontier;
        let is_over = now >= self.since + limit;
        if has_moved || is_over {
            *self = Self { tip, frontier, since: now };
        }
        is_over && !has_moved
    }
}

impl Syncer {
    /// In a standstill, drops each waiting body that another peer has on a better chain than the
    /// tip's which ends before the evidence would: that peer's copy must differ.
    pub(super) fn discard_unprovable(&mut self, view: &ChainView) {
        let tips = self.download.sources.values().filter_map(|source| source.best);
        let tips: Vec<_> = tips.filter(|best| best.work > view.tip().work).collect();
        let first_gaps = tips.iter().map(|best| {
            view.missing_bodies(best.hash, 1, 1).first().map_or(best.height + 1, |gap| gap.height)
        });
        let Some(frontier) = first_gaps.max() else {
            self.standstill = Standstill::new(self.now());
            return;
        };
        // Time enough to pass a slow peer over, and for the next to answer.
        let limit = 2 * self.download.patience;
        if !self.standstill.has_lasted(view.tip().hash, frontier, self.now(), limit) {
            return;
        }
        // A failing disk stops the whole node, which says so itself.
        for waiting in self.shared.node.waiting_bodies().unwrap_or_default() {
            let (hash, height, needs) = (waiting.block.hash, waiting.block.height, waiting.needs);
            let has_other_copy =
                tips.iter().any(|best| best.height < needs && leads_to(view, hash, best.hash));
            if has_other_copy && self.shared.node.discard_body(hash).unwrap_or(false) {
                info!(
                    "Fetching redacted block {height} again: no peer sends the blocks through {needs}"
                );
                if let Some(sender) = self.senders.remove(&hash) {
                    self.shared.suspect(&sender);
                    self.distrust(sender.id);
                    self.download.end_import(sender.id, hash, self.now());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_new_tip_or_a_higher_frontier_is_progress() {
        let (start, limit) = (Instant::now(), Duration::from_secs(6));
        let mut standstill = Standstill::new(start);
        let steps = [(0, 1, 10), (5, 1, 11), (10, 1, 9), (11, 1, 11), (12, 1, 11), (30, 2, 11)];
        let verdicts = steps.map(|(second, tip, frontier)| {
            let now = start + Duration::from_secs(second);
            standstill.has_lasted(BlockHash([tip; 32]), Height(frontier), now, limit)
        });
        assert_eq!(verdicts, [false, false, false, true, false, false]);
    }
}
