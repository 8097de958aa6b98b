//! What validating a chain comes to.

use std::fmt;

use redact_primitives::{BlockHash, Height};

use crate::consensus::BlockError;

/// The height of a valid chain's last block, or what is wrong with the chain.
pub type ChainVerdict = Result<Height, ChainFault>;

/// The first thing found wrong with a chain.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChainFault {
    /// The height of the block at fault: for a redaction, of the block that holds the target.
    pub height: Height,
    /// That block's hash.
    pub hash: BlockHash,
    /// What is wrong.
    pub error: BlockError,
}

impl fmt::Display for ChainFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { height, hash, error } = self;
        write!(f, "{} at height {height} (block {hash}): {error}", error.reason())
    }
}
