//! Reading the chain.

use std::sync::Arc;

use redact_primitives::hashes::Sha256;
use redact_primitives::{Amount, Block, BlockHash, Coin, Encode, Height, OutPoint, SealedTx, Txid};
use redact_storage::rows::TxLocation;
use redact_storage::tables::{Coins, Performed, Transactions, Undo};
use redact_storage::{Batch, Read, Snapshot, StorageError};

use super::tree::HeaderId;
use super::{BlockInfo, ChainError, ChainHandles};
use crate::consensus::{CheckedBlock, Params, ScriptJob, check_txids_are_new, connect_coins};
use crate::redaction::{CandidatePool, ChainState, OpenProposals, Parameters, Tallies};

/// The active chain at one moment. Reading it never waits for a block to be validated.
///
/// Coins, indexes and proposals stay as they were. Headers and bodies are always the latest,
/// so that no old view can return what has since been redacted.
pub struct ChainView {
    pub(super) handles: Arc<ChainHandles>,
    snapshot: Snapshot,
    tip: BlockInfo,
    open: OpenProposals,
}

/// The end of a branch.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ChainTip {
    /// Its last block.
    pub block: BlockInfo,
    /// How many of its blocks are off the active chain.
    pub branch_len: u32,
    /// How far it has been checked.
    pub status: TipStatus,
}

/// How far a branch has been checked, as Bitcoin Core's `getchaintips` tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TipStatus {
    /// It is the active chain.
    Active,
    /// It was fully validated once.
    ValidFork,
    /// All its bodies are stored, but not all validated.
    ValidHeaders,
    /// A body is missing.
    HeadersOnly,
    /// It holds an invalid block.
    Invalid,
}

/// Totals over the UTXO set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UtxoSummary {
    /// The transactions with a coin left.
    pub transactions: u64,
    /// The coins.
    pub coins: u64,
    /// The bytes of their scripts.
    pub script_bytes: u64,
    /// What they hold.
    pub total: Amount,
    /// Bitcoin Core's `hash_serialized_3`, in wire order.
    pub hash: [u8; 32],
}

impl UtxoSummary {
    pub(super) fn of(tables: &Snapshot) -> Result<Self, StorageError> {
        let (mut summary, mut hasher, mut last) = (Self::default(), Sha256::default(), None);
        for row in tables.iter::<Coins>() {
            let (outpoint, coin) = row?;
            outpoint.encode(&mut hasher);
            coin.encode(&mut hasher);
            summary.transactions += u64::from(last.replace(outpoint.txid) != last);
            summary.coins += 1;
            summary.script_bytes += coin.output.script_pubkey.len() as u64;
            summary.total = (summary.total.checked_add(coin.output.value))
                .ok_or_else(|| StorageError::Corrupt("the coins add up to too much".into()))?;
        }
        Ok(Self { hash: hasher.finish_double(), ..summary })
    }
}

impl ChainView {
    pub(super) fn new(handles: Arc<ChainHandles>, tip: HeaderId, tallies: &Tallies) -> Self {
        let tip = handles.tree.read().info(tip);
        let open = tallies.open_proposals().clone();
        Self { snapshot: handles.store.snapshot(), handles, tip, open }
    }

    /// The network's parameters.
    pub fn params(&self) -> &Params {
        &self.handles.params
    }

    /// The voting parameters.
    pub fn parameters(&self) -> Parameters {
        self.handles.policy.parameters()
    }

    /// The last block.
    pub fn tip(&self) -> BlockInfo {
        self.tip
    }

    /// The header with the most work that is not known to be invalid.
    pub fn best_header(&self) -> BlockInfo {
        let tree = self.handles.tree.read();
        tree.info(tree.best_header())
    }

    /// The active block at `height`.
    pub fn block_at(&self, height: Height) -> Option<BlockInfo> {
        self.ancestor(&self.tip, height)
    }

    /// The median time of the active block at `height`, or of the tip if that is lower.
    pub fn median_time_at(&self, height: Height) -> u32 {
        self.handles.tree.read().median_time_at(self.tip.id, height)
    }

    /// The block at `height` on the way to `block`.
    pub fn ancestor(&self, block: &BlockInfo, height: Height) -> Option<BlockInfo> {
        let tree = self.handles.tree.read();
        tree.ancestor(block.id, height).map(|id| tree.info(id))
    }

    /// The block with this hash, on any branch.
    pub fn info(&self, hash: BlockHash) -> Option<BlockInfo> {
        let tree = self.handles.tree.read();
        tree.find(hash).map(|id| tree.info(id))
    }

    /// Whether `block` is in the active chain.
    pub fn is_active(&self, block: &BlockInfo) -> bool {
        self.handles.tree.read().leads_to(block.id, self.tip.id)
    }

    /// The last active block on the way to `hash`.
    pub fn fork_point(&self, hash: BlockHash) -> Option<BlockInfo> {
        let tree = self.handles.tree.read();
        Some(tree.info(tree.fork(tree.find(hash)?, self.tip.id)))
    }

    /// The end of every branch, highest first.
    pub fn tips(&self) -> Vec<ChainTip> {
        let tree = self.handles.tree.read();
        let ends = tree.ids().filter(|&id| id == self.tip.id || tree.children(id).next().is_none());
        let describe = |id: HeaderId| ChainTip {
            block: tree.info(id),
            branch_len: tree[id].height.0 - tree[tree.fork(id, self.tip.id)].height.0,
            status: match tree[id].row.body {
                _ if id == self.tip.id => TipStatus::Active,
                _ if tree[id].failed => TipStatus::Invalid,
                _ if tree[id].complete_since.is_none() => TipStatus::HeadersOnly,
                Some(body) if body.validated => TipStatus::ValidFork,
                _ => TipStatus::ValidHeaders,
            },
        };
        let mut tips: Vec<_> = ends.map(describe).collect();
        tips.sort_by_key(|tip| std::cmp::Reverse(tip.block.height));
        tips
    }

    /// The `bits` of a block with time `time` on top of the tip.
    pub fn next_bits(&self, time: u32) -> u32 {
        self.handles.tree.read().next_bits(&self.handles.params, self.tip.id, time)
    }

    /// The stored body of the block with this hash, on any branch.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn block(&self, hash: BlockHash) -> Result<Option<Arc<Block>>, StorageError> {
        self.info(hash).map_or(Ok(None), |info| self.handles.body(info.id))
    }

    /// The coins that each transaction of the active block at `height` spent.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn undo(&self, height: Height) -> Result<Vec<Vec<Coin>>, StorageError> {
        self.snapshot.get_or_default::<Undo>(&height)
    }

    /// The unspent output at `outpoint`.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn coin(&self, outpoint: &OutPoint) -> Result<Option<Coin>, StorageError> {
        self.snapshot.get::<Coins>(outpoint)
    }

    /// Every unspent output, by outpoint.
    pub fn coins(&self) -> impl Iterator<Item = Result<(OutPoint, Coin), StorageError>> {
        self.snapshot.iter::<Coins>()
    }

    /// Reads the whole UTXO set.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn utxo_summary(&self) -> Result<UtxoSummary, StorageError> {
        UtxoSummary::of(&self.snapshot)
    }

    /// Where `txid` is in the active chain.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn locate(&self, txid: Txid) -> Result<Option<TxLocation>, StorageError> {
        self.snapshot.get::<Transactions>(&txid)
    }

    /// The stored version of `txid`, and where it is in the active chain.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn transaction(
        &self,
        txid: Txid,
    ) -> Result<Option<(Arc<SealedTx>, TxLocation)>, StorageError> {
        self.locate(txid)?.map(|at| Ok((self.transaction_at(at)?, at))).transpose()
    }

    /// Checks `block` as the child of the tip, by every rule but its proof of work, and
    /// changes nothing.
    ///
    /// # Errors
    ///
    /// If its parent is not the tip, it breaks a rule, or the store cannot be read.
    pub fn test_block(&self, block: Block) -> Result<(), ChainError> {
        let ChainHandles { params, clock, tree, scripts, .. } = &*self.handles;
        if block.header.prev_blockhash != self.tip.hash {
            return Err(ChainError::UnknownBlock(block.header.prev_blockhash));
        }
        tree.read().check(params, &block.header, clock.now())?;
        let (block, height) = (CheckedBlock::without_work(block)?, self.tip.height + 1);
        block.check_context(height, self.tip.median_time)?;
        let median_time_at = |height| self.median_time_at(height);
        let (_, spent): (Batch, _) =
            connect_coins(params, &block, height, &self.snapshot, median_time_at)?;
        check_txids_are_new(&block, &self.snapshot, |_| true)?;
        Ok(ScriptJob::start(block.block().clone(), spent, scripts).wait()?)
    }

    pub(crate) fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    pub(crate) fn open_proposals(&self) -> &OpenProposals {
        &self.open
    }

    /// Whether this node has ever redacted `txid`, on any branch.
    pub(crate) fn has_redacted(&self, txid: Txid) -> Result<bool, StorageError> {
        Ok(self.snapshot.get::<Performed>(&txid)?.is_some())
    }

    pub(crate) fn is_erasing(&self, txid: Txid) -> bool {
        self.handles.store.is_erasing(txid)
    }
}

impl ChainState for ChainView {
    fn tables(&self) -> &impl Read {
        &self.snapshot
    }

    fn parameters(&self) -> Parameters {
        self.parameters()
    }

    fn pool(&self) -> &CandidatePool {
        &self.handles.pool
    }

    fn body_at(&self, height: Height) -> Result<Arc<Block>, StorageError> {
        self.handles.body_at(self.tip.id, height)
    }
}

impl std::fmt::Debug for ChainView {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ChainView").field("tip", &self.tip.hash).finish_non_exhaustive()
    }
}
