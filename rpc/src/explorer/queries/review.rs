//! All that a miner should know of one proposal before voting.

use redact_node::chain::ChainView;
use redact_node::redaction::{Proposal, Refusal, Status};
use redact_primitives::{Height, Txid};
use serde_json::{Value, json};

use super::{PAGE_LEN, Query, difference, proposals};
use crate::error::{RpcError, RpcResult};
use crate::methods::Motion;

/// The most steps in the chart of votes, however long the window.
const CHART_STEPS: usize = 256;

pub(super) fn proposal(query: &Query) -> RpcResult {
    let (view, id) = (&query.view, query.args.get("id")?);
    let motion = match query.args.get::<Option<Txid>>("edit")? {
        Some(edit) => query.docket.all()?.into_iter().find(|it| it.edit_txid() == edit),
        None => query.docket.get(id)?,
    };
    let motion = (motion.filter(|motion| motion.id() == id))
        .ok_or_else(|| RpcError::not_found("This node knows no proposal with that id."))?;

    let mut answer = match motion {
        Motion::Mined(it) if matches!(it.status, Status::Applied | Status::Unbacked) => {
            performed(query, &it)?
        }
        _ => derived(query, &motion)?,
    };
    let mut rivals = query.docket.open_for(motion.target());
    rivals.retain(|&rival| rival != id);
    rivals.truncate(PAGE_LEN);
    answer["proposal"] = proposals::row(query, &motion);
    answer["rivals"] = json!(rivals);
    answer["curve"] = json!(motion.mined().map(|it| curve(view, it)).transpose()?);
    Ok(answer)
}

/// The original is gone, so the difference comes from the target's record.
fn performed(query: &Query, proposal: &Proposal) -> RpcResult {
    let view = &query.view;
    let Some((tx, _)) = view.transaction(proposal.target)? else {
        return Ok(refused(&Refusal::UnknownTarget(proposal.target)));
    };
    let steps = view.redaction_steps(&tx)?;
    let own = steps.iter().filter(|step| step.id == Some(proposal.id));
    let cuts: Vec<_> = own.flat_map(|step| &step.cuts).collect();
    let pockets: Vec<_> = cuts.iter().map(|cut| cut.pocket).collect();
    let candidate = view.edit_of(proposal)?.map(|edit| edit.candidate);
    Ok(json!({
        "bytes": cuts.iter().map(|cut| cut.len).sum::<u32>(),
        "difference": difference::describe(query, &tx, &pockets, candidate)?,
        "refusal": null,
    }))
}

/// Derives the candidate from the target as it is now.
fn derived(query: &Query, motion: &Motion) -> RpcResult {
    let edit = match motion {
        Motion::Mined(proposal) => query.view.edit_of(proposal)?,
        Motion::Unconfirmed(_, edit) => Some(edit.clone()),
    };
    let edit = edit.ok_or_else(|| RpcError::not_found("That proposal's editTx is redacted."))?;
    let draft = match query.view.check_edit(&edit) {
        Ok(draft) => draft,
        Err(Refusal::Storage(error)) => return Err(error.into()),
        Err(refusal) => return Ok(refused(&refusal)),
    };
    let candidate = Some(draft.edit.candidate);
    Ok(json!({
        "bytes": draft.removed_bytes(),
        "difference": difference::describe(query, &draft.current, &draft.pockets, candidate)?,
        "refusal": null,
    }))
}

/// Names the first check that fails, of those that `assets/parts/checks.js` lists.
fn refused(refusal: &Refusal) -> Value {
    let check = match refusal {
        Refusal::UnknownTarget(_) | Refusal::Genesis | Refusal::Erased(_) => "target",
        Refusal::Protected(..) => "evidence",
        Refusal::WrongCandidate { .. } => "candidate",
        _ => "pockets",
    };
    let reason = match refusal {
        // An id that does not derive is 32 bytes of anything, so it is not repeated.
        Refusal::WrongCandidate { .. } => "cutting those pockets gives another candidate".into(),
        other => other.to_string(),
    };
    json!({ "bytes": null, "difference": null, "refusal": { "check": check, "reason": reason } })
}

/// Heights that voted, each with the tally after it. The last vote is always among them.
fn curve(view: &ChainView, proposal: &Proposal) -> RpcResult<Vec<(Height, usize)>> {
    let heights = view.vote_heights(proposal)?;
    let stride = heights.len().div_ceil(CHART_STEPS).max(1);
    let is_kept = |tally: usize| (heights.len() - tally).is_multiple_of(stride);
    Ok(heights.iter().copied().zip(1..).filter(|&(_, tally)| is_kept(tally)).collect())
}
