//! Searching the UTXO set by descriptor.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use redact_node::chain::ChainView;
use redact_primitives::{Amount, BlockHash, Coin, Height, OutPoint, Txid};

use crate::arg::excerpt;
use crate::format::arg::Range;
use crate::format::descriptor::Descriptor;
use crate::methods::prelude::*;
use crate::state::{Scan, ScanSlot};

/// The most scripts that one scan looks for.
const MAX_SCRIPTS: usize = 1_000_000;
const DEFAULT_RANGE_END: u32 = 1000;

pub(crate) const METHODS: &[Method] = &[Method {
    name: "scantxoutset",
    category: Category::Blockchain,
    summary: "Finds the unspent outputs that match some descriptors. One scan runs at a time.",
    params: &[
        Param::required("action", Kind::String, "`start`, `abort` or `status`."),
        Param::optional(
            "scanobjects",
            Kind::Array,
            "For `start`: descriptors, each as text or as `{desc, range}`. A range is an end or \
             `[begin, end]`, by default 1000.",
        ),
    ],
    result: "For `start`, `{success, txouts, height, bestblock, unspents: [{txid, vout, \
             scriptPubKey, desc, amount, coinbase, height, blockhash, confirmations}], \
             total_amount}`. For `abort`, whether a scan was running. For `status`, \
             `{progress}` in percent, or null.",
    differences: "A scan looks for at most 1,000,000 scripts, and ends if its caller hangs up.",
    handler: &scantxoutset,
}];

/// Empties the slot when the scan ends, however it ends.
struct Reservation<'a>(&'a ScanSlot);

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.0.0.lock().take();
    }
}

/// A script's descriptor, its index in the range, and its place among that index's scripts.
type Origin = (Arc<Descriptor>, u32, usize);

#[derive(Serialize)]
struct Progress {
    progress: u8,
}

#[derive(Serialize)]
struct ScanResult {
    success: bool,
    txouts: u64,
    height: Height,
    bestblock: BlockHash,
    unspents: Vec<Unspent>,
    total_amount: Btc,
}

#[derive(Serialize)]
struct Unspent {
    txid: Txid,
    vout: u32,
    #[serde(rename = "scriptPubKey")]
    script_pubkey: Hex,
    desc: Option<String>,
    amount: Btc,
    coinbase: bool,
    height: Height,
    blockhash: Option<BlockHash>,
    confirmations: u32,
}

fn scantxoutset(call: &Call) -> RpcResult<Reply> {
    let slot = &call.service.scan;
    let mut running = slot.0.lock();
    match (call.get("action")?, running.as_deref()) {
        ("status", scan) => {
            Reply::of(&scan.map(|scan| Progress { progress: scan.percent.load(Ordering::Relaxed) }))
        }
        ("abort", scan) => Reply::of(&scan.inspect(|scan| scan.aborted.cancel()).is_some()),
        ("start", Some(_)) => Err(RpcError::invalid_parameter(
            r#"Scan already in progress, use action "abort" or "status""#,
        )),
        ("start", None) => {
            let objects = call.get::<Option<Vec<Arg>>>("scanobjects")?.ok_or_else(|| {
                RpcError::misc("scanobjects argument is required for the start action")
            })?;
            let scan = Scan { percent: 0.into(), aborted: call.abandoned.child_token() };
            let scan = running.insert(Arc::new(scan)).clone();
            drop(running);
            let _reservation = Reservation(slot);
            let mut wanted = HashMap::new();
            objects.into_iter().try_for_each(|object| scan.expand(object, &mut wanted))?;
            Reply::of(&scan.search(&call.node().view(), &wanted)?)
        }
        (other, _) => {
            Err(RpcError::invalid_parameter(format!("Invalid action '{}'", excerpt(other))))
        }
    }
}

impl Scan {
    /// Adds the scripts of one scan object to `scripts`.
    fn expand(&self, object: Arg, scripts: &mut HashMap<Vec<u8>, Origin>) -> RpcResult<()> {
        let (text, Range(range)) = read_object(object)?;
        for descriptor in Descriptor::parse(text, false)?.into_iter().map(Arc::new) {
            let indexes = if descriptor.is_range() { range.clone() } else { 0..=0 };
            for index in indexes.take_while(|_| !self.aborted.is_cancelled()) {
                for (form, script) in descriptor.scripts(index)?.into_iter().enumerate() {
                    scripts.entry(script).or_insert((descriptor.clone(), index, form));
                }
                if scripts.len() > MAX_SCRIPTS {
                    let message = format!("A scan looks for at most {MAX_SCRIPTS} scripts");
                    return Err(RpcError::invalid_parameter(message));
                }
            }
        }
        Ok(())
    }

    fn search(&self, view: &ChainView, wanted: &HashMap<Vec<u8>, Origin>) -> RpcResult<ScanResult> {
        let (mut seen, mut unspents, mut satoshis) = (0_u64, Vec::new(), 0_i64);
        for row in view.coins().take_while(|_| !self.aborted.is_cancelled()) {
            let (outpoint, coin) = row?;
            seen += 1;
            // Coins come in the order of their txids, which are spread evenly.
            let percent = u32::from(outpoint.txid.0[0]) * 100 / 256;
            self.percent.store(percent as u8, Ordering::Relaxed);
            if let Some(origin) = wanted.get(&coin.output.script_pubkey) {
                satoshis = satoshis.saturating_add(coin.output.value.to_sat());
                unspents.push(describe(view, outpoint, &coin, origin)?);
            }
        }
        Ok(ScanResult {
            success: !self.aborted.is_cancelled(),
            txouts: seen,
            height: view.tip().height,
            bestblock: view.tip().hash,
            unspents,
            total_amount: Btc(Amount::from_sat(satoshis)),
        })
    }
}

fn read_object(object: Arg<'_>) -> RpcResult<(&str, Range)> {
    let default_range = Range(0..=DEFAULT_RANGE_END);
    match object.value {
        Value::String(text) => Ok((text, default_range)),
        Value::Object(_) => {
            let text = object.get::<Option<&str>>("desc")?.ok_or_else(|| {
                RpcError::invalid_parameter("Descriptor needs to be provided in scan object")
            })?;
            Ok((text, object.get::<Option<Range>>("range")?.unwrap_or(default_range)))
        }
        _ => {
            Err(RpcError::invalid_parameter("Scan object needs to be either a string or an object"))
        }
    }
}

fn describe(
    view: &ChainView,
    outpoint: OutPoint,
    coin: &Coin,
    origin: &Origin,
) -> RpcResult<Unspent> {
    let (descriptor, index, form) = origin;
    Ok(Unspent {
        txid: outpoint.txid,
        vout: outpoint.vout,
        script_pubkey: Hex(coin.output.script_pubkey.clone()),
        desc: descriptor.describe(*index)?.get(*form).cloned(),
        amount: Btc(coin.output.value),
        coinbase: coin.is_coinbase,
        height: coin.height,
        blockhash: view.block_at(coin.height).map(|block| block.hash),
        confirmations: view.tip().height.0 - coin.height.0 + 1,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scan_looks_for_at_most_1_000_000_distinct_scripts() {
        // Deriving the earlier scripts would take minutes.
        let filler = Arc::new(Descriptor::parse("raw(00)", false).unwrap().remove(0));
        let earlier = |index: u32| (index.to_le_bytes().to_vec(), (filler.clone(), index, 0));
        let mut scripts: HashMap<_, _> = (0..999_999).map(earlier).collect();
        let scan = Scan { percent: 0.into(), aborted: Default::default() };
        let [last, repeated, beyond] = ["raw(51)", "raw(51)", "raw(52)"]
            .map(|text| scan.expand(Arg { name: "desc", value: &text.into() }, &mut scripts));
        assert!(last.is_ok() && repeated.is_ok());
        assert_eq!(beyond.unwrap_err().message, "A scan looks for at most 1000000 scripts");
    }
}
