//! What has been cut from a transaction, and whether the chain still approves it.

use redact_primitives::{SealedTx, Txid};
use redact_storage::tables::{Histories, Performed, Unbacked};
use redact_storage::{Read, StorageError};

use crate::chain::ChainView;
use crate::redaction::RedactionStep;

impl ChainView {
    /// The transactions that are cut further than the active chain approves.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn unbacked(&self) -> Result<Vec<Txid>, StorageError> {
        self.snapshot().iter::<Unbacked>().map(|row| row.map(|(txid, _)| txid)).collect()
    }

    /// What has been cut from `tx`, and by which proposals, in order.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn redaction_steps(&self, tx: &SealedTx) -> Result<Vec<RedactionStep>, StorageError> {
        let Some(record) = tx.record() else { return Ok(Vec::new()) };
        let history = self.snapshot().get_or_default::<Histories>(&tx.txid())?;
        let performed = self.snapshot().get_or_default::<Performed>(&tx.txid())?;
        let own = performed.iter().find(|step| Some(step.candidate) == tx.candidate_id());
        let ids = record.history.iter().copied().map(Some).chain([own.map(|step| step.id)]);
        let steps = (0..).zip(ids).map(|(step, id)| RedactionStep {
            id,
            edit_height: history.iter().find(|a| Some(a.id) == id).map(|a| a.edit_height),
            cuts: record.cuts.iter().copied().filter(|cut| cut.step == step).collect(),
        });
        Ok(steps.filter(|step| !step.cuts.is_empty()).collect())
    }
}
