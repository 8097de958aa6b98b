//! Funding and signing raw transactions with a wallet.

use std::collections::{HashMap, HashSet};

use redact_node::mempool::FeeRate;
use redact_node::wallet::{AddressType, Funding};
use redact_primitives::redaction::Edit;
use redact_primitives::{Amount, Encode, MAX_BLOCK_WEIGHT, OutPoint};

use super::send::{CONF_TARGET, ESTIMATE_MODE, FEE_RATE, REPLACEABLE, fee_options};
use super::{depth, with_wallet};
use crate::format::arg::Address;
use crate::methods::prelude::*;
use crate::methods::raw::{PREVTXS, SIGHASHTYPE, Signed, read_draft, sign_request};

/// That of an input with an empty scriptSig and an empty witness.
const MIN_INPUT_WEIGHT: usize = 165;

const OPTIONS: &[Param] = &[
    Param::optional("add_inputs", Kind::Bool, "Whether inputs may be added.").default("true"),
    Param::optional("include_unsafe", Kind::Bool, "Whether to take others' unconfirmed coins.")
        .default("false"),
    Param::optional("minconf", Kind::Number, "The least confirmations of a coin.").default("0"),
    Param::optional("maxconf", Kind::Number, "The most confirmations of a coin."),
    Param::optional("changeAddress", Kind::String, "Where change goes.").alias("change_address"),
    Param::optional("changePosition", Kind::Number, "The change's index; by default random.")
        .alias("change_position"),
    Param::optional("change_type", Kind::String, "The type of a fresh change address."),
    Param::optional("includeWatching", Kind::Bool, "Ignored.").alias("include_watching"),
    Param::optional("lockUnspents", Kind::Bool, "Whether to lock the inputs.")
        .alias("lock_unspents")
        .default("false"),
    FEE_RATE,
    Param::optional("feeRate", Kind::Amount, "The fee rate in BTC/kvB."),
    Param::optional(
        "subtractFeeFromOutputs",
        Kind::Array,
        "Indexes of outputs that share the fee.",
    )
    .alias("subtract_fee_from_outputs")
    .default("[]"),
    Param::optional("input_weights", Kind::Array, "`{txid, vout, weight}` of others' inputs.")
        .default("[]"),
    Param::optional("segwit_only", Kind::Bool, "Whether to add only coins that `TXID` can sign.")
        .default("false"),
    REPLACEABLE,
    CONF_TARGET,
    ESTIMATE_MODE,
];

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "fundrawtransaction",
        category: Category::Rawtransactions,
        summary: "Adds inputs and change to a raw transaction, so that it pays its outputs and fee.",
        params: &[
            Param::required("hexstring", Kind::Hex, "The transaction."),
            Param::optional(
                "options",
                Kind::Any,
                "How to fund it. A boolean, as old clients send, is ignored.",
            )
            .fields(OPTIONS),
            Param::optional(
                "iswitness",
                Kind::Bool,
                "Whether it has witnesses; by default, guess.",
            ),
        ],
        result: "`{hex, fee, changepos}`, where -1 stands for no change.",
        differences: "An editTx is funded to pay at least `-redactfee`. `segwit_only` is new; \
                      there is no `solving_data` or `max_tx_weight`.",
        handler: &fundrawtransaction,
    },
    Method {
        name: "signrawtransactionwithwallet",
        category: Category::Wallet,
        summary: "Signs a raw transaction with the wallet's keys.",
        params: &[
            Param::required("hexstring", Kind::Hex, "The transaction."),
            PREVTXS,
            SIGHASHTYPE,
        ],
        result: "As for `signrawtransactionwithkey`.",
        differences: "Sighash type `TXID` is new. It signs segwit and taproot inputs only, and \
                      only once every legacy input is signed.",
        handler: &signrawtransactionwithwallet,
    },
];

fn signrawtransactionwithwallet(call: &Call) -> RpcResult<Signed> {
    sign_request(call, |spent| {
        let scripts = spent.iter().flatten().map(|output| &output.script_pubkey[..]);
        with_wallet(call, |wallet| Ok(wallet.signing_keys(scripts)?))
    })
}

fn fundrawtransaction(call: &Call) -> RpcResult {
    let tx = read_draft(call.arg("hexstring")?, call.get("iswitness")?)?;
    let options = call.arg("options")?;
    let mut funding = funding(options, tx.outputs.len())?;
    if Edit::from_transaction(&tx).is_some() {
        funding.min_fee = call.node().mempool().config().redact_fee;
    }
    let lock = options.get("lockUnspents")?;
    with_wallet(call, |mut wallet| {
        // Unlike the payments, Core gives this method's failures the general code.
        let funded =
            wallet.fund(tx, &funding).map_err(|error| RpcError::new(Code::WALLET, error))?;
        if lock {
            funded.tx.inputs.iter().for_each(|input| wallet.set_locked(input.prevout, true));
        }
        Ok(json!({
            "hex": hex::encode(funded.tx.to_bytes()),
            "fee": btc(funded.fee),
            "changepos": funded.change_position.map_or(-1, |position| position as i64),
        }))
    })
}

fn funding(options: Arg<'_>, outputs: usize) -> RpcResult<Funding> {
    let refuse = |message: &str| Err(RpcError::invalid_parameter(message));
    let mut funding = fee_options(|name| options.get(name))?;
    if let Some(rate) = options.get::<Option<Amount>>("feeRate")?
        && funding.fee_rate.replace(FeeRate::from_sat_per_kvb(rate.to_sat())).is_some()
    {
        return refuse("Cannot specify both fee_rate (sat/vB) and feeRate (BTC/kvB)");
    }
    let change_type: Option<AddressType> = options.get("change_type")?;
    funding.change_type = change_type.unwrap_or_default();
    funding.change_script = options.get::<Option<Address>>("changeAddress")?.map(|to| to.0);
    if change_type.is_some() && funding.change_script.is_some() {
        return refuse("Cannot specify both change address and address type options");
    }
    funding.change_position = options.get("changePosition")?;
    if funding.change_position > Some(outputs) {
        return refuse("changePosition out of bounds");
    }
    funding.subtract_fee_from = options.get("subtractFeeFromOutputs")?;
    let mut seen = HashSet::new();
    if !funding.subtract_fee_from.iter().all(|index| *index < outputs && seen.insert(index)) {
        return refuse(
            "Invalid parameter, a position in subtractFeeFromOutputs is too large or repeated",
        );
    }
    funding.add_inputs = options.get("add_inputs")?;
    funding.include_unsafe = options.get("include_unsafe")?;
    funding.segwit_only = options.get("segwit_only")?;
    funding.min_depth = depth(options.get("minconf")?)?;
    funding.max_depth = options.get::<Option<Arg>>("maxconf")?.map_or(Ok(u32::MAX), depth)?;
    funding.input_weights = input_weights(options.get("input_weights")?)?;
    Ok(funding)
}

fn input_weights(given: Vec<Arg<'_>>) -> RpcResult<HashMap<OutPoint, usize>> {
    let entry = |input: Arg<'_>| match input.get("weight")? {
        weight @ MIN_INPUT_WEIGHT..=MAX_BLOCK_WEIGHT => Ok((input.parse()?, weight)),
        _ => Err(RpcError::invalid_parameter(format!(
            "Invalid parameter, weight must be from {MIN_INPUT_WEIGHT} to {MAX_BLOCK_WEIGHT}"
        ))),
    };
    given.into_iter().map(entry).collect()
}
