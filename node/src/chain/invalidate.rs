//! Ruling blocks and bodies out, and in again.

use redact_primitives::MerkleRoot;
use redact_storage::{Batch, StorageError};

use super::evidence::Refutation;
use super::tree::Id;
use super::{Chain, Rejection};
use crate::consensus::BlockError;

/// A block that failed on top of a redacted body which was not proven yet. The fault may be
/// that body's, so the mark is never written, and another body lifts it.
#[derive(Debug)]
pub(super) struct Doubt {
    pub(super) failed: Id,
    rested_on: Id,
    merkle_root: MerkleRoot,
}

impl Chain {
    /// Acts on the failure of `id`, the block after the tip.
    pub(super) fn reject(&mut self, id: Id, error: BlockError) -> Result<(), StorageError> {
        if error.condemns_block() {
            self.condemn(id, true)?;
        } else {
            self.drop_bodies(&[id], Batch::default())?;
        }
        self.report(id, error);
        Ok(())
    }

    /// Drops a redacted body that its branch does not approve, stepping back first if need be.
    pub(super) fn refute(
        &mut self,
        Refutation { block, txid }: Refutation,
    ) -> Result<(), StorageError> {
        self.drain()?;
        let tree = self.shared.tree.read();
        let (connected, parent) = (tree.leads_to(block, self.tip), tree[block].parent);
        drop(tree);
        if connected {
            self.rewind_to(parent)?;
            self.publish();
        }
        self.drop_bodies(&[block], Batch::default())?;
        self.report(block, BlockError::RedactionNotApproved(txid));
        Ok(())
    }

    fn report(&mut self, id: Id, error: BlockError) {
        let info = self.shared.tree.read().info(id);
        tracing::warn!(height = %info.height, hash = %info.hash, "refused a block: {}", error.reason());
        self.rejections.push(Rejection { hash: info.hash, error });
    }

    /// Marks `id`, which is not connected, invalid, and deletes the bodies from it onwards.
    /// `used_coins` says whether the verdict depended on the blocks before it.
    pub(super) fn condemn(&mut self, id: Id, used_coins: bool) -> Result<(), StorageError> {
        let mut tree = self.shared.tree.write();
        let suspects = tree.unproven().filter(|&body| used_coins && tree.leads_to(body, id));
        self.doubts.extend(suspects.map(|rested_on| Doubt {
            failed: id,
            rested_on,
            merkle_root: tree.info(rested_on).header.merkle_root,
        }));
        tree.set_invalid(id, true);
        let mut useless = tree.subtree(id);
        useless.retain(|&other| other == id || tree[other].row.body.is_some());
        drop(tree);
        self.drop_bodies(&useless, Batch::default())
    }

    /// Gives the blocks that failed on top of another body of `id` a second chance.
    pub(super) fn lift_doubts(&mut self, id: Id, merkle_root: MerkleRoot) {
        let lifts = |doubt: &&Doubt| doubt.rested_on == id && doubt.merkle_root != merkle_root;
        let lifted: Vec<_> = self.doubts.iter().filter(lifts).map(|doubt| doubt.failed).collect();
        self.doubts.retain(|doubt| !lifted.contains(&doubt.failed));
        lifted.into_iter().for_each(|id| self.shared.tree.write().set_invalid(id, false));
    }

    /// The operator rules `id` out. Its body is kept.
    pub(super) fn invalidate(&mut self, id: Id) -> Result<(), StorageError> {
        self.mark(&[id], true)
    }

    /// The operator lifts the marks on `id`, its ancestors and its descendants.
    pub(super) fn reconsider(&mut self, id: Id) -> Result<(), StorageError> {
        let tree = self.shared.tree.read();
        let related = tree.lineage(id).chain(tree.subtree(id));
        let marked: Vec<_> = related.filter(|&id| tree[id].row.invalid).collect();
        drop(tree);
        self.mark(&marked, false)
    }

    fn mark(&mut self, ids: &[Id], invalid: bool) -> Result<(), StorageError> {
        self.doubts.retain(|doubt| !ids.contains(&doubt.failed));
        let mut batch = Batch::default();
        ids.iter().for_each(|&id| self.put_row(&mut batch, id, |row| row.invalid = invalid));
        self.shared.store.write(batch)?;
        ids.iter().for_each(|&id| self.shared.tree.write().set_invalid(id, invalid));
        Ok(())
    }
}
