//! Storing headers and bodies, and deleting bodies that are not connected.

use redact_primitives::{BlockHash, Encode, Header, Txid};
use redact_storage::rows::HeaderRow;
use redact_storage::tables::Received;
use redact_storage::{Batch, StorageError};

use super::damage::Replacement;
use super::handles::new_body_row;
use super::tree::HeaderId;
use super::{BlockInfo, Chain, ChainError};
use crate::consensus::{
    BlockError, CheckedBlock, ConnectError, check_proof_of_work, connect_coins,
};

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
        let (height, mut stored) = (tree[id].height, tree[id].row.body);
        let median_time = tree[tree[id].parent].median_time;
        drop(tree);

        if let Some(body) = stored.filter(|&body| self.is_unreadable(id, body)) {
            match self.replace_damaged(id, body, block)? {
                Replacement::Done => return Ok(BodyArrival::New),
                Replacement::BodyDropped => stored = None,
                Replacement::Unsuitable => return Ok(BodyArrival::Duplicate),
            }
        }
        // An unproven redacted body may be forged, so another copy is allowed to replace it.
        let replaceable = stored.is_some_and(|body| !body.proven) && self.is_idle(id);
        if stored.is_some() && (!replaceable || *self.body(id)? == **block) {
            return Ok(BodyArrival::Duplicate);
        }
        if let Err(error) = block.check_context(height, median_time) {
            self.handles.store.write(batch)?;
            if !error.condemns_block() {
                return Err(error.into());
            }
            self.drain()?;
            self.condemn(id, false)?;
            return Err(self.reason_of_core(id, block, error).into());
        }
        if replaceable {
            self.drop_bodies(&[id], Batch::default())?;
        }
        self.store_body(id, block, batch)?;
        self.lift_verdicts(id, Some(block.header.merkle_root));
        Ok(BodyArrival::New)
    }

    /// Bitcoin Core knows no payment commitment. So a block on the tip that also breaks a rule about
    /// coins gets the reason that Core would give, in place of `error`.
    fn reason_of_core(&self, id: HeaderId, block: &CheckedBlock, error: BlockError) -> BlockError {
        let tree = self.handles.tree.read();
        if !matches!(error, BlockError::PaymentCommitment(_)) || tree[id].parent != self.tip {
            return error;
        }
        let (params, store) = (&self.handles.params, &self.handles.store);
        match connect_coins(params, block, tree[id].height, store, |at| tree.median_time_at(id, at))
        {
            Err(ConnectError::Rejected(error)) => error,
            _ => error,
        }
    }

    fn store_body(
        &mut self,
        id: HeaderId,
        block: &CheckedBlock,
        mut batch: Batch,
    ) -> Result<(), StorageError> {
        let body = new_body_row(self.handles.store.new_body_id(), block);
        if self.repeats_redacted(block) {
            self.hold(id, block.block())?;
        } else {
            batch.put_body(body.id, block.to_bytes());
            self.put_row(&mut batch, id, |row| row.body = Some(body));
            self.keep_ahead(id, block);
        }
        self.handles.store.write(batch)?;
        self.side.insert(id);

        let mut tree = self.handles.tree.write();
        tree.set_body(id, Some(body));
        let (has_unproven, is_rival) =
            (tree.unproven().next().is_some(), !tree.leads_to(id, tree.best_header()));
        drop(tree);
        if has_unproven {
            self.evidence.note(id, block);
        }
        if is_rival {
            self.side_txids.insert(id, block);
        }
        self.trim_held()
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
        for &id in ids {
            self.withdraw_cuts(id, &mut batch)?;
            self.delete_body(&mut batch, id, Vec::new());
        }
        self.handles.store.write(batch)?;
        ids.iter().for_each(|&id| self.forget_body(id));
        self.handles.eraser.wake();
        Ok(())
    }

    /// Adds to `batch` the deletion of `id`'s body, on behalf of the transactions `waiting`.
    pub(super) fn delete_body(&self, batch: &mut Batch, id: HeaderId, waiting: Vec<Txid>) {
        let mut deleted = None;
        self.put_row(batch, id, |row| deleted = row.body.take());
        if let Some(body) = deleted.map(|body| body.id).or(self.held.spill_of(id)) {
            batch.schedule_erasure(body, waiting);
        }
        batch.delete::<Received>(&self.handles.tree.read()[id].hash);
    }

    /// Brings memory in line with a [`delete_body`](Self::delete_body) that has been written.
    pub(super) fn forget_body(&mut self, id: HeaderId) {
        let Some(body) = self.handles.tree.read()[id].row.body else { return };
        self.rewrites += 1;
        self.note_dropped(id);
        self.handles.tree.write().set_body(id, None);
        self.handles.bodies.forget(body.id);
        self.side.remove(&id);
        self.lookahead.remove(id);
        self.side_txids.remove(id);
        self.held.remove(id);
        self.evidence.retract(id);
    }
}
