//! The UTXO set.

use redact_primitives::{BlockHash, Height, OutPoint};

use crate::arg::excerpt;
use crate::methods::prelude::*;
use crate::results::script::ScriptPubKey;

/// What Bitcoin Core's `bogosize` counts for a coin, besides its script.
const BOGO_BYTES_PER_COIN: u64 = 50;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "gettxout",
        category: Category::Blockchain,
        summary: "Describes an output, if it is unspent.",
        params: &[
            Param::required("txid", Kind::Hex, "Its transaction's txid, as mined."),
            Param::required("n", Kind::Number, "Its index."),
            Param::optional(
                "include_mempool",
                Kind::Bool,
                "Whether the mempool's transactions count as having made and spent outputs.",
            )
            .default("true"),
        ],
        result: "`{bestblock, confirmations, value, scriptPubKey, coinbase}`, or null.",
        differences: "",
        handler: &gettxout,
    },
    Method {
        name: "gettxoutsetinfo",
        category: Category::Blockchain,
        summary: "Counts and hashes the UTXO set, which no redaction changes.",
        params: &[
            Param::optional("hash_type", Kind::String, "`hash_serialized_3` or `none`.")
                .default("\"hash_serialized_3\""),
            Param::optional("hash_or_height", Kind::Any, "Must be null."),
            Param::optional("use_index", Kind::Bool, "Ignored."),
        ],
        result: "`{height, bestblock, txouts, bogosize, hash_serialized_3, total_amount, \
                 transactions}`",
        differences: "There is no `muhash` or `disk_size`, and no index for earlier blocks.",
        handler: &gettxoutsetinfo,
    },
];

#[derive(Serialize)]
struct UnspentOutput<'a> {
    bestblock: BlockHash,
    confirmations: u32,
    value: Btc,
    #[serde(rename = "scriptPubKey")]
    script_pubkey: ScriptPubKey<'a>,
    coinbase: bool,
}

fn gettxout(call: &Call) -> RpcResult<Reply> {
    let outpoint = OutPoint { txid: call.get("txid")?, vout: call.get("n")? };
    let include_mempool: bool = call.get("include_mempool")?;
    let pool = call.node().mempool().read();
    let tip = pool.view().tip();
    let coin = match include_mempool {
        true if pool.spender(&outpoint).is_some() => None,
        true => pool.coin(&outpoint)?,
        false => pool.view().coin(&outpoint)?,
    };
    drop(pool);
    Reply::of(&coin.as_ref().map(|coin| UnspentOutput {
        bestblock: tip.hash,
        confirmations: (tip.height + 1).0 - coin.height.0,
        value: Btc(coin.output.value),
        script_pubkey: ScriptPubKey::new(&coin.output.script_pubkey),
        coinbase: coin.is_coinbase,
    }))
}

#[derive(Serialize)]
struct UtxoSetInfo {
    height: Height,
    bestblock: BlockHash,
    txouts: u64,
    bogosize: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    hash_serialized_3: Option<Hex<[u8; 32]>>,
    total_amount: Btc,
    transactions: u64,
}

fn gettxoutsetinfo(call: &Call) -> RpcResult<UtxoSetInfo> {
    let with_hash = match call.get("hash_type")? {
        "hash_serialized_3" => true,
        "none" => false,
        other => {
            return Err(RpcError::invalid_parameter(format!(
                "'{}' is not a valid hash_type: use hash_serialized_3 or none",
                excerpt(other)
            )));
        }
    };
    if !call.arg("hash_or_height")?.value.is_null() {
        let message = "Querying specific block heights requires coinstatsindex";
        return Err(RpcError::invalid_parameter(message));
    }

    let view = call.node().view();
    let mut summary = view.utxo_summary()?;
    // Bitcoin Core shows this hash backwards, as it does a txid.
    summary.hash.reverse();
    Ok(UtxoSetInfo {
        height: view.tip().height,
        bestblock: view.tip().hash,
        txouts: summary.coins,
        bogosize: summary.coins * BOGO_BYTES_PER_COIN + summary.script_bytes,
        hash_serialized_3: with_hash.then_some(Hex(summary.hash)),
        total_amount: Btc(summary.total),
        transactions: summary.transactions,
    })
}
