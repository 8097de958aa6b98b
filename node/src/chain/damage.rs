//! Going on when a stored body cannot be read, and taking a good copy in its place.
//!
//! A damaged body off the active chain is dropped, and fetched like any that is missing. One in the
//! active chain keeps its place. The tip waits for a good copy only if a decision, a proof or a
//! reorg has to read that body.

use redact_primitives::{Block, BlockHash, Encode, SealedTx};
use redact_storage::rows::BodyRow;
use redact_storage::tables::{Performed, Received};
use redact_storage::{Batch, Read, StorageError};

use super::provenance::{is_trusted, received_cuts};
use super::tree::HeaderId;
use super::{BlockInfo, Chain, ChainView};
use crate::consensus::{CheckedBlock, ConnectError};
use crate::redaction::Tallies;

/// What became of a copy of a block whose stored body is damaged.
pub(super) enum Replacement {
    /// The copy has taken the body's place.
    Done,
    /// The body is dropped, and the copy must be stored like a new one.
    BodyDropped,
    /// The copy is another version, which the node cannot use in the body's place.
    Unsuitable,
}

impl ChainView {
    /// The blocks whose stored bodies have been found damaged since the start. Submitting a good
    /// copy replaces one.
    pub fn damaged_bodies(&self) -> Vec<BlockInfo> {
        let damaged = self.handles.damaged_bodies();
        damaged.into_iter().map(|(id, _)| self.handles.tree.read().info(id)).collect()
    }

    /// Whether `hash` is one of the [`damaged_bodies`](Self::damaged_bodies).
    pub fn is_damaged(&self, hash: BlockHash) -> bool {
        self.damaged_bodies().iter().any(|block| block.hash == hash)
    }
}

impl Chain {
    /// Goes on after `error` if it came from reading a damaged body, and otherwise returns it. The
    /// blocks that were staged or half committed are given up, and will be tried again.
    pub(super) fn recover_from(&mut self, error: StorageError) -> Result<(), StorageError> {
        let Some(id) = self.handles.body_damaged_by(&error) else { return Err(error) };
        self.staged.clear();
        self.write_out()?;
        let (tip, block) = {
            let tree = self.handles.tree.read();
            (tree[self.tip].height, tree[id].height)
        };
        let tables = self.handles.store.snapshot();
        self.tallies = Tallies::load(self.handles.policy.parameters(), &tables, tip)?;
        if self.side.contains(&id) {
            return self.drop_bodies(&[id], Batch::default());
        }
        self.is_stalled = true;
        if self.awaited_copy.replace(id) != Some(id) {
            tracing::warn!(
                "the chain waits at height {tip} for a good copy of block {block}, from a peer or \
                 submitblock; if none comes, restart with -reindex"
            );
        }
        Ok(())
    }

    /// Whether the disk's copy of `body`, which is that of `id`, fails its checksum.
    pub(super) fn is_unreadable(&self, id: HeaderId, body: BodyRow) -> bool {
        !self.held.contains(id)
            && matches!(self.handles.store.body(body.id), Err(StorageError::Corrupt(_)))
    }

    /// Uses `copy` in place of the damaged `body` of `id`, if it can.
    pub(super) fn replace_damaged(
        &mut self,
        id: HeaderId,
        body: BodyRow,
        copy: &CheckedBlock,
    ) -> Result<Replacement, ConnectError> {
        let tree = self.handles.tree.read();
        let (height, median_time) = (tree[id].height, tree[tree[id].parent].median_time);
        drop(tree);
        if id != HeaderId::GENESIS {
            copy.check_context(height, median_time)?;
        }
        self.drain()?;
        if self.handles.tree.read()[id].row.body.map(|now| now.id) != Some(body.id) {
            // A block that was still staged has just replaced or dropped the body.
            return Ok(Replacement::Unsuitable);
        }

        let replacement = if copy.header.merkle_root == body.merkle_root {
            self.swap_body(id, copy)?;
            Replacement::Done
        } else if self.side.contains(&id) || self.step_back_over(id, body, copy)? {
            self.drop_bodies(&[id], Batch::default())?;
            Replacement::BodyDropped
        } else {
            return Ok(Replacement::Unsuitable);
        };
        (self.is_stalled, self.awaited_copy) = (false, None);
        tracing::info!("took a good copy of the damaged block {height}");
        Ok(replacement)
    }

    /// Stores `copy`, which is the very version that the header of `id` names, and erases the old body.
    fn swap_body(&mut self, id: HeaderId, copy: &Block) -> Result<(), StorageError> {
        let Some(old) = self.handles.tree.read()[id].row.body else { return Ok(()) };
        let new = BodyRow { id: self.handles.store.new_body_id(), ..old };
        let mut batch = Batch::default();
        batch.put_body(new.id, copy.to_bytes());
        batch.schedule_erasure(old.id, Vec::new());
        self.put_row(&mut batch, id, |row| row.body = Some(new));
        self.handles.store.write(batch)?;

        self.rewrites += 1;
        // A new view wakes whoever follows the chain and has stopped at this block.
        self.moved = true;
        self.handles.tree.write().set_body(id, Some(new));
        self.handles.bodies.forget(old.id);
        self.handles.eraser.wake();
        Ok(())
    }

    /// Disconnects `id` with the help of `copy`, another version of it, and returns whether it did.
    /// Peers have only such a copy once they have applied the decision that this node is waiting at.
    fn step_back_over(
        &mut self,
        id: HeaderId,
        body: BodyRow,
        copy: &CheckedBlock,
    ) -> Result<bool, StorageError> {
        if self.awaited_copy != Some(id) || !self.can_stand_in(copy)? {
            return Ok(false);
        }
        let parent = self.handles.tree.read()[id].parent;
        let rewound = self.rewind_to(id).and_then(|()| {
            self.handles.bodies.remember(body.id, copy.block().clone());
            self.rewind_to(parent)
        });
        self.handles.bodies.forget(body.id);
        match rewound {
            Ok(()) => Ok(true),
            Err(error) => self.recover_from(error).map(|()| false),
        }
    }

    /// Whether `copy` is sure to spend and make the same coins as the stored body did, and holds
    /// nothing that this node has erased.
    fn can_stand_in(&self, copy: &Block) -> Result<bool, StorageError> {
        let store = &self.handles.store;
        let stored = store.get_or_default::<Received>(&copy.hash())?;
        if stored.into_iter().chain(received_cuts(copy)).any(|cut| is_trusted(&cut)) {
            return Ok(false);
        }
        for tx in &copy.transactions {
            if !has_performed_cuts(store, tx)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Whether `tx` has been through every redaction of it that `tables` record as performed.
pub(super) fn has_performed_cuts(tables: &impl Read, tx: &SealedTx) -> Result<bool, StorageError> {
    let history = tx.record().map_or(&[][..], |record| &record.history);
    let performed = tables.get_or_default::<Performed>(&tx.txid())?;
    Ok(performed
        .iter()
        .all(|it| Some(it.candidate) == tx.candidate_id() || history.contains(&it.id)))
}
