//! Where proposals stand, and this node's votes.

use redact_node::Node;
use redact_node::chain::ChainView;
use redact_node::redaction::{Refusal, Status};
use redact_primitives::Txid;

use super::docket::{Docket, Motion};
use super::{ID, unknown};
use crate::arg::excerpt;
use crate::format::pocket::pocket;
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getredactionpolicy",
        category: Category::Redaction,
        summary: "Tells the rules of a vote.",
        params: &[],
        result: "`{window, depth, threshold, fee}`. Voting starts `depth` blocks after an editTx \
                 and lasts `window` blocks, of which `threshold` must approve. The decision comes \
                 `depth` blocks later. `fee` is the least, in BTC, at which an editTx is relayed.",
        differences: "",
        handler: &getredactionpolicy,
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
                "Whether to add `voteheights`, the blocks whose votes counted.",
            )
            .default("false"),
        ],
        result: "`{id, txid, candidateid, pockets, edittxid, editheight, status, votes, \
                 threshold, windowstart, windowend, decisionheight, voting, erased}`. `status` is \
                 `pending` until the editTx is stable, `voting` until the decision, and then \
                 `applied`, `rejected`, `void` (approved, but its candidate does not derive) or \
                 `unbacked` (a reorg took its approval away). `pockets` is as the editTx lists \
                 them, where an empty list means all; it is null if a reorg has left them \
                 unknown. The four heights are null while the editTx is unconfirmed. `voting` is \
                 this node's choice. `erased` is true once the bytes have left the disk.",
        differences: "",
        handler: &getredaction,
    },
    Method {
        name: "listredactions",
        category: Category::Redaction,
        summary: "Lists the proposals of the chain and then of the mempool, oldest first.",
        params: &[
            Param::optional("status", Kind::String, "Only those with this status, or `all`.")
                .default("\"all\""),
            Param::optional("count", Kind::Number, "At most this many."),
            Param::optional("skip", Kind::Number, "How many to pass over first.").default("0"),
            Param::optional("txid", Kind::Hex, "Only those that would redact this transaction."),
        ],
        result: "For each editTx, what `getredaction` gives.",
        differences: "",
        handler: &listredactions,
    },
    Method {
        name: "voteredaction",
        category: Category::Redaction,
        summary: "Makes this node's blocks vote for a proposal, or stop. The choice is kept \
                  across restarts, and holds for every window of that id. Votes already mined \
                  stay.",
        params: &[
            ID,
            Param::optional("approve", Kind::Bool, "False to stop voting.").default("true"),
        ],
        result: "What `getredaction` gives, with `warnings` if the vote cannot have an effect. \
                 Only `{id, voting}` when withdrawing from a proposal that has since gone.",
        differences: "",
        handler: &voteredaction,
    },
];

fn getredactionpolicy(call: &Call) -> RpcResult {
    let parameters = call.node().policy().parameters();
    Ok(json!({
        "window": parameters.window(),
        "depth": parameters.depth(),
        "threshold": parameters.threshold(),
        "fee": btc(call.node().mempool().config().redact_fee),
    }))
}

fn getredaction(call: &Call) -> RpcResult {
    let id = call.get("id")?;
    let (view, motion) = Docket::find(call.node(), id)?;
    let motion = motion.ok_or_else(|| unknown(id))?;
    let mut json = describe(call.node(), &view, &motion)?;
    if call.get("verbose")? {
        json["voteheights"] = match motion {
            Motion::Mined(proposal) => json!(view.vote_heights(&proposal)?),
            Motion::Unconfirmed(..) => json!([]),
        };
    }
    Ok(json)
}

fn listredactions(call: &Call) -> RpcResult {
    let status = read_status(call.get("status")?)?;
    let (count, skip): (Option<usize>, usize) = (call.get("count")?, call.get("skip")?);
    let target: Option<Txid> = call.get("txid")?;
    let docket = Docket::new(call.node(), |_| true);
    // Only the page is described, since that reads each editTx from its block.
    (docket.all()?.iter())
        .filter(|motion| status.is_none_or(|status| motion.status() == status))
        .filter(|motion| target.is_none_or(|target| motion.target() == target))
        .skip(skip)
        .take(count.unwrap_or(usize::MAX))
        .map(|motion| describe(call.node(), &docket.view, motion))
        .collect()
}

fn read_status(name: &str) -> RpcResult<Option<Status>> {
    let status = Status::ALL.iter().copied().find(|status| status.name() == name);
    if status.is_none() && name != "all" {
        let names: Vec<_> = Status::ALL.iter().map(|status| status.name()).collect();
        let (name, names) = (excerpt(name), names.join(", "));
        let message = format!("Unknown status '{name}': use all, or one of {names}");
        return Err(RpcError::invalid_parameter(message));
    }
    Ok(status)
}

fn voteredaction(call: &Call) -> RpcResult {
    let (node, id, approve) = (call.node(), call.get("id")?, call.get::<bool>("approve")?);
    let (view, motion) = Docket::find(node, id)?;
    // A mistyped id must not pass for a vote, but any choice can be withdrawn.
    if motion.is_none() && (approve || !node.is_voting(id)) {
        return Err(unknown(id));
    }
    node.set_vote(id, approve)?;
    let Some(motion) = motion else { return Ok(json!({"id": id, "voting": false})) };
    let mut json = describe(node, &view, &motion)?;
    if approve && let Some(warning) = futility(&view, &motion)? {
        json["warnings"] = json!([warning]);
    }
    Ok(json)
}

/// Why voting for `motion` from now on would change nothing, if so.
fn futility(view: &ChainView, motion: &Motion) -> RpcResult<Option<String>> {
    let Motion::Mined(proposal) = motion else { return Ok(None) };
    let end = proposal.schedule.window_end;
    if proposal.status == Status::Unbacked {
        return Ok(None);
    } else if end <= view.tip().height {
        return Ok(Some(format!(
            "The window ended at height {end}. This node will vote only if it is proposed again."
        )));
    }
    match view.candidate(proposal.id) {
        Ok(_) => Ok(None),
        Err(Refusal::Storage(error)) => Err(error.into()),
        Err(refusal) => Ok(Some(format!("If approved, it will be void: {refusal}."))),
    }
}

fn describe(node: &Node, view: &ChainView, motion: &Motion) -> RpcResult {
    let (id, edit_txid, edit, mined) = match motion {
        Motion::Mined(it) => (it.id, it.edit_txid, view.edit_of(it)?, Some(it)),
        Motion::Unconfirmed(txid, edit) => (edit.id(), *txid, Some(edit.clone()), None),
    };
    // An editTx that has left the chain comes without its pockets, which would read as all.
    let listed = edit.as_ref().filter(|edit| edit.id() == id).map(|edit| &edit.pockets);
    Ok(json!({
        "id": id,
        "txid": motion.target(),
        "candidateid": edit.as_ref().map(|edit| edit.candidate),
        "pockets": listed.map(|listed| listed.iter().copied().map(pocket).collect::<Value>()),
        "edittxid": edit_txid,
        "editheight": mined.map(|it| it.edit_height),
        "status": motion.status().name(),
        "votes": mined.map_or(0, |it| it.votes),
        "threshold": view.parameters().threshold(),
        "windowstart": mined.map(|it| it.schedule.window_start),
        "windowend": mined.map(|it| it.schedule.window_end),
        "decisionheight": mined.map(|it| it.schedule.decision),
        "voting": node.is_voting(id),
        "erased": mined.is_some_and(|it| it.erased),
    }))
}
