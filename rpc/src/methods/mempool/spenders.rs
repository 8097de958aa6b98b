//! Which transaction spends an output.

use redact_node::Node;
use redact_node::index::Spender;
use redact_primitives::{BlockHash, Encode, OutPoint, Txid};

use crate::methods::prelude::*;

/// The most bytes of spenders in one result. Many outputs can have the same large spender.
const MAX_SPENDER_BYTES: usize = 64 << 20;

const OPTIONS: &[Param] = &[
    Param::optional(
        "mempool_only",
        Kind::Bool,
        "Whether to leave the chain out. By default it is searched if `-txospenderindex` is on.",
    ),
    Param::optional("return_spending_tx", Kind::Bool, "Whether to give each spender's hex.")
        .default("false"),
];

pub(crate) const METHODS: &[Method] = &[Method {
    name: "gettxspendingprevout",
    category: Category::Blockchain,
    summary: "Finds the transactions that spend some outputs, in the mempool or the active chain.",
    params: &[
        Param::required("outputs", Kind::Array, "A list of `{txid, vout}`."),
        Param::optional("options", Kind::Object, "Where to look, and what to give.")
            .fields(OPTIONS),
    ],
    result: "`[{txid, vout, spendingtxid, spendingtx, blockhash}]`, without the last three where \
             there is no spender, and without `blockhash` for one in the mempool.",
    differences: "`spendingtx` of a redacted transaction is as cut. The spenders of one call \
 may take 64 MiB.",
    handler: &gettxspendingprevout,
}];

#[derive(Serialize)]
struct Spending {
    txid: Txid,
    vout: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    spendingtxid: Option<Txid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spendingtx: Option<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blockhash: Option<BlockHash>,
}

fn gettxspendingprevout(call: &Call) -> RpcResult<Vec<Spending>> {
    let outpoints: Vec<OutPoint> = call.get("outputs")?;
    if outpoints.is_empty() {
        return Err(RpcError::invalid_parameter("Invalid parameter, outputs are missing"));
    }
    let (options, node) = (call.arg("options")?, call.node());
    let mempool_only: Option<bool> = options.get("mempool_only")?;
    let mempool_only = mempool_only.unwrap_or(node.indexes().spenders().is_none());
    let (with_hex, mut length) = (options.get("return_spending_tx")?, 0);
    let describe = |outpoint: OutPoint| {
        let spending = find_spending(node, outpoint, mempool_only, with_hex)?;
        length += spending.spendingtx.as_ref().map_or(0, |Hex(bytes)| bytes.len());
        let too_long = || {
            RpcError::misc(format!(
                "The spenders take over {MAX_SPENDER_BYTES} bytes. Ask for fewer outputs"
            ))
        };
        (length <= MAX_SPENDER_BYTES).then_some(spending).ok_or_else(too_long)
    };
    outpoints.into_iter().map(describe).collect()
}

fn find_spending(
    node: &Node,
    outpoint: OutPoint,
    mempool_only: bool,
    with_hex: bool,
) -> RpcResult<Spending> {
    let mut tx = node.mempool().read().spender(&outpoint).map(|entry| entry.tx.clone());
    let (mut spendingtxid, mut blockhash) = (tx.as_ref().map(|tx| tx.txid()), None);
    if tx.is_none() && !mempool_only {
        match node.indexes().spenders().map(|index| index.find(&outpoint)).transpose()? {
            Some(Spender::None) => {}
            Some(Spender::Confirmed(txid, block)) => {
                (spendingtxid, blockhash) = (Some(txid), Some(block));
                if with_hex {
                    tx = node.view().transaction(txid)?.map(|(tx, _)| tx);
                }
            }
            _ => {
                let message = "Mempool lacks a relevant spend, and txospenderindex is unavailable.";
                return Err(RpcError::misc(message));
            }
        }
    }
    let spendingtx = tx.filter(|_| with_hex).map(|tx| Hex(tx.to_bytes()));
    Ok(Spending { txid: outpoint.txid, vout: outpoint.vout, spendingtxid, spendingtx, blockhash })
}
