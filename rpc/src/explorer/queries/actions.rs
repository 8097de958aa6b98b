//! Proposing, voting and checking a claim. Each ends in the RPC method that does it.

use redact_node::redaction::Draft;
use redact_primitives::redaction::{Pocket, default_pockets, pockets};
use redact_primitives::{Amount, ProposalId, SealedTx};
use serde_json::{Value, json};

use super::pocket::Pockets;
use super::{Query, difference, transaction};
use crate::error::{RpcError, RpcResult};
use crate::format::pocket::pocket;

/// What proposing would do and cost. It changes nothing.
pub(super) fn preview(query: &Query) -> RpcResult {
    let (tx, _) = transaction::find(query, query.args.get("txid")?)?;
    let chosen = chosen(query, &tx)?;
    let filled: Vec<_> = pockets(&tx).filter(|it| !it.data.is_empty()).collect();
    let described = Pockets::of(query, &tx)?;
    let mut answer = json!({
        "pockets": query.page("pockets", filled, |it| described.describe(it.pocket))?,
        "chosen": Vec::from_iter(chosen.iter().copied().map(pocket)),
        "wallets": query.service.state.wallets.loaded(),
        "rivals": transaction::open_proposals(query, tx.txid()),
    });
    let draft = match draft(query, &tx, &chosen) {
        Ok(draft) => draft,
        Err(error) => {
            answer["refusal"] = error.message.into();
            return Ok(answer);
        }
    };
    let (fee, candidate) = (fee(query, &draft), Some(draft.edit.candidate));
    answer["draft"] = json!({
        "id": draft.edit.id(),
        "bytes": draft.removed_bytes(),
        "script": hex::encode(draft.edit.to_script()),
        "difference": difference::describe(query, &draft.current, &draft.pockets, candidate)?,
        "fee": fee.as_ref().ok().map(Amount::to_string),
        "feeError": fee.err().map(|error| error.message),
    });
    Ok(answer)
}

/// Pays for the editTx, if it is still the one that was previewed.
pub(super) fn propose(query: &Query) -> RpcResult {
    let (tx, _) = transaction::find(query, query.args.get("txid")?)?;
    let Draft { edit, .. } = draft(query, &tx, &chosen(query, &tx)?)?;
    if edit.id() != query.args.get::<ProposalId>("id")? {
        return Err(RpcError::misc("The transaction has changed since the preview. Look again."));
    }
    let listed = Vec::from_iter(edit.pockets.iter().copied().map(pocket));
    let params = json!([edit.target, (!listed.is_empty()).then_some(listed)]);
    let (service, wallet) = (query.service, query.args.get("wallet")?);
    let sent = service.dispatch("proposeredaction", params, wallet, &service.state.shutdown)?;
    Ok(json!({ "id": sent.to_value()?["id"] }))
}

pub(super) fn vote(query: &Query) -> RpcResult {
    relay(query, "voteredaction", ["id", "approve"]).map(|_| Value::Null)
}

pub(super) fn claim(query: &Query) -> RpcResult {
    relay(query, "verifyredactionclaim", ["txid", "hex"])
}

fn relay(query: &Query, method: &str, names: [&str; 2]) -> RpcResult {
    query.service.call(method, names.iter().map(|name| query.args.value[name].clone()).collect())
}

/// The pockets that the user has ticked, ascending; at first, all but evidence.
fn chosen(query: &Query, tx: &SealedTx) -> RpcResult<Vec<Pocket>> {
    let chosen: Option<Vec<Pocket>> = query.args.get("chosen")?;
    let mut chosen = chosen.unwrap_or_else(|| default_pockets(tx));
    chosen.sort_unstable();
    chosen.dedup();
    Ok(chosen)
}

fn draft(query: &Query, tx: &SealedTx, chosen: &[Pocket]) -> RpcResult<Draft> {
    // The same redaction gets the same id as it would from `proposeredaction TXID`.
    let listed = match chosen {
        _ if chosen == default_pockets(tx) => &[],
        [] => return Err(RpcError::invalid_parameter("choose the data to remove")),
        _ => chosen,
    };
    Ok(query.view.propose_edit(tx.txid(), listed)?)
}

fn fee(query: &Query, draft: &Draft) -> RpcResult<Amount> {
    let node = query.node;
    let wallet = query.service.state.wallets.get(query.args.get("wallet")?)?;
    let least = node.mempool().config().redact_fee;
    Ok(wallet.session()?.script_fee(draft.edit.to_script(), least)?)
}
