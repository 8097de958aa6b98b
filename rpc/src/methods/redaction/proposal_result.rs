//! A proposal and its targets.

use redact_node::chain::{ChainView, CheckedAgainst};
use redact_node::proposals::{Choice, Proposal, ProposalTarget};
use redact_primitives::{CandidateId, Height, ProposalId, Txid};
use serde::Serialize;

use crate::format::pocket::PocketName;

/// What `getredaction` gives. `txid`, `candidateid` and `pockets` are the first target's.
#[derive(Serialize)]
pub(crate) struct ProposalResult {
    id: ProposalId,
    txid: Txid,
    candidateid: CandidateId,
    pockets: Option<Vec<PocketName>>,
    edittxid: Txid,
    editheight: Option<Height>,
    status: &'static str,
    votes: u32,
    threshold: u32,
    windowstart: Option<Height>,
    windowend: Option<Height>,
    decisionheight: Option<Height>,
    voting: bool,
    erased: bool,
    choice: Option<&'static str>,
    reason: Option<String>,
    targets: Vec<TargetResult>,
}

/// One transaction that a proposal would redact.
#[derive(Serialize)]
pub(crate) struct TargetResult {
    pub(crate) txid: Txid,
    pub(crate) candidateid: CandidateId,
    pub(crate) pockets: Option<Vec<PocketName>>,
    pub(crate) status: &'static str,
    pub(crate) erased: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) checkedagainst: Option<&'static str>,
}

impl ProposalResult {
    pub(crate) fn new(view: &ChainView, proposal: &Proposal) -> Self {
        let (first, schedule) = (&proposal.targets[0], proposal.schedule);
        Self {
            id: proposal.id,
            txid: first.txid,
            candidateid: first.candidate,
            pockets: first.pockets.as_deref().map(PocketName::list),
            edittxid: proposal.edit_txid,
            editheight: proposal.edit_height,
            status: proposal.status.name(),
            votes: proposal.votes,
            threshold: view.parameters().threshold(),
            windowstart: schedule.map(|it| it.window_start),
            windowend: schedule.map(|it| it.window_end),
            decisionheight: schedule.map(|it| it.decision),
            voting: proposal.is_voting,
            erased: proposal.is_erased(),
            choice: proposal.choice.map(Choice::name),
            reason: proposal.reason.clone(),
            targets: proposal.targets.iter().map(TargetResult::from).collect(),
        }
    }
}

impl From<&ProposalTarget> for TargetResult {
    fn from(target: &ProposalTarget) -> Self {
        Self {
            txid: target.txid,
            candidateid: target.candidate,
            pockets: target.pockets.as_deref().map(PocketName::list),
            status: target.status.name(),
            erased: target.erased,
            checkedagainst: target.checked_against.map(CheckedAgainst::name),
        }
    }
}
