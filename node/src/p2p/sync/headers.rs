//! What the sync loop does with headers: note each peer's best block, and ask for more.

use std::sync::atomic::Ordering::Relaxed;

use super::syncer::{Syncer, leads_to};
use crate::p2p::link::PeerId;
use crate::p2p::locator::request_after;
use crate::p2p::peer::BlockPosition;

impl Syncer {
    pub(super) fn on_headers(
        &mut self,
        id: PeerId,
        last: BlockPosition,
        fresh: usize,
        has_more: bool,
    ) {
        let (Some(peer), Some(state)) = (self.peers.get(&id), self.download.peers.get_mut(&id))
        else {
            return;
        };
        let view = self.context.node.view();
        if state.best.is_none_or(|best| !leads_to(&view, last.hash, best.hash)) {
            state.best = Some(last);
            *peer.best.lock() = Some(last);
        }
        state.has_more_headers = has_more;
        self.allowance.charge(&peer.link, fresh);
        if has_more && self.allowance.quota(&peer.link) > 0 {
            peer.send(request_after(Some(last.hash), &view));
        }
        self.pace_headers();
        self.should_plan = true;
    }

    /// Gives each peer its quota of headers, and asks again those that had none and now have.
    pub(super) fn pace_headers(&mut self) {
        for (id, state) in &mut self.download.peers {
            let peer = &self.peers[id];
            let quota = self.allowance.quota(&peer.link);
            state.is_paused = quota == 0;
            if peer.header_quota.swap(quota, Relaxed) == 0 && !state.is_paused {
                let best = state.best.map(|best| best.hash);
                peer.send(request_after(best, &self.context.node.view()));
            }
        }
    }
}
