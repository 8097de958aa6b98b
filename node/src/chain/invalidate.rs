//! Ruling blocks and bodies out, and in again.

use redact_primitives::MerkleRoot;
use redact_storage::{Batch, StorageError};

use super::evidence::Refutation;
use super::state::ProvisionalVerdict;
use super::tree::HeaderId;
use super::{Chain, Rejection};
use crate::consensus::BlockError;

impl Chain {
    /// Acts on the failure of `id`, the block after the tip.
    pub(super) fn reject(&mut self, id: HeaderId, error: BlockError) -> Result<(), StorageError> {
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
        let tree = self.handles.tree.read();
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

    fn report(&mut self, id: HeaderId, error: BlockError) {
        let info = self.handles.tree.read().info(id);
        tracing::warn!(height = %info.height, hash = %info.hash, "refused a block: {}", error.reason());
        self.rejections.push(Rejection { hash: info.hash, error });
    }

    /// Marks `id`, which is not connected, invalid, and deletes the bodies from it onwards.
    /// `used_coins` says whether the verdict depended on the blocks before it.
    pub(super) fn condemn(&mut self, id: HeaderId, used_coins: bool) -> Result<(), StorageError> {
        let mut tree = self.handles.tree.write();
        let suspects = tree.unproven().filter(|&body| used_coins && tree.leads_to(body, id));
        self.provisional.extend(suspects.map(|rested_on| ProvisionalVerdict {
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
    pub(super) fn lift_verdicts(&mut self, id: HeaderId, merkle_root: MerkleRoot) {
        let lifts = |verdict: &&ProvisionalVerdict| {
            verdict.rested_on == id && verdict.merkle_root != merkle_root
        };
        let lifted: Vec<_> =
            self.provisional.iter().filter(lifts).map(|verdict| verdict.failed).collect();
        self.provisional.retain(|verdict| !lifted.contains(&verdict.failed));
        lifted.into_iter().for_each(|id| self.handles.tree.write().set_invalid(id, false));
    }

    /// The operator rules `id` out. Its body is kept.
    pub(super) fn invalidate(&mut self, id: HeaderId) -> Result<(), StorageError> {
        self.mark(&[id], true)
    }

    /// The operator lifts the marks on `id`, its ancestors and its descendants.
    pub(super) fn reconsider(&mut self, id: HeaderId) -> Result<(), StorageError> {
        let tree = self.handles.tree.read();
        let related = tree.lineage(id).chain(tree.subtree(id));
        let marked: Vec<_> = related.filter(|&id| tree[id].row.invalid).collect();
        drop(tree);
        self.mark(&marked, false)
    }

    fn mark(&mut self, ids: &[HeaderId], invalid: bool) -> Result<(), StorageError> {
        self.provisional.retain(|verdict| !ids.contains(&verdict.failed));
        let mut batch = Batch::default();
        ids.iter().for_each(|&id| self.put_row(&mut batch, id, |row| row.invalid = invalid));
        self.handles.store.write(batch)?;
        ids.iter().for_each(|&id| self.handles.tree.write().set_invalid(id, invalid));
        Ok(())
    }
}
