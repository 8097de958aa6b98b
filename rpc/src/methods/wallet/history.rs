//! A wallet's transactions. Their scripts are read from the chain and the mempool.

use std::sync::Arc;

use redact_node::wallet::{OutputSummary, Place, Session, TxSummary};
use redact_primitives::{Amount, Encode, SealedTx, Txid};

use super::{INCLUDE_WATCHONLY, last_block, with_wallet};
use crate::format::address;
use crate::methods::prelude::*;
use crate::results::transaction::{Spent, TransactionResult};

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "gettransaction",
        category: Category::Wallet,
        summary: "Describes one of the wallet's transactions.",
        params: &[
            Param::required("txid", Kind::Hex, "Its id as mined."),
            INCLUDE_WATCHONLY,
            Param::optional("verbose", Kind::Bool, "Whether to add `decoded`.").default("false"),
        ],
        result: "`{amount, fee, confirmations, blockhash, blockheight, blockindex, blocktime, \
                 txid, wtxid, walletconflicts, time, timereceived, bip125-replaceable, comment, \
                 to, details, hex, decoded, lastprocessedblock}`",
        differences: "The wallet keeps no copy. So `hex` is the transaction as it reads now, with \
                      `redacted: true` once it is cut, and is empty for one that is in neither the \
                      chain nor the mempool. Such a one counts as abandoned.",
        handler: &gettransaction,
    },
    Method {
        name: "listtransactions",
        category: Category::Wallet,
        summary: "Lists the latest payments from and to the wallet, oldest first.",
        params: &[
            Param::optional("label", Kind::String, "Only receipts with this label; `*` is all.")
                .default("\"*\""),
            Param::optional("count", Kind::Number, "How many.").default("10"),
            Param::optional("skip", Kind::Number, "How many of the latest to skip.").default("0"),
            INCLUDE_WATCHONLY,
        ],
        result: "A list of `{address, category, amount, label, vout, fee, abandoned}`, each with \
                 its transaction's fields as in `gettransaction`.",
        differences: "A payment that is in neither the chain nor the mempool has no `address`.",
        handler: &listtransactions,
    },
];

/// One side of one output.
#[derive(Clone, Copy)]
struct Movement<'a> {
    tx: &'a TxSummary,
    output: &'a OutputSummary,
    is_send: bool,
}

/// What `tx` sends, then what it receives. The wallet's own change is neither.
fn movements(tx: &TxSummary) -> impl Iterator<Item = Movement<'_>> {
    let is_change = |output: &OutputSummary| tx.from_me && output.key.is_some_and(|key| key.change);
    let outputs = tx.outputs.iter().filter(move |output| !is_change(output));
    let side = move |is_send| move |output| Movement { tx, output, is_send };
    let sent = outputs.clone().filter(|_| tx.from_me).map(side(true));
    sent.chain(outputs.filter(|output| output.key.is_some()).map(side(false)))
}

fn gettransaction(call: &Call) -> RpcResult {
    let (txid, verbose): (Txid, bool) = (call.get("txid")?, call.get("verbose")?);
    with_wallet(call, |wallet| {
        let unknown = || RpcError::not_found("Invalid or non-wallet transaction id");
        let tx = wallet.transaction(&txid).ok_or_else(unknown)?;
        let body = wallet.body(&txid)?;
        let mut info = json!({ "amount": btc(net_amount(&wallet, tx)) });
        if let Some(fee) = tx.fee() {
            info["fee"] = negative(fee);
        }
        add_transaction_fields(&mut info, &wallet, tx, body.as_ref());
        let details = movements(tx).map(|movement| describe(&wallet, movement, body.as_ref()));
        info["details"] = details.collect::<RpcResult>()?;
        info["hex"] = hex::encode(body.as_ref().map_or(Vec::new(), |tx| tx.to_bytes())).into();
        if let Some(body) = body.filter(|_| verbose) {
            info["decoded"] = json!(TransactionResult::new(&body, Spent::Unknown));
        }
        info["lastprocessedblock"] = last_block(&wallet);
        Ok(info)
    })
}

fn listtransactions(call: &Call) -> RpcResult {
    let label: &str = call.get("label")?;
    let (count, skip) = (call.get("count")?, call.get("skip")?);
    with_wallet(call, |wallet| {
        let has_label = |movement: &Movement<'_>| {
            let own = movement.output.key.filter(|_| !movement.is_send);
            label == "*" || own.and_then(|key| wallet.label(key)) == Some(label)
        };
        let latest = wallet.transactions().iter().rev().flat_map(movements);
        let latest: Vec<_> = latest.filter(has_label).skip(skip).take(count).collect();
        let mut entries = Vec::new();
        for group in latest.chunk_by(|a, b| a.tx.txid == b.tx.txid) {
            let body = wallet.body(&group[0].tx.txid)?;
            for movement in group {
                let mut entry = describe(&wallet, *movement, body.as_ref())?;
                add_transaction_fields(&mut entry, &wallet, movement.tx, body.as_ref());
                entries.push(entry);
            }
        }
        Ok(entries.into_iter().rev().collect())
    })
}

/// What the wallet gains by `tx`, leaving the fee aside.
fn net_amount(wallet: &Session<'_>, tx: &TxSummary) -> Amount {
    let total = |own: bool| -> i64 {
        let outputs = tx.outputs.iter().filter(|output| output.key.is_some() == own);
        outputs.map(|output| output.value.to_sat()).sum()
    };
    Amount::from_sat(match (tx.from_me, wallet.is_immature(tx)) {
        (true, _) => -total(false),
        (false, false) => total(true),
        (false, true) => 0,
    })
}

fn describe(
    wallet: &Session<'_>,
    Movement { tx, output, is_send }: Movement<'_>,
    body: Option<&Arc<SealedTx>>,
) -> RpcResult {
    let on_chain = || Some(&body?.outputs.get(output.vout as usize)?.script_pubkey[..]);
    let script = output.key.map(|key| wallet.script(key)).or_else(on_chain);
    let mut entry = json!({});
    if let Some(address) = script.and_then(address::encode) {
        entry["address"] = address.into();
    }
    if let Some(key) = output.key.filter(|_| !is_send) {
        entry["parent_descs"] = json!([wallet.key_info(key)?.parent_descriptor]);
    }
    entry["category"] = if is_send { "send" } else { receipt_category(wallet, tx) }.into();
    entry["amount"] = if is_send { negative(output.value) } else { btc(output.value) };
    if let Some(label) = output.key.and_then(|key| wallet.label(key)) {
        entry["label"] = label.into();
    }
    entry["vout"] = output.vout.into();
    if let Some(fee) = tx.fee().filter(|_| is_send) {
        entry["fee"] = negative(fee);
    }
    entry["abandoned"] = (tx.place == Place::Nowhere && wallet.confirmations(tx) == 0).into();
    Ok(entry)
}

fn receipt_category(wallet: &Session<'_>, tx: &TxSummary) -> &'static str {
    match tx.place {
        _ if !tx.is_coinbase() => "receive",
        Place::Nowhere => "orphan",
        _ if wallet.is_immature(tx) => "immature",
        _ => "generate",
    }
}

fn add_transaction_fields(
    info: &mut Value,
    wallet: &Session<'_>,
    tx: &TxSummary,
    body: Option<&Arc<SealedTx>>,
) {
    let confirmations = wallet.confirmations(tx);
    info["confirmations"] = confirmations.into();
    if tx.is_coinbase() {
        info["generated"] = true.into();
    }
    if let Place::Chain { block, index, time } = tx.place {
        info["blockhash"] = json!(block.hash);
        info["blockheight"] = json!(block.height);
        info["blockindex"] = index.into();
        info["blocktime"] = time.into();
    } else {
        info["trusted"] = wallet.is_trusted_pending(&tx.txid).into();
    }
    info["txid"] = json!(tx.txid);
    if let Some(body) = body {
        info["wtxid"] = json!(body.wtxid());
        if body.is_redacted() {
            info["redacted"] = true.into();
        }
    }
    let conflicts = wallet.conflicts(tx);
    let in_mempool = conflicts.iter().filter(|rival| rival.place == Place::Mempool);
    info["walletconflicts"] = conflicts.iter().map(|rival| json!(rival.txid)).collect();
    info["mempoolconflicts"] = in_mempool.map(|rival| json!(rival.txid)).collect();
    info["time"] = tx.time.into();
    info["timereceived"] = tx.time.into();
    info["bip125-replaceable"] =
        if tx.replaceable && confirmations <= 0 { "yes" } else { "no" }.into();
    let remarks = tx.memo.iter().flat_map(|memo| [("comment", &memo.comment), ("to", &memo.to)]);
    for (field, text) in remarks.filter(|(_, text)| !text.is_empty()) {
        info[field] = text.as_str().into();
    }
}

fn negative(amount: Amount) -> Value {
    btc(Amount::from_sat(-amount.to_sat()))
}
