//! What the redaction rules read of a chain: a target, and the block that holds it.

use std::cell::OnceCell;
use std::sync::Arc;

use redact_primitives::redaction::Pocket;
use redact_primitives::{Block, Coin, Height, ProposalId, SealedTx, Txid};
use redact_storage::rows::{Approval, TxLocation};
use redact_storage::tables::{Histories, Transactions, Undo};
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
        transaction_in(&*self.body_at(at.height)?, at).cloned()
    }
}

pub(super) fn transaction_in(
    block: &Block,
    at: TxLocation,
) -> Result<&Arc<SealedTx>, StorageError> {
    let tx = block.transactions.get(at.position as usize);
    tx.ok_or_else(|| StorageError::Corrupt(format!("block {} is too short", at.height)))
}

/// Where `txid` is, if it can be a target.
pub(super) fn locate(tables: &impl Read, txid: Txid) -> Result<TxLocation, Refusal> {
    match tables.get::<Transactions>(&txid)? {
        None => Err(Refusal::UnknownTarget(txid)),
        Some(location) if location.height == Height::GENESIS => Err(Refusal::Genesis),
        Some(location) => Ok(location),
    }
}

/// A block of the chain, read once for all the targets in it.
pub(crate) struct TargetBlock {
    pub(crate) height: Height,
    pub(crate) body: Arc<Block>,
    /// The encoded length of the body's records together.
    records_len: usize,
    spent: OnceCell<Vec<Vec<Coin>>>,
}

impl TargetBlock {
    pub(super) fn load(chain: &impl ChainState, height: Height) -> Result<Self, StorageError> {
        let body = chain.body_at(height)?;
        Ok(Self { height, records_len: body.records_len(), body, spent: OnceCell::new() })
    }

    pub(super) fn target(
        &self,
        tables: &impl Read,
        position: u32,
    ) -> Result<TargetTx<'_>, StorageError> {
        let location = TxLocation { height: self.height, position };
        let stored = transaction_in(&self.body, location)?;
        let history = tables.get_or_default::<Histories>(&stored.txid())?;
        Ok(TargetTx { block: self, location, stored, history })
    }

    /// Puts `candidate` in the place of its target. The caller sets the merkle root afterwards.
    pub(super) fn replace(&mut self, position: u32, candidate: Arc<SealedTx>) {
        let stored = &mut Arc::make_mut(&mut self.body).transactions[position as usize];
        self.records_len = self.records_len - stored.record_len() + candidate.record_len();
        *stored = candidate;
    }
}

/// A transaction of the chain, with the two things that fix its version.
///
/// The history says which version is *current*. The stored bytes can be further cut: they came
/// from a peer ahead of their approval, or a reorg has taken the approval away.
pub(crate) struct TargetTx<'a> {
    block: &'a TargetBlock,
    pub(super) location: TxLocation,
    pub(super) stored: &'a Arc<SealedTx>,
    pub(super) history: Vec<Approval>,
}

impl<'a> TargetTx<'a> {
    /// Finds `txid`, and gives it to `inspect`.
    pub(crate) fn inspect<T>(
        chain: &impl ChainState,
        txid: Txid,
        inspect: impl FnOnce(&TargetTx<'_>) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let at = locate(chain.tables(), txid)?;
        inspect(&TargetBlock::load(chain, at.height)?.target(chain.tables(), at.position)?)
    }

    /// The coins that it spent.
    pub(super) fn spent(&self, tables: &impl Read) -> Result<&'a [Coin], StorageError> {
        let (block, height) = (self.block, self.location.height);
        let undo = match block.spent.get() {
            Some(undo) => undo,
            None => {
                let undo = tables.get_or_default::<Undo>(&height)?;
                block.spent.get_or_init(|| undo)
            }
        };
        let spent = undo.get(self.location.position as usize).map(Vec::as_slice);
        spent.ok_or_else(|| StorageError::Corrupt(format!("no undo data at {height}")))
    }

    pub(super) fn is_in_committed_block(&self) -> bool {
        self.block.body.header.is_committed()
    }

    /// The length that its block's records would have together, with `candidate` in its place.
    pub(super) fn records_len_with(&self, candidate: &SealedTx) -> usize {
        self.block.records_len - self.stored.record_len() + candidate.record_len()
    }

    pub(super) fn history_ids(&self) -> Vec<ProposalId> {
        self.history.iter().map(|approval| approval.id).collect()
    }

    /// Which entry of the history cut `pocket`.
    pub(super) fn step_of(&self, pocket: Pocket) -> Option<usize> {
        // Applying an entry credits every cut that was ahead to it, so the record's steps are right
        // wherever the history has an applied entry.
        let cuts = &self.stored.record()?.cuts;
        let step = cuts[cuts.binary_search_by_key(&pocket, |cut| cut.pocket).ok()?].step as usize;
        self.history.get(step)?.candidate.map(|_| step)
    }

    /// The pockets that are cut in the stored bytes but not in the current version.
    pub(super) fn cut_ahead(&self) -> Vec<Pocket> {
        let cuts = self.stored.record().into_iter().flat_map(|record| &record.cuts);
        cuts.map(|cut| cut.pocket).filter(|&pocket| self.step_of(pocket).is_none()).collect()
    }
}

/// Gives each of `txids` to `inspect` with its index, and yields the index and the result. They
/// come in the order of the chain, so that each block is read once, and only one is held.
pub(crate) fn inspect_targets<T>(
    chain: &impl ChainState,
    txids: impl Iterator<Item = Txid>,
    mut inspect: impl FnMut(usize, &TargetTx<'_>) -> Result<T, Refusal>,
) -> impl Iterator<Item = (usize, Result<T, Refusal>)> {
    let mut places: Vec<_> = txids.map(|txid| locate(chain.tables(), txid)).enumerate().collect();
    places.sort_by_key(|(_, at)| at.as_ref().ok().map(|at| at.height));
    let mut last: Option<TargetBlock> = None;
    places.into_iter().map(move |(index, at)| {
        let result = at.and_then(|at| {
            let block = match last.take().filter(|block| block.height == at.height) {
                Some(block) => block,
                None => TargetBlock::load(chain, at.height)?,
            };
            inspect(index, &last.insert(block).target(chain.tables(), at.position)?)
        });
        (index, result)
    })
}

/// Whether `stored` is the very version that the chain in `tables` makes current.
pub(crate) fn is_backed(tables: &impl Read, stored: &SealedTx) -> Result<bool, StorageError> {
    let history = tables.get_or_default::<Histories>(&stored.txid())?;
    Ok(history.iter().rev().find_map(|approval| approval.candidate) == stored.candidate_id())
}
