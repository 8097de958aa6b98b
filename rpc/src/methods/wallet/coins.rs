//! A wallet's coins, and the locks on them.

use std::collections::HashSet;

use redact_node::wallet::{WalletCoin, WalletSession};
use redact_primitives::{Amount, OutPoint, Txid};

use super::common::{MINCONF, depth, with_wallet};
use crate::format::address;
use crate::format::arg::Address;
use crate::methods::prelude::*;

pub(in crate::methods) const METHODS: &[Method] = &[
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
        result: "A list of `{txid, vout, address, label, redeemScript, witnessScript, \
                 scriptPubKey, amount, confirmations, spendable, solvable, desc, parent_descs, \
                 safe}`.",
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
            Param::optional(
                "persistent",
                Kind::Bool,
                "Whether a lock outlasts unloading the wallet.",
            )
            .default("false"),
        ],
        result: "`true`",
        differences: "",
        handler: &lockunspent,
    },
];

#[derive(Serialize)]
struct CoinName {
    txid: Txid,
    vout: u32,
}

impl From<&OutPoint> for CoinName {
    fn from(outpoint: &OutPoint) -> Self {
        Self { txid: outpoint.txid, vout: outpoint.vout }
    }
}

#[derive(Serialize)]
struct UnspentCoin {
    #[serde(flatten)]
    name: CoinName,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    #[serde(rename = "redeemScript", skip_serializing_if = "Option::is_none")]
    redeem_script: Option<Hex>,
    #[serde(rename = "witnessScript", skip_serializing_if = "Option::is_none")]
    witness_script: Option<Hex>,
    #[serde(rename = "scriptPubKey")]
    script_pubkey: Hex,
    amount: Btc,
    confirmations: u32,
    spendable: bool,
    solvable: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    desc: Option<String>,
    parent_descs: [String; 1],
    safe: bool,
}

impl UnspentCoin {
    fn new(wallet: &WalletSession<'_>, coin: &WalletCoin) -> RpcResult<Self> {
        let (script, info) = (wallet.script(coin.key), wallet.script_info(coin.key)?);
        Ok(Self {
            name: CoinName::from(&coin.outpoint),
            address: address::encode(script),
            label: wallet.label(coin.key).map(String::from),
            redeem_script: info.redeem_script.map(Hex),
            witness_script: info.witness_script.map(Hex),
            script_pubkey: Hex(script.into()),
            amount: Btc(coin.value),
            confirmations: wallet.depth(coin.height),
            // Core says this of every coin of a descriptor wallet, watch-only or not.
            spendable: true,
            solvable: info.descriptor.is_some(),
            desc: info.descriptor,
            parent_descs: [info.parent_descriptor],
            safe: wallet.is_safe(coin),
        })
    }
}

fn listunspent(call: &Call) -> RpcResult<Vec<UnspentCoin>> {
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
            entries.push(UnspentCoin::new(&wallet, coin)?);
            sum += coin.value.to_sat();
            if entries.len() == max_count || sum >= enough {
                break;
            }
        }
        Ok(entries)
    })
}

fn listlockunspent(call: &Call) -> RpcResult<Vec<CoinName>> {
    with_wallet(call, |wallet| Ok(wallet.locked().map(CoinName::from).collect()))
}

fn lockunspent(call: &Call) -> RpcResult<bool> {
    let (unlock, persistent): (bool, bool) = (call.get("unlock")?, call.get("persistent")?);
    let given: Option<Vec<OutPoint>> = call.get("transactions")?;
    with_wallet(call, |mut wallet| {
        let locked: HashSet<_> = wallet.locked().copied().collect();
        let all = || locked.iter().copied().filter(|_| unlock).collect();
        let outpoints = given.unwrap_or_else(all);
        let fault =
            outpoints.iter().find_map(|outpoint| match (unlock, locked.contains(outpoint)) {
                (true, false) => Some("expected locked output"),
                (false, true) if !persistent => Some("output already locked"),
                (false, false) if !wallet.is_unspent(outpoint) => Some("expected unspent output"),
                _ => None,
            });
        if let Some(fault) = fault {
            return Err(RpcError::invalid_parameter(format!("Invalid parameter, {fault}")));
        }
        match (unlock, persistent) {
            (true, _) => wallet.unlock(&outpoints)?,
            (false, true) => wallet.lock_for_good(&outpoints)?,
            (false, false) => outpoints.into_iter().for_each(|coin| wallet.set_locked(coin, true)),
        }
        Ok(true)
    })
}
