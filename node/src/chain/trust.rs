//! How far a node has had to take the vote's word, for people and for those who follow the chain.

use redact_primitives::{Height, ProposalId, Txid};
use redact_storage::rows::CutBasis;
use redact_storage::tables::{Histories, Received, Trusted, Unchecked, Withdrawn};
use redact_storage::{Read, StorageError};

use super::ChainView;

/// What a node checked a redaction against, from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CheckedAgainst {
    /// The node made the cut itself.
    Original,
    /// Only witnesses were cut, so the transaction still hashes to its txid.
    Txid,
    /// The payment commitment of the transaction's block.
    Commitment,
    /// Nothing but the vote, which could therefore have changed the payment.
    Vote,
}

impl CheckedAgainst {
    /// The name that the RPCs use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Original => "original",
            Self::Txid => "txid",
            Self::Commitment => "commitment",
            Self::Vote => "vote",
        }
    }
}

impl ChainView {
    /// What this node checked proposal `id`'s redaction of `txid` against. There is no answer if
    /// the active chain does not apply it, or if the data directory held it in format 1.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn checked_against(
        &self,
        txid: Txid,
        id: ProposalId,
    ) -> Result<Option<CheckedAgainst>, StorageError> {
        let history = self.snapshot().get_or_default::<Histories>(&txid)?;
        let step = history.iter().position(|it| it.id == id && it.candidate.is_some());
        let block = self.locate(txid)?.and_then(|at| self.block_at(at.height));
        let Some((step, block)) = step.zip(block) else { return Ok(None) };
        let received = self.snapshot().get_or_default::<Received>(&block.hash)?;
        let cut = received.iter().find(|cut| cut.txid == txid && step < cut.approvals as usize);
        Ok(match cut.map(|cut| cut.basis) {
            None => Some(CheckedAgainst::Original),
            Some(CutBasis::Txid) => Some(CheckedAgainst::Txid),
            Some(CutBasis::Commitment) => Some(CheckedAgainst::Commitment),
            Some(CutBasis::Vote) => Some(CheckedAgainst::Vote),
            Some(_) => None,
        })
    }

    /// How many redactions of the active chain were checked against the vote alone. Those that
    /// the data directory held in format 1 count too, so at 0 no vote has had a say in the coins.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn trusted_redactions(&self) -> Result<u64, StorageError> {
        self.snapshot().iter::<Trusted>().map(|row| row.map(|(_, count)| u64::from(count))).sum()
    }

    /// Whether the active chain has a committed block that was stored in format 1. The node then
    /// followed newer nodes, and may have missed their decisions until it is reindexed.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn has_unchecked_commitments(&self) -> Result<bool, StorageError> {
        for row in self.snapshot().iter::<Unchecked>() {
            if self.info(row?.0).is_some_and(|block| self.is_active(&block)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The heights, in order, at which the node has dropped a body that it had connected on the
    /// vote's word. Another body of the same hash may hold other payments. So whatever follows the
    /// chain by block hashes must go back to any height that is new in this list.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn withdrawn_bodies(&self) -> Result<Vec<Height>, StorageError> {
        self.snapshot().get_or_default::<Withdrawn>(&())
    }
}
