//! The redaction rules, applied to a view of the chain.

use redact_primitives::redaction::{Edit, Pocket};
use redact_primitives::{ProposalId, Transaction, Txid};
use redact_storage::StorageError;

use super::ChainView;
use crate::redaction::decide::read_edit;
use crate::redaction::{self, Draft, FalseClaim, Refusal};

impl ChainView {
    /// Works out the redaction that cuts `pockets`, in any order, from `txid`. An empty list
    /// means all but evidence.
    ///
    /// # Errors
    ///
    /// If `txid` is not in the chain, or those pockets cannot be cut from it.
    pub fn propose_edit(&self, txid: Txid, pockets: &[Pocket]) -> Result<Draft, Refusal> {
        redaction::propose_edit(self, txid, pockets)
    }

    /// Works out the redaction that makes `txid` read as `wanted`.
    ///
    /// # Errors
    ///
    /// As [`propose_edit`](Self::propose_edit), and if `wanted` does more than empty pockets.
    pub fn propose_candidate(&self, txid: Txid, wanted: &Transaction) -> Result<Draft, Refusal> {
        redaction::propose_candidate(self, txid, wanted)
    }

    /// Checks that `edit` derives from its target's current version. The first call for a
    /// target runs its scripts, so keep this off the path that connects blocks.
    ///
    /// # Errors
    ///
    /// With the reason why an approval of `edit` would be void.
    pub fn check_edit(&self, edit: &Edit) -> Result<Draft, Refusal> {
        redaction::check_edit(self, edit)
    }

    /// The candidate of the open proposal `id`.
    ///
    /// # Errors
    ///
    /// If `id` is not open, and as [`check_edit`](Self::check_edit).
    pub fn candidate(&self, id: ProposalId) -> Result<Draft, Refusal> {
        let open = self.open_proposals().iter().find(|(_, row)| row.id == id);
        let edit = open.map(|(height, row)| read_edit(self, height, row));
        self.check_edit(&edit.transpose()?.flatten().ok_or(Refusal::NotOpen(id))?)
    }

    /// Checks that `claim` is what was removed from `txid`: either the original transaction, or
    /// the data of all its cut pockets in order, with or without their push opcodes.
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
