//! Finding, proposing, voting and checking a claim. Each ends in the RPC method that does it.

use redact_node::content::StoredTx;
use redact_node::proposals::ProposalDraft;
use redact_primitives::hashes::sha256;
use redact_primitives::redaction::{Edit, Pocket};
use redact_primitives::{Amount, ProposalId};
use serde::Serialize;
use serde_json::{Value, json};

use super::difference::Difference;
use super::pocket::{PocketReader, PocketRow, find_tx};
use super::query::{Paged, Query};
use super::transaction;
use crate::error::{RpcError, RpcResult};
use crate::format::pocket::PocketName;
use crate::methods::redaction::draft::EditTxOutputs;
use crate::methods::redaction::draft_params::draft_list;
use crate::methods::redaction::draft_warnings;
use crate::reply::{Hex, Reply};

/// One step of a search takes about this many milliseconds, so that the page can show progress.
const SEARCH_STEP_MS: u32 = 500;

/// The choice of pockets in one transaction.
#[derive(Serialize)]
pub(super) struct Preview {
    pockets: Paged<Option<PocketRow>>,
    chosen: Vec<PocketName>,
    rivals: Vec<ProposalId>,
    refusal: Option<String>,
    difference: Option<Difference>,
    draft: Option<DraftRow>,
}

/// What proposing would do and cost.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct DraftRow {
    id: ProposalId,
    targets: usize,
    bytes: usize,
    scripts: Vec<Hex>,
    wallets: Vec<String>,
    fee: Option<String>,
    fee_error: Option<String>,
    /// Whether an editTx that can still pass proposes it, so that nothing would be paid.
    is_proposed: bool,
    warnings: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Proposed {
    id: ProposalId,
}

/// Previews a redaction of one transaction. It changes nothing.
pub(super) fn preview(query: &Query) -> RpcResult<Preview> {
    let stored = find_tx(query, query.args.get("txid")?)?;
    let (reader, chosen) = (PocketReader::of(query, &stored)?, chosen(query)?);
    let draft = draft_one(query, &stored, chosen.as_deref());
    let target = draft.as_ref().ok().map(|draft| &draft.targets()[0]);
    let chosen = chosen.or(target.map(|it| it.pockets.clone()));
    let filled = Vec::from_iter(stored.pockets().into_iter().filter(|it| !it.is_removed));
    Ok(Preview {
        pockets: query.page("pockets", filled, |it| reader.describe(it.pocket))?,
        chosen: PocketName::list(&chosen.unwrap_or_else(|| stored.default_pockets())),
        rivals: transaction::open_proposals(query, &[stored.tx().txid()])?,
        difference: target
            .map(|it| Difference::new(query, &stored, &it.pockets, it.candidate))
            .transpose()?,
        draft: draft.as_ref().ok().map(|draft| describe(query, draft)).transpose()?,
        refusal: draft.err().map(|error| error.message),
    })
}

/// Previews a redaction of the list `targets`. It changes nothing.
pub(super) fn draft(query: &Query) -> RpcResult<DraftRow> {
    let draft = draft_list(query.proposals, query.args.get("targets")?)?;
    let mut row = describe(query, &draft)?;
    row.warnings.extend(draft_warnings::rivals(query.proposals, &draft)?);
    Ok(row)
}

/// Pays for the editTx, if it is still the one that was previewed.
pub(super) fn propose(query: &Query) -> RpcResult<Proposed> {
    let draft = match query.args.get("targets")? {
        Some(targets) => draft_list(query.proposals, targets)?,
        None => {
            draft_one(query, &find_tx(query, query.args.get("txid")?)?, chosen(query)?.as_deref())?
        }
    };
    let id = draft.list().id();
    if id != query.args.get::<ProposalId>("id")? {
        return Err(RpcError::misc("The transaction has changed since the preview. Look again."));
    }
    let entry = |it: &Edit| json!({ "txid": it.target, "pockets": PocketName::list(&it.pockets) });
    let entries = Vec::from_iter(draft.list().entries().iter().map(entry));
    call(
        query,
        "proposeredaction",
        json!({ "txid": entries, "reason": query.args.value["reason"] }),
    )?;
    Ok(Proposed { id })
}

/// Gives the warnings of the vote.
pub(super) fn vote(query: &Query) -> RpcResult<Value> {
    let voted = relay(query, "voteredaction", ["id", "approve"])?.to_value()?;
    Ok(voted.get("warnings").cloned().unwrap_or_else(|| json!([])))
}

pub(super) fn claim(query: &Query) -> RpcResult<Reply> {
    relay(query, "verifyredactionclaim", ["txid", "hex"])
}

/// One step of a search. A browser can hash only on a secure origin, so a file comes as hex.
pub(super) fn find(query: &Query) -> RpcResult<Reply> {
    let (wanted, format) = match query.args.get::<&str>("format")? {
        "file" => (json!(Hex(sha256(&query.args.get::<Hex>("query")?.0))), "sha256"),
        format => (query.args.value["query"].clone(), format),
    };
    call(
        query,
        "finddata",
        json!([wanted, format, query.args.value["start"], null, SEARCH_STEP_MS]),
    )
}

fn relay(query: &Query, method: &str, names: [&str; 2]) -> RpcResult<Reply> {
    call(query, method, names.iter().map(|name| query.args.value[name].clone()).collect())
}

fn call(query: &Query, method: &str, params: Value) -> RpcResult<Reply> {
    let service = query.service;
    service.dispatch(method, params, query.args.get("wallet")?, &service.state.shutdown)
}

/// The pockets that the user has ticked, ascending, once they have changed any.
fn chosen(query: &Query) -> RpcResult<Option<Vec<Pocket>>> {
    let mut chosen: Option<Vec<Pocket>> = query.args.get("chosen")?;
    if let Some(chosen) = &mut chosen {
        chosen.sort_unstable();
        chosen.dedup();
    }
    Ok(chosen)
}

fn draft_one(
    query: &Query,
    stored: &StoredTx,
    chosen: Option<&[Pocket]>,
) -> RpcResult<ProposalDraft> {
    let draft = |pockets: &[Pocket]| {
        ProposalDraft::new(query.view, &[(stored.tx().txid(), pockets.into())])
    };
    Ok(match (chosen, draft(&[])) {
        (None, default) => default?,
        // The same redaction gets the same id as it would from `proposeredaction TXID`.
        (Some(chosen), Ok(default)) if default.targets()[0].pockets == chosen => default,
        (Some([]), _) => return Err(RpcError::invalid_parameter("choose the data to remove")),
        (Some(chosen), _) => draft(chosen)?,
    })
}

fn describe(query: &Query, draft: &ProposalDraft) -> RpcResult<DraftRow> {
    let id = draft.list().id();
    let (wallets, wallet) = (&query.service.state.wallets, query.args.get("wallet")?);
    let fee = || -> RpcResult<Amount> {
        let outputs = EditTxOutputs::new(query.node, draft, query.args.get("reason")?)?;
        Ok(wallets.get(wallet)?.session()?.scripts_fee(outputs.scripts, outputs.min_fee)?)
    };
    let fee = fee();
    let outputs = EditTxOutputs::new(query.node, draft, query.args.get("reason")?);
    let scripts = outputs.map_or_else(|_| vec![draft.list().to_script()], |it| it.scripts);
    Ok(DraftRow {
        id,
        targets: draft.targets().len(),
        bytes: draft.removed_bytes(),
        scripts: scripts.into_iter().map(Hex).collect(),
        wallets: wallets.loaded(),
        fee: fee.as_ref().ok().map(Amount::to_string),
        fee_error: fee.err().map(|error| error.message),
        is_proposed: query.proposals.edit_txs(id)?.iter().any(|it| it.can_pass(query.view)),
        warnings: draft_warnings::side_effects(query.view, draft)?,
    })
}
