use std::sync::Arc;

use redact_primitives::redaction::Pocket;
use redact_primitives::{Block, Height, ProposalId, SealedTx, Txid};
use redact_storage::rows::{Approval, TxLocation};
use redact_storage::tables::{Histories, Transactions};
use redact_storage::{Read, StorageError};

use super::{CandidatePool, Parameters, Refusal};

/// A chain, as far as the redaction rules need to see it.
pub(crate) trait ChainState {
    fn tables(&self) -> &impl Read;
    fn parameters(&self) -> Parameters;
    fn pool(&self) -> &CandidatePool;
    /// The stored body of the chain's block at `height`.
    fn body_at(&self, height: Height) -> Result<Arc<Block>, StorageError>;

    fn transaction_at(&self, at: TxLocation) -> Result<Arc<SealedTx>, StorageError> {
        let tx = self.body_at(at.height)?.transactions.get(at.position as usize).cloned();
        tx.ok_or_else(|| StorageError::Corrupt(format!("block {} is too short", at.height)))
    }
}

/// A transaction of the chain, with the two things that fix its version.
///
/// The history says which version is *current*. The stored bytes can be further cut: they came
/// from a peer ahead of their approval, or a reorg has taken the approval away.
pub(crate) struct TargetTx {
    pub(crate) location: TxLocation,
    pub(crate) stored: Arc<SealedTx>,
    pub(crate) history: Vec<Approval>,
}

impl TargetTx {
    pub(crate) fn find(chain: &impl ChainState, txid: Txid) -> Result<Self, Refusal> {
        let location = chain.tables().get::<Transactions>(&txid)?;
        let location = location.ok_or(Refusal::UnknownTarget(txid))?;
        if location.height == Height::GENESIS {
            return Err(Refusal::Genesis);
        }
        let history = chain.tables().get_or_default::<Histories>(&txid)?;
        Ok(Self { location, stored: chain.transaction_at(location)?, history })
    }

    pub(crate) fn history_ids(&self) -> Vec<ProposalId> {
        self.history.iter().map(|approval| approval.id).collect()
    }

    /// Which entry of the history cut `pocket`.
    pub(crate) fn step_of(&self, pocket: Pocket) -> Option<usize> {
        self.history.iter().position(|approval| approval.pockets.binary_search(&pocket).is_ok())
    }

    /// The pockets that are cut in the stored bytes but not in the current version.
    pub(crate) fn cut_ahead(&self) -> Vec<Pocket> {
        let cuts = self.stored.record().into_iter().flat_map(|record| &record.cuts);
        cuts.map(|cut| cut.pocket).filter(|&pocket| self.step_of(pocket).is_none()).collect()
    }
}

/// Whether `stored` is the very version that the chain in `tables` makes current.
pub(crate) fn is_backed(tables: &impl Read, stored: &SealedTx) -> Result<bool, StorageError> {
    let history = tables.get_or_default::<Histories>(&stored.txid())?;
    Ok(history.iter().rev().find_map(|approval| approval.candidate) == stored.candidate_id())
}
