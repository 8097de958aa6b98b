//! The options by which the wallet's methods choose fees, coins and change.

use std::collections::{HashMap, HashSet};

use redact_node::mempool::{FeeRate, MAX_CONFIRMATION_TARGET};
use redact_node::wallet::{AddressType, Funded, Funding, SolvingData, WalletSession};
use redact_primitives::redaction::EditList;
use redact_primitives::{Amount, MAX_BLOCK_WEIGHT, OutPoint, Transaction};

use super::common::depth;
use crate::arg::excerpt;
use crate::format::arg::Address;
use crate::format::descriptor::Descriptor;
use crate::methods::prelude::*;

/// The weight of an input with an empty scriptSig and an empty witness.
const MIN_INPUT_WEIGHT: usize = 165;
/// The weights of the lightest and the heaviest standard transaction.
const TX_WEIGHTS: std::ops::RangeInclusive<i64> = 260..=400_000;

pub(super) const REPLACEABLE: Param =
    Param::optional("replaceable", Kind::Bool, "Whether to signal BIP125.").default("true");
pub(super) const CONF_TARGET: Param =
    Param::optional("conf_target", Kind::Number, "In how many blocks it should confirm.");
pub(super) const ESTIMATE_MODE: Param =
    Param::optional("estimate_mode", Kind::String, "`unset`, `economical` or `conservative`.");
pub(super) const FEE_RATE: Param =
    Param::optional("fee_rate", Kind::Amount, "The fee rate in sat/vB, in place of an estimate.");
const FEE_RATE_BTC: Param = Param::optional("feeRate", Kind::Amount, "The fee rate in BTC/kvB.");
pub(super) const INPUTS: Param =
    Param::optional("inputs", Kind::Array, "A list of `{txid, vout, sequence, weight}`.")
        .default("[]");
pub(super) const ADD_INPUTS: Param = Param::optional(
    "add_inputs",
    Kind::Bool,
    "Whether inputs may be added; by default only if none is given.",
);
pub(super) const INCLUDE_UNSAFE: Param =
    Param::optional("include_unsafe", Kind::Bool, "Whether to take others' unconfirmed coins.")
        .default("false");
pub(super) const MINCONF: Param =
    Param::optional("minconf", Kind::Number, "The least confirmations of a coin.");
pub(super) const MAXCONF: Param =
    Param::optional("maxconf", Kind::Number, "The most confirmations of a coin.");
pub(super) const CHANGE_ADDRESS: Param =
    Param::optional("changeAddress", Kind::String, "Where change goes.").alias("change_address");
pub(super) const CHANGE_POSITION: Param =
    Param::optional("changePosition", Kind::Number, "The change's index; by default random.")
        .alias("change_position");
pub(super) const CHANGE_TYPE: Param =
    Param::optional("change_type", Kind::String, "The type of a fresh change address.");
pub(super) const INCLUDE_WATCHING: Param =
    Param::optional("includeWatching", Kind::Bool, "Ignored.").alias("include_watching");
pub(super) const LOCK_UNSPENTS: Param =
    Param::optional("lockUnspents", Kind::Bool, "Whether to lock the inputs.")
        .alias("lock_unspents")
        .default("false");
pub(super) const SUBTRACT_FEE: Param = Param::optional(
    "subtractFeeFromOutputs",
    Kind::Array,
    "Indexes of outputs that share the fee.",
)
.alias("subtract_fee_from_outputs");
pub(super) const MAX_TX_WEIGHT: Param =
    Param::optional("max_tx_weight", Kind::Number, "The greatest weight once signed.");
pub(super) const SOLVING_DATA: Param = Param::optional(
    "solving_data",
    Kind::Object,
    "`{pubkeys, scripts, descriptors}`, from which the weight of others' inputs is worked out.",
);

/// The `N` options of a method that only funds: its `add_inputs`, those that choose coins, change
/// and the fee, and then `rest`. A wrong `N` does not compile.
pub(super) const fn options<const N: usize>(add_inputs: Param, rest: &[Param]) -> [Param; N] {
    let first = [
        add_inputs,
        INCLUDE_UNSAFE,
        MINCONF,
        MAXCONF,
        CHANGE_ADDRESS,
        CHANGE_POSITION,
        CHANGE_TYPE,
        INCLUDE_WATCHING,
        LOCK_UNSPENTS,
        FEE_RATE,
        FEE_RATE_BTC,
        SUBTRACT_FEE,
    ];
    let mut all = [add_inputs; N];
    let (head, tail) = all.split_at_mut(first.len());
    head.copy_from_slice(&first);
    tail.copy_from_slice(rest);
    all
}

/// The part of a result that says how a transaction was funded.
#[derive(Serialize)]
pub(super) struct FundedResult {
    fee: Btc,
    changepos: i64,
}

impl From<&Funded> for FundedResult {
    fn from(funded: &Funded) -> Self {
        let changepos = funded.change_position.map_or(-1, |position| position as i64);
        Self { fee: Btc(funded.fee), changepos }
    }
}

/// Refuses to fund a transaction that pays nobody.
pub(super) fn require_output(tx: &Transaction) -> RpcResult<()> {
    if tx.outputs.is_empty() { refuse("TX must have at least one output") } else { Ok(()) }
}

/// Locks the inputs of `tx`, if `options` ask for that.
pub(super) fn lock_if_asked(
    wallet: &mut WalletSession<'_>,
    tx: &Transaction,
    options: Arg<'_>,
) -> RpcResult<()> {
    if options.get("lockUnspents")? {
        tx.inputs.iter().for_each(|input| wallet.set_locked(input.prevout, true));
    }
    Ok(())
}

/// Reads `replaceable`, `fee_rate`, `conf_target` and `estimate_mode` into `funding`.
pub(super) fn read_fee<'a>(
    funding: &mut Funding,
    option: impl Fn(&'static str) -> RpcResult<Arg<'a>>,
) -> RpcResult<()> {
    funding.replaceable = option("replaceable")?.parse()?;
    if let Some(rate) = option("fee_rate")?.parse::<Option<Arg>>()? {
        funding.fee_rate = Some(FeeRate::from_sat_per_kvb(rate.fixed_point(3)?.to_sat()));
    }
    if let Some(blocks) = option("conf_target")?.parse()? {
        if funding.fee_rate.is_some() {
            return refuse("Cannot specify both conf_target and fee_rate.");
        }
        if !(1..=MAX_CONFIRMATION_TARGET).contains(&blocks) {
            let most = MAX_CONFIRMATION_TARGET;
            return refuse(&format!("Invalid conf_target, must be between 1 and {most}"));
        }
        funding.conf_target = blocks;
    }
    let mode = option("estimate_mode")?.parse::<Option<&str>>()?.unwrap_or("unset");
    if !["unset", "economical", "conservative"].contains(&&*excerpt(mode).to_lowercase()) {
        return refuse(
            "Invalid estimate_mode parameter, must be one of: \"unset\", \"economical\", \
             \"conservative\"",
        );
    }
    Ok(())
}

/// Reads how to fund `tx` from an options object. The fee options may instead be parameters of
/// the call itself.
pub(super) fn read(
    call: &Call,
    wallet: &WalletSession<'_>,
    tx: &Transaction,
    options: Arg<'_>,
) -> RpcResult<Funding> {
    let mut funding = wallet.default_funding();
    read_fee(&mut funding, |name| {
        let positional = call.arg(name).ok().filter(|arg| !arg.value.is_null());
        match (positional, options.get::<Arg>(name)?) {
            (Some(_), option) if !option.value.is_null() => refuse(&format!(
                "Pass the {name} either as an argument, or in the options object, but not both"
            )),
            (positional, option) => Ok(positional.unwrap_or(option)),
        }
    })?;
    if let Some(rate) = options.get::<Option<Amount>>("feeRate")?
        && funding.fee_rate.replace(FeeRate::from_sat_per_kvb(rate.to_sat())).is_some()
    {
        return refuse("Cannot specify both fee_rate (sat/vB) and feeRate (BTC/kvB)");
    }
    if let Some((_, edits)) = EditList::from_transaction(tx) {
        let each = call.node().mempool().config().redact_fee.to_sat();
        funding.min_fee = Amount::from_sat(each.saturating_mul(edits.entries().len() as i64));
    }
    read_change(&mut funding, options, tx.outputs.len())?;

    funding.add_inputs = options.get::<Option<_>>("add_inputs")?.unwrap_or(tx.inputs.is_empty());
    funding.include_unsafe = options.get::<Option<_>>("include_unsafe")?.unwrap_or(false);
    funding.min_depth = options.get::<Option<Arg>>("minconf")?.map_or(Ok(0), depth)?;
    funding.max_depth = options.get::<Option<Arg>>("maxconf")?.map_or(Ok(u32::MAX), depth)?;
    if funding.max_depth < funding.min_depth {
        let (max, min) = (funding.max_depth, funding.min_depth);
        return refuse(&format!("maxconf can't be lower than minconf: {max} < {min}"));
    }
    if let Some(weight) = options.get::<Option<i64>>("max_tx_weight")? {
        if !TX_WEIGHTS.contains(&weight) {
            let (least, most) = TX_WEIGHTS.into_inner();
            let message = format!("Maximum transaction weight must be between {least} and {most}");
            return Err(RpcError::new(Code::WALLET, message));
        }
        funding.max_weight = Some(weight as usize);
    }
    if let Some(given) = options.get("solving_data")? {
        funding.solving_data = solving_data(given)?;
    }
    Ok(funding)
}

fn read_change(funding: &mut Funding, options: Arg<'_>, outputs: usize) -> RpcResult<()> {
    let change_type: Option<AddressType> = options.get("change_type")?;
    funding.change_type = change_type.unwrap_or(funding.change_type);
    funding.change_script = options.get::<Option<Address>>("changeAddress")?.map(|to| to.0);
    if change_type.is_some() && funding.change_script.is_some() {
        return refuse("Cannot specify both change address and address type options");
    }
    funding.change_position = options.get("changePosition")?;
    if funding.change_position > Some(outputs) {
        return refuse("changePosition out of bounds");
    }
    funding.subtract_fee_from =
        options.get::<Option<_>>("subtractFeeFromOutputs")?.unwrap_or_default();
    let mut seen = HashSet::new();
    if !funding.subtract_fee_from.iter().all(|index| *index < outputs && seen.insert(index)) {
        return refuse(
            "Invalid parameter, a position in subtractFeeFromOutputs is too large or repeated",
        );
    }
    Ok(())
}

fn solving_data(given: Arg<'_>) -> RpcResult<SolvingData> {
    let list = |name| given.get::<Option<Vec<&str>>>(name).map(Option::unwrap_or_default);
    let not = |what, text: &str| RpcError::not_found(format!("'{}' is not {what}", excerpt(text)));
    let mut data = SolvingData::default();
    for key in list("pubkeys")? {
        data.add_key(key.parse().map_err(|_| not("a valid public key", key))?);
    }
    for script in list("scripts")? {
        data.add_script(hex::decode(script).map_err(|_| not("hex", script))?);
    }
    for text in list("descriptors")? {
        let paths = Descriptor::parse(text, true);
        let added = paths.and_then(|paths| paths.iter().try_for_each(|it| data.add_descriptor(it)));
        added.or_else(|error| refuse(&format!("Unable to parse descriptor: {error}")))?;
    }
    Ok(data)
}

/// Reads a list of `{txid, vout, weight}`.
pub(super) fn input_weights(given: Vec<Arg<'_>>) -> RpcResult<HashMap<OutPoint, usize>> {
    let entry = |input: Arg<'_>| match input.get("weight")? {
        weight @ MIN_INPUT_WEIGHT..=MAX_BLOCK_WEIGHT => Ok((input.parse()?, weight)),
        _ => refuse(&format!(
            "Invalid parameter, weight must be from {MIN_INPUT_WEIGHT} to {MAX_BLOCK_WEIGHT}"
        )),
    };
    given.into_iter().map(entry).collect()
}

/// The weights that stand in a list of inputs, where each input may have one or not.
pub(super) fn weights_in(inputs: &[Arg<'_>]) -> RpcResult<HashMap<OutPoint, usize>> {
    input_weights(inputs.iter().copied().filter(|it| !it.value["weight"].is_null()).collect())
}

fn refuse<T>(message: &str) -> RpcResult<T> {
    Err(RpcError::invalid_parameter(message))
}
