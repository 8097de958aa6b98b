//! Holds the sender of a refused copy to account.

use super::senders::SentCopy;
use super::syncer::{Syncer, leads_to};
use crate::chain::{BlockInfo, ChainView, Rejection};
use crate::consensus::BlockError;
use crate::p2p::disconnect::{DisconnectReason, is_excusable};

/// What the refusal of a copy shows about its sender.
#[derive(PartialEq, Eq)]
enum Guilt {
    /// An honest peer on the best chain could have sent the copy.
    None,
    /// The copy may be right on the sender's own branch, but that is not the best one.
    OtherBranch,
    /// No honest peer would have sent the copy.
    Proven,
}

impl Syncer {
    pub(super) fn blame(&mut self, rejection: Rejection, view: &ChainView) {
        let Rejection { hash, error, merkle_root, .. } = rejection;
        let Some(block) = view.info(hash) else { return };
        // If the only recorded copy with this root is still stored, an earlier one was refused.
        let is_stored = block.awaits_approval() && block.header.merkle_root == merkle_root;
        if is_stored && !block.failed && self.senders.count((hash, merkle_root)) < 2 {
            return;
        }
        let Some(copy) = self.senders.take((hash, merkle_root)) else { return };
        let guilt = judge(&copy, &error, &block, view);
        if guilt != Guilt::None {
            // Refuting its other bodies one at a time would cost a round trip for each.
            self.senders.give_up(|other| other.sender_id() == copy.sender_id());
        }
        let Some(sender) = copy.sender else { return };
        let why = DisconnectReason::BadBlock(hash, error);
        self.progress.note_trouble(block.height, || format!("{sender} failed: {why}"));
        self.distrust(sender.id);
        if guilt == Guilt::Proven {
            self.context.blame(&sender, &why);
            self.peers.get(&sender.id).inspect(|peer| peer.punish(why));
        }
    }
}

fn judge(copy: &SentCopy, error: &BlockError, block: &BlockInfo, view: &ChainView) -> Guilt {
    match (error, copy.evidence_end) {
        (BlockError::RedactionNotApproved(_), Some(end)) => {
            // The chain counts the votes on the best branch whose bodies it has. That was the
            // sender's only if the sender's is stored up to the end of the evidence.
            let gaps = view.missing_bodies(end, u32::MAX, usize::MAX);
            if !leads_to(view, end, view.best_header().hash) {
                Guilt::OtherBranch
            } else if gaps.iter().any(|gap| gap.height > block.height) {
                Guilt::None
            } else {
                Guilt::Proven
            }
        }
        _ if is_excusable(error) => Guilt::None,
        _ => Guilt::Proven,
    }
}
