//! Taking headers and bodies in, and letting bodies go.

use redact_primitives::{Block, BlockHash, Encode, Header, Txid};
use redact_storage::rows::HeaderRow;
use redact_storage::{Batch, StorageError};

use super::decoded_blocks::MAX_HELD_BYTES;
use super::handles::new_body_row;
use super::tree::HeaderId;
use super::{BlockInfo, Chain, ChainError};
use crate::consensus::{BlockError, CheckedBlock, ConnectError, check_proof_of_work};

/// What became of a body that broke no rule on its way in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BodyArrival {
    New,
    Duplicate,
}

impl Chain {
    /// Adds `headers` up to the first bad one, and returns the last.
    pub(super) fn accept_headers(
        &mut self,
        headers: &[Header],
    ) -> Result<Option<BlockInfo>, ChainError> {
        let mut batch = Batch::default();
        let last = headers.iter().try_fold(None, |_, header| {
            let hash = header.hash();
            check_proof_of_work(&self.handles.params, hash, header.bits)?;
            self.accept_header(hash, header, &mut batch).map(Some)
        });
        self.handles.store.write(batch)?;
        Ok(last?.map(|id| self.handles.tree.read().info(id)))
    }

    fn accept_header(
        &self,
        hash: BlockHash,
        header: &Header,
        batch: &mut Batch,
    ) -> Result<HeaderId, BlockError> {
        let mut tree = self.handles.tree.write();
        if let Some(id) = tree.find(hash) {
            return if tree[id].failed { Err(BlockError::KnownInvalid) } else { Ok(id) };
        }
        let parent = tree.check(&self.handles.params, header, self.handles.clock.now())?;
        let header = Header { merkle_root: header.old_merkle_root, ..*header };
        let id = tree.insert(hash, HeaderRow { header, invalid: false, body: None }, parent);
        drop(tree);
        self.put_row(batch, id, |_| ());
        Ok(id)
    }

    /// Stores `block`, without connecting it.
    pub(super) fn accept_block(
        &mut self,
        block: &CheckedBlock,
    ) -> Result<BodyArrival, ConnectError> {
        let mut batch = Batch::default();
        let id = self.accept_header(block.hash(), &block.header, &mut batch)?;
        let tree = self.handles.tree.read();
        let (height, stored) = (tree[id].height, tree[id].row.body);
        let median_time = tree[tree[id].parent].median_time;
        drop(tree);

        // A body that nothing vouches for yet must not keep the honest one out.
        let replaceable = stored.is_some_and(|body| !body.proven) && self.is_idle(id);
        if stored.is_some() && (!replaceable || *self.body(id)? == **block) {
            return Ok(BodyArrival::Duplicate);
        }
        if let Err(error) = block.check_context(height, median_time) {
            self.handles.store.write(batch)?;
            if error.condemns_block() {
                self.drain()?;
                self.condemn(id, false)?;
            }
            return Err(error.into());
        }
        if replaceable {
            self.drop_bodies(&[id], Batch::default())?;
        }
        self.store_body(id, block, batch)?;
        self.lift_verdicts(id, block.header.merkle_root);
        Ok(BodyArrival::New)
    }

    fn store_body(
        &mut self,
        id: HeaderId,
        block: &CheckedBlock,
        mut batch: Batch,
    ) -> Result<(), StorageError> {
        let body = new_body_row(&self.handles.store, block);
        if self.must_hold(id, block) {
            self.held.insert(id, block.block().clone());
        } else {
            batch.put_body(body.id, block.to_bytes());
            self.put_row(&mut batch, id, |row| row.body = Some(body));
            self.keep_ahead(id, block);
        }
        self.handles.store.write(batch)?;
        self.side.insert(id);
        self.handles.tree.write().set_body(id, Some(body));
        if self.handles.tree.read().unproven().next().is_some() {
            self.evidence.note(id, block);
        }

        while let Some(oldest) = self.held.oldest().filter(|_| self.held.bytes() > MAX_HELD_BYTES) {
            self.drain()?;
            if self.held.get(oldest).is_some() {
                self.drop_bodies(&[oldest], Batch::default())?;
            }
        }
        Ok(())
    }

    /// Whether storing `block` would put redacted data back on the disk for nothing. It is not
    /// for nothing on a branch whose headers have already overtaken the active chain.
    fn must_hold(&self, id: HeaderId, block: &Block) -> bool {
        if self.redacted.is_empty()
            || !block.transactions.iter().any(|tx| self.redacted.contains(&tx.txid()))
        {
            return false;
        }
        let tree = self.handles.tree.read();
        let best = tree.best_header();
        let overtakes = tree[best].work > tree[self.tip].work && !tree.leads_to(self.tip, best);
        !(overtakes && tree.leads_to(id, best) && self.held.bytes() > MAX_HELD_BYTES / 2)
    }

    fn keep_ahead(&mut self, id: HeaderId, block: &CheckedBlock) {
        let tree = self.handles.tree.read();
        self.lookahead.remove_stale(|&oldest| tree[oldest].work <= tree[self.tip].work);
        self.lookahead.insert(id, block.block());
    }

    /// Whether `id` has a body that is neither connected nor on its way there.
    pub(super) fn is_idle(&self, id: HeaderId) -> bool {
        self.side.contains(&id) && self.staged.iter().all(|staged| staged.id != id)
    }

    /// Writes `batch`, and with it deletes the bodies of `ids`, which are not connected.
    pub(super) fn drop_bodies(
        &mut self,
        ids: &[HeaderId],
        mut batch: Batch,
    ) -> Result<(), StorageError> {
        ids.iter().for_each(|&id| self.delete_body(&mut batch, id, Vec::new()));
        self.handles.store.write(batch)?;
        ids.iter().for_each(|&id| self.forget_body(id));
        self.handles.eraser.wake();
        Ok(())
    }

    /// Adds to `batch` the deletion of `id`'s body, on behalf of the transactions `waiting`.
    pub(super) fn delete_body(&self, batch: &mut Batch, id: HeaderId, waiting: Vec<Txid>) {
        let mut doomed = None;
        self.put_row(batch, id, |row| doomed = row.body.take());
        if let Some(body) = doomed {
            batch.doom_body(body.id, waiting);
        }
    }

    /// Follows a written [`delete_body`](Self::delete_body) in memory.
    pub(super) fn forget_body(&mut self, id: HeaderId) {
        let Some(body) = self.handles.tree.read()[id].row.body else { return };
        self.rewrites += 1;
        self.handles.tree.write().set_body(id, None);
        self.handles.bodies.forget(body.id);
        self.side.remove(&id);
        self.lookahead.remove(id);
        self.held.remove(id);
        self.evidence.retract(id);
    }
}
