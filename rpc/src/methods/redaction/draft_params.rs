//! Reading which transactions and pockets a caller wants redacted.

use redact_node::proposals::{DraftError, ProposalDraft, ProposalIndex};
use redact_node::redaction::Refusal;
use redact_primitives::redaction::{EditListError, MAX_ENTRIES, Pocket};
use redact_primitives::{Transaction, Txid};

use super::ids;
use crate::arg::excerpt;
use crate::methods::prelude::*;

/// The draft that the parameters `txid`, `pockets` and `candidate` ask for.
pub(super) fn read_draft(call: &Call, index: &ProposalIndex) -> RpcResult<ProposalDraft> {
    let (view, targets) = (index.view(), call.arg("txid")?);
    let pockets: Option<Vec<Pocket>> = call.get("pockets")?;
    let candidate: Option<Arg> = call.get("candidate")?;
    if targets.value.is_array() {
        if pockets.is_some_and(|pockets| !pockets.is_empty()) || candidate.is_some() {
            return Err(RpcError::invalid_parameter(
                "With a list, give each transaction's pockets as {\"txid\": ..., \"pockets\": [...]}",
            ));
        }
        return draft_list(index, targets);
    }
    let txid = targets.parse()?;
    if view.locate(txid)?.is_none() {
        ids::refuse_proposal_id(index, txid)?;
    }
    Ok(match (pockets, candidate) {
        (Some(_), Some(_)) => {
            return Err(RpcError::invalid_parameter("Give either pockets or candidate, not both"));
        }
        (None, Some(hex)) => ProposalDraft::of(
            view.propose_candidate_entry(txid, &hex.decode::<Transaction>("TX")?)?,
        )?,
        (pockets, None) => ProposalDraft::new(view, &[(txid, pockets.unwrap_or_default())])?,
    })
}

/// The draft for a list of targets. Each error names the item at fault, counting from 1.
pub(crate) fn draft_list(index: &ProposalIndex, list: Arg) -> RpcResult<ProposalDraft> {
    let (mut entries, mut numbers) = (Vec::<(Txid, Vec<Pocket>)>::new(), Vec::new());
    let blame = |number: usize, what: &dyn std::fmt::Display, error: RpcError| {
        RpcError::new(error.code, format!("Entry {number}{what}: {}", error.message))
    };
    for (item, number) in list.parse::<Vec<Arg>>()?.into_iter().zip(1..) {
        let (txid, pockets, is_match) =
            read_item(item).map_err(|error| blame(number, &"", error))?;
        // `finddata` gives one match for each pocket, and they make one entry.
        match entries
            .iter_mut()
            .find(|(other, listed)| is_match && *other == txid && !listed.is_empty())
        {
            Some((_, listed)) => listed.extend(pockets),
            None => {
                entries.push((txid, pockets));
                numbers.push(number);
            }
        }
        if entries.len() > MAX_ENTRIES {
            let fault = format!(
                "a proposal can name at most {MAX_ENTRIES} transactions, so split the list here"
            );
            return Err(blame(number, &format!(" ({txid})"), RpcError::invalid_parameter(fault)));
        }
    }
    ProposalDraft::new(index.view(), &entries).map_err(|error| {
        let txid = match &error {
            DraftError::Entry(_, Refusal::Storage(_)) => return error.into(),
            DraftError::Entry(txid, _)
            | DraftError::List(
                EditListError::RepeatedTarget(txid) | EditListError::TooManyPockets(txid),
            ) => *txid,
            _ => return error.into(),
        };
        let at = entries.iter().rposition(|(other, _)| *other == txid).unwrap_or_default();
        blame(numbers[at], &format!(" ({txid})"), error.into())
    })
}

/// A target, its pockets, and whether it was given as a match of `finddata`.
fn read_item(item: Arg) -> RpcResult<(Txid, Vec<Pocket>, bool)> {
    if !item.value.is_object() {
        return Ok((item.parse()?, Vec::new(), false));
    }
    // A mistyped key must not pass for "all pockets".
    let known = ["txid", "pockets", "pocket", "height", "removable", "place"];
    if let Some(field) = item.entries()?.find(|field| !known.contains(&field.name)) {
        return Err(RpcError::new(Code::TYPE, format!("Unexpected key {}", excerpt(field.name))));
    }
    let (txid, pockets) = (item.get("txid")?, item.get::<Option<Vec<Pocket>>>("pockets")?);
    match (item.value.get("pocket"), pockets) {
        (None, pockets) => Ok((txid, pockets.unwrap_or_default(), false)),
        (Some(_), Some(_)) => {
            Err(RpcError::invalid_parameter("Give either pocket or pockets, not both"))
        }
        (Some(Value::Null), None) => Err(RpcError::invalid_parameter(format!(
            "the match in {txid} is outside any pocket, so no redaction can remove it"
        ))),
        (Some(_), None) => Ok((txid, vec![item.get("pocket")?], true)),
    }
}
