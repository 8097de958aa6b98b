//! Merging the signatures of several copies of a transaction.

use std::collections::{BTreeMap, HashSet};

use redact_node::wallet::{SignError, SigningKeys, sign};
use redact_primitives::{Encode, Transaction, TxIn, TxOut, script};
use redact_script::sighash;

use super::decode::read_draft;
use crate::methods::prelude::*;

pub(in crate::methods) const METHODS: &[Method] = &[Method {
    name: "combinerawtransaction",
    category: Category::Rawtransactions,
    summary: "Merges the signatures of several copies of one transaction. The outputs that it \
              spends must be in the chain or the mempool.",
    params: &[Param::required("txs", Kind::Array, "The copies, in hex.")],
    result: "The transaction in hex. It may still lack signatures.",
    differences: "Copies that differ in more than their signatures are refused.",
    handler: &combinerawtransaction,
}];

fn combinerawtransaction(call: &Call) -> RpcResult<Hex> {
    let mut copies = call.get::<Vec<Arg>>("txs")?.into_iter().enumerate().map(read_copy);
    let missing = || RpcError::new(Code::DESERIALIZATION, "Missing transactions");
    let mut merged = copies.next().ok_or_else(missing)??;
    let mut spent = Vec::new();
    for input in &merged.inputs {
        let coin = call.node().mempool().read().coin(&input.prevout)?;
        let coin = coin.ok_or_else(|| RpcError::new(Code::VERIFY, SignError::UnknownCoin))?;
        spent.push(Some(coin.output));
    }
    for (copy, number) in copies.zip(2..) {
        let copy = copy?;
        if unsigned(&copy) != unsigned(&merged) {
            let message =
                format!("Transaction number {number} not compatible with first transaction");
            return Err(RpcError::invalid_parameter(message));
        }
        merged = merge(merged, copy, &spent);
    }
    Ok(Hex(merged.to_bytes()))
}

fn read_copy((index, hex): (usize, Arg<'_>)) -> RpcResult<Transaction> {
    hex.parse::<&str>()?;
    read_draft(hex, None).ok().filter(|tx| !tx.inputs.is_empty()).ok_or_else(|| {
        let message =
            format!("TX decode failed for tx {index}. Make sure the tx has at least one input.");
        RpcError::new(Code::DESERIALIZATION, message)
    })
}

fn unsigned(tx: &Transaction) -> Transaction {
    let bare =
        |input: &TxIn| TxIn { prevout: input.prevout, sequence: input.sequence, ..TxIn::default() };
    Transaction { inputs: tx.inputs.iter().map(bare).collect(), outputs: tx.outputs.clone(), ..*tx }
}

/// Signing with no keys puts the signatures that a multisig input holds in their order, and gives
/// the inputs that are still not valid.
fn arrange(tx: &mut Transaction, spent: &[Option<TxOut>]) -> BTreeMap<usize, SignError> {
    sign(tx, spent, &SigningKeys::default(), sighash::DEFAULT)
}

fn merge(mut first: Transaction, mut second: Transaction, spent: &[Option<TxOut>]) -> Transaction {
    let (first_faults, second_faults) = (arrange(&mut first, spent), arrange(&mut second, spent));
    let mut pooled = first.clone();
    for &index in first_faults.keys() {
        let (ours, theirs) = (&first.inputs[index], &second.inputs[index]);
        let is_blank = ours.script_sig.is_empty() && ours.witness.is_empty();
        if is_blank || !second_faults.contains_key(&index) {
            pooled.inputs[index] = theirs.clone();
            first.inputs[index] = theirs.clone();
        } else {
            pooled.inputs[index] = pool(ours, theirs);
        }
    }
    for (index, fault) in arrange(&mut pooled, spent) {
        // Only a multisig input gains from pooling, so any other is put back as it was.
        if fault != SignError::MissingSignatures {
            pooled.inputs[index] = first.inputs[index].clone();
        }
    }
    pooled
}

/// One input with the stack items of both.
fn pool(ours: &TxIn, theirs: &TxIn) -> TxIn {
    let mut pooled = ours.clone();
    if ours.witness.is_empty() && theirs.witness.is_empty() {
        let pushes = [theirs, ours].into_iter().flat_map(|it| script::instructions(&it.script_sig));
        pooled.script_sig.clear();
        for item in distinct(pushes.flatten().map(|op| op.data)) {
            script::push_data(&mut pooled.script_sig, item);
        }
    } else {
        pooled.witness =
            distinct(theirs.witness.iter().chain(ours.witness.iter())).into_iter().collect();
    }
    pooled
}

/// Keeps the last of each item, so that the script, which ends both stacks, still comes last.
fn distinct<'a>(items: impl Iterator<Item = &'a [u8]>) -> Vec<&'a [u8]> {
    let (mut items, mut seen) = (Vec::from_iter(items), HashSet::new());
    items.reverse();
    items.retain(|item| !item.is_empty() && seen.insert(*item));
    items.reverse();
    items
}
