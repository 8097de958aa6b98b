//! Blocks and headers.

use redact_primitives::{BlockHash, Encode, Height};

use super::{BLOCKHASH, available, find};
use crate::methods::prelude::*;
use crate::results::block::{HeaderResult, TxDetail, block_reply};

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getblockhash",
        category: Category::Blockchain,
        summary: "Tells which block of the active chain is at a height.",
        params: &[Param::required("height", Kind::Number, "The height.")],
        result: "The block's hash, which no redaction changes.",
        differences: "",
        handler: &getblockhash,
    },
    Method {
        name: "getblockheader",
        category: Category::Blockchain,
        summary: "Gives a block's header.",
        params: &[
            BLOCKHASH,
            Param::optional("verbose", Kind::Verbosity, "Whether to give an object, not hex.")
                .default("true"),
        ],
        result: "`{hash, confirmations, height, version, versionHex, merkleroot, oldmerkleroot, \
                 time, mediantime, nonce, bits, target, difficulty, chainwork, nTx, \
                 previousblockhash, nextblockhash}`, or the 80 bytes as mined. Off the active \
                 chain, `confirmations` is -1.",
        differences: "`merkleroot` is the root over the transactions as they read now, and \
                      `oldmerkleroot` the one that was mined. A redacted block gains \
                      `redacted: true`, and one that commits to its payments `committed: true`.",
        handler: &getblockheader,
    },
    Method {
        name: "getblock",
        category: Category::Blockchain,
        summary: "Gives a block.",
        params: &[
            BLOCKHASH,
            Param::optional(
                "verbosity",
                Kind::Verbosity,
                "0 for hex, 1 for an object with txids, 2 with transactions, 3 also with the \
                 outputs that they spent.",
            )
            .alias("verbose")
            .default("1"),
            Param::optional(
                "full",
                Kind::Bool,
                "At verbosity 0, whether to give a redacted block's full form, with its new root \
                 and its records. `submitblock` needs that form.",
            )
            .default("false"),
        ],
        result: "Hex, or the fields of `getblockheader` and `{strippedsize, size, weight, tx}`.",
        differences: "The hex of a redacted block is the header as mined and the transactions as \
                      cut. Stock libraries parse it, but unless only witnesses were cut, its \
                      txids no longer give its merkle root. Txids, sizes and weights in objects \
                      are those as mined. Off the active chain there is no `fee` or `prevout`. \
                      There is no `coinbase_tx`.",
        handler: &getblock,
    },
];

fn getblockhash(call: &Call) -> RpcResult<BlockHash> {
    let height = u32::try_from(call.get::<i64>("height")?).ok();
    let block = height.and_then(|height| call.node().view().block_at(Height(height)));
    let block = block.ok_or_else(|| RpcError::invalid_parameter("Block height out of range"))?;
    Ok(block.hash)
}

fn getblockheader(call: &Call) -> RpcResult<Reply> {
    let view = call.node().view();
    let info = find(&view, call.get("blockhash")?)?;
    match call.get("verbose")? {
        Verbosity(0) => Reply::of(&Hex(info.header.to_bytes())),
        _ => Reply::of(&HeaderResult::new(&view, &info)),
    }
}

fn getblock(call: &Call) -> RpcResult<Reply> {
    let view = call.node().view();
    let info = find(&view, call.get("blockhash")?)?;
    let detail = match call.get("verbosity")? {
        Verbosity(0) => {
            let mut bytes = Vec::new();
            match call.get("full")? {
                true => available(view.full_block(info.hash)?)?.encode(&mut bytes),
                false => available(view.block(info.hash)?)?.encode_stock(&mut bytes),
            }
            return Reply::of(&Hex(bytes));
        }
        Verbosity(1) => TxDetail::Txid,
        Verbosity(2) => TxDetail::Fee,
        _ => TxDetail::Prevouts,
    };
    block_reply(&view, info, &*available(view.block(info.hash)?)?, detail)
}
