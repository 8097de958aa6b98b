//! The JSON of the mempool and of its entries. Each is copied out of the pool, so that it can be
//! written without the pool's lock.

use redact_node::mempool::{Entry, Mempool, Pool};
use redact_primitives::{Height, Txid, Wtxid};
use serde::{Serialize, Serializer};

use crate::reply::Btc;

/// The mempool's size and fee rules. Rates are in BTC/kvB.
#[derive(Serialize)]
pub(crate) struct MempoolInfo {
    loaded: bool,
    size: usize,
    bytes: usize,
    usage: usize,
    total_fee: Btc,
    maxmempool: usize,
    mempoolminfee: Btc,
    minrelaytxfee: Btc,
    incrementalrelayfee: Btc,
    unbroadcastcount: usize,
    fullrbf: bool,
    permitbaremultisig: bool,
    maxdatacarriersize: usize,
}

impl MempoolInfo {
    pub(crate) fn new(mempool: &Mempool) -> Self {
        let (config, min_fee_rate) = (mempool.config(), mempool.min_fee_rate());
        let pool = mempool.read();
        Self {
            // The saved pool is loaded before any call is served.
            loaded: true,
            size: pool.len(),
            bytes: pool.totals().vsize,
            usage: pool.usage(),
            total_fee: Btc(pool.totals().fee),
            maxmempool: config.max_usage,
            mempoolminfee: Btc(min_fee_rate.per_kvb()),
            minrelaytxfee: Btc(config.min_relay_fee.per_kvb()),
            incrementalrelayfee: Btc(config.incremental_relay_fee.per_kvb()),
            unbroadcastcount: pool.unbroadcast().count(),
            fullrbf: true,
            permitbaremultisig: config.permit_bare_multisig,
            maxdatacarriersize: config.data_carrier_size,
        }
    }
}

/// A transaction as `getmempoolentry` shows it.
#[derive(Serialize)]
pub(crate) struct MempoolEntry {
    vsize: usize,
    weight: usize,
    time: u64,
    height: Height,
    descendantcount: usize,
    descendantsize: usize,
    ancestorcount: usize,
    ancestorsize: usize,
    wtxid: Wtxid,
    fees: EntryFees,
    depends: Vec<Txid>,
    spentby: Vec<Txid>,
    #[serde(rename = "bip125-replaceable")]
    signals_replacement: bool,
    unbroadcast: bool,
}

#[derive(Serialize)]
struct EntryFees {
    base: Btc,
    modified: Btc,
    ancestor: Btc,
    descendant: Btc,
}

impl MempoolEntry {
    pub(crate) fn new(pool: &Pool, entry: &Entry) -> Self {
        // A transaction signals replacement if it or an ancestor has a low sequence (BIP125).
        let signals = |e: &Entry| e.tx.inputs.iter().any(|input| input.sequence < u32::MAX - 1);
        let txid = entry.txid();
        Self {
            vsize: entry.vsize,
            weight: entry.tx.weight(),
            time: entry.time,
            height: entry.height,
            descendantcount: entry.descendants.count,
            descendantsize: entry.descendants.vsize,
            ancestorcount: entry.ancestors.count,
            ancestorsize: entry.ancestors.vsize,
            wtxid: entry.tx.wtxid(),
            fees: EntryFees {
                base: Btc(entry.fee),
                modified: Btc(entry.modified_fee()),
                ancestor: Btc(entry.ancestors.fee),
                descendant: Btc(entry.descendants.fee),
            },
            depends: entry.parents.clone(),
            spentby: entry.children.clone(),
            signals_replacement: signals(entry) || pool.ancestors(&txid).into_iter().any(signals),
            unbroadcast: pool.is_unbroadcast(&txid),
        }
    }
}

/// An object with one field for each entry, named by its txid.
pub(crate) struct EntriesByTxid(Vec<(Txid, MempoolEntry)>);

impl EntriesByTxid {
    pub(crate) fn new<'a>(pool: &Pool, entries: impl Iterator<Item = &'a Entry>) -> Self {
        Self(entries.map(|entry| (entry.txid(), MempoolEntry::new(pool, entry))).collect())
    }
}

impl Serialize for EntriesByTxid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(txid, entry)| (txid, entry)))
    }
}
