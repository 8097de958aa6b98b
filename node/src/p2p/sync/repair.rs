//! Fetches the bodies that are stored, but that the disk has damaged.

use std::cmp::Reverse;
use std::time::Duration;

use super::download_peer::SkipReason;
use super::syncer::{Syncer, leads_to};
use crate::chain::ChainView;
use crate::p2p::wire::Inventory;

/// The most damaged bodies that are fetched at a time.
const MAX_REPAIRS: usize = 16;
/// A peer is asked for the same body again only after this. Its copy may be of no use, as when it is
/// cut differently, and then the other peers are tried meanwhile.
const ASK_AGAIN: Duration = Duration::from_secs(60);

impl Syncer {
    /// Asks for each damaged body of one peer whose chain has the block, however little work it has.
    pub(super) fn request_repairs(&mut self, view: &ChainView) {
        let (now, mut under_way) = (self.now(), 0);
        for block in view.damaged_bodies() {
            let (hash, height) = (block.hash, block.height);
            if under_way == MAX_REPAIRS {
                break;
            }
            if self.download.is_under_way(&hash, now) {
                under_way += 1;
                continue;
            }
            let able = self.download.peers.iter_mut().filter(|(_, peer)| {
                peer.has_witnesses
                    && peer.best.is_some_and(|best| leads_to(view, hash, best.hash))
                    && !peer.owes(&hash)
                    && peer.skip_reason(&hash, height).is_none()
            });
            let chosen = able.min_by_key(|(_, peer)| (peer.probation(now), Reverse(peer.rank())));
            let Some((&id, peer)) = chosen else { continue };
            peer.refuse(hash, SkipReason::Until(now + ASK_AGAIN));
            self.download.request(id, (hash, height), now);
            self.peers[&id].request(vec![Inventory::WitnessBlock(hash)]);
            under_way += 1;
        }
    }
}
