use std::sync::Arc;

use redact_primitives::redaction::{Edit, Record, cut};
use redact_primitives::{Coin, Height, ProposalId, SealedTx, TxOut};

use super::*;

/// An edit and its candidate, worked out without a node.
#[derive(Clone)]
pub(crate) struct Proposal {
    pub(crate) edit: Edit,
    pub(crate) candidate: Tx,
}

impl Proposal {
    /// Cuts `pockets` from a transaction that has no history.
    pub(crate) fn new(target: &Tx, pockets: &[Pocket]) -> Self {
        Self::after(&[], target, pockets)
    }

    /// Cuts `pockets` from `current`, which the approvals of `history` have led to.
    pub(crate) fn after(history: &[&Self], current: &Tx, pockets: &[Pocket]) -> Self {
        let coin = Coin { output: spendable(0), height: Height(1), is_coinbase: false };
        let residue = match current.record() {
            Some(record) => record.residue.clone(),
            None if current.is_coinbase() => Default::default(),
            None => redact_script::derive_residue(current, &[coin]).unwrap(),
        };
        let history: Vec<ProposalId> = history.iter().map(|earlier| earlier.edit.id()).collect();
        Self::naming(cut(current, pockets, &history, residue).unwrap(), pockets.to_vec())
    }

    /// The same, for a candidate that has been tampered with.
    pub(crate) fn forged(self, tamper: impl FnOnce(&mut Transaction, &mut Record)) -> Self {
        let mut tx = self.candidate.transaction().clone();
        let mut record = self.candidate.record().unwrap().clone();
        tamper(&mut tx, &mut record);
        Self::naming(SealedTx::redacted(tx, record).unwrap(), self.edit.pockets)
    }

    fn naming(candidate: SealedTx, pockets: Vec<Pocket>) -> Self {
        let (target, id) = (candidate.txid(), candidate.candidate_id().unwrap());
        Self { edit: Edit { target, candidate: id, pockets }, candidate: Arc::new(candidate) }
    }

    pub(crate) fn id(&self) -> String {
        self.edit.id().to_string()
    }

    pub(crate) fn vote(&self) -> TxOut {
        free_output(vote::to_script(self.edit.id()))
    }
}
