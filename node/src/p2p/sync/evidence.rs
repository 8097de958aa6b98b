//! Gives up on a redacted body whose evidence does not come.

use tracing::info;

use super::standstill::Standstill;
use super::syncer::{Syncer, leads_to};
use crate::chain::ChainView;

impl Syncer {
    /// When sync stands still, drops each waiting body of which a peer must have another copy. That
    /// is so if the peer's chain holds the block and has more work than the tip, but ends before
    /// the decision that the body cites.
    pub(super) fn discard_unprovable(&mut self, view: &ChainView) {
        let tips = self.download.peers.values().filter_map(|state| state.best);
        let tips: Vec<_> = tips.filter(|best| best.work > view.tip().work).collect();
        let first_gaps = tips.iter().map(|best| {
            view.missing_bodies(best.hash, 1, 1).first().map_or(best.height + 1, |gap| gap.height)
        });
        let Some(frontier) = first_gaps.max() else {
            self.standstill = Standstill::new(self.now());
            return;
        };
        // This leaves time to give up on one slow peer, and for the next one to answer.
        let limit = 2 * self.download.patience;
        if !self.standstill.has_lasted(view.tip().hash, frontier, self.now(), limit) {
            return;
        }
        // A failing disk stops the whole node, which says so itself.
        for waiting in self.context.node.chain().waiting_bodies().unwrap_or_default() {
            let (hash, height, needs) = (waiting.block.hash, waiting.block.height, waiting.needs);
            let has_other_copy =
                tips.iter().any(|best| best.height < needs && leads_to(view, hash, best.hash));
            if has_other_copy && self.context.node.chain().discard_body(hash).unwrap_or(false) {
                info!(
                    "Fetching redacted block {height} again: no peer sends the blocks through {needs}"
                );
                if let Some(sender) = self.senders.remove(&hash) {
                    self.context.suspect(&sender);
                    self.distrust(sender.id);
                    self.download.end_import(sender.id, hash, self.now());
                }
            }
        }
    }
}
