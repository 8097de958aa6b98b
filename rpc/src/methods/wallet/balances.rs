//! What a wallet holds, was paid, and would hold after some transactions.

use std::collections::{BTreeMap, HashMap, HashSet};

use redact_node::wallet::{BlockId, Place};
use redact_primitives::{Amount, OutPoint, Txid};

use super::common::{AVOID_REUSE, INCLUDE_WATCHONLY, MINCONF, depth, with_wallet};
use crate::format::address;
use crate::format::arg::Address;
use crate::methods::prelude::*;
use crate::methods::raw::read_draft;

const INCLUDE_IMMATURE: Param =
    Param::optional("include_immature_coinbase", Kind::Bool, "Whether those count.")
        .default("false");

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "getbalance",
        category: Category::Wallet,
        summary: "Gives what the wallet can spend. That is its confirmed coins and its own \
                  unconfirmed change, without coinbases of 100 confirmations or fewer.",
        params: &[
            Param::optional("dummy", Kind::String, "Left out, or `*`.").default("\"*\""),
            MINCONF.default("0"),
            INCLUDE_WATCHONLY,
            AVOID_REUSE,
        ],
        result: "The amount.",
        differences: "",
        handler: &getbalance,
    },
    Method {
        name: "getbalances",
        category: Category::Wallet,
        summary: "Gives the wallet's spendable, pending and immature balances.",
        params: &[],
        result: "`{mine: {trusted, untrusted_pending, immature}, lastprocessedblock}`",
        differences: "",
        handler: &getbalances,
    },
    Method {
        name: "getreceivedbyaddress",
        category: Category::Wallet,
        summary: "Gives all that one of the wallet's addresses was ever paid.",
        params: &[
            Param::required("address", Kind::String, "The address."),
            MINCONF.default("1"),
            INCLUDE_IMMATURE,
        ],
        result: "The amount.",
        differences: "",
        handler: &getreceivedbyaddress,
    },
    Method {
        name: "listreceivedbyaddress",
        category: Category::Wallet,
        summary: "Lists what each receiving address was paid.",
        params: &[
            MINCONF.default("1"),
            Param::optional("include_empty", Kind::Bool, "Whether to list unpaid addresses.")
                .default("false"),
            INCLUDE_WATCHONLY,
            Param::optional("address_filter", Kind::String, "Only this address.").default("\"\""),
            INCLUDE_IMMATURE,
        ],
        result: "A list of `{address, amount, confirmations, label, txids}`.",
        differences: "",
        handler: &listreceivedbyaddress,
    },
    Method {
        name: "simulaterawtransaction",
        category: Category::Wallet,
        summary: "Tells how the balance would change if some transactions were sent.",
        params: &[
            Param::optional("rawtxs", Kind::Array, "The transactions in hex, parents first.")
                .default("[]"),
            Param::optional("options", Kind::Object, "Options.").fields(&[INCLUDE_WATCHONLY]),
        ],
        result: "`{balance_change}`",
        differences: "",
        handler: &simulaterawtransaction,
    },
];

fn getbalance(call: &Call) -> RpcResult<Btc> {
    if call.get::<&str>("dummy")? != "*" {
        const METHOD_DEPRECATED: Code = Code(-32);
        let message = "dummy first argument must be excluded or set to \"*\".";
        return Err(RpcError::new(METHOD_DEPRECATED, message));
    }
    let min_depth = depth(call.arg("minconf")?)?;
    with_wallet(call, |wallet| Ok(Btc(wallet.balances(min_depth).trusted)))
}

#[derive(Serialize)]
struct BalancesResult {
    mine: OwnBalances,
    lastprocessedblock: BlockId,
}

#[derive(Serialize)]
struct OwnBalances {
    trusted: Btc,
    untrusted_pending: Btc,
    immature: Btc,
}

fn getbalances(call: &Call) -> RpcResult<BalancesResult> {
    with_wallet(call, |wallet| {
        let balances = wallet.balances(0);
        let mine = OwnBalances {
            trusted: Btc(balances.trusted),
            untrusted_pending: Btc(balances.untrusted_pending),
            immature: Btc(balances.immature),
        };
        Ok(BalancesResult { mine, lastprocessedblock: wallet.tip() })
    })
}

fn getreceivedbyaddress(call: &Call) -> RpcResult<Btc> {
    let Address(script) = call.get("address")?;
    let (min_depth, immature) =
        (depth(call.arg("minconf")?)?, call.get("include_immature_coinbase")?);
    with_wallet(call, |wallet| {
        let unknown = || RpcError::new(Code::WALLET, "Address not found in wallet");
        Ok(Btc(wallet.received(wallet.key_of(&script).ok_or_else(unknown)?, min_depth, immature)))
    })
}

#[derive(Serialize)]
struct ReceivedByAddress {
    address: String,
    amount: Btc,
    confirmations: i64,
    label: String,
    txids: Vec<Txid>,
}

fn listreceivedbyaddress(call: &Call) -> RpcResult<Vec<ReceivedByAddress>> {
    let min_depth = i64::from(depth(call.arg("minconf")?)?);
    let (include_empty, include_immature): (bool, bool) =
        (call.get("include_empty")?, call.get("include_immature_coinbase")?);
    let invalid = |_| RpcError::new(Code::WALLET, "address_filter parameter was invalid");
    let filter = Some(call.get::<&str>("address_filter")?.trim()).filter(|text| !text.is_empty());
    let filter = filter.map(address::decode).transpose().map_err(invalid)?;

    with_wallet(call, |wallet| {
        let row = |(script, label): (_, &str)| {
            let is_wanted = filter.as_deref().is_none_or(|only| only == script);
            let address = address::encode(script).filter(|_| is_wanted)?;
            let (amount, label, txids) = (Btc(Amount::ZERO), label.into(), Vec::new());
            wallet.key_of(script)?;
            Some((script, ReceivedByAddress { address, amount, confirmations: 0, label, txids }))
        };
        let mut rows: BTreeMap<_, _> = wallet.address_book().into_iter().filter_map(row).collect();
        for tx in wallet.transactions().iter().filter(|tx| tx.place != Place::Nowhere) {
            let confirmations = wallet.confirmations(tx);
            if confirmations < min_depth || (wallet.is_immature(tx) && !include_immature) {
                continue;
            }
            for output in &tx.outputs {
                let Some(row) = output.key.and_then(|key| rows.get_mut(wallet.script(key))) else {
                    continue;
                };
                row.amount = Btc(Amount::from_sat(
                    row.amount.0.to_sat().saturating_add(output.value.to_sat()),
                ));
                if row.txids.is_empty() || confirmations < row.confirmations {
                    row.confirmations = confirmations;
                }
                row.txids.push(tx.txid);
            }
        }
        Ok(rows.into_values().filter(|row| include_empty || !row.txids.is_empty()).collect())
    })
}

#[derive(Serialize)]
struct Simulation {
    balance_change: Btc,
}

fn simulaterawtransaction(call: &Call) -> RpcResult<Simulation> {
    let transactions = call.get::<Vec<Arg>>("rawtxs")?.into_iter().map(|hex| read_draft(hex, None));
    let transactions: Vec<_> = transactions.collect::<RpcResult<_>>()?;
    let refuse = |message| Err(RpcError::invalid_parameter(message));
    with_wallet(call, |wallet| {
        // Each output of the transactions so far, with what it pays the wallet.
        let mut made: HashMap<OutPoint, i64> = HashMap::new();
        let (mut spent, mut change) = (HashSet::new(), 0_i64);
        for tx in &transactions {
            for prevout in tx.inputs.iter().map(|input| input.prevout) {
                if !spent.insert(prevout) {
                    return refuse("Transaction(s) are spending the same output more than once");
                }
                let debit = match made.remove(&prevout) {
                    Some(value) => value,
                    None if call.node().mempool().read().coin(&prevout)?.is_none() => {
                        return refuse(
                            "One or more transaction inputs are missing or have been spent already",
                        );
                    }
                    None => wallet.credit(&prevout).map_or(0, |(value, _)| value.to_sat()),
                };
                change = change.saturating_sub(debit);
            }
            let txid = tx.compute_txid();
            for (vout, output) in (0..).zip(&tx.outputs) {
                let credit =
                    wallet.key_of(&output.script_pubkey).map_or(0, |_| output.value.to_sat());
                made.insert(OutPoint { txid, vout }, credit);
                change = change.saturating_add(credit);
            }
        }
        Ok(Simulation { balance_change: Btc(Amount::from_sat(change)) })
    })
}
