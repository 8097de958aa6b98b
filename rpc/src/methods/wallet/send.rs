//! Payments from a wallet.

use std::collections::HashSet;

use redact_node::mempool::{FeeRate, MAX_CONFIRMATION_TARGET};
use redact_node::wallet::{Funding, Memo};
use redact_primitives::{TxOut, Txid};

use super::{AVOID_REUSE, with_wallet};
use crate::arg::excerpt;
use crate::format::arg::{Address, HashType};
use crate::methods::prelude::*;

pub(super) const REPLACEABLE: Param =
    Param::optional("replaceable", Kind::Bool, "Whether to signal BIP125.").default("true");
pub(super) const CONF_TARGET: Param =
    Param::optional("conf_target", Kind::Number, "In how many blocks it should confirm.");
pub(super) const ESTIMATE_MODE: Param =
    Param::optional("estimate_mode", Kind::String, "`unset`, `economical` or `conservative`.");
pub(super) const FEE_RATE: Param =
    Param::optional("fee_rate", Kind::Amount, "The fee rate in sat/vB, in place of an estimate.");
const COMMENT: Param =
    Param::optional("comment", Kind::String, "A remark, for the wallet only.").default("\"\"");
const VERBOSE: Param =
    Param::optional("verbose", Kind::Bool, "Whether to give an object.").default("false");

const DATA: Param = Param::required(
    "hex",
    Kind::Hex,
    "The data. Always read as hex, even if it is all digits. `redact-cli -text=TEXT` or \
     `-file=PATH` stands for it.",
);

const RESULT: &str = "The txid; if verbose, `{txid, fee_reason}`.";
const DIFFERENCES: &str = "With no estimate the rate is 1 sat/vB. Change is always bech32, and \
                           the lock time zero. The estimate modes do not differ.";

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "inscribe",
        category: Category::Wallet,
        summary: "Puts a file in an `ord` envelope, with a commit and a reveal transaction. A \
                  standard transaction has room for about 397,000 bytes. The reveal pays 10,000 \
                  satoshis back to the wallet, as an ordinary coin.",
        params: &[
            DATA,
            Param::optional("content_type", Kind::String, "Its media type, of up to 520 bytes.")
                .default("\"application/octet-stream\""),
        ],
        result: "`{commit, txid}`, where `txid` is the reveal, whose pocket `witness:0` holds the file.",
        differences: "Core has no such method.",
        handler: &inscribe,
    },
    Method {
        name: "senddata",
        category: Category::Wallet,
        summary: "Sends a transaction that carries data in an `OP_RETURN` at output 0. A standard \
                  transaction has room for about 99,800 bytes.",
        params: &[
            DATA,
            Param::optional(
                "sighashtype",
                Kind::String,
                "As in `signrawtransactionwithwallet`. By default `TXID`, or `DEFAULT` where \
                 only legacy coins can pay.",
            ),
        ],
        result: "The txid.",
        differences: "Core has no such method.",
        handler: &senddata,
    },
    Method {
        name: "sendmany",
        category: Category::Wallet,
        summary: "Pays several addresses in one transaction.",
        params: &[
            Param::optional("dummy", Kind::String, "Left out, or empty.").default("\"\""),
            Param::required("amounts", Kind::Object, "Each address, with its amount."),
            Param::optional("minconf", Kind::Number, "Ignored."),
            COMMENT,
            Param::optional("subtractfeefrom", Kind::Array, "Addresses that share the fee.")
                .default("[]"),
            REPLACEABLE,
            CONF_TARGET,
            ESTIMATE_MODE,
            FEE_RATE,
            VERBOSE,
        ],
        result: RESULT,
        differences: DIFFERENCES,
        handler: &sendmany,
    },
    Method {
        name: "sendtoaddress",
        category: Category::Wallet,
        summary: "Pays an address.",
        params: &[
            Param::required("address", Kind::String, "The address."),
            Param::required("amount", Kind::Amount, "The amount."),
            COMMENT,
            Param::optional("comment_to", Kind::String, "Whom it is for.").default("\"\""),
            Param::optional(
                "subtractfeefromamount",
                Kind::Bool,
                "Whether the fee comes out of it.",
            )
            .default("false"),
            REPLACEABLE,
            CONF_TARGET,
            ESTIMATE_MODE,
            AVOID_REUSE,
            FEE_RATE,
            VERBOSE,
        ],
        result: RESULT,
        differences: DIFFERENCES,
        handler: &sendtoaddress,
    },
];

#[derive(Serialize)]
struct Inscription {
    commit: Txid,
    txid: Txid,
}

fn inscribe(call: &Call) -> RpcResult<Inscription> {
    let (Hex(body), media_type): (Hex, &str) = (call.get("hex")?, call.get("content_type")?);
    let sent = with_wallet(call, |wallet| Ok(wallet.inscribe(&body, Some(media_type))?))?;
    Ok(Inscription { commit: sent.commit, txid: sent.reveal })
}

fn senddata(call: &Call) -> RpcResult {
    let Hex(data) = call.get("hex")?;
    let hash_type = call.get::<Option<HashType>>("sighashtype")?.map(|HashType(byte)| byte);
    with_wallet(call, |wallet| Ok(json!(wallet.send_data(&data, hash_type)?)))
}

fn sendtoaddress(call: &Call) -> RpcResult {
    let Address(script_pubkey) = call.get("address")?;
    let output = TxOut { value: call.get("amount")?, script_pubkey };
    let payers = Vec::from_iter(call.get::<bool>("subtractfeefromamount")?.then_some(0));
    send(call, vec![output], payers, call.get("comment_to")?)
}

fn sendmany(call: &Call) -> RpcResult {
    if !call.get::<&str>("dummy")?.is_empty() {
        return Err(RpcError::invalid_parameter("Dummy value must be set to \"\""));
    }
    let invalid = |fault| RpcError::invalid_parameter(format!("Invalid parameter, {fault}"));
    let payers = call.get::<Vec<Address>>("subtractfeefrom")?.into_iter();
    let mut payers: HashSet<_> = payers.map(|Address(script)| script).collect();
    let (mut outputs, mut indexes, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for amount in call.arg("amounts")?.entries()? {
        let Address(script_pubkey) = Address::parse(amount.name)?;
        if !seen.insert(script_pubkey.clone()) {
            return Err(invalid(format!("duplicated address: {}", amount.name.trim())));
        }
        indexes.extend(payers.remove(&script_pubkey).then_some(outputs.len()));
        outputs.push(TxOut { value: amount.parse()?, script_pubkey });
    }
    if !payers.is_empty() {
        return Err(invalid("an address in subtractfeefrom is not among the amounts".into()));
    }
    send(call, outputs, indexes, String::new())
}

fn send(call: &Call, outputs: Vec<TxOut>, payers: Vec<usize>, to: String) -> RpcResult {
    let mut funding = fee_options(|name| call.arg(name))?;
    funding.subtract_fee_from = payers;
    let mut memo = Memo::default();
    (memo.comment, memo.to) = (call.get("comment")?, to);
    let verbose = call.get("verbose")?;
    let txid = with_wallet(call, |wallet| Ok(wallet.send(outputs, &funding, memo)?))?;
    let reason = if funding.fee_rate.is_some() { "PayTxFee set" } else { "Estimate or fallback" };
    Ok(if verbose { json!({ "txid": txid, "fee_reason": reason }) } else { json!(txid) })
}

/// Reads `replaceable`, `fee_rate`, `conf_target` and `estimate_mode`.
pub(super) fn fee_options<'a>(
    option: impl Fn(&'static str) -> RpcResult<Arg<'a>>,
) -> RpcResult<Funding> {
    let mut funding = Funding::default();
    funding.replaceable = option("replaceable")?.parse()?;
    if let Some(rate) = option("fee_rate")?.parse::<Option<Arg>>()? {
        funding.fee_rate = Some(FeeRate::from_sat_per_kvb(rate.fixed_point(3)?.to_sat()));
    }
    if let Some(blocks) = option("conf_target")?.parse()? {
        if funding.fee_rate.is_some() {
            return Err(RpcError::invalid_parameter(
                "Cannot specify both conf_target and fee_rate.",
            ));
        }
        if !(1..=MAX_CONFIRMATION_TARGET).contains(&blocks) {
            return Err(RpcError::invalid_parameter(format!(
                "Invalid conf_target, must be between 1 and {MAX_CONFIRMATION_TARGET}"
            )));
        }
        funding.conf_target = blocks;
    }
    let mode = option("estimate_mode")?.parse::<Option<&str>>()?.unwrap_or("unset");
    if !["unset", "economical", "conservative"].contains(&&*excerpt(mode).to_lowercase()) {
        return Err(RpcError::invalid_parameter(
            "Invalid estimate_mode parameter, must be one of: \"unset\", \"economical\", \
             \"conservative\"",
        ));
    }
    Ok(funding)
}
