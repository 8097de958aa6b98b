//! The proposals of the chain and of the mempool, as one list.

use std::collections::HashSet;
use std::sync::Arc;

use redact_node::Node;
use redact_node::chain::ChainView;
use redact_node::redaction::{Proposal, Status};
use redact_primitives::redaction::Edit;
use redact_primitives::{ProposalId, Txid};

use crate::error::RpcResult;

/// The proposals at one moment. An editTx that is being mined is in it exactly once.
pub(super) struct Docket {
    pub(super) view: Arc<ChainView>,
    /// The editTxs of the mempool, oldest first.
    unconfirmed: Vec<(Txid, Edit)>,
}

/// One editTx.
pub(super) enum Motion {
    Mined(Proposal),
    Unconfirmed(Txid, Edit),
}

impl Docket {
    /// Takes from the mempool only the edits that are `wanted`.
    pub(super) fn new(node: &Node, wanted: impl Fn(&Edit) -> bool) -> Self {
        let pool = node.mempool().read();
        let edits = pool.edits().filter(|(_, edit)| wanted(edit));
        let unconfirmed = edits.map(|(entry, edit)| (entry.txid(), edit.clone())).collect();
        Self { view: pool.view().clone(), unconfirmed }
    }

    /// The editTx that speaks for `id`: the applied one, else the earliest open one, else the
    /// latest.
    pub(super) fn find(node: &Node, id: ProposalId) -> RpcResult<(Arc<ChainView>, Option<Motion>)> {
        let Self { view, unconfirmed } = Self::new(node, |edit| edit.id() == id);
        let motion = match (view.proposal(id)?, unconfirmed.into_iter().next()) {
            // A reorg returns an unbacked redaction's editTx to the mempool.
            (Some(mined), Some((txid, _)))
                if mined.status == Status::Applied
                    || mined.status.is_open()
                    || mined.edit_txid == txid =>
            {
                Some(Motion::Mined(mined))
            }
            (_, Some((txid, edit))) => Some(Motion::Unconfirmed(txid, edit)),
            (mined, None) => mined.map(Motion::Mined),
        };
        Ok((view, motion))
    }

    /// Every editTx, oldest first.
    pub(super) fn all(&self) -> RpcResult<Vec<Motion>> {
        let mined = self.view.proposals()?;
        let listed: HashSet<_> = mined.iter().map(|proposal| proposal.edit_txid).collect();
        let fresh = self.unconfirmed.iter().filter(|(txid, _)| !listed.contains(txid));
        let fresh = fresh.map(|(txid, edit)| Motion::Unconfirmed(*txid, edit.clone()));
        Ok(mined.into_iter().map(Motion::Mined).chain(fresh).collect())
    }

    /// The distinct ids of the undecided proposals for `target`.
    pub(super) fn open_for(&self, target: Txid) -> Vec<ProposalId> {
        let mut ids = self.view.open_proposals_for(target);
        let edits = self.unconfirmed.iter().map(|(_, edit)| edit);
        ids.extend(edits.filter(|edit| edit.target == target).map(Edit::id));
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}

impl Motion {
    pub(super) fn status(&self) -> Status {
        match self {
            Self::Mined(proposal) => proposal.status,
            Self::Unconfirmed(..) => Status::Pending,
        }
    }

    pub(super) fn target(&self) -> Txid {
        match self {
            Self::Mined(proposal) => proposal.target,
            Self::Unconfirmed(_, edit) => edit.target,
        }
    }
}
