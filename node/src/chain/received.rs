//! Keeping a cut that the node did not make only while its best branch holds the evidence.
//!
//! A received body counts as proven from when its last approval is connected, and for as long as
//! the last block of that approval's window is in the active chain: with the window in place,
//! every branch decides the same. A branch that forks lower must show evidence of its own.

use std::collections::BTreeSet;

use redact_primitives::{Block, Height};
use redact_storage::rows::{BodyRow, Present};
use redact_storage::tables::{
    ApprovedBy, Performed, Received, Transactions, Trusted, Unbacked, Withdrawn,
};
use redact_storage::{Batch, Read, StorageError};

use super::Chain;
use super::provenance::{count_trusted, first_unapproved, is_trusted, pair_up, received_cuts};
use super::tree::{HeaderId, HeaderTree};

impl Chain {
    /// Adds to `batch` where the cuts of `block`, which is being connected, came from.
    pub(super) fn connect_cuts(
        &self,
        block: &Block,
        height: Height,
        body: BodyRow,
        batch: &mut Batch,
    ) -> Result<(), StorageError> {
        if body.merkle_root == block.header.old_merkle_root {
            return Ok(());
        }
        let (hash, store) = (block.hash(), &self.handles.store);
        let received = match batch.over(store).get::<Received>(&hash)? {
            None if !body.proven => received_cuts(block).collect(),
            stored => stored.unwrap_or_default(),
        };
        batch.put_list::<Received, _>(&hash, &received);
        if let trusted @ 1.. = count_trusted(block, &received) {
            batch.put::<Trusted>(&height, &trusted);
        }
        // What the node had cut before a reorg is unbacked until its approval is connected again.
        for (tx, cut) in pair_up(block, &received) {
            if body.proven || cut.map(|cut| cut.candidate) != tx.candidate_id() {
                batch.put::<Unbacked>(&tx.txid(), &Present);
            }
        }
        Ok(())
    }

    /// Whether the chain, with `batch`, has now applied every cut that the body of `id` came with. If so,
    /// this adds to `batch` that they rest on the window which ends at `window_end`.
    pub(super) fn approve_cuts(
        &self,
        id: HeaderId,
        window_end: Height,
        batch: &mut Batch,
    ) -> Result<bool, StorageError> {
        let (hash, tables) = (self.handles.tree.read()[id].hash, batch.over(&self.handles.store));
        if first_unapproved(&tables, &tables.get_or_default::<Received>(&hash)?)?.is_some() {
            return Ok(false);
        }
        let mut approved = tables.get_or_default::<ApprovedBy>(&window_end)?;
        approved.push(hash);
        batch.put::<ApprovedBy>(&window_end, &approved);
        Ok(true)
    }

    /// Adds to `batch` what taking the tip, `block` at `height`, away does to received cuts. Returns
    /// the bodies that are unproven again, with their new rows.
    pub(super) fn disconnect_cuts(
        &mut self,
        block: &Block,
        height: Height,
        batch: &mut Batch,
    ) -> Vec<(HeaderId, Option<BodyRow>)> {
        let redacted = block.transactions.iter().filter(|tx| tx.is_redacted());
        redacted.for_each(|tx| batch.delete::<Unbacked>(&tx.txid()));
        batch.delete::<Trusted>(&height);
        batch.delete::<ApprovedBy>(&height);
        let reopen = |id| {
            let body = self.handles.tree.read()[id].row.body;
            (id, body.map(|body| BodyRow { proven: false, ..body }))
        };
        let reopened: Vec<_> =
            self.approved_by.get(&height).into_iter().flatten().copied().map(reopen).collect();
        self.approved_by.remove(&height);
        for &(id, body) in &reopened {
            self.put_row(batch, id, |row| row.body = body);
        }
        reopened
    }

    /// The blocks on the way to `end` whose approvals that branch does not share with the active
    /// chain.
    pub(super) fn in_doubt_on(
        &self,
        tree: &HeaderTree,
        end: HeaderId,
    ) -> BTreeSet<(Height, HeaderId)> {
        let fork = tree[tree.fork(self.tip, end)].height;
        let approved = self.approved_by.range(fork + 1..).flat_map(|(_, blocks)| blocks);
        approved.filter(|&&id| tree.leads_to(id, end)).map(|&id| (tree[id].height, id)).collect()
    }

    /// Adds to `batch` that the node never accepted the cuts which the body of `id` came with, as
    /// it drops that body unproven.
    pub(super) fn withdraw_cuts(
        &mut self,
        id: HeaderId,
        batch: &mut Batch,
    ) -> Result<(), StorageError> {
        let info = self.handles.tree.read().info(id);
        if !info.awaits_approval() {
            return Ok(());
        }
        let tables = self.unwritten.batch.over(&self.handles.store);
        let received = tables.get_or_default::<Received>(&info.hash)?;
        if received.iter().any(is_trusted) {
            let mut withdrawn = batch.over(&tables).get_or_default::<Withdrawn>(&())?;
            withdrawn.push(info.height);
            batch.put::<Withdrawn>(&(), &withdrawn);
        }
        for cut in &received {
            if tables.get::<Transactions>(&cut.txid)?.is_some() {
                continue;
            }
            // The steps after the received one are the node's own, and stay on record.
            let mut performed = tables.get_or_default::<Performed>(&cut.txid)?;
            let last = performed.iter().position(|step| step.candidate == cut.candidate);
            performed.drain(..last.map_or(0, |last| last + 1));
            batch.put_list::<Performed, _>(&cut.txid, &performed);
            if performed.is_empty() {
                self.redacted.remove(&cut.txid);
            }
            self.moved = true;
        }
        Ok(())
    }
}
