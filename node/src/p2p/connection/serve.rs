//! Answers requests for chain data.

use std::collections::VecDeque;

use redact_primitives::encoding::Sink;
use redact_primitives::{Block, BlockHash, Decode, Encode, MerkleRoot, Txid};
use redact_storage::StorageError;

use crate::chain::{BlockInfo, ChainView};
use crate::context::NodeContext;
use crate::p2p::peer::RedactionSupport;
use crate::p2p::wire::{self, Inventory, Locator, MAX_HEADERS, Message};

/// A batch is closed when it has this many bytes, or has answered this many items.
const BATCH_BYTES: usize = 256 * 1024;
const BATCH_ITEMS: usize = 1000;
/// The most blocks that a `getblocks` is told of, as in Bitcoin Core.
const MAX_BLOCK_IDS: usize = 500;

/// Frames that are written together.
pub(super) struct FrameBatch {
    magic: [u8; 4],
    pub(super) bytes: Vec<u8>,
    /// The command and the length of each frame.
    pub(super) frames: Vec<(&'static str, usize)>,
    /// The blocks in the batch, each with the merkle root of the copy that is sent.
    blocks: Vec<(BlockHash, MerkleRoot)>,
    transactions: Vec<Txid>,
}

impl FrameBatch {
    pub(super) fn new(magic: [u8; 4]) -> Self {
        let (bytes, frames, blocks, transactions) = Default::default();
        Self { magic, bytes, frames, blocks, transactions }
    }

    pub(super) fn push(&mut self, message: &Message) {
        self.push_with(message.command(), |payload| message.encode(payload));
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes.len() >= BATCH_BYTES
    }

    pub(super) fn push_with(
        &mut self,
        command: &'static str,
        write_payload: impl FnOnce(&mut Vec<u8>),
    ) {
        let start = self.bytes.len();
        wire::write_frame(self.magic, command, &mut self.bytes, write_payload);
        self.frames.push((command, self.bytes.len() - start));
    }

    /// Whether the chain has redacted or deleted something in the batch since it was made.
    pub(super) fn is_outdated(&self, view: &ChainView) -> bool {
        let is_same = |&(hash, root): &(BlockHash, MerkleRoot)| {
            view.info(hash).is_some_and(|now| now.has_body() && now.header.merkle_root == root)
        };
        let is_redacted = |txid: &Txid| {
            let block = view.locate(*txid).ok().flatten().and_then(|at| view.block_at(at.height));
            block.is_some_and(|block| block.is_redacted())
        };
        !self.blocks.iter().all(is_same) || self.transactions.iter().any(is_redacted)
    }

    /// Answers items from the front of `wanted`. A peer gets only the redacted blocks that it can read.
    pub(super) fn serve(
        &mut self,
        node: &NodeContext,
        wanted: &mut VecDeque<Inventory>,
        support: RedactionSupport,
    ) -> Result<(), StorageError> {
        let (view, mut not_found) = (node.view(), Vec::new());
        for _ in 0..BATCH_ITEMS {
            let Some(item) = wanted.pop_front() else { break };
            let is_served = match item {
                Inventory::WitnessBlock(hash) => self.serve_block(&view, hash, true, support)?,
                Inventory::Block(hash) => {
                    self.serve_block(&view, hash, false, RedactionSupport::None)?
                }
                _ => self.serve_transaction(node, item),
            };
            not_found.extend((!is_served).then_some(item));
            if self.is_full() {
                break;
            }
        }
        if !not_found.is_empty() {
            self.push(&Message::NotFound(not_found));
        }
        Ok(())
    }

    fn serve_block(
        &mut self,
        view: &ChainView,
        hash: BlockHash,
        with_witnesses: bool,
        support: RedactionSupport,
    ) -> Result<bool, StorageError> {
        let (Some(info), Some(served)) = (view.info(hash), view.servable_block(hash)?) else {
            return Ok(false);
        };
        let needed = match served.needs_version_2 {
            true => RedactionSupport::Version2,
            false => RedactionSupport::Version1,
        };
        match (served.redacted, with_witnesses) {
            (true, _) if support < needed => return Ok(false),
            (true, _) => self.push_with("redactblock", |payload| payload.put(&served.bytes)),
            (false, true) => self.push_with("block", |payload| payload.put(&served.bytes)),
            (false, false) => {
                let block = Block::from_bytes(&served.bytes);
                let block =
                    block.map_err(|error| StorageError::Corrupt(format!("{hash}: {error}")))?;
                self.push_with("block", |payload| encode_without_witnesses(&block, payload));
            }
        }
        self.blocks.push((hash, info.header.merkle_root));
        Ok(true)
    }

    /// Serves a transaction of the mempool. Mined transactions and orphans are never served.
    fn serve_transaction(&mut self, node: &NodeContext, item: Inventory) -> bool {
        let tx = match item {
            Inventory::Tx(txid) | Inventory::WitnessTx(txid) => node.mempool().transaction(&txid),
            Inventory::Wtx(wtxid) => {
                node.mempool().read().get_by_wtxid(&wtxid).map(|it| it.tx.clone())
            }
            _ => None,
        };
        let Some(tx) = tx else { return false };
        self.push_with("tx", |payload| match item {
            Inventory::Tx(_) => tx.encode_without_witness(payload),
            _ => tx.encode(payload),
        });
        self.transactions.push(tx.txid());
        node.mempool().mark_relayed(&tx.txid());
        true
    }
}

fn encode_without_witnesses(block: &Block, sink: &mut impl Sink) {
    block.header.encode(sink);
    sink.put_compact(block.transactions.len() as u64);
    block.transactions.iter().for_each(|tx| tx.encode_without_witness(sink));
}

/// The active blocks after the first of `locator` that is active.
fn blocks_after(locator: &Locator, view: &ChainView, limit: usize) -> Vec<BlockInfo> {
    let common =
        locator.hashes.iter().filter_map(|hash| view.info(*hash)).find(|it| view.is_active(it));
    let first = common.map(|common| common.height).unwrap_or_default() + 1;
    first.through(view.tip().height).take(limit).filter_map(|at| view.block_at(at)).collect()
}

/// The blocks that answer a `getheaders`. An empty locator asks for the header of its stop alone.
pub(super) fn headers(locator: &Locator, view: &ChainView) -> Vec<BlockInfo> {
    if locator.hashes.is_empty() {
        return view.info(locator.stop).filter(|only| view.is_active(only)).into_iter().collect();
    }
    let mut blocks = blocks_after(locator, view, MAX_HEADERS);
    if let Some(stop) = blocks.iter().position(|block| block.hash == locator.stop) {
        blocks.truncate(stop + 1);
    }
    blocks
}

/// The hashes that answer a `getblocks`. Unlike `getheaders`, it leaves out its stop.
pub(super) fn block_ids(locator: &Locator, view: &ChainView) -> Vec<Inventory> {
    let hashes = blocks_after(locator, view, MAX_BLOCK_IDS).into_iter().map(|block| block.hash);
    hashes.take_while(|hash| *hash != locator.stop).map(Inventory::Block).collect()
}
