//! Marking blocks invalid, dropping refuted bodies, and lifting those marks.

use redact_primitives::MerkleRoot;
use redact_storage::tables::Trusted;
use redact_storage::{Batch, StorageError};

use super::evidence::Refutation;
use super::state::ProvisionalVerdict;
use super::tree::HeaderId;
use super::{Chain, Rejection};
use crate::consensus::BlockError;

impl Chain {
    /// Acts on the failure of `id`, the block after the tip.
    pub(super) fn reject(&mut self, id: HeaderId, error: BlockError) -> Result<(), StorageError> {
        let merkle_root = self.merkle_root(id);
        if error.condemns_block() {
            self.condemn(id, true)?;
        } else {
            self.drop_bodies(&[id], Batch::default())?;
        }
        self.report(id, merkle_root, error);
        Ok(())
    }

    /// Drops a redacted body that its branch does not approve, stepping back first if need be.
    pub(super) fn refute(
        &mut self,
        Refutation { block, txid, is_void }: Refutation,
    ) -> Result<(), StorageError> {
        self.drain()?;
        let handles = self.handles.clone();
        let tree = handles.tree.read();
        if tree[block].row.body.is_none() {
            // One of the blocks that were just committed has already made it go.
            return Ok(());
        }
        let (connected, parent) = (tree.leads_to(block, self.tip), tree[block].parent);
        // The fault may instead be that of a later body, so those that could be at fault go too.
        let mut dropped = match tree.candidates().next().filter(|_| !is_void) {
            Some(best) => {
                self.with_prover(|prover| prover.may_hide_evidence(&tree, block, best))?
            }
            None => Vec::new(),
        };
        dropped.push(block);
        drop(tree);
        if connected {
            self.rewind_to(parent)?;
        }
        let merkle_root = self.merkle_root(block);
        self.drop_bodies(&dropped, Batch::default())?;
        self.lift_verdicts(block, None);
        if connected {
            self.publish();
        }
        self.report(block, merkle_root, BlockError::RedactionNotApproved(txid));
        Ok(())
    }

    /// Notes the refusal of the body of `id` that had `merkle_root`.
    fn report(&mut self, id: HeaderId, merkle_root: MerkleRoot, error: BlockError) {
        let info = self.handles.tree.read().info(id);
        tracing::warn!(height = %info.height, hash = %info.hash, "refused a block: {}", error.reason());
        self.rejections.push(Rejection { hash: info.hash, error, merkle_root });
    }

    fn merkle_root(&self, id: HeaderId) -> MerkleRoot {
        self.handles.tree.read().info(id).header.merkle_root
    }

    /// Marks `id`, which is not connected, invalid, and deletes the bodies from it onwards.
    /// `used_coins` says whether the verdict depended on the coins of the active chain.
    pub(super) fn condemn(&mut self, id: HeaderId, used_coins: bool) -> Result<(), StorageError> {
        if used_coins && self.handles.store.snapshot().iter::<Trusted>().next().is_some() {
            self.provisional.push(ProvisionalVerdict { failed: id, dropped: Vec::new() });
        }
        let mut tree = self.handles.tree.write();
        tree.set_invalid(id, true);
        let mut useless = tree.subtree(id);
        useless.retain(|&other| other == id || tree[other].row.body.is_some());
        drop(tree);
        self.drop_bodies(&useless, Batch::default())
    }

    /// Tells the provisional verdicts above `id` that its body is about to be dropped.
    pub(super) fn note_dropped(&mut self, id: HeaderId) {
        let tree = self.handles.tree.read();
        let info = tree.info(id);
        for verdict in self.provisional.iter_mut().filter(|_| info.is_redacted()) {
            let copy = (id, info.header.merkle_root);
            if id != verdict.failed
                && tree.leads_to(id, verdict.failed)
                && !verdict.dropped.contains(&copy)
            {
                verdict.dropped.push(copy);
            }
        }
    }

    /// Gives a second chance to the blocks that failed on top of a dropped body of `id`, unless
    /// that had the merkle root `same`.
    pub(super) fn lift_verdicts(&mut self, id: HeaderId, same: Option<MerkleRoot>) {
        let lifts = |verdict: &mut ProvisionalVerdict| {
            verdict.dropped.iter().any(|&(block, root)| block == id && Some(root) != same)
        };
        for verdict in self.provisional.extract_if(.., lifts) {
            self.handles.tree.write().set_invalid(verdict.failed, false);
        }
    }

    /// Marks `id` invalid at the operator's request. Its body is kept.
    pub(super) fn invalidate(&mut self, id: HeaderId) -> Result<(), StorageError> {
        self.mark(&[id], true)
    }

    /// Lifts the marks on `id`, its ancestors and its descendants, at the operator's request.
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
