//! Limits the redacted bodies that wait on the disk for their evidence, and gives up on those whose
//! evidence does not come.

use std::time::Instant;

use tracing::info;

use super::senders::{CopyId, SentCopy, Space, charge_for};
use super::syncer::{Syncer, leads_to};
use crate::chain::{ChainView, WaitingBody};
use crate::p2p::link::PeerId;

/// The waiting bodies of peers that have left are kept up to this charge, for as long as it takes.
const KEPT_AFTER_LEAVING: u64 = 64_000_000;

// The calls of the chain in this file fail only if the disk does. That stops the whole node, which
// reports it, so their errors are dropped here.
impl Syncer {
    /// Takes the bodies that were waiting when the node started into the record of senders.
    pub(super) fn adopt_waiting_bodies(&mut self) {
        for waiting in self.context.node.chain().waiting_bodies().unwrap_or_default() {
            let (hash, merkle_root) = copy_id(&waiting);
            let charge = charge_for(waiting.size);
            let copy = SentCopy {
                merkle_root,
                sender: None,
                charge,
                evidence_end: None,
                is_unwanted: false,
            };
            self.senders.insert(hash, copy);
        }
    }

    /// Tells whether `peer` may add a waiting body with this `charge`, and makes room if it can.
    pub(super) fn make_room(&mut self, peer: PeerId, charge: u64) -> bool {
        let space = |syncer: &Self| {
            syncer.senders.space_for(peer, charge, |id| syncer.peers.contains_key(&id))
        };
        if let Space::TakenBy(other) = space(self) {
            self.senders.give_up(|copy| copy.sender_id() == other);
            self.discard_unwanted();
        }
        space(self) == Space::Free
    }

    /// Drops the copies that were given up, except those that have yet to reach the chain.
    pub(super) fn discard_unwanted(&mut self) {
        let stored = self.senders.unwanted().filter(|(hash, _)| !self.download.is_importing(hash));
        let copies: Vec<CopyId> = stored.collect();
        if !copies.is_empty() {
            let count = self.context.node.chain().discard_bodies(&copies).unwrap_or(0);
            info!("Dropped {count} redacted bodies that were waiting for their evidence");
            copies.into_iter().for_each(|copy| _ = self.senders.take(copy));
            self.should_plan = true;
        }
    }

    /// Drops what peers that have gone left waiting, if it is much and no other peer has brought a
    /// body for `-peertimeout`. Until then it is kept, as an honest peer may only be reconnecting.
    pub(super) fn discard_abandoned(&mut self, now: Instant) {
        let has_left =
            |sender: Option<PeerId>| sender.is_some_and(|id| !self.peers.contains_key(&id));
        if now - self.last_stored > self.context.config.peer_timeout
            && self.senders.charged_to(has_left) > KEPT_AFTER_LEAVING
        {
            self.senders.give_up(|copy| has_left(copy.sender_id()));
            self.discard_unwanted();
        }
    }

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
            self.standstill.restart(self.now());
            return;
        };
        if !self.standstill.has_lasted(view.tip().hash, frontier, self.now()) {
            return;
        }
        let mut waiting = self.context.node.chain().waiting_bodies().unwrap_or_default();
        waiting.retain(|WaitingBody { block, needs, .. }| {
            tips.iter().any(|best| best.height < *needs && leads_to(view, block.hash, best.hash))
        });
        let Some(WaitingBody { block, needs, .. }) = waiting.first() else { return };
        info!(
            "Fetching redacted block {} again: no peer sends the blocks through {needs}",
            block.height
        );
        let copies: Vec<CopyId> = waiting.iter().map(copy_id).collect();
        let _ = self.context.node.chain().discard_bodies(&copies);
        for copy in copies {
            if let Some(sender) = self.senders.take(copy).and_then(|copy| copy.sender) {
                self.context.suspect(&sender);
                self.distrust(sender.id);
                self.download.note_delivery(sender.id, copy.0, self.now());
            }
        }
    }
}

fn copy_id(waiting: &WaitingBody) -> CopyId {
    (waiting.block.hash, waiting.block.header.merkle_root)
}
