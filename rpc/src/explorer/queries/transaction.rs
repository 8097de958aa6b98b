//! One transaction. Scripts and witnesses can hold anything, so only their sizes are given.

use std::sync::Arc;

use redact_node::TxLocation;
use redact_node::chain::ChainView;
use redact_primitives::redaction::{Pocket, pockets};
use redact_primitives::{Amount, Encode, ProposalId, SealedTx, Template, TxOut, Txid};
use serde_json::{Value, json};

use super::pocket::Pockets;
use super::{PAGE_LEN, Query, blocks};
use crate::error::{RpcError, RpcResult};
use crate::format::address;

/// The transaction `txid`, and where it is unless that is the mempool.
pub(super) fn find(query: &Query, txid: Txid) -> RpcResult<(Arc<SealedTx>, Option<TxLocation>)> {
    let confirmed = query.view.transaction(txid)?.map(|(tx, at)| (tx, Some(at)));
    (confirmed.or_else(|| Some((query.node.mempool().transaction(&txid)?, None))))
        .ok_or_else(|| RpcError::not_found("That transaction is not in the chain or the mempool."))
}

/// The first of the undecided proposals for `txid`.
pub(super) fn open_proposals(query: &Query, txid: Txid) -> Vec<ProposalId> {
    query.docket.open_for(txid).into_iter().take(PAGE_LEN).collect()
}

pub(super) fn removed_bytes(tx: &SealedTx) -> u64 {
    tx.record().iter().flat_map(|record| &record.cuts).map(|cut| u64::from(cut.len)).sum()
}

/// A transaction in a block's list.
pub(super) fn row(view: &ChainView, tx: &SealedTx) -> RpcResult {
    let steps = view.redaction_steps(tx)?;
    let steps = steps.iter().map(|step| {
        let bytes: u64 = step.cuts.iter().map(|cut| u64::from(cut.len)).sum();
        json!({ "id": step.id, "bytes": bytes, "backed": step.edit_height.is_some() })
    });
    Ok(json!({
        "txid": tx.txid(),
        "coinbase": tx.is_coinbase(),
        "amount": sum(&tx.outputs).map(|amount| amount.to_string()),
        "data": pockets(tx).map(|pocket| pocket.data.len()).sum::<usize>(),
        "redactions": Vec::from_iter(steps),
    }))
}

pub(super) fn transaction(query: &Query) -> RpcResult {
    let (view, txid) = (&query.view, query.args.get("txid")?);
    let (tx, location) = find(query, txid)?;
    let pockets = Pockets::of(query, &tx)?;
    let spent = spent_outputs(query, &tx, location)?;
    let fee = (spent.len() == tx.inputs.len())
        .then(|| sum(&spent)?.checked_sub(sum(&tx.outputs)?))
        .flatten();
    let input = |index: usize| {
        let input = &tx.inputs[index];
        Ok(json!({
            "index": index,
            "spends": (!tx.is_coinbase())
                .then(|| json!({ "txid": input.prevout.txid, "vout": input.prevout.vout })),
            "amount": spent.get(index).map(|output| output.value.to_string()),
            "scriptSize": input.script_sig.len(),
            "witnessSize": if input.witness.is_empty() { 0 } else { input.witness.encoded_len() },
            "pocket": pockets.describe(Pocket::COINBASE)?,
        }))
    };

    let block = location.map(|at| blocks::at(view, at.height)).transpose()?;
    let mut answer = row(view, &tx)?;
    for (key, value) in [
        ("block", json!(block.map(|it| json!({ "hash": it.hash, "height": it.height })))),
        ("vsize", json!(tx.vsize())),
        ("fee", json!(fee.map(|fee| fee.to_string()))),
        ("candidateId", json!(tx.candidate_id())),
        ("open", json!(open_proposals(query, txid))),
        ("inputs", query.page("inputs", 0..tx.inputs.len(), input)?),
        ("outputs", query.page("outputs", 0..tx.outputs.len(), |i| output(&tx, i, &pockets))?),
    ] {
        answer[key] = value;
    }
    Ok(answer)
}

pub(super) fn output(tx: &SealedTx, index: usize, pockets: &Pockets) -> RpcResult<Value> {
    let TxOut { value, script_pubkey } = &tx.outputs[index];
    Ok(json!({
        "index": index,
        "amount": value.to_string(),
        "type": Template::of(script_pubkey).name(),
        "address": address::encode(script_pubkey),
        "scriptSize": script_pubkey.len(),
        "pocket": pockets.describe(Pocket::output(index as u32))?,
    }))
}

/// What the inputs spend; nothing for a coinbase, or where one is unknown.
fn spent_outputs(query: &Query, tx: &SealedTx, at: Option<TxLocation>) -> RpcResult<Vec<TxOut>> {
    let coins = match at {
        Some(at) => query.view.undo(at.height)?.into_iter().nth(at.position as usize),
        None => {
            let pool = query.node.mempool().read();
            tx.inputs.iter().map(|input| pool.coin(&input.prevout)).collect::<Result<_, _>>()?
        }
    };
    Ok(coins.into_iter().flatten().map(|coin| coin.output).collect())
}

fn sum(outputs: &[TxOut]) -> Option<Amount> {
    Amount::checked_sum(outputs.iter().map(|output| output.value))
}
