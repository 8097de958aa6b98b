//! One transaction. Scripts and witnesses can hold anything, so only their sizes are given.

use redact_node::chain::CheckedAgainst;
use redact_node::content::StoredTx;
use redact_node::redaction::RedactionStep;
use redact_primitives::redaction::{Pocket, may_hold_data, pockets};
use redact_primitives::{
    Amount, CandidateId, Encode, Height, ProposalId, SealedTx, Template, TxOut, Txid,
};
use serde::Serialize;

use super::pocket::{PocketReader, PocketRow, find_tx};
use super::query::{PAGE_LEN, Paged, Query};
use crate::error::RpcResult;
use crate::format::address;

/// A transaction in a list.
#[derive(Serialize)]
pub(super) struct TransactionRow {
    txid: Txid,
    coinbase: bool,
    amount: Option<String>,
    /// The bytes in its pockets.
    data: usize,
    redactions: Vec<StepRow>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct StepRow {
    id: Option<ProposalId>,
    bytes: u64,
    backed: bool,
    checked_against: Option<&'static str>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct TransactionPage {
    #[serde(flatten)]
    row: TransactionRow,
    height: Option<Height>,
    vsize: usize,
    fee: Option<String>,
    candidate_id: Option<CandidateId>,
    open: Vec<ProposalId>,
    inputs: Paged<InputRow>,
    outputs: Paged<OutputRow>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct InputRow {
    index: usize,
    /// The txid and the index of the output spent.
    spends: Option<(Txid, u32)>,
    amount: Option<String>,
    script_size: usize,
    witness_size: usize,
    pocket: Option<PocketRow>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct OutputRow {
    index: usize,
    amount: String,
    #[serde(rename = "type")]
    template: &'static str,
    address: Option<String>,
    script_size: usize,
    pocket: Option<PocketRow>,
}

/// The first of the undecided proposals for any of `targets`.
pub(super) fn open_proposals(query: &Query, targets: &[Txid]) -> RpcResult<Vec<ProposalId>> {
    let mut ids = Vec::from_iter(query.proposals.open_for(targets)?.into_iter().map(|(id, _)| id));
    ids.dedup();
    ids.truncate(PAGE_LEN);
    Ok(ids)
}

pub(super) fn removed_bytes(tx: &SealedTx) -> u64 {
    tx.record().iter().flat_map(|record| &record.cuts).map(|cut| u64::from(cut.len)).sum()
}

impl TransactionRow {
    pub(super) fn new(query: &Query, tx: &SealedTx) -> RpcResult<Self> {
        // Only the coins spent tell a witness's pocket, and a stale block's are unknown.
        let has_witness_data = tx.inputs.iter().any(|input| may_hold_data(&input.witness));
        let data = match has_witness_data.then(|| find_tx(query, tx.txid()).ok()).flatten() {
            Some(stored) => {
                stored.pockets().iter().filter(|it| !it.is_removed).map(|it| it.size).sum()
            }
            None => pockets(tx).map(|pocket| pocket.data.len()).sum(),
        };
        let step_row = |step: RedactionStep| {
            let checked =
                step.id.map(|id| query.view.checked_against(tx.txid(), id)).transpose()?;
            Ok(StepRow {
                id: step.id,
                bytes: step.cuts.iter().map(|cut| u64::from(cut.len)).sum(),
                backed: step.edit_height.is_some(),
                checked_against: checked.flatten().map(CheckedAgainst::name),
            })
        };
        Ok(Self {
            txid: tx.txid(),
            coinbase: tx.is_coinbase(),
            amount: sum(&tx.outputs).map(|amount| amount.to_string()),
            data,
            redactions: query
                .view
                .redaction_steps(tx)?
                .into_iter()
                .map(step_row)
                .collect::<RpcResult<_>>()?,
        })
    }
}

pub(super) fn transaction(query: &Query) -> RpcResult<TransactionPage> {
    let stored = find_tx(query, query.args.get("txid")?)?;
    let (tx, reader) = (stored.tx(), PocketReader::of(query, &stored)?);
    let spent = spent_outputs(query, &stored)?;
    let fee = (spent.len() == tx.inputs.len())
        .then(|| sum(&spent)?.checked_sub(sum(&tx.outputs)?))
        .flatten();
    let input = |index: usize| {
        let input = &tx.inputs[index];
        let pocket =
            if tx.is_coinbase() { Pocket::COINBASE } else { Pocket::witness(index as u32) };
        Ok(InputRow {
            index,
            spends: (!tx.is_coinbase()).then_some((input.prevout.txid, input.prevout.vout)),
            amount: spent.get(index).map(|output| output.value.to_string()),
            script_size: input.script_sig.len(),
            witness_size: if input.witness.is_empty() { 0 } else { input.witness.encoded_len() },
            pocket: reader.describe(pocket)?,
        })
    };
    Ok(TransactionPage {
        row: TransactionRow::new(query, tx)?,
        height: stored.location().map(|at| at.height),
        vsize: tx.vsize(),
        fee: fee.map(|fee| fee.to_string()),
        candidate_id: tx.candidate_id(),
        open: open_proposals(query, &[tx.txid()])?,
        inputs: query.page("inputs", 0..tx.inputs.len(), input)?,
        outputs: query.page("outputs", 0..tx.outputs.len(), |i| OutputRow::new(tx, i, &reader))?,
    })
}

impl OutputRow {
    pub(super) fn new(tx: &SealedTx, index: usize, reader: &PocketReader) -> RpcResult<Self> {
        let TxOut { value, script_pubkey } = &tx.outputs[index];
        Ok(Self {
            index,
            amount: value.to_string(),
            template: Template::of(script_pubkey).name(),
            address: address::encode(script_pubkey),
            script_size: script_pubkey.len(),
            pocket: reader.describe(Pocket::output(index as u32))?,
        })
    }
}

/// What the inputs spend; nothing for a coinbase, or where one is unknown.
fn spent_outputs(query: &Query, stored: &StoredTx) -> RpcResult<Vec<TxOut>> {
    let coins = match stored.location() {
        Some(at) => query.view.undo(at.height)?.into_iter().nth(at.position as usize),
        None => {
            let pool = query.node.mempool().read();
            stored
                .tx()
                .inputs
                .iter()
                .map(|input| pool.coin(&input.prevout))
                .collect::<Result<_, _>>()?
        }
    };
    Ok(coins.into_iter().flatten().map(|coin| coin.output).collect())
}

fn sum(outputs: &[TxOut]) -> Option<Amount> {
    Amount::checked_sum(outputs.iter().map(|output| output.value))
}
