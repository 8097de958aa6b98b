//! The JSON of a header and of a block.

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::{Block, BlockHash, Height, MerkleRoot, Txid};
use serde::Serialize;

use super::transaction::{Spent, TransactionResult};
use crate::error::RpcResult;
use crate::format::difficulty::{difficulty, target};
use crate::reply::{Reply, is_false};

/// How many blocks there are from `block` to the tip, both included, if it is in the active chain.
pub(crate) fn confirmations(view: &ChainView, block: &BlockInfo) -> Option<u32> {
    view.is_active(block).then(|| view.tip().height.0 - block.height.0 + 1)
}

/// A header's `bits` in the three forms that Bitcoin Core gives together.
#[derive(Serialize)]
pub(crate) struct Difficulty {
    bits: String,
    target: Option<String>,
    difficulty: f64,
}

impl Difficulty {
    pub(crate) fn new(bits: u32) -> Self {
        Self { bits: format!("{bits:08x}"), target: target(bits), difficulty: difficulty(bits) }
    }
}

/// A header as `getblockheader` shows it.
#[derive(Serialize)]
pub(crate) struct HeaderResult {
    hash: BlockHash,
    confirmations: i64,
    height: Height,
    version: i32,
    #[serde(rename = "versionHex")]
    version_hex: String,
    merkleroot: MerkleRoot,
    oldmerkleroot: MerkleRoot,
    time: u32,
    mediantime: u32,
    nonce: u32,
    #[serde(flatten)]
    difficulty: Difficulty,
    chainwork: String,
    #[serde(rename = "nTx")]
    tx_count: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    previousblockhash: Option<BlockHash>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nextblockhash: Option<BlockHash>,
    #[serde(skip_serializing_if = "is_false")]
    committed: bool,
    #[serde(skip_serializing_if = "is_false")]
    redacted: bool,
}

impl HeaderResult {
    pub(crate) fn new(view: &ChainView, info: &BlockInfo) -> Self {
        let (header, confirmations) = (info.header, confirmations(view, info));
        let next = confirmations.and_then(|_| view.block_at(info.height + 1));
        Self {
            hash: info.hash,
            confirmations: confirmations.map_or(-1, i64::from),
            height: info.height,
            version: header.version,
            version_hex: format!("{:08x}", header.version),
            merkleroot: header.merkle_root,
            oldmerkleroot: header.old_merkle_root,
            time: header.time,
            mediantime: info.median_time,
            nonce: header.nonce,
            difficulty: Difficulty::new(header.bits),
            chainwork: info.work.to_string(),
            tx_count: info.tx_count.unwrap_or(0),
            previousblockhash: (info.height > Height::GENESIS).then_some(header.prev_blockhash),
            nextblockhash: next.map(|next| next.hash),
            committed: header.is_committed(),
            redacted: info.is_redacted(),
        }
    }
}

/// How much a block's JSON tells of each transaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TxDetail {
    /// Its txid.
    Txid,
    /// The transaction and its fee.
    Fee,
    /// The transaction, its fee and the outputs that it spent.
    Prevouts,
}

#[derive(Serialize)]
struct BlockResult<'a> {
    #[serde(flatten)]
    header: HeaderResult,
    strippedsize: usize,
    size: usize,
    weight: usize,
    tx: Transactions<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Transactions<'a> {
    Txids(Vec<Txid>),
    Whole(Vec<TransactionResult<'a>>),
}

/// A block as `getblock` shows it.
pub(crate) fn block_reply(
    view: &ChainView,
    mut info: BlockInfo,
    block: &Block,
    detail: TxDetail,
) -> RpcResult<Reply> {
    // The root must be this body's, even if a redaction came after `info` was read.
    info.header = block.header;
    let needs_undo = detail != TxDetail::Txid && view.is_active(&info);
    let undo = if needs_undo { view.undo(info.height)? } else { Vec::new() };
    let spent = |position: usize| match undo.get(position) {
        Some(coins) if detail == TxDetail::Fee => Spent::Fee(coins),
        Some(coins) => Spent::Prevouts(coins),
        None => Spent::Unknown,
    };
    let transactions = block.transactions.iter();
    let tx = if detail == TxDetail::Txid {
        Transactions::Txids(transactions.map(|tx| tx.txid()).collect())
    } else {
        let describe = |(tx, position)| TransactionResult::in_chain(view, tx, spent(position));
        let described = transactions.map(AsRef::as_ref).zip(0..).map(describe);
        Transactions::Whole(described.collect::<RpcResult<_>>()?)
    };
    Reply::of(&BlockResult {
        header: HeaderResult::new(view, &info),
        strippedsize: block.base_size(),
        size: block.total_size(),
        weight: block.weight(),
        tx,
    })
}
