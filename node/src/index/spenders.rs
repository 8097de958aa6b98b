//! Which transaction of the active chain spends an output.
//!
//! A row holds an outpoint and a txid, and so nothing that a redaction can remove. A row that a
//! reorg has outdated stays, and is known by its txid not being in the active chain.

use std::fmt;
use std::sync::Arc;

use redact_primitives::{Block, BlockHash, Height, OutPoint, Txid};
use redact_storage::tables::{Spenders, SpendersTip};
use redact_storage::{Batch, Read, StorageError, Store};

use super::follower::{Follower, IndexRows};
use crate::chain::ChainView;

/// The spender of each output that the active chain has spent.
pub struct SpenderIndex(pub(super) Arc<Follower<SpenderRows>>);

/// What the index knows of an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spender {
    /// This transaction, in this block, spends it.
    Confirmed(Txid, BlockHash),
    /// No transaction of the active chain spends it.
    None,
    /// The index is too far behind to tell.
    Unknown,
}

impl SpenderIndex {
    /// The spender of `outpoint`. It waits for the index if that is only a little behind.
    ///
    /// # Errors
    ///
    /// If the store cannot be read or written.
    pub fn find(&self, outpoint: &OutPoint) -> Result<Spender, StorageError> {
        let (cursor, true) = self.0.catch_up()? else { return Ok(Spender::Unknown) };
        let Some(txid) = self.0.store.get::<Spenders>(outpoint)? else { return Ok(Spender::None) };
        // Only a forged body can have given a row for an output that is still there.
        if cursor.view.coin(outpoint)?.is_some() {
            return Ok(Spender::None);
        }
        let block = cursor.view.locate(txid)?.and_then(|at| cursor.view.block_at(at.height));
        Ok(block.map_or(Spender::None, |block| Spender::Confirmed(txid, block.hash)))
    }
}

impl fmt::Debug for SpenderIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SpenderIndex").finish_non_exhaustive()
    }
}

pub(super) struct SpenderRows;

impl IndexRows for SpenderRows {
    const NAME: &'static str = "txospenderindex";
    type Tip = SpendersTip;

    fn add(
        batch: &mut Batch,
        _: &Store,
        _: &ChainView,
        block: &Block,
        _: Height,
    ) -> Result<(), StorageError> {
        for tx in block.transactions.iter().skip(1) {
            tx.inputs.iter().for_each(|input| batch.put::<Spenders>(&input.prevout, &tx.txid()));
        }
        Ok(())
    }
}
