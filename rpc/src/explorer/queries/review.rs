//! All that a miner should know of one proposal before voting.

use redact_node::proposals::{Proposal, Status};
use redact_primitives::{Height, ProposalId, Txid};
use serde::Serialize;

use super::difference::Difference;
use super::pocket::MAX_FILES;
use super::proposals::ProposalRow;
use super::query::{PAGE_LEN, Paged, Query};
use super::transaction;
use crate::error::{RpcError, RpcResult};
use crate::methods::redaction::review::TargetReview;

/// The most steps in the chart of votes, however long the window.
const CHART_STEPS: usize = 256;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Review {
    proposal: ProposalRow,
    reason: Option<String>,
    targets: Paged<TargetRow>,
    /// The target that the argument `target` names, or else the first that is not ignored.
    shown: TargetRow,
    difference: Option<Difference>,
    rivals: Vec<ProposalId>,
    /// The other editTxs that propose the same id.
    repeats: Vec<Txid>,
    /// Heights that voted, each with the tally after it.
    curve: Option<Vec<(Height, usize)>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct TargetRow {
    #[serde(flatten)]
    review: TargetReview,
    /// How many files it has, of which `review` keeps only the first few.
    file_count: usize,
}

impl From<TargetReview> for TargetRow {
    fn from(mut review: TargetReview) -> Self {
        let file_count = review.pockets.iter().map(|pocket| pocket.files.len()).sum();
        review.pockets.truncate(MAX_FILES);
        review.pockets.iter_mut().for_each(|pocket| pocket.files.truncate(MAX_FILES));
        Self { review, file_count }
    }
}

pub(super) fn proposal(query: &Query) -> RpcResult<Review> {
    let (index, id) = (query.proposals, query.args.get("id")?);
    let proposal = index
        .get(id)?
        .ok_or_else(|| RpcError::not_found("This node knows no proposal with that id."))?;
    let targets = &proposal.targets;

    let wanted: Option<Txid> = query.args.get("target")?;
    let number = targets
        .iter()
        .position(|it| wanted.map_or(it.status != Status::Ignored, |txid| it.txid == txid));
    let number = number.unwrap_or_default();
    let shown = TargetReview::of(index, &proposal, number..number + 1)?.remove(0);
    let stored = query.view.stored_tx(targets[number].txid)?.filter(|_| shown.refusal.is_none());
    let cut = Vec::from_iter(shown.pockets.iter().map(|it| it.pocket.0));
    let difference = stored.map(|it| Difference::new(query, &it, &cut, targets[number].candidate));

    let mut rivals =
        transaction::open_proposals(query, &Vec::from_iter(targets.iter().map(|it| it.txid)))?;
    rivals.retain(|&rival| rival != id);
    let edit_txs = index.edit_txs(id)?.into_iter().map(|it| it.edit_txid);
    Ok(Review {
        proposal: ProposalRow::new(query.view, &proposal),
        reason: proposal.reason.clone(),
        targets: query.page_of("targets", targets.len(), |range| {
            Ok(TargetReview::of(index, &proposal, range)?
                .into_iter()
                .map(TargetRow::from)
                .collect())
        })?,
        shown: shown.into(),
        difference: difference.transpose()?,
        rivals,
        repeats: edit_txs.filter(|&txid| txid != proposal.edit_txid).take(PAGE_LEN).collect(),
        curve: proposal.schedule.map(|_| curve(query, &proposal)).transpose()?,
    })
}

/// The last vote is always among the steps.
fn curve(query: &Query, proposal: &Proposal) -> RpcResult<Vec<(Height, usize)>> {
    let heights = query.proposals.vote_heights(proposal)?;
    let stride = heights.len().div_ceil(CHART_STEPS).max(1);
    let is_kept = |tally: usize| (heights.len() - tally).is_multiple_of(stride);
    Ok(heights.iter().copied().zip(1..).filter(|&(_, tally)| is_kept(tally)).collect())
}
