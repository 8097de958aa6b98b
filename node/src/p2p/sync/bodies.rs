//! What the sync loop does with bodies: import them, turn them down, and blame their senders.

use redact_primitives::BlockHash;
use tracing::debug;

use super::download_peer::SkipReason;
use super::import::QueuedBody;
use super::syncer::{Syncer, leads_to};
use crate::chain::{BlockInfo, ChainView, Rejection};
use crate::consensus::BlockError;
use crate::p2p::disconnect::{DisconnectReason, is_excusable};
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
        let Some(info) = view.info(hash).filter(|info| !info.has_body() && !info.failed) else {
            self.should_plan |= was_asked;
            return;
        };
        if !was_asked && (body.block.is_redacted() || !self.welcomes(id, &info, &view)) {
            return;
        }
        let Some(state) = self.download.peers.get_mut(&id) else { return };
        self.should_plan |= state.has_free_window();
        self.allowance.reward(id);

        // A hint past the peer's headers is no fault, as an honest peer's may be on their way.
        let decision =
            body.block.hints.last().map(|hint| view.parameters().schedule(*hint).decision);
        if let Some(decision) = decision.filter(|decision| *decision > state.height()) {
            state.refuse(hash, SkipReason::BelowHeight(decision));
            let (link, height) = (&self.peers[&id].link, info.height);
            return self.progress.note_trouble(height, || {
                format!("{link} has block {height} redacted by a decision at height {decision}, past its headers")
            });
        }
        self.download.start_import(hash);
        self.senders.insert(hash, self.peers[&id].link.clone());
        let is_followed = self.download.awaits_more();
        // The importer ends only when the node does.
        let _ = self.imports.send(QueuedBody { from: id, body, is_followed });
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
                if let Some(peer) = self.peers.get(id) {
                    peer.activity.lock().last_block = self.context.now();
                }
            }
        }
        let is_undecided = |block: BlockInfo| !block.failed && !view.is_active(&block);
        self.senders.retain(|hash, _| view.info(*hash).is_some_and(is_undecided));
        self.duplicates.retain(|(hash, _), _| self.download.is_importing(hash));
        self.allowance.credit(stored);
        self.pace_headers();
        self.should_plan = true;
    }

    fn blame(&mut self, Rejection { hash, error, .. }: Rejection, view: &ChainView) {
        let (Some(sender), Some(block)) = (self.senders.remove(&hash), view.info(hash)) else {
            return;
        };
        let best = self.download.peers.get(&sender.id).and_then(|state| state.best);
        let is_excused = match error {
            // The votes may be on the sender's branch, which is not the one that was counted.
            BlockError::RedactionNotApproved(_) => {
                best.is_some_and(|best| !leads_to(view, best.hash, view.best_header().hash))
            }
            ref other => is_excusable(other),
        };
        let why = DisconnectReason::BadBlock(hash, error);
        self.progress.note_trouble(block.height, || format!("{sender} failed: {why}"));
        self.distrust(sender.id);
        if !is_excused {
            self.context.blame(&sender, &why);
            self.peers.get(&sender.id).inspect(|peer| peer.punish(why));
        }
    }
}
