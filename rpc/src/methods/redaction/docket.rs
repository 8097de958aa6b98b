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
pub(crate) struct Docket {
    pub(crate) view: Arc<ChainView>,
    /// The editTxs of the mempool, oldest first.
    unconfirmed: Vec<(Txid, Edit)>,
}

/// One editTx.
pub(crate) enum Motion {
    Mined(Proposal),
    Unconfirmed(Txid, Edit),
}

impl Docket {
    /// Takes from the mempool only the edits that are `wanted`.
    pub(crate) fn new(node: &Node, wanted: impl Fn(&Edit) -> bool) -> Self {
        let pool = node.mempool().read();
        let edits = pool.edits().filter(|(_, edit)| wanted(edit));
        let unconfirmed = edits.map(|(entry, edit)| (entry.txid(), edit.clone())).collect();
        Self { view: pool.view().clone(), unconfirmed }
    }

    /// The editTx that speaks for `id`: the applied one, else the earliest open one, else the
    /// latest.
    pub(crate) fn find(node: &Node, id: ProposalId) -> RpcResult<(Arc<ChainView>, Option<Motion>)> {
        let docket = Self::new(node, |edit| edit.id() == id);
        let motion = docket.get(id)?;
        Ok((docket.view, motion))
    }

    /// As [`Self::find`], at this docket's moment.
    pub(crate) fn get(&self, id: ProposalId) -> RpcResult<Option<Motion>> {
        let unconfirmed = self.unconfirmed.iter().find(|(_, edit)| edit.id() == id).cloned();
        Ok(match (self.view.proposal(id)?, unconfirmed) {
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
        })
    }

    /// Every editTx, oldest first.
    pub(crate) fn all(&self) -> RpcResult<Vec<Motion>> {
        let mined = self.view.proposals()?;
        let listed: HashSet<_> = mined.iter().map(|proposal| proposal.edit_txid).collect();
        let fresh = self.unconfirmed.iter().filter(|(txid, _)| !listed.contains(txid));
        let fresh = fresh.map(|(txid, edit)| Motion::Unconfirmed(*txid, edit.clone()));
        Ok(mined.into_iter().map(Motion::Mined).chain(fresh).collect())
    }

    /// The distinct ids of the undecided proposals for `target`.
    pub(crate) fn open_for(&self, target: Txid) -> Vec<ProposalId> {
        let mut ids = self.view.open_proposals_for(target);
        let edits = self.unconfirmed.iter().map(|(_, edit)| edit);
        ids.extend(edits.filter(|edit| edit.target == target).map(Edit::id));
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}

impl Motion {
    pub(crate) fn mined(&self) -> Option<&Proposal> {
        match self {
            Self::Mined(proposal) => Some(proposal),
            Self::Unconfirmed(..) => None,
        }
    }

    pub(crate) fn id(&self) -> ProposalId {
        match self {
            Self::Mined(proposal) => proposal.id,
            Self::Unconfirmed(_, edit) => edit.id(),
        }
    }

    pub(crate) fn edit_txid(&self) -> Txid {
        match self {
            Self::Mined(proposal) => proposal.edit_txid,
            Self::Unconfirmed(txid, _) => *txid,
        }
    }

    pub(crate) fn status(&self) -> Status {
        match self {
            Self::Mined(proposal) => proposal.status,
            Self::Unconfirmed(..) => Status::Pending,
        }
    }

    pub(crate) fn target(&self) -> Txid {
        match self {
            Self::Mined(proposal) => proposal.target,
            Self::Unconfirmed(_, edit) => edit.target,
        }
    }
}
