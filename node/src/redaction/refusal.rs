use redact_primitives::redaction::{CutError, MAX_BLOCK_RECORDS_SIZE, Pocket};
use redact_primitives::{CandidateId, ProposalId, Txid};
use redact_storage::StorageError;

/// Why there is no candidate. For an approved proposal, all but [`Storage`](Self::Storage)
/// make it void.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The target is not in the active chain.
    #[error("transaction {0} is not in the chain: only a confirmed transaction can be redacted")]
    UnknownTarget(Txid),
    /// The target is the genesis coinbase.
    #[error("the genesis block cannot be redacted")]
    Genesis,
    /// The pockets cannot be cut.
    #[error(transparent)]
    Cut(#[from] CutError),
    /// More pockets are listed than an editTx holds.
    #[error("an editTx lists at most {max} pockets, not {0}", max = redact_primitives::redaction::MAX_POCKETS)]
    TooManyPockets(usize),
    /// A pocket is evidence for a proposal.
    #[error("{0} is protected: it is evidence for proposal {1}, which has not been rejected")]
    Protected(Pocket, ProposalId),
    /// The candidate would keep data that this node has erased, under an approval that a
    /// reorg has since removed.
    #[error("{0} is already erased on this node, so the proposal must include it")]
    Erased(Pocket),
    /// The block is plain, and the candidate would have both a cut output and a cut script.
    #[error(
        "the transaction's block has no payment commitment, so either its outputs or its \
         tapscripts can be cut, but not both"
    )]
    NeedsCommitment,
    /// The records of the target's block would have this many bytes together.
    #[error(
        "the records of the transaction's block would take {0} bytes, above the limit of \
         {MAX_BLOCK_RECORDS_SIZE}"
    )]
    RecordsTooLarge(usize),
    /// The editTx names another candidate than its pockets give.
    #[error("cutting those pockets gives candidate {derived}, not {proposed}")]
    WrongCandidate {
        /// What the editTx names.
        proposed: CandidateId,
        /// What its pockets give.
        derived: CandidateId,
    },
    /// The target's record shows that this approval changed nothing.
    #[error("the transaction's history shows this proposal as void")]
    VoidInHistory,
    /// A wished-for transaction differs from the target in more than whole pockets.
    #[error("the candidate changes {0}, but a redaction may only empty whole pockets")]
    Alters(String),
    /// The proposal is not being voted on.
    #[error("proposal {0} is not open, so it has no candidate in the pool")]
    NotOpen(ProposalId),
    /// The chain could not be read.
    #[error(transparent)]
    Storage(#[from] StorageError),
}
