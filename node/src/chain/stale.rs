//! Keeping erased data out of the bodies that are off the active chain.

use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Block, SealedTx, Txid};
use redact_storage::rows::BodyId;
use redact_storage::{Batch, StorageError};

use super::Chain;
use super::held::MAX_HELD_MEMORY;
use super::tree::{HeaderId, HeaderTree};

/// Where a transaction is in a stored body.
pub(super) struct StoredVersion {
    pub(super) body: BodyId,
    pub(super) position: u32,
}

impl Chain {
    /// Adds to `batch` the deletion of each body off the active chain that still holds what has
    /// been `cut`, and returns their blocks.
    pub(super) fn delete_stale_copies(
        &mut self,
        decider: HeaderId,
        has_new_cuts: bool,
        cut: &HashMap<Txid, StoredVersion>,
        batch: &mut Batch,
    ) -> Result<Vec<HeaderId>, StorageError> {
        let tree = self.handles.tree.read();
        // The blocks about to be connected cannot repeat a transaction without being found
        // invalid and deleted, and during a sync there are many. Those past the goal may wait for
        // ever, so they are read, unless this is a sync past redactions that others performed.
        let last = if has_new_cuts { Some(self.goal) } else { tree.candidates().next() };
        let last = last.filter(|&last| tree.leads_to(decider, last));
        let upcoming = |id| last.is_some_and(|last| tree.leads_to(id, last));
        let others: Vec<_> = self.side.iter().copied().filter(|&id| !upcoming(id)).collect();
        drop(tree);

        let mut stale = Vec::new();
        for id in others {
            if id == decider || !self.is_idle(id) || !self.side_txids.may_hold(id, cut.keys()) {
                continue;
            }
            let txids: Vec<_> = match self.body(id) {
                Ok(block) => {
                    self.side_txids.insert(id, &block);
                    let holds_more = |tx: &&Arc<SealedTx>| {
                        cut.get(&tx.txid()).is_some_and(|version| !self.is_cut_as_far(tx, version))
                    };
                    block.transactions.iter().filter(holds_more).map(|tx| tx.txid()).collect()
                }
                // Nothing says what a damaged body holds.
                Err(error) if self.handles.body_damaged_by(&error).is_some() => {
                    cut.keys().copied().collect()
                }
                Err(error) => return Err(error),
            };
            if !txids.is_empty() && !self.held.is_in_memory(id) {
                self.delete_body(batch, id, txids);
                stale.push(id);
            }
        }
        Ok(stale)
    }

    /// Whether `copy` is known to have every cut that `version` has.
    fn is_cut_as_far(&self, copy: &SealedTx, version: &StoredVersion) -> bool {
        let Some(copy) = copy.record() else { return false };
        let Ok(Some(block)) = self.handles.bodies.get(version.body, &[]) else { return false };
        let wanted = block.transactions[version.position as usize].record();
        // Both lists ascend, so one pass finds them all.
        let mut cuts = copy.cuts.iter();
        wanted.iter().flat_map(|it| &it.cuts).all(|it| cuts.any(|cut| cut.pocket == it.pocket))
    }

    /// Whether `block` has a transaction that this node has redacted.
    pub(super) fn repeats_redacted(&self, block: &Block) -> bool {
        !self.redacted.is_empty()
            && block.transactions.iter().any(|tx| self.redacted.contains(&tx.txid()))
    }

    /// Keeps `block`, which [repeats](Self::repeats_redacted) a redacted transaction, where no
    /// reader finds it and no restart keeps it.
    pub(super) fn hold(&mut self, id: HeaderId, block: &Arc<Block>) -> Result<(), StorageError> {
        // A reorg can need more of these than memory holds.
        let is_leading = self.is_on_leading_fork(&self.handles.tree.read(), id);
        if is_leading && self.held.memory() > MAX_HELD_MEMORY / 2 {
            return self.held.spill(id, block);
        }
        self.held.insert(id, block.clone());
        Ok(())
    }

    /// Drops held bodies until those in memory fit it.
    pub(super) fn trim_held(&mut self) -> Result<(), StorageError> {
        while let Some(oldest) = self.held.oldest().filter(|_| self.held.memory() > MAX_HELD_MEMORY)
        {
            self.drain()?;
            if self.held.contains(oldest) {
                self.drop_bodies(&[oldest], Batch::default())?;
            }
        }
        Ok(())
    }

    /// Erases the held bodies that went to the disk for a branch which no longer leads.
    pub(super) fn drop_outrun_spills(&mut self) -> Result<(), StorageError> {
        let tree = self.handles.tree.read();
        let outrun = self.held.spilled().filter(|&id| !self.is_on_leading_fork(&tree, id));
        let outrun: Vec<_> = outrun.collect();
        drop(tree);
        if outrun.is_empty() { Ok(()) } else { self.drop_bodies(&outrun, Batch::default()) }
    }

    /// Whether `id` is on the way to the best header, and that has more work than the tip.
    fn is_on_leading_fork(&self, tree: &HeaderTree, id: HeaderId) -> bool {
        let best = tree.best_header();
        tree[best].work > tree[self.tip].work && tree.leads_to(id, best)
    }
}
