//! Reviewing a proposal, and the operator's choice.

use redact_node::proposals::{Proposal, ProposalIndex, Status};
use redact_node::redaction::Refusal;
use redact_primitives::ProposalId;

use super::ids::{self, ID};
use super::proposal_result::ProposalResult;
use super::review::TargetReview;
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "reviewredaction",
        category: Category::Redaction,
        summary: "Checks each target of a proposal, and describes the files that it would lose. \
                  The result holds none of their content. `redact-cli -review` prints it as a \
                  table.",
        params: &[
            ID,
            Param::optional("count", Kind::Number, "At most this many targets."),
            Param::optional("skip", Kind::Number, "How many to pass over first.").default("0"),
        ],
        result: "`[{txid, status, erased, checkedagainst, refusal, removedbytes, pockets}]`, with `pockets` as \
                 `getpockets` gives them, except that a `type` is null unless it is well formed. \
                 `refusal` is null if the entry derives now or was \
                 applied. Otherwise it is `{check, reason}`, where `check` is `target`, \
                 `evidence`, `pockets` or `candidate`.",
        differences: "",
        handler: &reviewredaction,
    },
    Method {
        name: "voteredaction",
        category: Category::Redaction,
        summary: "Makes this node's blocks vote for a proposal, or declines it. The choice is kept \
                  across restarts, holds for every window of that id, and outranks \
                  `-approvelist`. Votes already mined stay.",
        params: &[
            ID,
            Param::optional("approve", Kind::Bool, "False to decline, or to stop voting.")
                .default("true"),
        ],
        result: "What `getredaction` gives, with `warnings` if the vote cannot have an effect, \
                 and for each entry that would be void or is ignored. Only `{id, voting}` when \
                 withdrawing from a proposal that has since gone.",
        differences: "",
        handler: &voteredaction,
    },
];

fn reviewredaction(call: &Call) -> RpcResult<Vec<TargetReview>> {
    let (count, skip): (Option<usize>, usize) = (call.get("count")?, call.get("skip")?);
    let index = call.node().proposals()?;
    let proposal = ids::proposal(&index, ids::read_id(&index, call.arg("id")?)?)?;
    TargetReview::of(&index, &proposal, skip..skip.saturating_add(count.unwrap_or(usize::MAX)))
}

#[derive(Serialize)]
#[serde(untagged)]
enum VoteResult {
    Known {
        #[serde(flatten)]
        proposal: Box<ProposalResult>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        warnings: Vec<String>,
    },
    Gone {
        id: ProposalId,
        voting: bool,
    },
}

fn voteredaction(call: &Call) -> RpcResult<VoteResult> {
    let (node, index) = (call.node(), call.node().proposals()?);
    let (id, approve) = (ids::read_id(&index, call.arg("id")?)?, call.get::<bool>("approve")?);
    // A mistyped id must not pass for a vote, but any vote can be withdrawn.
    if !index.contains(id)? && (approve || !node.is_voting(id)) {
        ids::proposal(&index, id)?;
    }
    node.set_vote(id, approve)?;
    let Some(proposal) = index.get(id)? else { return Ok(VoteResult::Gone { id, voting: false }) };
    let warnings = if approve { warnings(&index, &proposal)? } else { Vec::new() };
    Ok(VoteResult::Known {
        proposal: ProposalResult::new(index.view(), &proposal).into(),
        warnings,
    })
}

/// Why voting for `proposal` from now on would change nothing, for all or some of its targets.
fn warnings(index: &ProposalIndex, proposal: &Proposal) -> RpcResult<Vec<String>> {
    let ended = |it: &Proposal| {
        it.schedule.map(|it| it.window_end).filter(|&end| end <= index.view().tip().height)
    };
    if proposal.status == Status::Unbacked {
        return Ok(Vec::new());
    } else if let Some(end) = ended(proposal) {
        if proposal.status == Status::Applied {
            return Ok(vec![format!("The window ended at height {end}, and it was applied.")]);
        } else if index.edit_txs(proposal.id)?.iter().all(|it| ended(it).is_some()) {
            return Ok(vec![format!(
                "The window ended at height {end}. This node will vote only if it is proposed again."
            )]);
        }
    }

    let (targets, mut warnings) = (&proposal.targets, Vec::new());
    for (number, result) in index.checker(proposal, 0..targets.len())?.results() {
        let subject = match targets.len() {
            1 => "it".to_owned(),
            _ => format!("the entry for {}", targets[number].txid),
        };
        let fate = match result {
            Err(Refusal::Storage(error)) => return Err(error.into()),
            _ if targets[number].status == Status::Ignored => {
                "ignored: it is in no earlier block".into()
            }
            Err(refusal) => format!("void: {refusal}"),
            Ok(_) => continue,
        };
        warnings.push(format!("If approved, {subject} will be {fate}."));
    }
    Ok(warnings)
}
