//! The ways to change the chain. Each call returns once its effects would survive a crash.

use redact_primitives::{Block, BlockHash, Header};
use redact_storage::StorageError;

use super::tree::Id;
use super::{Accepted, BlockInfo, Chain, ChainError, Rejection, WaitingBody};
use crate::Node;
use crate::consensus::{CheckedBlock, check_block};

/// What became of a block that was not refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Submitted {
    /// It is valid, and joined the active chain. It has left again if it was connected on the way
    /// to a block that failed.
    Connected,
    /// It is kept, but not validated: its branch has too little work, or awaits something.
    Stored,
    /// A body for it was there already.
    Duplicate,
}

impl Node {
    /// Adds `headers`, in order, up to the first that is refused. Returns the last one.
    pub fn submit_headers(&self, headers: &[Header]) -> Result<Option<BlockInfo>, ChainError> {
        self.write(|chain| chain.accept_headers(headers))
    }

    /// Validates and stores `block`, and moves to the best chain.
    pub fn submit_block(&self, block: Block) -> Result<Submitted, ChainError> {
        let block = check_block(block, self.params())?;
        self.write(|chain| chain.submit(&block))
    }

    /// As [`submit_block`](Self::submit_block) for many, with their work overlapped. Other
    /// writers wait until `blocks` ends. Returns every refusal made meanwhile, which may be of
    /// a body submitted earlier.
    pub fn submit_blocks(
        &self,
        blocks: impl IntoIterator<Item = CheckedBlock>,
    ) -> Result<Vec<Rejection>, StorageError> {
        self.write(|chain| {
            for block in blocks {
                match chain.accept_block(&block) {
                    Ok(_) => chain.activate()?,
                    Err(ChainError::Rejected(error)) => {
                        chain.rejections.push(Rejection { hash: block.hash(), error });
                    }
                    Err(ChainError::Storage(error)) => return Err(error),
                    Err(other) => return Err(StorageError::Failed(other.to_string())),
                }
            }
            chain.settle()?;
            Ok(chain.take_rejections())
        })
    }

    /// Treats `hash` as invalid, and moves to the best chain without it.
    pub fn invalidate_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.write(|chain| match chain.find(hash)? {
            Id::GENESIS => Err(ChainError::Genesis),
            id => Ok(chain.invalidate(id)?),
        })
    }

    /// Lifts the invalid marks on `hash`, its ancestors and its descendants.
    pub fn reconsider_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.write(|chain| Ok(chain.reconsider(chain.find(hash)?)?))
    }

    /// The redacted bodies that await their evidence, lowest first.
    pub fn waiting_bodies(&self) -> Result<Vec<WaitingBody>, StorageError> {
        if self.shared().tree.read().unproven().next().is_none() {
            return Ok(Vec::new());
        }
        self.write_unsynced(Chain::waiting_bodies)
    }

    /// Drops the body of `hash` if it is one of the [`waiting_bodies`](Self::waiting_bodies),
    /// so that it can be fetched again. Returns whether it was.
    pub fn discard_body(&self, hash: BlockHash) -> Result<bool, StorageError> {
        self.write(|chain| chain.discard_body(hash))
    }
}

impl Chain {
    /// Stores `block` and settles on the best chain, without waiting for the disk.
    pub(crate) fn submit(&mut self, block: &CheckedBlock) -> Result<Submitted, ChainError> {
        if self.accept_block(block)? == Accepted::Duplicate {
            return Ok(Submitted::Duplicate);
        }
        self.settle()?;
        if let Some(own) = self.take_rejections().into_iter().find(|r| r.hash == block.hash()) {
            return Err(own.error.into());
        }
        let id = self.find(block.hash())?;
        let connected = self.shared.tree.read()[id].row.body.is_some_and(|body| body.validated);
        Ok(if connected { Submitted::Connected } else { Submitted::Stored })
    }

    pub(crate) fn take_rejections(&mut self) -> Vec<Rejection> {
        std::mem::take(&mut self.rejections)
    }

    fn find(&self, hash: BlockHash) -> Result<Id, ChainError> {
        self.shared.tree.read().find(hash).ok_or(ChainError::UnknownBlock(hash))
    }
}
