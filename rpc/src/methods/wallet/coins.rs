//! A wallet's balances and coins.

use std::collections::HashSet;

use redact_node::wallet::{Session, WalletCoin};
use redact_primitives::{Amount, OutPoint};

use super::{AVOID_REUSE, INCLUDE_WATCHONLY, depth, last_block, with_wallet};
use crate::format::address;
use crate::format::arg::Address;
use crate::methods::prelude::*;

const MINCONF: Param = Param::optional("minconf", Kind::Number, "The least confirmations.");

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
            Param::optional("include_immature_coinbase", Kind::Bool, "Whether those count.")
                .default("false"),
        ],
        result: "The amount.",
        differences: "",
        handler: &getreceivedbyaddress,
    },
    Method {
        name: "listlockunspent",
        category: Category::Wallet,
        summary: "Lists the coins that `lockunspent` has locked.",
        params: &[],
        result: "A list of `{txid, vout}`.",
        differences: "",
        handler: &listlockunspent,
    },
    Method {
        name: "listunspent",
        category: Category::Wallet,
        summary: "Lists the wallet's coins that are mature and not locked.",
        params: &[
            MINCONF.default("1"),
            Param::optional("maxconf", Kind::Number, "The most confirmations.").default("9999999"),
            Param::optional("addresses", Kind::Array, "If any, only these.").default("[]"),
            Param::optional("include_unsafe", Kind::Bool, "Whether to list others' unconfirmed.")
                .default("true"),
            Param::optional("query_options", Kind::Object, "Filters.").fields(&[
                Param::optional("minimumAmount", Kind::Amount, "The least value.").default("0"),
                Param::optional("maximumAmount", Kind::Amount, "The most.").default("21000000"),
                Param::optional("maximumCount", Kind::Number, "Stop at this many.").default("0"),
                Param::optional("minimumSumAmount", Kind::Amount, "Stop at this total."),
            ]),
        ],
        result: "A list of `{txid, vout, address, label, redeemScript, scriptPubKey, amount, \
                 confirmations, spendable, solvable, desc, parent_descs, safe}`.",
        differences: "There is no `include_immature_coinbase`, and no ancestor totals.",
        handler: &listunspent,
    },
    Method {
        name: "lockunspent",
        category: Category::Wallet,
        summary: "Keeps coins out of coin selection, or lets them in again.",
        params: &[
            Param::required("unlock", Kind::Bool, "False to lock, true to unlock."),
            Param::optional("transactions", Kind::Array, "`{txid, vout}` of each; or unlock all."),
        ],
        result: "`true`",
        differences: "There is no `persistent`: locks last until the wallet is unloaded.",
        handler: &lockunspent,
    },
];

fn getbalance(call: &Call) -> RpcResult {
    if call.get::<&str>("dummy")? != "*" {
        const METHOD_DEPRECATED: Code = Code(-32);
        let message = "dummy first argument must be excluded or set to \"*\".";
        return Err(RpcError::new(METHOD_DEPRECATED, message));
    }
    let min_depth = depth(call.arg("minconf")?)?;
    with_wallet(call, |wallet| Ok(btc(wallet.balances(min_depth).trusted)))
}

fn getbalances(call: &Call) -> RpcResult {
    with_wallet(call, |wallet| {
        let balances = wallet.balances(0);
        let mine = json!({
            "trusted": btc(balances.trusted),
            "untrusted_pending": btc(balances.untrusted_pending),
            "immature": btc(balances.immature),
        });
        Ok(json!({ "mine": mine, "lastprocessedblock": last_block(&wallet) }))
    })
}

fn getreceivedbyaddress(call: &Call) -> RpcResult {
    let Address(script) = call.get("address")?;
    let (min_depth, immature) =
        (depth(call.arg("minconf")?)?, call.get("include_immature_coinbase")?);
    with_wallet(call, |wallet| {
        let unknown = || RpcError::new(Code::WALLET, "Address not found in wallet");
        Ok(btc(wallet.received(wallet.key_of(&script).ok_or_else(unknown)?, min_depth, immature)))
    })
}

fn listunspent(call: &Call) -> RpcResult {
    let depths = depth(call.arg("minconf")?)?..=depth(call.arg("maxconf")?)?;
    let addresses = call.get::<Vec<Address>>("addresses")?;
    let scripts: HashSet<_> = addresses.into_iter().map(|Address(script)| script).collect();
    let include_unsafe: bool = call.get("include_unsafe")?;
    let query = call.arg("query_options")?;
    let values = query.get::<Amount>("minimumAmount")?..=query.get("maximumAmount")?;
    let max_count: usize = query.get("maximumCount")?;
    let enough = query.get::<Option<Amount>>("minimumSumAmount")?.map_or(i64::MAX, Amount::to_sat);

    with_wallet(call, |wallet| {
        let wanted = wallet.coins().filter(|coin| {
            depths.contains(&wallet.depth(coin.height))
                && values.contains(&coin.value)
                && (include_unsafe || wallet.is_safe(coin))
                && (scripts.is_empty() || scripts.contains(wallet.script(coin.key)))
        });
        let (mut entries, mut sum) = (Vec::new(), 0);
        for coin in wanted {
            entries.push(describe_coin(&wallet, coin)?);
            sum += coin.value.to_sat();
            if entries.len() == max_count || sum >= enough {
                break;
            }
        }
        Ok(entries.into())
    })
}

fn describe_coin(wallet: &Session<'_>, coin: &WalletCoin) -> RpcResult {
    let (script, key) = (wallet.script(coin.key), wallet.key_info(coin.key)?);
    let mut entry = describe_outpoint(&coin.outpoint);
    entry["address"] = address::encode(script).into();
    if let Some(label) = wallet.label(coin.key) {
        entry["label"] = label.into();
    }
    if let Some(redeem_script) = key.redeem_script {
        entry["redeemScript"] = hex::encode(redeem_script).into();
    }
    entry["scriptPubKey"] = hex::encode(script).into();
    entry["amount"] = btc(coin.value);
    entry["confirmations"] = wallet.depth(coin.height).into();
    entry["spendable"] = true.into();
    entry["solvable"] = true.into();
    entry["desc"] = key.descriptor.into();
    entry["parent_descs"] = json!([key.parent_descriptor]);
    entry["safe"] = wallet.is_safe(coin).into();
    Ok(entry)
}

fn describe_outpoint(outpoint: &OutPoint) -> Value {
    json!({ "txid": outpoint.txid, "vout": outpoint.vout })
}

fn listlockunspent(call: &Call) -> RpcResult {
    with_wallet(call, |wallet| Ok(wallet.locked().map(describe_outpoint).collect()))
}

fn lockunspent(call: &Call) -> RpcResult {
    let unlock: bool = call.get("unlock")?;
    let given: Option<Vec<OutPoint>> = call.get("transactions")?;
    with_wallet(call, |mut wallet| {
        let locked: HashSet<_> = wallet.locked().copied().collect();
        let all = || locked.iter().copied().filter(|_| unlock).collect();
        let outpoints = given.unwrap_or_else(all);
        let fault =
            outpoints.iter().find_map(|outpoint| match (unlock, locked.contains(outpoint)) {
                (true, false) => Some("expected locked output"),
                (false, true) => Some("output already locked"),
                (false, false) if !wallet.is_unspent(outpoint) => Some("expected unspent output"),
                _ => None,
            });
        if let Some(fault) = fault {
            return Err(RpcError::invalid_parameter(format!("Invalid parameter, {fault}")));
        }
        outpoints.into_iter().for_each(|outpoint| wallet.set_locked(outpoint, !unlock));
        Ok(true.into())
    })
}
