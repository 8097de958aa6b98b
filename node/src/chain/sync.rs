//! What a sync asks of the chain: the bodies that it lacks, and those that it may serve to peers.

use std::sync::Arc;

use redact_primitives::{Block, BlockHash, Encode, Height, MerkleRoot};
use redact_storage::tables::Histories;
use redact_storage::{Batch, Read, StorageError};

use super::{BlockInfo, Chain, ChainView};
use crate::redaction::is_backed;

/// A locator names this many blocks one by one before its steps start to double.
const DENSE_LOCATOR: usize = 10;

/// A block's full form, for a peer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServedBlock {
    /// The encoding.
    pub bytes: Vec<u8>,
    /// Whether it is redacted, and so not in Bitcoin's encoding.
    pub redacted: bool,
    /// Whether it has a trailer or a cut witness, which a peer of protocol version 1 cannot read.
    pub needs_version_2: bool,
}

/// A redacted body that is stored and awaits its evidence.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WaitingBody {
    /// Its block.
    pub block: BlockInfo,
    /// The decision height of its own last hint.
    pub needs: Height,
    /// The length of its full form.
    pub size: usize,
}

impl ChainView {
    /// Hashes from `block` back to genesis, ever sparser, for a `getheaders`.
    pub fn locator(&self, block: &BlockInfo) -> Vec<BlockHash> {
        let tree = self.handles.tree.read();
        let (mut hashes, mut id, mut step) = (vec![block.hash], block.id, 1_u32);
        while tree[id].height > Height::GENESIS {
            let height = tree[id].height.checked_sub(step).unwrap_or_default();
            id = tree.ancestor(id, height).unwrap_or(tree[id].parent);
            hashes.push(tree[id].hash);
            if hashes.len() > DENSE_LOCATOR {
                step = step.saturating_mul(2);
            }
        }
        hashes
    }

    /// The lowest blocks on the way to `toward` that have no body: at most `limit`, and only
    /// from the `span` blocks that start with the first.
    pub fn missing_bodies(&self, toward: BlockHash, span: u32, limit: usize) -> Vec<BlockInfo> {
        let tree = self.handles.tree.read();
        let Some(end) = tree.find(toward) else { return Vec::new() };
        let stored = tree[tree.last_where(end, |id| tree[id].complete_since.is_some())].height;
        let path = tree.path_above(stored, tree.ancestor(end, stored + span).unwrap_or(end));
        let missing =
            path.into_iter().filter(|&id| !tree[id].failed && tree[id].row.body.is_none());
        missing.take(limit).map(|id| tree.info(id)).collect()
    }

    /// The stored body of `hash`, with the hints that the active chain gives it. A body that is
    /// not connected keeps those that it came with.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn full_block(&self, hash: BlockHash) -> Result<Option<Arc<Block>>, StorageError> {
        let Some(mut block) = self.block(hash)? else { return Ok(None) };
        if block.is_redacted()
            && let Some(hints) = self.hints(&block)?
        {
            Arc::make_mut(&mut block).hints = hints;
        }
        Ok(Some(block))
    }

    /// The full form of `hash`, unless it is damaged or a peer could never connect it: it is
    /// redacted, and either lacks its trailer or is not approved by the active chain.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn servable_block(&self, hash: BlockHash) -> Result<Option<ServedBlock>, StorageError> {
        let Some(info) = self.info(hash).filter(|info| !info.failed) else { return Ok(None) };
        let body = self.handles.tree.read()[info.id].row.body;
        if let Some(body) = body.filter(|body| body.merkle_root == info.header.old_merkle_root)
            && let Ok(Some(bytes)) = self.handles.store.body(body.id)
        {
            return Ok(Some(ServedBlock { bytes, redacted: false, needs_version_2: false }));
        }
        let block = match self.block(hash) {
            Err(_) if self.is_damaged(hash) => None,
            other => other?,
        };
        let Some(block) = block.filter(|_| self.is_active(&info)) else { return Ok(None) };
        if block.lacks_trailer() {
            return Ok(None);
        }
        let mut cuts =
            block.transactions.iter().filter_map(|tx| tx.record()).flat_map(|it| &it.cuts);
        let needs_version_2 = block.is_redacted()
            && (block.header.is_committed()
                || cuts.any(|cut| cut.pocket.witness_index().is_some()));
        Ok(self.hints(&block)?.map(|hints| ServedBlock {
            bytes: Block { hints, ..Block::clone(&block) }.to_bytes(),
            redacted: block.is_redacted(),
            needs_version_2,
        }))
    }

    /// The heights of the editTxs behind `block`'s redactions, if they are all approved. Like
    /// the body, this is read from the latest state.
    fn hints(&self, block: &Block) -> Result<Option<Vec<Height>>, StorageError> {
        let tables = self.handles.store.snapshot();
        let mut hints = Vec::new();
        for (tx, record) in block.transactions.iter().filter_map(|tx| Some((tx, tx.record()?))) {
            if !is_backed(&tables, tx)? {
                return Ok(None);
            }
            let history = tables.get_or_default::<Histories>(&tx.txid())?;
            hints.extend(history.iter().take(record.history.len() + 1).map(|a| a.edit_height));
        }
        hints.sort_unstable();
        hints.dedup();
        Ok(Some(hints))
    }
}

impl Chain {
    pub(super) fn waiting_bodies(&mut self) -> Result<Vec<WaitingBody>, StorageError> {
        let tree = self.handles.tree.read();
        let blocks = tree.unproven().filter(|&id| self.is_idle(id)).map(|id| tree.info(id));
        let blocks: Vec<_> = blocks.collect();
        drop(tree);
        let mut waiting = Vec::new();
        for block in blocks {
            match self.with_prover(|prover| prover.describe(block.id)) {
                Ok((size, needs)) => waiting.push(WaitingBody { block, needs, size }),
                Err(error) => self.recover_from(error)?,
            }
        }
        Ok(waiting)
    }

    /// Drops those of `copies` that wait for their evidence, and returns how many. A copy is named
    /// by its block's hash and its merkle root.
    pub(super) fn discard_bodies(
        &mut self,
        copies: &[(BlockHash, MerkleRoot)],
    ) -> Result<usize, StorageError> {
        let tree = self.handles.tree.read();
        let waiting = |&(hash, merkle_root): &(BlockHash, MerkleRoot)| {
            let info = tree.info(tree.find(hash)?);
            let is_it = info.awaits_approval() && info.header.merkle_root == merkle_root;
            (is_it && self.is_idle(info.id)).then_some(info.id)
        };
        let mut ids: Vec<_> = copies.iter().filter_map(waiting).collect();
        drop(tree);
        ids.sort_unstable();
        ids.dedup();
        if !ids.is_empty() {
            self.drop_bodies(&ids, Batch::default())?;
        }
        Ok(ids.len())
    }
}
