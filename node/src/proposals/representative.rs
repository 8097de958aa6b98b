//! Which of the editTxs that propose one id describes it, so that the id has one status everywhere.

use redact_primitives::{Height, ProposalId, Txid};
use redact_storage::tables::Histories;
use redact_storage::{Read, StorageError};

use super::edit_tx::EditTx;
use super::edit_tx_reader::{MinedEditTx, first_open_height, heights_of};
use super::index::ProposalIndex;

/// Which editTx describes an id.
pub(super) enum Representative {
    /// The first for that id in the block at this height.
    At(Height),
    /// One that is not in the chain.
    Outside(EditTx),
}

impl ProposalIndex<'_> {
    /// The editTx that describes `id`.
    pub(super) fn edit_tx(&self, id: ProposalId) -> Result<Option<EditTx>, StorageError> {
        let first_at = |height| -> Result<_, StorageError> {
            Ok(self.reader.at(&self.view, height, id)?.into_iter().next())
        };
        let heights = heights_of(&self.view, id)?;
        let latest = self.latest(id, &heights)?.map(first_at).transpose()?.flatten();
        Ok(match self.representative(id, &heights, latest.as_ref())? {
            Some(Representative::At(height)) => match latest {
                Some(latest) if latest.height == height => Some(EditTx::Mined(latest)),
                _ => first_at(height)?.map(EditTx::Mined),
            },
            Some(Representative::Outside(edit_tx)) => Some(edit_tx),
            None => None,
        })
    }

    /// Chooses among the editTxs of `id`, which is proposed at `heights`. `sample` is any of those
    /// editTxs, and names the targets whose histories say which one was applied.
    pub(super) fn representative(
        &self,
        id: ProposalId,
        heights: &[Height],
        sample: Option<&MinedEditTx>,
    ) -> Result<Option<Representative>, StorageError> {
        let outside = self.outside(id)?;
        let has_rival = heights.len() + usize::from(outside.is_some()) > 1;
        let applied = match sample.filter(|_| has_rival) {
            Some(sample) => self.applied_at(id, &sample.targets(&self.view)?)?,
            None => None,
        };
        let first_open = first_open_height(&self.view);
        if let Some(height) = applied.or(heights.iter().copied().find(|&it| it >= first_open)) {
            return Ok(Some(Representative::At(height)));
        }
        if let Some(edit_tx) = outside {
            return Ok(Some(Representative::Outside(edit_tx)));
        }
        let unbacked = self.reader.unbacked_steps(id).first();
        let unbacked =
            unbacked.map(|step| self.view.locate(step.performed.edit_txid)).transpose()?;
        Ok(match unbacked.flatten() {
            Some(at) => Some(Representative::At(at.height)),
            None => self.latest(id, heights)?.map(Representative::At),
        })
    }

    /// The editTx of `id` in the mempool, or else the unbacked one that has left the chain.
    pub(super) fn outside(&self, id: ProposalId) -> Result<Option<EditTx>, StorageError> {
        let unconfirmed = self.arrivals.get(&id).map(|&index| &self.unconfirmed[index]);
        Ok(match (self.reader.orphan(&self.view, id)?, unconfirmed) {
            // A reorg returns an unbacked redaction's editTx to the mempool.
            (Some(orphan), Some(it)) if orphan.txid == it.tx.txid() => Some(EditTx::Mined(orphan)),
            (_, Some(it)) => Some(EditTx::Unconfirmed(it.clone())),
            (orphan, None) => orphan.map(EditTx::Mined),
        })
    }

    /// The height of the editTx whose vote applied `id` to any of `targets`.
    pub(super) fn applied_at(
        &self,
        id: ProposalId,
        targets: &[Txid],
    ) -> Result<Option<Height>, StorageError> {
        let mut heights = Vec::new();
        for target in targets {
            let history = self.view.snapshot().get_or_default::<Histories>(target)?;
            let applied = history.iter().find(|it| it.id == id && it.candidate.is_some());
            heights.extend(applied.map(|approval| approval.edit_height));
        }
        Ok(heights.into_iter().min())
    }

    /// The last of `heights` at which an editTx of `id` has not itself been redacted.
    pub(super) fn latest(
        &self,
        id: ProposalId,
        heights: &[Height],
    ) -> Result<Option<Height>, StorageError> {
        for &height in heights.iter().rev() {
            let is_whole = self.view.block_at(height).is_some_and(|block| !block.is_redacted());
            if is_whole || !self.reader.at(&self.view, height, id)?.is_empty() {
                return Ok(Some(height));
            }
        }
        Ok(None)
    }
}
