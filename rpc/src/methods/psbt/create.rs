//! Making PSBTs, from a transaction or from other PSBTs.

use std::collections::HashSet;

use bitcoin::psbt::Input;
use rand::seq::SliceRandom;
use redact_node::wallet::psbt::unsigned_psbt;

use super::encoding::{Base64Psbt, MAX_INPUTS, OUTPUTS, VERSION};
use crate::methods::prelude::*;
use crate::methods::raw::create::{INPUTS, LOCKTIME, SIGNAL_REPLACEABLE, requested_transaction};
use crate::methods::raw::{ISWITNESS, read_draft};

const RESULT: &str = "The PSBT in Base64.";
const TXS: Param = Param::required("txs", Kind::Array, "The PSBTs, in Base64.");

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "combinepsbt",
        category: Category::Rawtransactions,
        summary: "Merges PSBTs of the same transaction, such as those of several signers.",
        params: &[TXS],
        result: RESULT,
        differences: "",
        handler: &combinepsbt,
    },
    Method {
        name: "converttopsbt",
        category: Category::Rawtransactions,
        summary: "Turns a raw transaction into a PSBT.",
        params: &[
            Param::required("hexstring", Kind::Hex, "The transaction."),
            Param::optional(
                "permitsigdata",
                Kind::Bool,
                "Whether to drop any signatures, or fail.",
            )
            .default("false"),
            ISWITNESS,
        ],
        result: RESULT,
        differences: "",
        handler: &converttopsbt,
    },
    Method {
        name: "createpsbt",
        category: Category::Rawtransactions,
        summary: "Builds a PSBT of an unsigned transaction.",
        params: &[INPUTS, OUTPUTS, LOCKTIME, SIGNAL_REPLACEABLE, VERSION],
        result: RESULT,
        differences: "",
        handler: &createpsbt,
    },
    Method {
        name: "joinpsbts",
        category: Category::Rawtransactions,
        summary: "Makes one PSBT with the inputs and outputs of several, shuffled and unsigned.",
        params: &[TXS],
        result: RESULT,
        differences: "`OP_RETURN` outputs come first and keep their order, which an editTx needs.",
        handler: &joinpsbts,
    },
];

fn createpsbt(call: &Call) -> RpcResult<Base64Psbt> {
    let tx = requested_transaction(call)?;
    check_inputs(tx.inputs.len())?;
    Ok(Base64Psbt(unsigned_psbt(&tx)))
}

fn converttopsbt(call: &Call) -> RpcResult<Base64Psbt> {
    let tx = read_draft(call.arg("hexstring")?, call.get("iswitness")?)?;
    let is_signed = tx.inputs.iter().any(|it| !it.script_sig.is_empty() || !it.witness.is_empty());
    if is_signed && !call.get::<bool>("permitsigdata")? {
        let message = "Inputs must not have scriptSigs and scriptWitnesses";
        return Err(RpcError::new(Code::DESERIALIZATION, message));
    }
    check_inputs(tx.inputs.len())?;
    Ok(Base64Psbt(unsigned_psbt(&tx)))
}

/// No method makes a PSBT that the others would refuse.
fn check_inputs(count: usize) -> RpcResult<()> {
    let message = || format!("A PSBT may have at most {MAX_INPUTS} inputs");
    if count > MAX_INPUTS { Err(RpcError::invalid_parameter(message())) } else { Ok(()) }
}

fn combinepsbt(call: &Call) -> RpcResult<Base64Psbt> {
    let mut psbts = call.get::<Vec<Arg>>("txs")?.into_iter().map(Arg::parse::<Base64Psbt>);
    let empty = || RpcError::invalid_parameter("Parameter 'txs' cannot be empty");
    let Base64Psbt(mut combined) = psbts.next().ok_or_else(empty)??;
    for psbt in psbts {
        let Base64Psbt(mut psbt) = psbt?;
        // The crate panics on some pairs of paths for one key, so the first path is kept.
        psbt.xpub.retain(|xpub, _| !combined.xpub.contains_key(xpub));
        let mismatch =
            |_| RpcError::invalid_parameter("PSBTs not compatible (different transactions)");
        let parents: Vec<_> =
            combined.inputs.iter().map(|it| it.non_witness_utxo.clone()).collect();
        for (input, other) in combined.inputs.iter_mut().zip(&psbt.inputs) {
            // The crate leaves this field out of its merge.
            input.sighash_type = input.sighash_type.or(other.sighash_type);
        }
        let offered: Vec<_> = psbt.inputs.iter().map(|it| it.non_witness_utxo.clone()).collect();
        combined.combine(psbt).map_err(mismatch)?;
        // It also drops a parent when it takes over a `witness_utxo`, and hardware signers want
        // both.
        for ((input, own), offered) in combined.inputs.iter_mut().zip(parents).zip(offered) {
            input.non_witness_utxo = own.or(offered);
        }
    }
    Ok(Base64Psbt(combined))
}

fn joinpsbts(call: &Call) -> RpcResult<Base64Psbt> {
    let psbts = call.get::<Vec<Base64Psbt>>("txs")?;
    let [Base64Psbt(first), _, ..] = &psbts[..] else {
        return Err(RpcError::invalid_parameter("At least two PSBTs are required to join PSBTs."));
    };
    let mut joined = first.clone();
    let (mut inputs, mut outputs, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for Base64Psbt(psbt) in psbts {
        let (tx, whole) = (psbt.unsigned_tx, &mut joined.unsigned_tx);
        if let Some(input) = tx.input.iter().find(|input| !seen.insert(input.previous_output)) {
            let message = format!("Input {} exists in multiple PSBTs", input.previous_output);
            return Err(RpcError::invalid_parameter(message));
        }
        whole.version = whole.version.max(tx.version);
        whole.lock_time =
            std::cmp::min_by_key(whole.lock_time, tx.lock_time, |it| it.to_consensus_u32());
        inputs.extend(tx.input.into_iter().zip(psbt.inputs.into_iter().map(without_signatures)));
        outputs.extend(tx.output.into_iter().zip(psbt.outputs));
        joined.xpub.extend(psbt.xpub);
        joined.proprietary.extend(psbt.proprietary);
        joined.unknown.extend(psbt.unknown);
    }
    check_inputs(inputs.len())?;
    let (data, mut payments): (Vec<_>, Vec<_>) =
        outputs.into_iter().partition(|(output, _)| output.script_pubkey.is_op_return());
    inputs.shuffle(&mut rand::thread_rng());
    payments.shuffle(&mut rand::thread_rng());
    (joined.unsigned_tx.input, joined.inputs) = inputs.into_iter().unzip();
    (joined.unsigned_tx.output, joined.outputs) = data.into_iter().chain(payments).unzip();
    Ok(Base64Psbt(joined))
}

fn without_signatures(input: Input) -> Input {
    Input {
        partial_sigs: Default::default(),
        final_script_sig: None,
        final_script_witness: None,
        tap_key_sig: None,
        tap_script_sigs: Default::default(),
        ..input
    }
}
