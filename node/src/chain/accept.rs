//! Taking headers and bodies in, and letting bodies go.

use redact_primitives::{Block, BlockHash, Encode, Header, Txid};
use redact_storage::rows::HeaderRow;
use redact_storage::{Batch, StorageError};

use super::inbox::MAX_HELD_BYTES;
use super::state::new_body_row;
use super::tree::Id;
use super::{BlockInfo, Chain, ChainError};
use crate::consensus::{BlockError, CheckedBlock, check_proof_of_work};

/// What became of a body that broke no rule on its way in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Accepted {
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
            check_proof_of_work(&self.shared.params, hash, header.bits)?;
            self.accept_header(hash, header, &mut batch).map(Some)
        });
        self.shared.store.write(batch)?;
        Ok(last?.map(|id| self.shared.tree.read().info(id)))
    }

    fn accept_header(
        &self,
        hash: BlockHash,
        header: &Header,
        batch: &mut Batch,
    ) -> Result<Id, BlockError> {
        let mut tree = self.shared.tree.write();
        if let Some(id) = tree.find(hash) {
            return if tree[id].failed { Err(BlockError::KnownInvalid) } else { Ok(id) };
        }
        let parent = tree.check(&self.shared.params, header, self.shared.clock.now())?;
        let header = Header { merkle_root: header.old_merkle_root, ..*header };
        let id = tree.insert(hash, HeaderRow { header, invalid: false, body: None }, parent);
        drop(tree);
        self.put_row(batch, id, |_| ());
        Ok(id)
    }

    /// Stores `block`, without connecting it.
    pub(super) fn accept_block(&mut self, block: &CheckedBlock) -> Result<Accepted, ChainError> {
        let mut batch = Batch::default();
        let id = self.accept_header(block.hash(), &block.header, &mut batch)?;
        let tree = self.shared.tree.read();
        let (height, stored) = (tree[id].height, tree[id].row.body);
        let median_time = tree[tree[id].parent].median_time;
        drop(tree);

        // A body that nothing vouches for yet must not keep the honest one out.
        let replaceable = stored.is_some_and(|body| !body.proven) && self.is_idle(id);
        if stored.is_some() && (!replaceable || *self.body(id)? == **block) {
            return Ok(Accepted::Duplicate);
        }
        if let Err(error) = block.check_context(height, median_time) {
            self.shared.store.write(batch)?;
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
        self.lift_doubts(id, block.header.merkle_root);
        Ok(Accepted::New)
    }

    fn store_body(
        &mut self,
        id: Id,
        block: &CheckedBlock,
        mut batch: Batch,
    ) -> Result<(), StorageError> {
        let body = new_body_row(&self.shared.store, block);
        if self.must_hold(id, block) {
            self.held.insert(id, block.block().clone());
        } else {
            batch.put_body(body.id, block.to_bytes());
            self.put_row(&mut batch, id, |row| row.body = Some(body));
            self.keep_ahead(id, block);
        }
        self.shared.store.write(batch)?;
        self.side.insert(id);
        self.shared.tree.write().set_body(id, Some(body));
        if self.shared.tree.read().unproven().next().is_some() {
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
    fn must_hold(&self, id: Id, block: &Block) -> bool {
        if self.redacted.is_empty()
            || !block.transactions.iter().any(|tx| self.redacted.contains(&tx.txid()))
        {
            return false;
        }
        let tree = self.shared.tree.read();
        let best = tree.best_header();
        let overtakes = tree[best].work > tree[self.tip].work && !tree.leads_to(self.tip, best);
        !(overtakes && tree.leads_to(id, best) && self.held.bytes() > MAX_HELD_BYTES / 2)
    }

    fn keep_ahead(&mut self, id: Id, block: &CheckedBlock) {
        let tree = self.shared.tree.read();
        self.lookahead.remove_stale(|&oldest| tree[oldest].work <= tree[self.tip].work);
        self.lookahead.insert(id, block.block());
    }

    /// Whether `id` has a body that is neither connected nor on its way there.
    pub(super) fn is_idle(&self, id: Id) -> bool {
        self.side.contains(&id) && self.staged.iter().all(|staged| staged.id != id)
    }

    /// Writes `batch`, and with it deletes the bodies of `ids`, which are not connected.
    pub(super) fn drop_bodies(&mut self, ids: &[Id], mut batch: Batch) -> Result<(), StorageError> {
        ids.iter().for_each(|&id| self.doom(&mut batch, id, Vec::new()));
        self.shared.store.write(batch)?;
        ids.iter().for_each(|&id| self.forget_body(id));
        self.shared.eraser.wake();
        Ok(())
    }

    /// Adds to `batch` the deletion of `id`'s body, on behalf of the transactions `waiting`.
    pub(super) fn doom(&self, batch: &mut Batch, id: Id, waiting: Vec<Txid>) {
        let mut doomed = None;
        self.put_row(batch, id, |row| doomed = row.body.take());
        if let Some(body) = doomed {
            batch.doom_body(body.id, waiting);
        }
    }

    /// Follows a written [`doom`](Self::doom) in memory.
    pub(super) fn forget_body(&mut self, id: Id) {
        let Some(body) = self.shared.tree.read()[id].row.body else { return };
        self.rewrites += 1;
        self.shared.tree.write().set_body(id, None);
        self.shared.bodies.forget(body.id);
        self.side.remove(&id);
        self.lookahead.remove(id);
        self.held.remove(id);
        self.evidence.retract(id);
    }
}
