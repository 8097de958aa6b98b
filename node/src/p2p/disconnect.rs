use redact_primitives::BlockHash;

use super::wire::{PolicyTerms, WireError};
use crate::consensus::BlockError;

/// Why a connection ends. The log gives the message after the name of the peer.
#[derive(Debug, thiserror::Error)]
pub(super) enum DisconnectReason {
    #[error("it closed the connection")]
    Closed,
    #[error(transparent)]
    Wire(#[from] WireError),
    #[error("it {0}")]
    Misbehaved(String),
    #[error("its copy of block {0} is bad: {reason}, {1}", reason = .1.reason())]
    BadBlock(BlockHash, BlockError),
    #[error("it took too long {0}")]
    Stalled(&'static str),
    #[error("its redaction policy ({theirs}) differs from this node's ({ours})")]
    Policy { ours: PolicyTerms, theirs: PolicyTerms },
    #[error("its protocol version {0} is obsolete")]
    Obsolete(u32),
    #[error("it does not open with this network's version 1 protocol")]
    NotVersion1,
    #[error("it is this node itself")]
    SelfConnection,
    #[error("data on its way there has been redacted")]
    Redacted,
    #[error("the operator said so")]
    Operator,
    #[error("it is banned, or the network is off")]
    Forbidden,
    #[error("its place was needed for a new connection")]
    Evicted,
    #[error("this node failed: {0}")]
    Failed(String),
}

impl DisconnectReason {
    pub(super) fn misbehaved(how: impl Into<String>) -> Self {
        Self::Misbehaved(how.into())
    }

    pub(super) fn failed(error: impl ToString) -> Self {
        Self::Failed(error.to_string())
    }

    /// Whether the fault lies in one whole message, so that the connection could go on after it.
    pub(super) fn is_bad_message(&self) -> bool {
        matches!(
            self,
            Self::Misbehaved(_)
                | Self::BadBlock(..)
                | Self::Wire(WireError::Checksum | WireError::Payload { .. })
        )
    }

    /// Whether the peer is to blame, so that its next connection deserves less trust.
    pub(super) fn is_fault(&self) -> bool {
        match self {
            Self::Wire(error) => !matches!(error, WireError::Io(_)),
            Self::Misbehaved(_) | Self::Stalled(_) | Self::Policy { .. } => true,
            Self::BadBlock(..) | Self::Obsolete(_) | Self::SelfConnection => true,
            Self::Closed | Self::Evicted | Self::Redacted | Self::Operator => false,
            Self::NotVersion1 | Self::Forbidden | Self::Failed(_) => false,
        }
    }
}

/// Whether an honest peer can send a header or a block that has this fault. Clocks differ, and so
/// do the blocks that operators have invalidated.
pub(super) fn is_excusable(error: &BlockError) -> bool {
    matches!(
        error,
        BlockError::TimeTooNew(_) | BlockError::KnownInvalid | BlockError::InvalidParent(_)
    )
}
