use std::sync::Arc;

use redact_primitives::redaction::{
    Edit, EditList, FullRecord, Record, cut, cut_with_witnesses, default_pockets_with_witnesses,
};
use redact_primitives::{ProposalId, SealedTx, TxOut};

use super::*;

/// An edit and its candidate, worked out without a node.
#[derive(Clone)]
pub(crate) struct Proposal {
    pub(crate) edit: Edit,
    pub(crate) candidate: Tx,
    /// For an editTx of version 2, the entries after this one.
    others: Option<Vec<Self>>,
}

impl Proposal {
    /// Cuts `pockets` from a transaction that has no history.
    pub(crate) fn new(target: &Tx, pockets: &[Pocket]) -> Self {
        Self::after(&[], target, pockets)
    }

    /// Cuts `pockets` from `current`, which the approvals of `history` have led to.
    pub(crate) fn after(history: &[&Self], current: &Tx, pockets: &[Pocket]) -> Self {
        let residue = match current.record() {
            Some(record) => record.residue.clone(),
            // No script here checks a signature.
            None => Default::default(),
        };
        let history: Vec<ProposalId> = history.iter().map(|earlier| earlier.list().id()).collect();
        Self::naming(cut(current, pockets, &history, residue).unwrap(), pockets.to_vec())
    }

    /// An editTx of version 2 that cuts these pockets from `targets`, which are in `chain` and have
    /// no history. No pockets means all, witnesses too.
    pub(crate) fn list_of(chain: &Chain, targets: &[(&Tx, &[Pocket])]) -> Self {
        let entry = |&(target, listed): &(&Tx, &[Pocket])| {
            let spent = chain.spent_by(target);
            let all = default_pockets_with_witnesses(target, &spent);
            let pockets = if listed.is_empty() { &all } else { listed };
            let residue = redact_script::derive_residue(target, &spent).unwrap();
            let candidate = cut_with_witnesses(target, &spent, pockets, &[], residue).unwrap();
            Self::naming(candidate, listed.to_vec())
        };
        Self::joining(targets.iter().map(entry).collect())
    }

    /// An editTx of version 2 with the first entry of each of `entries`.
    pub(crate) fn joining(mut entries: Vec<Self>) -> Self {
        let first = entries.remove(0);
        Self { others: Some(entries), ..first }
    }

    /// The same, for a candidate that has been tampered with.
    pub(crate) fn forged(self, tamper: impl FnOnce(&mut Transaction, &mut Record)) -> Self {
        let mut tx = self.candidate.transaction().clone();
        let mut record = self.candidate.record().unwrap().clone();
        tamper(&mut tx, &mut record);
        let hashes = self.candidate.full_record().unwrap().old_hashes().to_vec();
        let forged =
            SealedTx::from_full_record(tx, FullRecord::new(record, hashes).unwrap()).unwrap();
        let part = self.candidate.trailer_part().unwrap().clone();
        let candidate = forged.clone().with_trailer_part(part).unwrap_or(forged);
        Self { others: self.others, ..Self::naming(candidate, self.edit.pockets) }
    }

    fn naming(candidate: SealedTx, pockets: Vec<Pocket>) -> Self {
        let (target, id) = (candidate.txid(), candidate.candidate_id().unwrap());
        Self {
            edit: Edit { target, candidate: id, pockets },
            candidate: Arc::new(candidate),
            others: None,
        }
    }

    fn entries(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.others.iter().flatten())
    }

    pub(crate) fn candidates(&self) -> impl Iterator<Item = &Tx> {
        self.entries().map(|entry| &entry.candidate)
    }

    /// What its editTx carries.
    pub(crate) fn list(&self) -> EditList {
        match self.others {
            None => self.edit.clone().into(),
            Some(_) => EditList::new(self.entries().map(|it| it.edit.clone()).collect()).unwrap(),
        }
    }

    pub(crate) fn id(&self) -> String {
        self.list().id().to_string()
    }

    pub(crate) fn vote(&self) -> TxOut {
        free_output(vote::to_script(self.list().id()))
    }
}
