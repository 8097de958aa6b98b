//! The redaction rules, applied to a view of the chain.

use redact_primitives::redaction::{Edit, EditList, Pocket};
use redact_primitives::{ProposalId, Transaction, Txid};
use redact_storage::StorageError;

use super::ChainView;
use crate::redaction::PocketScope::{WithWitnesses, WithoutWitnesses};
use crate::redaction::{self, Draft, FalseClaim, PocketScope, Refusal, TargetTx, inspect_targets};

impl ChainView {
    /// Works out the redaction that cuts `pockets`, in any order, from `txid`, for an editTx
    /// of version 1. An empty list means all but witnesses and evidence.
    ///
    /// # Errors
    ///
    /// If `txid` is not in the chain, or those pockets cannot be cut from it.
    pub fn propose_edit(&self, txid: Txid, pockets: &[Pocket]) -> Result<Draft, Refusal> {
        let propose =
            |it: &TargetTx<'_>| redaction::propose_edit(self, it, pockets, WithoutWitnesses);
        TargetTx::inspect(self, txid, propose)
    }

    /// As [`propose_edit`](Self::propose_edit), for an entry of version 2.
    pub(crate) fn propose_entry(&self, txid: Txid, pockets: &[Pocket]) -> Result<Draft, Refusal> {
        let propose = |it: &TargetTx<'_>| redaction::propose_edit(self, it, pockets, WithWitnesses);
        TargetTx::inspect(self, txid, propose)
    }

    /// Works out the entries of an editTx of version 2, where an empty list of pockets includes the
    /// witnesses. Each result comes with its index in `targets`. They come lazily and in the order
    /// of the chain, so that each block is read once.
    pub fn propose_entries<'a>(
        &'a self,
        targets: &'a [(Txid, Vec<Pocket>)],
    ) -> impl Iterator<Item = (usize, Result<Draft, Refusal>)> + 'a {
        inspect_targets(self, targets.iter().map(|(txid, _)| *txid), |index, target| {
            redaction::propose_edit(self, target, &targets[index].1, WithWitnesses)
        })
    }

    /// Works out the redaction that makes `txid` read as `wanted`, for version 1.
    ///
    /// # Errors
    ///
    /// As [`propose_edit`](Self::propose_edit), and if `wanted` does more than empty pockets.
    pub fn propose_candidate(&self, txid: Txid, wanted: &Transaction) -> Result<Draft, Refusal> {
        TargetTx::inspect(self, txid, |target| {
            redaction::propose_candidate(self, target, wanted, WithoutWitnesses)
        })
    }

    /// As [`propose_candidate`](Self::propose_candidate), for an entry of version 2, which may also
    /// empty witness pockets.
    ///
    /// # Errors
    ///
    /// As [`propose_candidate`](Self::propose_candidate).
    pub fn propose_candidate_entry(
        &self,
        txid: Txid,
        wanted: &Transaction,
    ) -> Result<Draft, Refusal> {
        TargetTx::inspect(self, txid, |target| {
            redaction::propose_candidate(self, target, wanted, WithWitnesses)
        })
    }

    /// Checks that `edit`, of version 1, derives from its target's current version. The first call
    /// for a target runs its scripts, so keep this off the path that connects blocks.
    ///
    /// # Errors
    ///
    /// With the reason why an approval of `edit` would be void.
    pub fn check_edit(&self, edit: &Edit) -> Result<Draft, Refusal> {
        TargetTx::inspect(self, edit.target, |target| {
            redaction::validate_candidate(self, target, edit, WithoutWitnesses)
        })
    }

    /// As [`check_edit`](Self::check_edit), for each entry of an editTx of either version. The
    /// results come as those of [`propose_entries`](Self::propose_entries) do.
    pub fn check_entries<'a>(
        &'a self,
        list: &'a EditList,
    ) -> impl Iterator<Item = (usize, Result<Draft, Refusal>)> + 'a {
        let (entries, scope) = (list.entries(), PocketScope::of(list));
        inspect_targets(self, entries.iter().map(|entry| entry.target), move |index, target| {
            redaction::validate_candidate(self, target, &entries[index], scope)
        })
    }

    /// The pockets of `txid` that are evidence which a later node needs, ascending. A transaction
    /// that cannot be a target has none.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn protected_pockets(&self, txid: Txid) -> Result<Vec<Pocket>, StorageError> {
        let found = TargetTx::inspect(self, txid, |it| Ok(redaction::protected_pockets(self, it)?));
        match found {
            Ok(found) => Ok(found),
            Err(Refusal::Storage(error)) => Err(error),
            Err(_) => Ok(Vec::new()),
        }
    }

    /// The candidate of the open proposal `id`: of several, that of its first target.
    ///
    /// # Errors
    ///
    /// If `id` is not open, and as [`check_edit`](Self::check_edit).
    pub fn candidate(&self, id: ProposalId) -> Result<Draft, Refusal> {
        let open = self.open_proposals().iter().find(|(_, row)| row.id == id);
        let (height, row) = open.ok_or(Refusal::NotOpen(id))?;
        let list = redaction::read_edits(self, height, row)?.ok_or(Refusal::NotOpen(id))?;
        let entry = list.entries().iter().find(|entry| entry.target == row.target);
        let (entry, scope) = (entry.ok_or(Refusal::NotOpen(id))?, PocketScope::of(&list));
        TargetTx::inspect(self, entry.target, |target| {
            redaction::validate_candidate(self, target, entry, scope)
        })
    }

    /// Checks that `claim` is what was removed from `txid`: either the original transaction, or
    /// the data of all its cut pockets in order, with or without their push opcodes. If a
    /// witness was cut, only the transaction will do.
    ///
    /// # Errors
    ///
    /// The outer error is a failure to read the chain. The inner one says why the claim is false.
    pub fn verify_claim(
        &self,
        txid: Txid,
        claim: &[u8],
    ) -> Result<Result<(), FalseClaim>, StorageError> {
        redaction::verify_claim(self, txid, claim)
    }
}
