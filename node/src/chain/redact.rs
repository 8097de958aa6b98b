//! Bringing the stored bodies in line with the redactions that a block applies.
//!
//! Each new body is written as soon as it is made, under an id that no row names. The deciding
//! block's batch then switches to all of them at once. So a decision holds one block in memory at a
//! time, and a crash leaves all of it or none.

use foldhash::HashMap;
use redact_primitives::{Encode, Height, Txid};
use redact_storage::rows::BodyRow;
use redact_storage::{Batch, StorageError};

use super::Chain;
use super::stale::StoredVersion;
use super::tree::HeaderId;
use crate::redaction::{Approvals, ChainState, RedactedBlock};

/// The bodies that one block's redactions rewrote or deleted. The block tree and the caches are
/// updated from this after the batch is written.
#[derive(Default)]
pub(super) struct AppliedRedactions {
    updated: Vec<(HeaderId, BodyRow)>,
    /// The last block of the window that approved them.
    window_end: Height,
    stale: Vec<HeaderId>,
    /// For each redacted transaction, where its new version is stored.
    cut: HashMap<Txid, StoredVersion>,
    /// Whether this node made any of the cuts just now.
    has_new_cuts: bool,
    /// The targets whose histories grew, whether by an applied entry or a void one.
    targets: Vec<Txid>,
}

impl Chain {
    /// Adds to the batch of block `decider` its decisions, the switch to the new bodies, and the
    /// erasure of the old ones. `parent` is the chain before that block.
    pub(super) fn apply_approvals(
        &self,
        parent: &impl ChainState,
        approvals: Approvals,
        batch: &mut Batch,
    ) -> Result<AppliedRedactions, StorageError> {
        let window_end = parent.parameters().schedule(approvals.edit_height()).window_end;
        let mut applied = AppliedRedactions { window_end, ..AppliedRedactions::default() };
        let store = |block, batch: &mut Batch| self.store_redacted(&block, &mut applied, batch);
        match approvals.apply(parent, batch, store) {
            Ok(targets) => Ok(AppliedRedactions { targets, ..applied }),
            Err(error) => self.discard_new_bodies(&applied).and(Err(error)),
        }
    }

    /// Erases the bodies that were written for a decision which could not be finished.
    fn discard_new_bodies(&self, applied: &AppliedRedactions) -> Result<(), StorageError> {
        let mut batch = Batch::default();
        for (id, new) in &applied.updated {
            if self.handles.tree.read()[*id].row.body.is_some_and(|old| old.id != new.id) {
                batch.schedule_erasure(new.id, Vec::new());
            }
        }
        self.handles.store.write(batch).map(|()| self.handles.eraser.wake())
    }

    fn store_redacted(
        &self,
        RedactedBlock { height, body: block, applied: entries }: &RedactedBlock,
        applied: &mut AppliedRedactions,
        batch: &mut Batch,
    ) -> Result<(), StorageError> {
        let tree = self.handles.tree.read();
        let found = tree.ancestor(self.tip, *height).and_then(|id| Some((id, tree[id].row.body?)));
        drop(tree);
        let (id, mut body) =
            found.ok_or_else(|| StorageError::Corrupt(format!("no body at height {height}")))?;

        let new: Vec<_> = entries.iter().filter(|it| it.is_new).map(|it| it.txid).collect();
        if !new.is_empty() {
            applied.has_new_cuts = true;
            batch.schedule_erasure(body.id, new);
            body.id = self.handles.store.write_unclaimed_body(block.to_bytes())?;
            body.merkle_root = block.header.merkle_root;
            batch.claim_body(body.id);
        }
        for entry in entries {
            applied
                .cut
                .insert(entry.txid, StoredVersion { body: body.id, position: entry.position });
        }
        applied.updated.push((id, body));
        Ok(())
    }

    /// Completes `applied` in `batch`, which holds all the changes that are not written yet: it
    /// marks the received bodies that are now proven, and deletes stale copies.
    pub(super) fn prepare_redactions(
        &mut self,
        decider: HeaderId,
        applied: &mut AppliedRedactions,
        batch: &mut Batch,
    ) -> Result<(), StorageError> {
        for (id, body) in &mut applied.updated {
            body.proven = body.proven || self.approve_cuts(*id, applied.window_end, batch)?;
            self.put_row(batch, *id, |row| row.body = Some(*body));
        }
        if !applied.cut.is_empty() {
            applied.stale =
                self.delete_stale_copies(decider, applied.has_new_cuts, &applied.cut, batch)?;
        }
        Ok(())
    }

    /// Brings memory in line with `applied`, whose batch has been written.
    pub(super) fn finish_redactions(&mut self, applied: AppliedRedactions) {
        for (id, body) in applied.updated {
            let (hash, old) = {
                let tree = self.handles.tree.read();
                (tree[id].hash, tree[id].row.body)
            };
            self.handles.tree.write().set_body(id, Some(body));
            if let Some(old) = old.filter(|old| old.id != body.id) {
                self.rewrites += 1;
                self.handles.bodies.forget(old.id);
                self.evidence.forget_summary(id);
                tracing::info!(%hash, "redacted a block");
            }
            if body.proven && old.is_some_and(|old| !old.proven) {
                self.approved_by.entry(applied.window_end).or_default().push(id);
                self.evidence.forget_summary(id);
            }
        }
        applied.stale.into_iter().for_each(|id| self.forget_body(id));
        if !applied.cut.is_empty() && self.handles.store.has_erasures() {
            self.handles.eraser.wake();
        }
        self.redacted.extend(applied.cut.into_keys());
        if !applied.targets.is_empty() {
            self.observers.iter().for_each(|observer| observer.histories_changed(&applied.targets));
        }
    }
}
