//! Bringing the stored bodies in line with the redactions that a block applies.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Block, Encode, Height, SealedTx, Txid};
use redact_storage::rows::BodyRow;
use redact_storage::{Batch, StorageError};

use super::Chain;
use super::handles::new_body_row;
use super::tree::HeaderId;
use crate::redaction::decide::Applied;
use crate::redaction::is_backed;

/// What must change in memory once the batch is written.
#[derive(Default)]
pub(super) struct AppliedRedactions {
    updated: Vec<(HeaderId, BodyRow, Arc<Block>)>,
    stale: Vec<HeaderId>,
    txids: Vec<Txid>,
}

impl Chain {
    /// Adds to the batch of block `decider` the new bodies, and the duty to erase the old.
    pub(super) fn prepare_redactions(
        &self,
        decider: HeaderId,
        applied: Vec<Applied>,
        batch: &mut Batch,
    ) -> Result<AppliedRedactions, StorageError> {
        if applied.is_empty() {
            return Ok(AppliedRedactions::default());
        }
        let versions: HashMap<_, _> =
            applied.iter().map(|step| (step.version.txid(), step.version.clone())).collect();
        let cuts_here = applied.iter().any(|step| step.is_new);
        let mut by_height: BTreeMap<Height, Vec<Applied>> = BTreeMap::new();
        for step in applied {
            by_height.entry(step.location.height).or_default().push(step);
        }

        let updated =
            by_height.into_iter().map(|(height, steps)| self.update(height, steps, batch));
        Ok(AppliedRedactions {
            updated: updated.collect::<Result<_, _>>()?,
            stale: self.delete_stale_copies(decider, cuts_here, &versions, batch)?,
            txids: versions.into_keys().collect(),
        })
    }

    /// Applies `steps` to the active body at `height`.
    fn update(
        &self,
        height: Height,
        steps: Vec<Applied>,
        batch: &mut Batch,
    ) -> Result<(HeaderId, BodyRow, Arc<Block>), StorageError> {
        let tree = self.handles.tree.read();
        let found = tree.ancestor(self.tip, height).and_then(|id| Some((id, tree[id].row.body?)));
        drop(tree);
        let (id, mut body) =
            found.ok_or_else(|| StorageError::Corrupt(format!("no body at height {height}")))?;
        let mut block = self.body(id)?;

        let mut cut = Vec::new();
        for step in steps.into_iter().filter(|step| step.is_new) {
            let block = Arc::make_mut(&mut block);
            cut.push(step.version.txid());
            block.transactions[step.location.position as usize] = step.version;
            if let Err(at) = block.hints.binary_search(&step.edit_height) {
                block.hints.insert(at, step.edit_height);
            }
        }
        if !cut.is_empty() {
            let block = Arc::make_mut(&mut block);
            block.header.merkle_root = block.current_tree().root;
            batch.doom_body(body.id, cut);
            let new = new_body_row(&self.handles.store, block);
            body = BodyRow { id: new.id, merkle_root: new.merkle_root, ..body };
            batch.put_body(body.id, block.to_bytes());
        }

        if !body.proven {
            let tables = batch.over(&self.handles.store);
            let mut redacted = block.transactions.iter().filter(|tx| tx.is_redacted());
            body.proven =
                redacted.try_fold(true, |all, tx| is_backed(&tables, tx).map(|b| all && b))?;
        }
        self.put_row(batch, id, |row| row.body = Some(body));
        Ok((id, body, block))
    }

    /// Deletes the bodies off the active chain that still hold what `versions` no longer do.
    fn delete_stale_copies(
        &self,
        decider: HeaderId,
        cuts_here: bool,
        versions: &HashMap<Txid, Arc<SealedTx>>,
        batch: &mut Batch,
    ) -> Result<Vec<HeaderId>, StorageError> {
        let tree = self.handles.tree.read();
        // The blocks about to be connected cannot repeat a transaction without being found
        // invalid and deleted, and during a sync there are many. Those past the goal may wait for
        // ever, so they are read, unless this is a sync past redactions that others performed.
        let last = if cuts_here { Some(self.goal) } else { tree.candidates().next() };
        let last = last.filter(|&last| tree.leads_to(decider, last));
        let upcoming = |id| last.is_some_and(|last| tree.leads_to(id, last));
        let others: Vec<_> = self.side.iter().copied().filter(|&id| !upcoming(id)).collect();
        drop(tree);

        let mut stale = Vec::new();
        for id in others {
            if id == decider || !self.is_idle(id) || self.held.get(id).is_some() {
                continue;
            }
            let holds_more = |tx: &&Arc<SealedTx>| {
                versions.get(&tx.txid()).is_some_and(|version| !is_cut_as_far(tx, version))
            };
            let block = self.body(id)?;
            let txids: Vec<_> =
                block.transactions.iter().filter(holds_more).map(|tx| tx.txid()).collect();
            if !txids.is_empty() {
                self.delete_body(batch, id, txids);
                stale.push(id);
            }
        }
        Ok(stale)
    }

    pub(super) fn finish_redactions(&mut self, redactions: AppliedRedactions) {
        for (id, body, block) in redactions.updated {
            let old = self.handles.tree.read()[id].row.body.filter(|old| old.id != body.id);
            if let Some(old) = old {
                self.rewrites += 1;
                self.handles.bodies.forget(old.id);
                self.handles.bodies.remember(body.id, block.clone());
                self.evidence.forget_summary(id);
                tracing::info!(hash = %block.hash(), "redacted a block");
            }
            self.handles.tree.write().set_body(id, Some(body));
        }
        redactions.stale.into_iter().for_each(|id| self.forget_body(id));
        if !redactions.txids.is_empty() && self.handles.store.has_erasures() {
            self.handles.eraser.wake();
        }
        self.redacted.extend(redactions.txids);
    }
}

/// Whether every pocket that is cut in `version` is empty in `copy`.
fn is_cut_as_far(copy: &SealedTx, version: &SealedTx) -> bool {
    let mut cuts = version.record().into_iter().flat_map(|record| &record.cuts);
    cuts.all(|cut| cut.pocket.script(copy) == cut.pocket.script(version))
}
