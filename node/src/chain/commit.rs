//! Making a valid block the tip, and taking the tip back out.
//!
//! A block's changes reach the disk in one batch. While more blocks are coming, several share
//! a batch: most coins are then spent before they are written, and the rest go in as one sorted
//! run, which RocksDB takes several times faster. The last batch is written in the background.
//!
//! A crash can only lose the changes of whole blocks. Their bodies are stored, so the next start
//! connects them again.

use std::sync::Arc;

use redact_primitives::{Block, Encode, Height};
use redact_storage::tables::Tip;
use redact_storage::{Batch, Layered, Read, StorageError, Store};

use super::redact::AppliedRedactions;
use super::state::Unwritten;
use super::tree::HeaderId;
use super::{Chain, ChainHandles};
use crate::consensus::disconnect_coins;
use crate::redaction::{CandidatePool, ChainState, Parameters, decide};

/// A shared batch is written when it has this many rows, or blocks of this many bytes.
const MAX_UNWRITTEN_ROWS: usize = 100_000;
const MAX_UNWRITTEN_BYTES: usize = 8 << 20;

impl Chain {
    /// Makes the valid `block` the tip, with all that it decides.
    pub(super) fn commit(
        &mut self,
        id: HeaderId,
        block: &Arc<Block>,
        mut batch: Batch,
    ) -> Result<(), StorageError> {
        let handles = self.handles.clone();
        let info = handles.tree.read().info(id);
        let body = handles.tree.read()[id].row.body;
        let mut body = body.ok_or_else(|| StorageError::Corrupt("a staged body is gone".into()))?;

        let tables = self.unwritten.batch.over(&handles.store);
        let parent = Committed { handles: &handles, tables, tip: self.tip };
        let policy = &*handles.policy;
        let approvals =
            decide::connect(&parent, policy, &mut self.tallies, block, info.height, &mut batch)?;
        let mut redactions = match approvals {
            Some(approvals) => self.apply_approvals(&parent, approvals, &mut batch)?,
            None => AppliedRedactions::default(),
        };
        self.unwritten.batch.absorb(batch);
        let mut batch = std::mem::take(&mut self.unwritten.batch);
        self.prepare_redactions(id, &mut redactions, &mut batch)?;

        if let Some(spilled) = self.held.spill_of(id) {
            body.id = spilled;
            batch.claim_body(spilled);
        } else if self.held.contains(id) {
            // Files of bodies must not overlap in their ids, so a held body gets the next id now.
            body.id = handles.store.new_body_id();
            batch.put_body(body.id, block.to_bytes());
        }
        self.connect_cuts(block, info.height, body, &mut batch)?;
        body.validated = true;
        self.put_row(&mut batch, id, |row| row.body = Some(body));
        batch.put::<Tip>(&(), &info.hash);

        // A batch that changes bodies is written at once, because bodies are read from the store
        // alone and an erasure must not wait.
        self.unwritten.block_bytes += block.total_size();
        let is_due = self.staged.is_empty()
            || batch.changes_bodies()
            || batch.rows() >= MAX_UNWRITTEN_ROWS
            || self.unwritten.block_bytes >= MAX_UNWRITTEN_BYTES;
        self.unwritten.batch = batch;
        if self.is_sole_best(id) {
            handles.store.defer(std::mem::take(&mut self.unwritten).batch)?;
        } else if is_due {
            self.write_out()?;
        }

        handles.tree.write().set_body(id, Some(body));
        handles.bodies.remember(body.id, block.clone());
        self.side.remove(&id);
        self.lookahead.remove(id);
        self.side_txids.remove(id);
        self.held.remove(id);
        self.evidence.forget_summary(id);
        self.tip = id;
        self.moved = true;
        self.warn_of_originals(block);
        self.finish_redactions(redactions);

        tracing::debug!(height = %info.height, hash = %info.hash, "connected a block");
        self.observers.iter().for_each(|observer| observer.block_connected(block, info.height));
        // In a reorg, readers keep the old chain until the new one has overtaken it.
        if is_due && info.work > self.view().tip().work {
            self.publish();
        }
        Ok(())
    }

    /// Whether a restart would choose `id` as the tip even if its batch were lost. It might not if
    /// a rival has as much work, since only the stored tip records which of the two came first.
    fn is_sole_best(&self, id: HeaderId) -> bool {
        let tree = self.handles.tree.read();
        let rival = tree.candidates().find(|&other| other != id);
        self.staged.is_empty() && rival.is_none_or(|rival| tree[rival].work < tree[id].work)
    }

    /// After a reorg, the best chain can hold the original of what this node had erased.
    fn warn_of_originals(&self, block: &Block) {
        let originals = block.transactions.iter().filter(|tx| !tx.is_redacted());
        for tx in originals.filter(|tx| self.redacted.contains(&tx.txid())) {
            let txid = tx.txid();
            tracing::warn!(%txid, "an erased transaction was mined anew, and needs a new vote");
        }
    }

    /// Writes the blocks committed so far.
    pub(super) fn write_out(&mut self) -> Result<(), StorageError> {
        let Unwritten { batch, .. } = std::mem::take(&mut self.unwritten);
        if batch.rows() == 0 { Ok(()) } else { self.handles.store.write(batch) }
    }

    /// Disconnects the blocks above `fork`. Nothing may be staged.
    pub(super) fn rewind_to(&mut self, fork: HeaderId) -> Result<(), StorageError> {
        let (from, to) = {
            let tree = self.handles.tree.read();
            (tree[self.tip].height, tree[fork].height)
        };
        while self.tip != fork {
            self.disconnect_tip()?;
        }
        tracing::info!(%from, %to, "stepped back");
        Ok(())
    }

    fn disconnect_tip(&mut self) -> Result<(), StorageError> {
        let (id, store) = (self.tip, self.handles.store.clone());
        let block = self.body(id)?;
        let tree = self.handles.tree.read();
        let (height, parent) = (tree[id].height, tree[id].parent);
        drop(tree);

        let mut batch = disconnect_coins(&block, height, &store)?;
        let parameters = self.handles.policy.parameters();
        let targets =
            decide::disconnect(&store, parameters, &mut self.tallies, height, &mut batch)?;
        let reopened = self.disconnect_cuts(&block, height, &mut batch);
        batch.put::<Tip>(&(), &block.header.prev_blockhash);
        store.write(batch)?;

        for (id, body) in reopened {
            self.handles.tree.write().set_body(id, body);
        }
        if block.is_redacted() {
            // Its txids may name other outputs on the next branch.
            self.handles.scripts.clear();
        }
        if !targets.is_empty() {
            self.observers.iter().for_each(|observer| observer.histories_changed(&targets));
        }
        self.side.insert(id);
        self.side_txids.insert(id, &block);
        self.tip = parent;
        self.moved = true;
        self.observers.iter().for_each(|observer| observer.block_disconnected(&block));
        Ok(())
    }
}

/// The chain up to the last block committed.
struct Committed<'a> {
    handles: &'a ChainHandles,
    tables: Layered<'a, Store>,
    tip: HeaderId,
}

impl ChainState for Committed<'_> {
    fn tables(&self) -> &impl Read {
        &self.tables
    }

    fn parameters(&self) -> Parameters {
        self.handles.policy.parameters()
    }

    fn pool(&self) -> &CandidatePool {
        &self.handles.pool
    }

    fn body_at(&self, height: Height) -> Result<Arc<Block>, StorageError> {
        self.handles.body_at(self.tip, height)
    }
}
