//! Where proposals stand, for people to read. No rule depends on this file.

use std::fmt;

use redact_primitives::redaction::Cut;
use redact_primitives::{Height, ProposalId, Txid};
use redact_storage::rows::TxLocation;

use super::Schedule;

/// Where a proposal stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Its editTx is not stable yet.
    Pending,
    /// Its editTx is stable, and it is not decided.
    Voting,
    /// It was approved and performed.
    Applied,
    /// It had too few votes.
    Rejected,
    /// It was approved, but did not derive.
    Void,
    /// It was performed, and a reorg has taken its approval away.
    Unbacked,
    /// Only a target has this status. It was in no block before the editTx's, so no vote cuts it.
    Ignored,
}

impl Status {
    /// Every status that a proposal can have.
    pub const ALL: &[Self] =
        &[Self::Pending, Self::Voting, Self::Applied, Self::Rejected, Self::Void, Self::Unbacked];

    /// Those of a proposal whose decision is still to come.
    pub const OPEN: &[Self] = &[Self::Pending, Self::Voting];

    /// The name that the RPCs use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Voting => "voting",
            Self::Applied => "applied",
            Self::Rejected => "rejected",
            Self::Void => "void",
            Self::Unbacked => "unbacked",
            Self::Ignored => "ignored",
        }
    }

    /// Whether a decision is still to come.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Pending | Self::Voting)
    }

    /// Whether this node has cut the data, whatever the chain now says.
    pub fn is_performed(self) -> bool {
        matches!(self, Self::Applied | Self::Unbacked)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One editTx and its vote. [`edit_of`](crate::chain::ChainView::edit_of) gives what it proposes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MinedProposal {
    /// The id that votes name.
    pub id: ProposalId,
    /// The transaction to redact: of several, the first that is not ignored.
    pub target: Txid,
    /// The editTx.
    pub edit_txid: Txid,
    /// Its height: if a reorg has taken it out of the chain, the height that it had.
    pub edit_height: Height,
    /// The timetable from that height.
    pub schedule: Schedule,
    /// Where it stands.
    pub status: Status,
    /// The votes in its window so far.
    pub votes: u32,
    /// Whether it was performed and the bytes have left the disk.
    pub erased: bool,
    /// Where the editTx is, unless a reorg has taken it out of the chain.
    pub(crate) location: Option<TxLocation>,
}

/// One approval that cut something from a transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RedactionStep {
    /// The proposal, unless this node has yet to connect its approval.
    pub id: Option<ProposalId>,
    /// The height of its editTx, unless the active chain does not approve it.
    pub edit_height: Option<Height>,
    /// What it cut.
    pub cuts: Vec<Cut>,
}
