//! The rules of a vote, and where proposals stand.

use redact_node::proposals::{Filter, Proposal, Status};
use redact_primitives::{Height, Txid};

use super::ids::{self, ID};
use super::proposal_result::ProposalResult;
use crate::arg::excerpt;
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getredactionpolicy",
        category: Category::Redaction,
        summary: "Tells the rules of a vote.",
        params: &[],
        result: "`{window, depth, threshold, fee, requirecommitments}`. Voting starts `depth` blocks after an editTx \
                 and lasts `window` blocks, of which `threshold` must approve. The decision comes \
                 `depth` blocks later. `fee` is the least, in BTC for each target, at which an \
                 editTx is relayed. With `requirecommitments`, plain blocks are invalid.",
        differences: "",
        handler: &getredactionpolicy,
    },
    Method {
        name: "getredactioninfo",
        category: Category::Redaction,
        summary: "Counts the open proposals.",
        params: &[],
        result: "`{pending, voting, unreviewed}`. An unreviewed proposal is an open one that the \
                 operator has neither approved nor declined. With `-approvelist` there is also \
                 `approvelist: {hashes, fault}`, where `fault` says what is wrong with the file.",
        differences: "",
        handler: &getredactioninfo,
    },
    Method {
        name: "getredaction",
        category: Category::Redaction,
        summary: "Tells where a proposal stands. If several editTxs propose it, this is the \
                  applied one, else the earliest open one, else the latest.",
        params: &[
            ID,
            Param::optional(
                "verbose",
                Kind::Bool,
                "Whether to add `voteheights`, the blocks whose votes counted, and `edittxs: \
                 [{edittxid, editheight, votes}]`, one for each block that proposes the id.",
            )
            .default("false"),
        ],
        result: "`{id, txid, candidateid, pockets, edittxid, editheight, status, votes, \
                 threshold, windowstart, windowend, decisionheight, voting, erased, choice, \
                 reason, targets: [{txid, candidateid, pockets, status, erased, checkedagainst}]}`. `txid`, \
                 `candidateid` and `pockets` are the first target's. `status` is `pending` until \
                 the editTx is stable, and `voting` until the decision. Then it is `unbacked` (a \
                 reorg took the approval away) if any target is, else `applied` if any is, else \
                 `void` (approved, but no candidate derives) or `rejected`. A target that was not \
                 in an earlier block is `ignored`. `pockets` is as the editTx lists them, where \
                 an empty list means all; it is null if a reorg has left them unknown. The four \
                 heights are null while the editTx is unconfirmed. `choice` is the operator's: \
                 `approve`, `decline` or null. `voting` is true if that or `-approvelist` makes \
                 this node vote for it. `erased` is true once the bytes of every applied target \
                 have left the disk. `reason` is the proposer's own text, or null. An \
                 applied target has `checkedagainst`, unless an older data directory does not say: \
                 `original` if this node made the cut, else `txid` if only witnesses were cut, \
                 else the block's `commitment`, else the `vote` alone.",
        differences: "",
        handler: &getredaction,
    },
    Method {
        name: "listredactions",
        category: Category::Redaction,
        summary: "Lists the proposals of the chain and then of the mempool, oldest first.",
        params: &[
            Param::optional(
                "status",
                Kind::String,
                "Only those with this status, or `unreviewed` for the open ones with no \
                 `choice`, or `all`.",
            )
            .default("\"all\""),
            Param::optional("count", Kind::Number, "At most this many."),
            Param::optional("skip", Kind::Number, "How many to pass over first.").default("0"),
            Param::optional("txid", Kind::Hex, "Only those that would redact this transaction."),
        ],
        result: "For each id, what `getredaction` gives.",
        differences: "",
        handler: &listredactions,
    },
];

#[derive(Serialize)]
struct PolicyResult {
    window: u32,
    depth: u32,
    threshold: u32,
    fee: Btc,
    requirecommitments: bool,
}

fn getredactionpolicy(call: &Call) -> RpcResult<PolicyResult> {
    let parameters = call.node().policy().parameters();
    Ok(PolicyResult {
        window: parameters.window(),
        depth: parameters.depth(),
        threshold: parameters.threshold(),
        fee: Btc(call.node().mempool().config().redact_fee),
        requirecommitments: call.node().params().requires_commitments,
    })
}

#[derive(Serialize)]
struct OpenCounts {
    pending: usize,
    voting: usize,
    unreviewed: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    approvelist: Option<ApproveListResult>,
}

#[derive(Serialize)]
struct ApproveListResult {
    hashes: usize,
    fault: Option<String>,
}

fn getredactioninfo(call: &Call) -> RpcResult<OpenCounts> {
    let counts = call.node().proposals()?.count(Filter::any_of(Status::OPEN))?;
    let list = call.node().approve_list_info();
    Ok(OpenCounts {
        pending: counts.with(Status::Pending),
        voting: counts.with(Status::Voting),
        unreviewed: counts.unreviewed(),
        approvelist: list.map(|it| ApproveListResult { hashes: it.hashes, fault: it.fault }),
    })
}

#[derive(Serialize)]
struct ProposalWithHistory {
    #[serde(flatten)]
    proposal: ProposalResult,
    #[serde(flatten)]
    history: Option<VoteHistory>,
}

#[derive(Serialize)]
struct VoteHistory {
    voteheights: Vec<Height>,
    edittxs: Vec<EditTxResult>,
}

#[derive(Serialize)]
struct EditTxResult {
    edittxid: Txid,
    editheight: Option<Height>,
    votes: u32,
}

fn getredaction(call: &Call) -> RpcResult<ProposalWithHistory> {
    let index = call.node().proposals()?;
    let proposal = ids::proposal(&index, ids::read_id(&index, call.arg("id")?)?)?;
    let edit_tx = |it: Proposal| EditTxResult {
        edittxid: it.edit_txid,
        editheight: it.edit_height,
        votes: it.votes,
    };
    let history = match call.get("verbose")? {
        false => None,
        true => Some(VoteHistory {
            voteheights: index.vote_heights(&proposal)?,
            edittxs: index.edit_txs(proposal.id)?.into_iter().map(edit_tx).collect(),
        }),
    };
    Ok(ProposalWithHistory { proposal: ProposalResult::new(index.view(), &proposal), history })
}

fn listredactions(call: &Call) -> RpcResult<Vec<ProposalResult>> {
    let name = call.get("status")?;
    let filter = Filter::named(name).ok_or_else(|| unknown_status(name, "all, unreviewed"))?;
    let (count, skip): (Option<usize>, usize) = (call.get("count")?, call.get("skip")?);
    let target: Option<Txid> = call.get("txid")?;
    let index = call.node().proposals()?;
    target.map_or(Ok(()), |txid| ids::refuse_proposal_id(&index, txid))?;
    let filter = target.map_or(filter, |txid| filter.targeting(txid));
    let page = index.list(filter, skip, count.unwrap_or(usize::MAX))?;
    Ok(page.into_iter().map(|proposal| ProposalResult::new(index.view(), &proposal)).collect())
}

/// The error for a `name` that is neither a status nor among `others`.
pub(super) fn unknown_status(name: &str, others: &str) -> RpcError {
    let names = Vec::from_iter(Status::ALL.iter().map(|status| status.name())).join(", ");
    let name = excerpt(name);
    RpcError::invalid_parameter(format!("Unknown status '{name}': use {others}, or one of {names}"))
}
