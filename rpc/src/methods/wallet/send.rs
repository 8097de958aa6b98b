//! Payments from a wallet.

use std::collections::HashSet;

use redact_node::wallet::Memo;
use redact_primitives::{TxOut, Txid};

use super::common::{AVOID_REUSE, with_wallet};
use super::funding::{CONF_TARGET, ESTIMATE_MODE, FEE_RATE, REPLACEABLE, read_fee};
use crate::format::arg::Address;
use crate::methods::prelude::*;

const COMMENT: Param =
    Param::optional("comment", Kind::String, "A remark, for the wallet only.").default("\"\"");
const VERBOSE: Param =
    Param::optional("verbose", Kind::Bool, "Whether to give an object.").default("false");

const RESULT: &str = "The txid; if verbose, `{txid, fee_reason}`.";
const DIFFERENCES: &str = "With no estimate the rate is 1 sat/vB. Change does not follow the \
                           outputs' type, and the lock time is zero. The estimate modes do not \
                           differ.";

pub(in crate::methods) const METHODS: &[Method] = &[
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

fn sendtoaddress(call: &Call) -> RpcResult<Payment> {
    let Address(script_pubkey) = call.get("address")?;
    let output = TxOut { value: call.get("amount")?, script_pubkey };
    let payers = Vec::from_iter(call.get::<bool>("subtractfeefromamount")?.then_some(0));
    send(call, vec![output], payers, call.get("comment_to")?)
}

fn sendmany(call: &Call) -> RpcResult<Payment> {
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

#[derive(Serialize)]
#[serde(untagged)]
enum Payment {
    Brief(Txid),
    Verbose { txid: Txid, fee_reason: &'static str },
}

fn send(call: &Call, outputs: Vec<TxOut>, payers: Vec<usize>, to: String) -> RpcResult<Payment> {
    let mut memo = Memo::default();
    (memo.comment, memo.to) = (call.get("comment")?, to);
    let verbose = call.get("verbose")?;
    with_wallet(call, |wallet| {
        let mut funding = wallet.default_funding();
        read_fee(&mut funding, |name| call.arg(name))?;
        funding.subtract_fee_from = payers;
        let txid = wallet.send(outputs, &funding, memo)?;
        let fee_reason = funding.fee_rate.map_or("Estimate or fallback", |_| "PayTxFee set");
        Ok(if verbose { Payment::Verbose { txid, fee_reason } } else { Payment::Brief(txid) })
    })
}
