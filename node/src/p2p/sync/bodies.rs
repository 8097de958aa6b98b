//! What the loop does with bodies: take them, turn them down, and blame their senders.

use redact_primitives::BlockHash;
use tracing::debug;

use super::import::{Import, Report};
use super::source::Refusal;
use super::{Body, Syncer, leads_to};
use crate::chain::{BlockInfo, ChainView, Rejection};
use crate::consensus::BlockError;
use crate::p2p::PeerId;
use crate::p2p::error::Parting;

/// An unrequested block may be this far above the tip, as in Bitcoin Core.
const MAX_UNREQUESTED_LEAD: u32 = 288;

impl Syncer {
    pub(super) fn on_body(&mut self, id: PeerId, body: Body) {
        let (hash, view) = (body.block.hash(), self.shared.node.view());
        let was_asked = self.download.arrived(id, hash, body.size, self.now());
        let Some(info) = view.info(hash).filter(|info| !info.has_body() && !info.failed) else {
            self.should_plan |= was_asked;
            return;
        };
        if !was_asked && (body.block.is_redacted() || !self.welcomes(id, &info, &view)) {
            return;
        }
        let Some(source) = self.download.sources.get_mut(&id) else { return };
        self.should_plan |= source.is_hungry();

        // No fault yet: an honest peer's headers may still be on their way.
        let decision =
            body.block.hints.last().map(|hint| view.parameters().schedule(*hint).decision);
        if let Some(decision) = decision.filter(|decision| *decision > source.height()) {
            source.refuse(hash, Refusal::BelowHeight(decision));
            let (link, height) = (&self.peers[&id].link, info.height);
            return self.progress.note_trouble(height, || {
                format!("{link} has block {height} redacted by a decision at height {decision}, past its headers")
            });
        }
        if self.download.start_import(hash) {
            self.senders.insert(hash, self.peers[&id].link.clone());
            let is_followed = self.download.awaits_more();
            // The importer ends only when the node does.
            let _ = self.imports.send(Import { from: id, body, is_followed });
        }
    }

    /// Whether to take `block` as mined from a peer that was not asked for it. Not if another
    /// peer's chain goes past it: there it may be redacted.
    fn welcomes(&self, id: PeerId, block: &BlockInfo, view: &ChainView) -> bool {
        let others = self.download.sources.iter().filter(|(other, _)| **other != id);
        let mut tips = others.filter_map(|(_, source)| source.best);
        block.work >= view.tip().work
            && block.height <= view.tip().height + MAX_UNREQUESTED_LEAD
            && !tips.any(|best| best.height > block.height && leads_to(view, block.hash, best.hash))
    }

    pub(super) fn on_not_found(&mut self, id: PeerId, hashes: &[BlockHash]) {
        let (now, view) = (self.now(), self.shared.node.view());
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

    pub(super) fn on_imported(&mut self, report: Report) {
        let (now, view) = (self.now(), self.shared.node.view());
        for rejection in report.rejections {
            self.blame(rejection, &view);
        }
        let mut stored = 0;
        for (id, hash, _pending) in &report.handed_in {
            self.download.end_import(*id, *hash, now);
            if view.info(*hash).is_some_and(|block| block.has_body()) {
                stored += 1;
                if let Some(peer) = self.peers.get(id) {
                    peer.activity.lock().last_block = self.shared.now();
                }
            }
        }
        let is_undecided = |block: BlockInfo| !block.failed && !view.is_active(&block);
        self.senders.retain(|hash, _| view.info(*hash).is_some_and(is_undecided));
        self.allowance.credit(stored);
        self.pace_headers();
        self.should_plan = true;
    }

    fn blame(&mut self, Rejection { hash, error, .. }: Rejection, view: &ChainView) {
        let (Some(sender), Some(block)) = (self.senders.remove(&hash), view.info(hash)) else {
            return;
        };
        let best = self.download.sources.get(&sender.id).and_then(|source| source.best);
        let is_excused = match error {
            BlockError::KnownInvalid | BlockError::InvalidParent(_) | BlockError::TimeTooNew(_) => {
                true
            }
            // The votes may be on the sender's branch, which is not the one that was counted.
            BlockError::RedactionNotApproved(_) => {
                best.is_some_and(|best| !leads_to(view, best.hash, view.best_header().hash))
            }
            _ => false,
        };
        let why = Parting::BadBlock(hash, error);
        self.progress.note_trouble(block.height, || format!("{sender} failed: {why}"));
        self.distrust(sender.id);
        if !is_excused {
            self.shared.blame(&sender, &why);
            self.peers.get(&sender.id).inspect(|peer| peer.disconnect(why));
        }
    }

    pub(super) fn distrust(&mut self, id: PeerId) {
        let now = self.now();
        if let Some(source) = self.download.sources.get_mut(&id) {
            source.distrust(now);
        }
    }
}
