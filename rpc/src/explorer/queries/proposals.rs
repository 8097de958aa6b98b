//! Lists of proposals, from the chain and the mempool together.

use redact_node::redaction::Status;
use serde_json::{Value, json};

use super::Query;
use crate::error::RpcResult;
use crate::methods::Motion;

/// One editTx in a list. It reads no block.
pub(super) fn row(query: &Query, motion: &Motion) -> Value {
    let (mined, policy) = (motion.mined(), query.view.parameters());
    json!({
                "id": motion.id(),
                "txid": motion.target(),
                "editTxid": motion.edit_txid(),
                "status": motion.status().name(),
                "votes": mined.map_or(0, |it| it.votes),
                "threshold": policy.threshold(),
                "window": policy.window(),
                "tip": query.view.tip().height,
                "voting": query.node.is_voting(motion.id()),
                "erased": mined.is_some_and(|it| it.erased),
                "heights": mined.map(|it| json!({
                    "edit": it.edit_height,
                    "start": it.schedule.window_start,
                    "end": it.schedule.window_end,
                    "decision": it.schedule.decision,
                })),
    })
}

pub(super) fn list(query: &Query) -> RpcResult {
    let mut all = query.docket.all()?;
    let count = |&status: &Status| {
        (status.name().to_owned(), json!(all.iter().filter(|it| it.status() == status).count()))
    };
    let counts: Value = Status::ALL.iter().map(count).collect();
    if let Some(wanted) = query.args.get::<Option<&str>>("status")? {
        all.retain(|motion| motion.status().name() == wanted);
    }
    let list = query.page("page", all.iter().rev(), |motion| Ok(row(query, motion)))?;
    Ok(json!({ "counts": counts, "list": list }))
}

/// Every redaction that this node has performed or seen approved, newest first.
pub(super) fn redactions(query: &Query) -> RpcResult {
    let view = &query.view;
    let mut made = view.proposals()?;
    made.retain(|proposal| matches!(proposal.status, Status::Applied | Status::Unbacked));
    query.page("page", made.into_iter().rev(), |proposal| {
        let mut row = row(query, &Motion::Mined(proposal));
        let target = view.transaction(proposal.target)?;
        let steps = target.map(|(tx, _)| view.redaction_steps(&tx)).transpose()?;
        let step = steps.into_iter().flatten().find(|step| step.id == Some(proposal.id));
        row["bytes"] = json!(step.map(|it| it.cuts.iter().map(|cut| cut.len).sum::<u32>()));
        Ok(row)
    })
}
