//! Blocks and headers.

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::{Encode, Height};

use super::{BLOCKHASH, available, confirmations, find, transaction};
use crate::format::difficulty::{difficulty, target};
use crate::format::transaction::Spent;
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getblockhash",
        category: Category::Blockchain,
        summary: "Tells which block of the active chain is at a height.",
        params: &[Param::required("height", Kind::Number, "The height.")],
        result: "The block's hash, which no redaction changes.",
        differences: "",
        handler: getblockhash,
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
                      `redacted: true`.",
        handler: getblockheader,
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
                      cut. Stock libraries parse it, but its txids no longer give its merkle \
                      root. Txids, sizes and weights in objects are those as mined. Off the \
                      active chain there is no `fee` or `prevout`.",
        handler: getblock,
    },
];

fn getblockhash(call: &Call) -> RpcResult {
    let height = u32::try_from(call.get::<i64>("height")?).ok();
    let block = height.and_then(|height| call.node().view().block_at(Height(height)));
    let block = block.ok_or_else(|| RpcError::invalid_parameter("Block height out of range"))?;
    Ok(json!(block.hash))
}

fn getblockheader(call: &Call) -> RpcResult {
    let view = call.node().view();
    let info = find(&view, call.get("blockhash")?)?;
    Ok(match call.get("verbose")? {
        Verbosity(0) => hex::encode(info.header.to_bytes()).into(),
        _ => describe_header(&view, &info),
    })
}

fn getblock(call: &Call) -> RpcResult {
    let view = call.node().view();
    let mut info = find(&view, call.get("blockhash")?)?;
    let Verbosity(verbosity) = call.get("verbosity")?;
    if verbosity == 0 {
        let mut bytes = Vec::new();
        match call.get("full")? {
            true => available(view.full_block(info.hash)?)?.encode(&mut bytes),
            false => available(view.block(info.hash)?)?.encode_stock(&mut bytes),
        }
        return Ok(hex::encode(bytes).into());
    }

    let block = available(view.block(info.hash)?)?;
    // The root must be this body's, even if a redaction came between the two reads.
    info.header = block.header;
    let mut json = describe_header(&view, &info);
    json["strippedsize"] = block.base_size().into();
    json["size"] = block.total_size().into();
    json["weight"] = block.weight().into();
    json["tx"] = if verbosity == 1 {
        block.transactions.iter().map(|tx| json!(tx.txid())).collect()
    } else {
        let undo = if view.is_active(&info) { view.undo(info.height)? } else { Vec::new() };
        let spent = |position: usize| match undo.get(position) {
            Some(coins) if verbosity == 2 => Spent::Fee(coins),
            Some(coins) => Spent::Prevouts(coins),
            None => Spent::Unknown,
        };
        let transactions = block.transactions.iter().enumerate();
        let described = transactions.map(|(n, tx)| transaction::describe(&view, tx, spent(n)));
        described.collect::<RpcResult>()?
    };
    Ok(json)
}

fn describe_header(view: &ChainView, info: &BlockInfo) -> Value {
    let (header, confirmations) = (info.header, confirmations(view, info));
    let mut json = json!({
        "hash": info.hash,
        "confirmations": confirmations.map_or(-1, i64::from),
        "height": info.height,
        "version": header.version,
        "versionHex": format!("{:08x}", header.version),
        "merkleroot": header.merkle_root,
        "oldmerkleroot": header.old_merkle_root,
        "time": header.time,
        "mediantime": info.median_time,
        "nonce": header.nonce,
        "bits": format!("{:08x}", header.bits),
        "target": target(header.bits),
        "difficulty": difficulty(header.bits),
        "chainwork": info.work.to_string(),
        "nTx": info.tx_count.unwrap_or(0),
    });
    if info.height > Height::GENESIS {
        json["previousblockhash"] = json!(header.prev_blockhash);
    }
    if let Some(next) = confirmations.and_then(|_| view.block_at(info.height + 1)) {
        json["nextblockhash"] = json!(next.hash);
    }
    if info.is_redacted() {
        json["redacted"] = true.into();
    }
    json
}
