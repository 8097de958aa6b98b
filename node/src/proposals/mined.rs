//! The chain's proposals as one entry for each editTx, with only its first target.
//! [`ProposalIndex`](super::ProposalIndex) tells more, and pages.

use redact_primitives::redaction::Edit;
use redact_primitives::{Height, ProposalId, Txid};
use redact_storage::StorageError;

use super::edit_tx_reader::{EditTxReader, MinedEditTx, heights_of};
use super::entries::Entries;
use super::votes;
use crate::chain::ChainView;
use crate::redaction::{MinedProposal, Status, targets_of};

impl ChainView {
    /// Every editTx, oldest first. It reads no block, but for an editTx that was redacted.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn proposals(&self) -> Result<Vec<MinedProposal>, StorageError> {
        let reader = EditTxReader::new(self)?;
        let mut all = Vec::new();
        for block in reader.blocks_from(self, Height::GENESIS) {
            all.extend(block?);
        }
        all.extend(reader.orphans(self)?);
        all.sort_by_key(|edit_tx| edit_tx.height);
        self.describe_mined(&Vec::from_iter(&all))
    }

    /// The proposal `id`. Of several editTxs it takes the applied one, else the earliest open
    /// one, else the unbacked one, else the latest.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn proposal(&self, id: ProposalId) -> Result<Option<MinedProposal>, StorageError> {
        let reader = EditTxReader::new(self)?;
        let mut all = Vec::new();
        for height in heights_of(self, id)? {
            all.extend(reader.at(self, height, id)?);
        }
        all.extend(reader.orphan(self, id)?);
        let first = |wanted: fn(Status) -> bool| all.iter().find(|it| wanted(it.status()));
        let chosen = first(|status| status == Status::Applied)
            .or_else(|| first(Status::is_open))
            .or_else(|| first(|status| status == Status::Unbacked))
            .or(all.last());
        Ok(self.describe_mined(chosen.as_slice())?.pop())
    }

    /// The ids of the undecided proposals for `target`.
    pub fn open_proposals_for(&self, target: Txid) -> Vec<ProposalId> {
        let open = self.open_proposals().iter().filter(|(height, row)| {
            row.target == target
                || targets_of(self.snapshot(), *height, row).is_ok_and(|it| it.contains(&target))
        });
        open.map(|(_, row)| row.id).collect()
    }

    /// What `proposal` asks of its [`target`](MinedProposal::target). If a reorg has taken its
    /// editTx away, the pockets are unknown and left empty.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn edit_of(&self, proposal: &MinedProposal) -> Result<Option<Edit>, StorageError> {
        let target = proposal.target;
        if proposal.location.is_none() {
            let reader = EditTxReader::new(self)?;
            let step = reader.unbacked_steps(proposal.id).iter().find(|it| it.target == target);
            let candidate = step.map(|step| step.performed.candidate);
            return Ok(candidate.map(|candidate| Edit { target, candidate, pockets: Vec::new() }));
        }
        let entries = Entries::read(self, proposal.location)?;
        Ok(entries.and_then(|it| it.edits().iter().find(|edit| edit.target == target).cloned()))
    }

    /// The heights in `proposal`'s window that voted for it, ascending.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn vote_heights(&self, proposal: &MinedProposal) -> Result<Vec<Height>, StorageError> {
        votes::heights(self, proposal.id, proposal.schedule)
    }

    fn describe_mined(
        &self,
        edit_txs: &[&MinedEditTx],
    ) -> Result<Vec<MinedProposal>, StorageError> {
        let describe = |(edit_tx, votes): (&&MinedEditTx, u32)| {
            let (status, targets) = (edit_tx.status(), edit_tx.targets(self)?);
            Ok(MinedProposal {
                id: edit_tx.id,
                target: targets[0],
                edit_txid: edit_tx.txid,
                edit_height: edit_tx.height,
                schedule: self.parameters().schedule(edit_tx.height),
                status,
                votes,
                erased: status.is_performed() && !targets.iter().any(|&it| self.is_erasing(it)),
                location: edit_tx.location(),
            })
        };
        edit_txs.iter().zip(votes::count(self, edit_txs)?).map(describe).collect()
    }
}
