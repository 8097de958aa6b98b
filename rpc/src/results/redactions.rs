//! The `redactions` of a transaction's JSON.

use redact_node::chain::ChainView;
use redact_primitives::{CandidateId, Height, ProposalId, SealedTx};
use serde::Serialize;

use crate::error::RpcResult;
use crate::format::pocket::PocketName;

/// One applied redaction of a transaction.
#[derive(Serialize)]
pub(super) struct RedactionEntry {
    /// The record holds the proposal's id for each step but the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<ProposalId>,
    /// The last step has this in place of an id.
    #[serde(skip_serializing_if = "Option::is_none")]
    candidateid: Option<CandidateId>,
    pockets: Vec<PocketName>,
    removedbytes: u64,
    #[serde(flatten)]
    in_chain: Option<InChain>,
}

/// What only the chain knows of a step. Each field is null if the active chain lacks its editTx.
#[derive(Serialize)]
struct InChain {
    /// This is left out where the record has given the id already.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Option<ProposalId>>,
    editheight: Option<Height>,
}

/// One entry for each applied step, oldest first, with what the record alone tells.
pub(super) fn from_record(tx: &SealedTx) -> Option<Vec<RedactionEntry>> {
    let record = tx.record()?;
    let entry = |step: usize| {
        let cuts: Vec<_> = record.cuts.iter().filter(|cut| cut.step as usize == step).collect();
        let id = record.history.get(step).copied();
        (!cuts.is_empty()).then(|| RedactionEntry {
            id,
            candidateid: tx.candidate_id().filter(|_| id.is_none()),
            pockets: cuts.iter().map(|cut| PocketName(cut.pocket)).collect(),
            removedbytes: cuts.iter().map(|cut| u64::from(cut.len)).sum(),
            in_chain: None,
        })
    };
    Some((0..=record.history.len()).filter_map(entry).collect())
}

/// The entries of [`from_record`], each with what the chain knows of it.
pub(super) fn from_chain(
    view: &ChainView,
    tx: &SealedTx,
) -> RpcResult<Option<Vec<RedactionEntry>>> {
    let mut entries = from_record(tx);
    for (entry, step) in entries.iter_mut().flatten().zip(view.redaction_steps(tx)?) {
        let id = entry.id.is_none().then_some(step.id);
        entry.in_chain = Some(InChain { id, editheight: step.edit_height });
    }
    Ok(entries)
}
