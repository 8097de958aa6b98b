//! What is in the mempool, and what fee gets mined.

use redact_node::mempool::{Entry, MAX_CONFIRMATION_TARGET, Pool};
use redact_primitives::{OutPoint, Txid};

use crate::methods::prelude::*;

const TXID: Param = Param::required("txid", Kind::Hex, "A transaction in the mempool.");
const VERBOSE: Param =
    Param::optional("verbose", Kind::Verbosity, "Whether to give entries, not only txids.")
        .default("false");
const LISTING: &str =
    "The txids, parents first; if verbose, `{txid: entry}`, as `getmempoolentry`.";

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getrawmempool",
        category: Category::Blockchain,
        summary: "Lists the transactions in the mempool.",
        params: &[
            VERBOSE,
            Param::optional(
                "mempool_sequence",
                Kind::Bool,
                "Whether to give `{txids, mempool_sequence}`, a number that grows with each change.",
            )
            .default("false"),
        ],
        result: LISTING,
        differences: "",
        handler: &getrawmempool,
    },
    Method {
        name: "getmempoolinfo",
        category: Category::Blockchain,
        summary: "Tells the mempool's size and fee rules.",
        params: &[],
        result: "`{loaded, size, bytes, usage, total_fee, maxmempool, mempoolminfee, \
                 minrelaytxfee, incrementalrelayfee, unbroadcastcount, fullrbf, \
                 permitbaremultisig, maxdatacarriersize}`. Rates are in BTC/kvB.",
        differences: "",
        handler: &getmempoolinfo,
    },
    Method {
        name: "getmempoolentry",
        category: Category::Blockchain,
        summary: "Describes a transaction in the mempool.",
        params: &[TXID],
        result: "`{vsize, weight, time, height, descendantcount, descendantsize, ancestorcount, \
                 ancestorsize, wtxid, fees: {base, modified, ancestor, descendant}, depends, \
                 spentby, bip125-replaceable, unbroadcast}`",
        differences: "`modified` equals `base`: there is no `prioritisetransaction`.",
        handler: &getmempoolentry,
    },
    Method {
        name: "getmempoolancestors",
        category: Category::Blockchain,
        summary: "Lists the transactions in the mempool that one depends on.",
        params: &[TXID, VERBOSE],
        result: LISTING,
        differences: "",
        handler: &|call: &Call| relatives(call, Pool::ancestors),
    },
    Method {
        name: "getmempooldescendants",
        category: Category::Blockchain,
        summary: "Lists the transactions in the mempool that depend on one.",
        params: &[TXID, VERBOSE],
        result: LISTING,
        differences: "",
        handler: &|call: &Call| relatives(call, Pool::descendants),
    },
    Method {
        name: "gettxspendingprevout",
        category: Category::Blockchain,
        summary: "Finds the transactions in the mempool that spend some outputs.",
        params: &[Param::required("outputs", Kind::Array, "A list of `{txid, vout}`.")],
        result: "`[{txid, vout, spendingtxid}]`, without `spendingtxid` where there is none.",
        differences: "",
        handler: &gettxspendingprevout,
    },
    Method {
        name: "estimatesmartfee",
        category: Category::Util,
        summary: "Estimates the fee rate that gets a transaction mined in time.",
        params: &[
            Param::required("conf_target", Kind::Number, "Within how many blocks, 1 to 1008."),
            Param::optional(
                "estimate_mode",
                Kind::String,
                "`unset`, `economical` or `conservative`.",
            )
            .default("\"economical\""),
        ],
        result: "`{feerate, blocks}` in BTC/kvB, or `{errors, blocks}` if the node has seen too \
                 few transactions confirm.",
        differences: "Every mode gives the same answer, from what the node saw since it started.",
        handler: &estimatesmartfee,
    },
];

/// An entry with what only the pool knows of it, so that its JSON is made without the lock.
struct Row {
    entry: Entry,
    signals_replacement: bool,
    is_unbroadcast: bool,
}

impl Row {
    fn new(pool: &Pool, entry: &Entry) -> Self {
        // BIP125.
        let signals = |e: &Entry| e.tx.inputs.iter().any(|input| input.sequence < u32::MAX - 1);
        let txid = entry.txid();
        Self {
            entry: entry.clone(),
            signals_replacement: signals(entry) || pool.ancestors(&txid).into_iter().any(signals),
            is_unbroadcast: pool.is_unbroadcast(&txid),
        }
    }

    fn to_json(&self) -> Value {
        let entry = &self.entry;
        json!({
            "vsize": entry.vsize,
            "weight": entry.tx.weight(),
            "time": entry.time,
            "height": entry.height,
            "descendantcount": entry.descendants.count,
            "descendantsize": entry.descendants.vsize,
            "ancestorcount": entry.ancestors.count,
            "ancestorsize": entry.ancestors.vsize,
            "wtxid": entry.tx.wtxid(),
            "fees": {
                "base": btc(entry.fee),
                "modified": btc(entry.fee),
                "ancestor": btc(entry.ancestors.fee),
                "descendant": btc(entry.descendants.fee),
            },
            "depends": entry.parents,
            "spentby": entry.children,
            "bip125-replaceable": self.signals_replacement,
            "unbroadcast": self.is_unbroadcast,
        })
    }
}

fn by_txid(rows: Vec<Row>) -> Value {
    rows.iter().map(|row| (row.entry.txid().to_string(), row.to_json())).collect()
}

fn is_verbose(call: &Call) -> RpcResult<bool> {
    Ok(call.get::<Verbosity>("verbose")?.0 > 0)
}

fn find<'a>(pool: &'a Pool, txid: &Txid) -> RpcResult<&'a Entry> {
    pool.get(txid).ok_or_else(|| RpcError::not_found("Transaction not in mempool"))
}

fn getrawmempool(call: &Call) -> RpcResult {
    let (verbose, with_sequence) = (is_verbose(call)?, call.get("mempool_sequence")?);
    if verbose && with_sequence {
        let message = "Verbose results cannot contain mempool sequence values.";
        return Err(RpcError::invalid_parameter(message));
    }
    let pool = call.node().mempool().read();
    if verbose {
        let rows = pool.iter().map(|entry| Row::new(&pool, entry)).collect();
        drop(pool);
        return Ok(by_txid(rows));
    }
    let (txids, sequence) = (pool.iter().map(Entry::txid).collect::<Vec<_>>(), pool.sequence());
    drop(pool);
    Ok(if with_sequence {
        json!({"txids": txids, "mempool_sequence": sequence})
    } else {
        json!(txids)
    })
}

fn getmempoolinfo(call: &Call) -> RpcResult {
    let mempool = call.node().mempool();
    let (config, min_fee_rate) = (mempool.config(), mempool.min_fee_rate());
    let pool = mempool.read();
    Ok(json!({
        // The saved pool is loaded before any call is served.
        "loaded": true,
        "size": pool.len(),
        "bytes": pool.totals().vsize,
        "usage": pool.usage(),
        "total_fee": btc(pool.totals().fee),
        "maxmempool": config.max_usage,
        "mempoolminfee": btc(min_fee_rate.per_kvb()),
        "minrelaytxfee": btc(config.min_relay_fee.per_kvb()),
        "incrementalrelayfee": btc(config.incremental_relay_fee.per_kvb()),
        "unbroadcastcount": pool.unbroadcast().count(),
        "fullrbf": true,
        "permitbaremultisig": true,
        "maxdatacarriersize": config.data_carrier_size,
    }))
}

fn getmempoolentry(call: &Call) -> RpcResult {
    let pool = call.node().mempool().read();
    Ok(Row::new(&pool, find(&pool, &call.get("txid")?)?).to_json())
}

fn relatives(call: &Call, of: for<'a> fn(&'a Pool, &Txid) -> Vec<&'a Entry>) -> RpcResult {
    let (txid, verbose) = (call.get("txid")?, is_verbose(call)?);
    let pool = call.node().mempool().read();
    find(&pool, &txid)?;
    let entries = of(&pool, &txid).into_iter();
    Ok(match verbose {
        true => by_txid(entries.map(|entry| Row::new(&pool, entry)).collect()),
        false => entries.map(|entry| json!(entry.txid())).collect(),
    })
}

fn gettxspendingprevout(call: &Call) -> RpcResult {
    let outputs: Vec<Arg> = call.get("outputs")?;
    if outputs.is_empty() {
        return Err(RpcError::invalid_parameter("Invalid parameter, outputs are missing"));
    }
    let describe = |output: Arg| {
        let outpoint = OutPoint { txid: output.get("txid")?, vout: output.get("vout")? };
        let mut result = json!({"txid": outpoint.txid, "vout": outpoint.vout});
        if let Some(spender) = call.node().mempool().read().spender(&outpoint) {
            result["spendingtxid"] = json!(spender.txid());
        }
        Ok(result)
    };
    outputs.into_iter().map(describe).collect()
}

fn estimatesmartfee(call: &Call) -> RpcResult {
    let target = u32::try_from(call.get::<i64>("conf_target")?).unwrap_or(0);
    if !(1..=MAX_CONFIRMATION_TARGET).contains(&target) {
        return Err(RpcError::invalid_parameter(format!(
            "Invalid conf_target, must be between 1 and {MAX_CONFIRMATION_TARGET}"
        )));
    }
    let mode = call.get::<&str>("estimate_mode")?.to_lowercase();
    if !matches!(mode.as_str(), "unset" | "economical" | "conservative") {
        return Err(RpcError::invalid_parameter(
            r#"Invalid estimate_mode parameter, must be one of: "unset", "economical", "conservative""#,
        ));
    }
    Ok(match call.node().mempool().estimate_fee_rate(target) {
        Some(rate) => json!({"feerate": btc(rate.per_kvb()), "blocks": target}),
        None => json!({"errors": ["Insufficient data or no feerate found"], "blocks": 0}),
    })
}
