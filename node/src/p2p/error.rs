use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use redact_primitives::BlockHash;

use super::wire::{PolicyTerms, WireError};
use crate::consensus::BlockError;

/// Why the network cannot start, or refuses an operator's request.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// The address cannot be listened on.
    #[error("cannot listen for peers on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// A file of bans or addresses cannot be read or written.
    #[error("{path}: {error}", path = .0.display(), error = .1)]
    File(PathBuf, io::Error),
    /// A thread cannot be started.
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
    /// The text does not name a peer.
    #[error("{0:?} is not HOST or HOST:PORT")]
    BadTarget(String),
    /// The peer is on the list already.
    #[error("Node already added")]
    AlreadyAdded,
    /// The peer is not on the list.
    #[error("Node could not be removed. It has not been added previously.")]
    NotAdded,
    /// The text is not an IP address or a subnet.
    #[error("Invalid IP/Subnet")]
    BadSubnet,
    /// The subnet is banned already.
    #[error("IP/Subnet already banned")]
    AlreadyBanned,
    /// The subnet is not banned.
    #[error("Unban failed. Requested address/subnet was not previously manually banned.")]
    NotBanned,
}

/// Why a connection ends.
#[derive(Debug, thiserror::Error)]
pub(super) enum Parting {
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
    Foreign,
    #[error("it is this node itself")]
    Oneself,
    #[error("data on its way there has been redacted")]
    Redacted,
    #[error("the operator said so")]
    Dismissed,
    #[error("it is banned, or the network is off")]
    Barred,
    #[error("this node failed: {0}")]
    Failed(String),
}

impl Parting {
    pub(super) fn misbehaved(how: impl Into<String>) -> Self {
        Self::Misbehaved(how.into())
    }

    pub(super) fn failed(error: impl ToString) -> Self {
        Self::Failed(error.to_string())
    }

    /// Whether the peer is to blame, so that its next connection deserves less trust.
    pub(super) fn is_fault(&self) -> bool {
        match self {
            Self::Wire(error) => !matches!(error, WireError::Io(_)),
            Self::Misbehaved(_) | Self::Stalled(_) | Self::Policy { .. } => true,
            Self::BadBlock(..) | Self::Obsolete(_) | Self::Oneself => true,
            Self::Closed | Self::Redacted | Self::Dismissed => false,
            Self::Foreign | Self::Barred | Self::Failed(_) => false,
        }
    }
}
