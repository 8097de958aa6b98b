//! What is in the mempool.

use redact_node::mempool::{Entry, Pool};
use redact_primitives::Txid;

use crate::methods::prelude::*;
use crate::results::mempool::{EntriesByTxid, MempoolEntry, MempoolInfo};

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
        handler: &|call: &Call| Ok(MempoolInfo::new(call.node().mempool())),
    },
    Method {
        name: "getmempoolentry",
        category: Category::Blockchain,
        summary: "Describes a transaction in the mempool.",
        params: &[TXID],
        result: "`{vsize, weight, time, height, descendantcount, descendantsize, ancestorcount, \
                 ancestorsize, wtxid, fees: {base, modified, ancestor, descendant}, depends, \
                 spentby, bip125-replaceable, unbroadcast}`",
        differences: "",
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
];

fn is_verbose(call: &Call) -> RpcResult<bool> {
    Ok(call.get::<Verbosity>("verbose")?.0 > 0)
}

fn find<'a>(pool: &'a Pool, txid: &Txid) -> RpcResult<&'a Entry> {
    pool.get(txid).ok_or_else(|| RpcError::not_found("Transaction not in mempool"))
}

#[derive(Serialize)]
struct NumberedListing {
    txids: Vec<Txid>,
    mempool_sequence: u64,
}

fn getrawmempool(call: &Call) -> RpcResult<Reply> {
    let (verbose, with_sequence) = (is_verbose(call)?, call.get("mempool_sequence")?);
    if verbose && with_sequence {
        let message = "Verbose results cannot contain mempool sequence values.";
        return Err(RpcError::invalid_parameter(message));
    }
    let pool = call.node().mempool().read();
    if verbose {
        let entries = EntriesByTxid::new(&pool, pool.iter());
        drop(pool);
        return Reply::of(&entries);
    }
    let (txids, mempool_sequence) = (pool.iter().map(Entry::txid).collect(), pool.event_sequence());
    drop(pool);
    let listing = NumberedListing { txids, mempool_sequence };
    if with_sequence { Reply::of(&listing) } else { Reply::of(&listing.txids) }
}

fn getmempoolentry(call: &Call) -> RpcResult<MempoolEntry> {
    let pool = call.node().mempool().read();
    Ok(MempoolEntry::new(&pool, find(&pool, &call.get("txid")?)?))
}

fn relatives(call: &Call, of: for<'a> fn(&'a Pool, &Txid) -> Vec<&'a Entry>) -> RpcResult<Reply> {
    let (txid, verbose) = (call.get("txid")?, is_verbose(call)?);
    let pool = call.node().mempool().read();
    find(&pool, &txid)?;
    let entries = of(&pool, &txid).into_iter();
    match verbose {
        true => Reply::of(&EntriesByTxid::new(&pool, entries)),
        false => Reply::of(&entries.map(Entry::txid).collect::<Vec<_>>()),
    }
}
