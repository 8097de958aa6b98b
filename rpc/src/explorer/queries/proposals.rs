//! Lists of proposals, from the chain and the mempool together.

use std::collections::BTreeSet;

use redact_node::chain::{ChainView, CheckedAgainst};
use redact_node::proposals::{Choice, Filter, Proposal, Status};
use redact_primitives::{Height, ProposalId, Txid};
use serde::Serialize;

use super::query::{Paged, Query};
use crate::error::{RpcError, RpcResult};

/// One proposal in a list.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ProposalRow {
    id: ProposalId,
    /// The first target.
    txid: Txid,
    targets: usize,
    /// How many of the targets have been cut.
    cut: usize,
    edit_txid: Txid,
    status: &'static str,
    votes: u32,
    threshold: u32,
    window: u32,
    tip: Height,
    voting: bool,
    choice: Option<&'static str>,
    erased: bool,
    heights: Option<Heights>,
}

#[derive(Serialize)]
struct Heights {
    edit: Height,
    start: Height,
    end: Height,
    decision: Height,
}

#[derive(Serialize)]
pub(super) struct ProposalList {
    /// The name of each filter, with how many proposals pass it.
    counts: Vec<(&'static str, usize)>,
    list: Paged<ProposalRow>,
}

#[derive(Serialize)]
pub(super) struct Audit {
    /// How many redactions were checked against the vote alone.
    trusted: u64,
    list: Paged<RedactionRow>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct RedactionRow {
    #[serde(flatten)]
    proposal: ProposalRow,
    /// It is given only for a single target, since each target costs the reading of a block.
    bytes: Option<u32>,
    /// What its targets were checked against, each named once.
    checked_against: BTreeSet<&'static str>,
}

impl ProposalRow {
    pub(super) fn new(view: &ChainView, proposal: &Proposal) -> Self {
        let policy = view.parameters();
        Self {
            id: proposal.id,
            txid: proposal.targets[0].txid,
            targets: proposal.targets.len(),
            cut: proposal.targets.iter().filter(|target| target.status.is_performed()).count(),
            edit_txid: proposal.edit_txid,
            status: proposal.status.name(),
            votes: proposal.votes,
            threshold: policy.threshold(),
            window: policy.window(),
            tip: view.tip().height,
            voting: proposal.is_voting,
            choice: proposal.choice.map(Choice::name),
            erased: proposal.is_erased(),
            heights: proposal.edit_height.zip(proposal.schedule).map(|(edit, it)| Heights {
                edit,
                start: it.window_start,
                end: it.window_end,
                decision: it.decision,
            }),
        }
    }
}

pub(super) fn list(query: &Query) -> RpcResult<ProposalList> {
    let all = query.proposals.count(Filter::default())?;
    let mut counts = vec![("all", all.total()), ("unreviewed", all.unreviewed())];
    counts.extend(Status::ALL.iter().map(|&status| (status.name(), all.with(status))));

    let name = query.args.get::<Option<&str>>("status")?.unwrap_or("all");
    let total = counts.iter().find(|(known, _)| *known == name).map(|(_, total)| *total);
    let (filter, total) = Filter::named(name)
        .zip(total)
        .ok_or_else(|| RpcError::not_found("There is no such status."))?;
    let list = newest_first(query, filter, total, |it| Ok(ProposalRow::new(query.view, it)))?;
    Ok(ProposalList { counts, list })
}

/// Every redaction that this node has performed or seen approved.
pub(super) fn redactions(query: &Query) -> RpcResult<Audit> {
    let (view, filter) = (query.view, Filter::any_of(&[Status::Applied, Status::Unbacked]));
    let list = newest_first(query, filter, query.proposals.count(filter)?.total(), |proposal| {
        let target = match &proposal.targets[..] {
            [only] => view.transaction(only.txid)?,
            _ => None,
        };
        let steps = target.map(|(tx, _)| view.redaction_steps(&tx)).transpose()?;
        let step = steps.into_iter().flatten().find(|step| step.id == Some(proposal.id));
        let bytes = step.map(|it| it.cuts.iter().map(|cut| cut.len).sum());
        let checked = proposal.targets.iter().filter_map(|target| target.checked_against);
        let checked_against = checked.map(CheckedAgainst::name).collect();
        Ok(RedactionRow { proposal: ProposalRow::new(view, proposal), bytes, checked_against })
    })?;
    Ok(Audit { trusted: view.trusted_redactions()?, list })
}

/// A page of the `total` proposals that pass `filter`.
fn newest_first<Row>(
    query: &Query,
    filter: Filter,
    total: usize,
    describe: impl FnMut(&Proposal) -> RpcResult<Row>,
) -> RpcResult<Paged<Row>> {
    query.page_of("page", total, |range| {
        let page = query.proposals.list(filter, total - range.end, range.len())?;
        page.iter().rev().map(describe).collect()
    })
}
