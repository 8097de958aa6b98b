//! What the sync loop does with bodies: import them, or turn them down.

use std::time::Instant;

use redact_primitives::BlockHash;
use tracing::debug;

use super::download::RETRY;
use super::download_peer::SkipReason;
use super::import::QueuedBody;
use super::senders::{SentCopy, charge_for};
use super::syncer::{Syncer, leads_to};
use crate::chain::{BlockInfo, ChainView};
use crate::p2p::events::{ImportReport, ReceivedBody};
use crate::p2p::link::PeerId;

/// An unrequested block may be this far above the tip, as in Bitcoin Core.
const MAX_UNREQUESTED_LEAD: u32 = 288;

impl Syncer {
    pub(super) fn on_body(&mut self, id: PeerId, body: ReceivedBody) {
        let (hash, view) = (body.block.hash(), self.context.node.view());
        let was_asked = self.download.arrived(id, hash, body.size, self.now());
        if self.download.is_importing(&hash) {
            self.should_plan |= was_asked;
            self.duplicates.insert((hash, id), body.guard);
            return;
        }
        let is_needed = |info: &BlockInfo| !info.has_body() || (was_asked && view.is_damaged(hash));
        let Some(info) = view.info(hash).filter(|info| is_needed(info) && !info.failed) else {
            self.should_plan |= was_asked;
            return;
        };
        if !was_asked && (body.block.is_redacted() || !self.welcomes(id, &info, &view)) {
            return;
        }
        let Some(state) = self.download.peers.get(&id) else { return };
        self.should_plan |= state.has_free_window();
        self.allowance.reward(id);
        let Some(copy) = self.vet_copy(id, &body, &info, &view) else { return };
        self.senders.insert(hash, copy);
        self.download.start_import(hash);
        let is_followed = self.download.awaits_more();
        // The importer ends only when the node does.
        let _ = self.imports.send(QueuedBody { from: id, body, is_followed });
    }

    /// Makes the record of a body, unless it is redacted and cannot wait for its evidence here.
    fn vet_copy(
        &mut self,
        id: PeerId,
        body: &ReceivedBody,
        block: &BlockInfo,
        view: &ChainView,
    ) -> Option<SentCopy> {
        let (peer, height) = (self.peers.get(&id)?.clone(), block.height);
        let mut copy = SentCopy {
            merkle_root: body.block.header.merkle_root,
            sender: Some(peer.link.clone()),
            charge: 0,
            evidence_end: None,
            is_unwanted: false,
        };
        if !body.block.is_redacted() {
            return Some(copy);
        }
        if peer.disconnect_reason().is_some_and(|why| why.is_bad_message()) {
            return None;
        }
        let last_hint = body.block.hints.last();
        let decision = last_hint.map_or(height, |hint| view.parameters().schedule(*hint).decision);
        let best = self.download.peers.get(&id)?.best.and_then(|best| view.info(best.hash));
        copy.evidence_end =
            best.and_then(|best| view.ancestor(&best, decision)).map(|end| end.hash);
        copy.charge = charge_for(body.size);

        // Neither is a fault: an honest peer's headers may be on their way, and its evidence far.
        let (skip, trouble) = if copy.evidence_end.is_none() {
            let trouble = format!(
                "has block {height} redacted by a decision at height {decision}, past its headers"
            );
            (SkipReason::BelowHeight(decision), trouble)
        } else if !self.make_room(id, copy.charge) {
            let trouble =
                format!("has sent block {height} redacted, for which -maxunproven leaves no room");
            (SkipReason::Until(self.now() + RETRY), trouble)
        } else {
            return Some(copy);
        };
        self.download.peers.get_mut(&id)?.refuse(block.hash, skip);
        self.progress.note_trouble(height, || format!("{} {trouble}", peer.link));
        None
    }

    /// Whether to take `block` as mined from a peer that was not asked for it. It is not taken if
    /// another peer's chain goes past it, because that chain may have redacted it.
    fn welcomes(&self, id: PeerId, block: &BlockInfo, view: &ChainView) -> bool {
        let others = self.download.peers.iter().filter(|(other, _)| **other != id);
        let mut tips = others.filter_map(|(_, state)| state.best);
        block.work >= view.tip().work
            && block.height <= view.tip().height + MAX_UNREQUESTED_LEAD
            && !tips.any(|best| best.height > block.height && leads_to(view, block.hash, best.hash))
    }

    pub(super) fn on_not_found(&mut self, id: PeerId, hashes: &[BlockHash]) {
        let (now, view) = (self.now(), self.context.node.view());
        for &hash in hashes {
            if self.download.refused(id, hash, now)
                && let Some(height) = view.info(hash).map(|block| block.height)
            {
                let link = &self.peers[&id].link;
                debug!("Block {height} is not found at {link}");
                self.progress
                    .note_trouble(height, || format!("{link} does not serve block {height}"));
                self.should_plan = true;
            }
        }
    }

    pub(super) fn on_imported(&mut self, report: ImportReport) {
        let (now, view) = (self.now(), self.context.node.view());
        for rejection in report.rejections {
            self.blame(rejection, &view);
        }
        let mut stored = 0;
        for (id, hash, _guard) in &report.handed_in {
            self.download.end_import(*id, *hash, now);
            if view.info(*hash).is_some_and(|block| block.has_body()) {
                stored += 1;
                self.last_stored = Instant::now();
                if let Some(peer) = self.peers.get(id) {
                    peer.activity.lock().last_block = self.context.now();
                }
            }
        }
        self.discard_unwanted();
        self.senders.retain(|(hash, root)| {
            let is_undecided = |block: BlockInfo| {
                let is_stored = block.has_body() && block.header.merkle_root == root;
                is_stored && !block.failed && !view.is_active(&block)
            };
            self.download.is_importing(&hash) || view.info(hash).is_some_and(is_undecided)
        });
        self.duplicates.retain(|(hash, _), _| self.download.is_importing(hash));
        self.allowance.credit(stored);
        self.pace_headers();
        self.should_plan = true;
    }
}
