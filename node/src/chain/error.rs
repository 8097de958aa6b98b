use redact_primitives::{BlockHash, Header, MerkleRoot};
use redact_storage::StorageError;

use crate::consensus::{BlockError, ConnectError};
use crate::disk_failure::MaybeDiskError;

/// Why the chain did not do as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ChainError {
    /// The header or block is refused.
    #[error("{reason}: {0}", reason = .0.reason())]
    Rejected(#[from] BlockError),
    /// No header has this hash.
    #[error("block {0} is unknown")]
    UnknownBlock(BlockHash),
    /// Genesis was named where it cannot be.
    #[error("the genesis block cannot be invalidated")]
    Genesis,
    /// The disk has failed, and the node is stopping.
    #[error(transparent)]
    Storage(#[from] StorageError),
}

impl From<ConnectError> for ChainError {
    fn from(error: ConnectError) -> Self {
        match error {
            ConnectError::Rejected(error) => Self::Rejected(error),
            ConnectError::Storage(error) => Self::Storage(error),
        }
    }
}

impl MaybeDiskError for ChainError {
    fn storage(&self) -> Option<&StorageError> {
        if let Self::Storage(error) = self { Some(error) } else { None }
    }
}

/// A block, or a copy of one, that the chain has refused.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejection {
    /// The block's hash.
    pub hash: BlockHash,
    /// What is wrong.
    pub error: BlockError,
    /// The current merkle root of the refused body, which tells one redacted copy from another.
    pub merkle_root: MerkleRoot,
}

impl Rejection {
    pub(crate) fn of(header: &Header, error: BlockError) -> Self {
        Self { hash: header.hash(), error, merkle_root: header.merkle_root }
    }
}
