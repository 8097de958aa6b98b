//! Validating only the last blocks again, as Bitcoin Core's `verifychain` does.
//!
//! They are disconnected and connected again in a batch that is never written.

use redact_primitives::{Block, Height, OutPoint};
use redact_storage::tables::{Coins, Unchecked};
use redact_storage::{Batch, Read, StorageError};

use super::{ChainFault, ChainVerdict, ChainView};
use crate::consensus::{
    BlockError, ConnectError, ScriptCache, ScriptJob, check_block, connect_coins, disconnect_coins,
};
use crate::redaction::{ChainState, is_backed};

/// The most rows that the batch may have. They take about 150 MB.
const MAX_ROWS: usize = 1_000_000;

impl ChainView {
    /// The verdict on the last `count` blocks, or none if they change more than memory should hold.
    pub(super) fn verify_recent(&self, count: u32) -> Result<Option<ChainVerdict>, StorageError> {
        let tip = self.tip().height;
        let heights = Vec::from_iter((tip.checked_sub(count).unwrap_or_default() + 1).through(tip));
        let mut changes = Batch::default();
        for &height in heights.iter().rev() {
            let block = self.body_at(height)?;
            changes.absorb(disconnect_coins(&block, height, &changes.over(self.snapshot()))?);
            if changes.rows() > MAX_ROWS {
                return Ok(None);
            }
        }

        let mut outputs = Vec::new();
        for height in heights {
            let block = self.body_at(height)?;
            match self.connect_again(&block, height, &mut changes) {
                Ok(()) => {}
                Err(ConnectError::Storage(error)) => return Err(error),
                Err(ConnectError::Rejected(error)) => {
                    return Ok(Some(Err(ChainFault { height, hash: block.hash(), error })));
                }
            }
            outputs
                .extend(block.transactions.iter().map(|tx| (tx.txid(), tx.outputs.len() as u32)));
        }
        for (txid, count) in outputs {
            for outpoint in (0..count).map(|vout| OutPoint { txid, vout }) {
                if changes.over(self.snapshot()).get::<Coins>(&outpoint)? != self.coin(&outpoint)? {
                    return Err(StorageError::Corrupt(
                        "the UTXO set does not match the blocks".into(),
                    ));
                }
            }
        }
        Ok(Some(Ok(tip)))
    }

    /// Checks `block` against the coins under `changes`, and adds its own changes to them.
    fn connect_again(
        &self,
        block: &Block,
        height: Height,
        changes: &mut Batch,
    ) -> Result<(), ConnectError> {
        let mut block = check_block(block.clone(), self.params())?;
        if self.snapshot().get::<Unchecked>(&block.hash())?.is_some() {
            block.waive_commitment();
        }
        block.check_context(height, self.median_time_at(Height(height.0 - 1)))?;
        let (before, median_time_at) =
            (changes.over(self.snapshot()), |at| self.median_time_at(at));
        let (batch, spent) = connect_coins(self.params(), &block, height, &before, median_time_at)?;
        ScriptJob::start(block.block().clone(), spent, &ScriptCache::default()).wait()?;
        changes.absorb(batch);

        for tx in &block.transactions {
            if !is_backed(self.snapshot(), tx)? {
                return Err(match tx.is_redacted() {
                    true => BlockError::RedactionNotApproved(tx.txid()).into(),
                    false => BlockError::RedactionNotPerformed(tx.txid()).into(),
                });
            }
        }
        Ok(())
    }
}
