//! A transaction of the chain or the mempool.

use std::sync::Arc;

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::{BlockHash, Encode, SealedTx, Txid};

use super::available;
use crate::methods::prelude::*;
use crate::results::block::confirmations;
use crate::results::transaction::{Spent, TransactionResult};

pub(crate) const METHODS: &[Method] = &[Method {
    name: "getrawtransaction",
    category: Category::Rawtransactions,
    summary: "Gives a transaction of the active chain or the mempool.",
    params: &[
        Param::required("txid", Kind::Hex, "Its txid, as mined."),
        Param::optional(
            "verbosity",
            Kind::Verbosity,
            "0 for hex, 1 for an object, 2 also for a confirmed one's `fee` and each `prevout`.",
        )
        .alias("verbose")
        .default("0"),
        Param::optional("blockhash", Kind::Hex, "The only block to look in, on any branch."),
    ],
    result: "Hex, or the fields of `decoderawtransaction` and `{hex, blockhash, confirmations, \
             time, blocktime}`. With `blockhash`, also `in_active_chain`.",
    differences: "The transaction index is always on. A redacted transaction is given as cut, so \
                  its hex no longer hashes to its `txid`, unless only witnesses were cut. Its \
                  object gains `redacted: true` and `redactions: [{id, editheight, pockets, \
                  removedbytes}]`, oldest first; the last also has `candidateid`.",
    handler: &getrawtransaction,
}];

/// A transaction, and where it is if it is in a block.
struct Found {
    tx: Arc<SealedTx>,
    place: Option<(BlockInfo, usize)>,
}

/// A transaction of a block, and where that block stands.
#[derive(Serialize)]
struct MinedTransaction<'a> {
    #[serde(flatten)]
    tx: TransactionResult<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    in_active_chain: Option<bool>,
    blockhash: BlockHash,
    confirmations: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blocktime: Option<u32>,
}

fn getrawtransaction(call: &Call) -> RpcResult<Reply> {
    let (txid, Verbosity(verbosity)) = (call.get("txid")?, call.get("verbosity")?);
    let named_block = call.get("blockhash")?;
    if txid == call.node().params().genesis.transactions[0].txid() {
        return Err(RpcError::not_found(
            "The genesis block coinbase is not considered an ordinary transaction and cannot be \
             retrieved",
        ));
    }
    let (view, pooled) = {
        let pool = call.node().mempool().read();
        (pool.view().clone(), pool.get(&txid).map(|entry| entry.tx.clone()))
    };
    let Found { tx, place } = match (named_block, pooled) {
        (Some(hash), _) => find_in_block(&view, txid, hash)?,
        (None, Some(tx)) => Found { tx, place: None },
        (None, None) => find_in_chain(&view, txid)?,
    };
    if verbosity == 0 {
        return Reply::of(&Hex(tx.to_bytes()));
    }
    let Some((block, position)) = place else {
        return Reply::of(&TransactionResult::in_chain(&view, &tx, Spent::Unknown)?);
    };

    let depth = confirmations(&view, &block);
    let undo = if verbosity > 1 && depth.is_some() { view.undo(block.height)? } else { Vec::new() };
    let spent = undo.get(position).map_or(Spent::Unknown, |coins| Spent::Prevouts(coins));
    let time = depth.map(|_| block.header.time);
    Reply::of(&MinedTransaction {
        tx: TransactionResult::in_chain(&view, &tx, spent)?,
        in_active_chain: named_block.map(|_| depth.is_some()),
        blockhash: block.hash,
        confirmations: depth.unwrap_or(0),
        time,
        blocktime: time,
    })
}

fn find_in_chain(view: &ChainView, txid: Txid) -> RpcResult<Found> {
    let (tx, at) = view
        .transaction(txid)?
        .ok_or_else(|| missing("No such mempool or blockchain transaction"))?;
    Ok(Found { tx, place: view.block_at(at.height).map(|block| (block, at.position as usize)) })
}

fn find_in_block(view: &ChainView, txid: Txid, hash: BlockHash) -> RpcResult<Found> {
    let info = view.info(hash).ok_or_else(|| RpcError::not_found("Block hash not found"))?;
    let block = available(view.block(hash)?)?;
    let position = (block.transactions.iter().position(|tx| tx.txid() == txid))
        .ok_or_else(|| missing("No such transaction found in the provided block"))?;
    Ok(Found { tx: block.transactions[position].clone(), place: Some((info, position)) })
}

fn missing(cause: &str) -> RpcError {
    RpcError::not_found(format!("{cause}. Use gettransaction for wallet transactions."))
}
