//! Building an unsigned transaction.

use std::collections::HashSet;

use redact_primitives::{Amount, Encode, Transaction, TxIn, TxOut, script};

use crate::format::arg::Address;
use crate::methods::prelude::*;

/// The highest sequence that signals replacement (BIP125).
const REPLACEABLE: u32 = TxIn::SEQUENCE_FINAL - 2;

pub(in crate::methods) const INPUTS: Param =
    Param::required("inputs", Kind::Array, "A list of `{txid, vout, sequence}`.");
pub(in crate::methods) const LOCKTIME: Param =
    Param::optional("locktime", Kind::Number, "The lock time.").default("0");
pub(in crate::methods) const SIGNAL_REPLACEABLE: Param =
    Param::optional("replaceable", Kind::Bool, "Whether to signal BIP125, as by default.");

pub(in crate::methods) const METHODS: &[Method] = &[Method {
    name: "createrawtransaction",
    category: Category::Rawtransactions,
    summary: "Builds an unsigned transaction.",
    params: &[
        INPUTS,
        Param::required(
            "outputs",
            Kind::Any,
            "An object, or a list of objects with one key each: an address with its amount, or \
             `data` with the hex for an `OP_RETURN` output.",
        ),
        LOCKTIME,
        SIGNAL_REPLACEABLE,
        Param::optional("version", Kind::Number, "The version, from 1 to 3.").default("2"),
    ],
    result: "The transaction in hex.",
    differences: "A list may hold several `data` outputs.",
    handler: &createrawtransaction,
}];

fn createrawtransaction(call: &Call) -> RpcResult<Hex> {
    Ok(Hex(requested_transaction(call)?.to_bytes()))
}

/// The transaction that a call of `createrawtransaction` or `createpsbt` asks for.
pub(in crate::methods) fn requested_transaction(call: &Call) -> RpcResult<Transaction> {
    let (inputs, outputs) = (call.get("inputs")?, outputs(call.arg("outputs")?)?);
    let (lock_time, replaceable) = (call.get("locktime")?, call.get("replaceable")?);
    unsigned_transaction(inputs, outputs, lock_time, replaceable, call.get("version")?)
}

/// The transaction that the parameters of `createrawtransaction` describe.
pub(in crate::methods) fn unsigned_transaction(
    inputs: Vec<Arg>,
    outputs: Vec<TxOut>,
    lock_time: i64,
    replaceable: Option<bool>,
    version: u32,
) -> RpcResult<Transaction> {
    let lock_time = u32::try_from(lock_time).map_err(|_| invalid("locktime out of range"))?;
    if !(1..=3).contains(&version) {
        return Err(invalid("version out of range(1~3)"));
    }
    let sequence = match replaceable {
        None | Some(true) => REPLACEABLE,
        Some(false) => TxIn::SEQUENCE_FINAL - u32::from(lock_time != 0),
    };
    let inputs = inputs.into_iter().map(|arg| input(arg, sequence));
    let inputs: Vec<_> = inputs.collect::<RpcResult<_>>()?;
    let lowest = inputs.iter().map(|input| input.sequence).min();
    if replaceable == Some(true) && lowest > Some(REPLACEABLE) {
        return Err(RpcError::invalid_parameter(
            "Invalid parameter combination: Sequence number(s) contradict replaceable option",
        ));
    }
    Ok(Transaction { version, inputs, outputs, lock_time })
}

fn input(arg: Arg<'_>, default_sequence: u32) -> RpcResult<TxIn> {
    let prevout = arg.parse()?;
    let sequence = arg.get::<Option<i64>>("sequence")?.map_or(Ok(default_sequence), u32::try_from);
    let sequence = sequence.map_err(|_| invalid("sequence number is out of range"))?;
    Ok(TxIn { prevout, sequence, ..TxIn::default() })
}

/// Reads the `outputs` parameter of `createrawtransaction`.
pub(in crate::methods) fn outputs(arg: Arg<'_>) -> RpcResult<Vec<TxOut>> {
    let pairs: Vec<Arg> = if arg.value.is_object() {
        arg.entries()?.collect()
    } else {
        arg.parse::<Vec<Arg>>()?.into_iter().map(only_pair).collect::<RpcResult<_>>()?
    };
    let mut seen = HashSet::new();
    let output = |pair: Arg<'_>| {
        if pair.name == "data" {
            let Hex(data) = Arg { name: "Data", ..pair }.parse()?;
            return Ok(TxOut { value: Amount::ZERO, script_pubkey: script::op_return(&data) });
        }
        let Address(script_pubkey) = Address::parse(pair.name)?;
        if !seen.insert(script_pubkey.clone()) {
            return Err(invalid(&format!("duplicated address: {}", pair.name.trim())));
        }
        Ok(TxOut { value: pair.parse()?, script_pubkey })
    };
    pairs.into_iter().map(output).collect()
}

fn only_pair(arg: Arg<'_>) -> RpcResult<Arg<'_>> {
    let entries = arg.entries().map_err(|_| invalid("key-value pair not an object as expected"))?;
    match entries.collect::<Vec<_>>()[..] {
        [pair] => Ok(pair),
        _ => Err(invalid("key-value pair must contain exactly one key")),
    }
}

fn invalid(fault: &str) -> RpcError {
    RpcError::invalid_parameter(format!("Invalid parameter, {fault}"))
}
