//! What may be said of a pocket's content without showing it, and the one way to see it.

use redact_node::content::{PocketSummary, StoredTx};
use redact_node::redaction::RedactionStep;
use redact_primitives::redaction::{EditList, Pocket, pockets, vote};
use redact_primitives::{ProposalId, Txid, script};
use serde::Serialize;

use super::query::Query;
use crate::error::{RpcError, RpcResult};
use crate::format::file_kind::likely_kind;
use crate::format::pocket::PocketName;
use crate::methods::redaction::review::FileResult;
use crate::reply::Hex;

/// The bytes that one click reveals.
const PORTION: usize = 16 << 10;
/// Of a pocket's files, this many are described and the rest are counted.
pub(super) const MAX_FILES: usize = 10;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PocketRow {
    txid: Txid,
    name: PocketName,
    commitment: bool,
    /// A witness pocket can hold data whose cut would remove no byte.
    is_filled: bool,
    bytes: usize,
    kind: String,
    files: Vec<FileResult>,
    file_count: usize,
    /// The proposal for which it is the editTx or a vote.
    proposal: Option<ProposalId>,
    removed: Option<Removal>,
}

#[derive(Serialize)]
struct Removal {
    bytes: u32,
    id: Option<ProposalId>,
}

/// A portion of a pocket's content.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Content {
    hex: Hex,
    total: usize,
    /// How many bytes at the start of the whole are the opcode of its one push.
    opcode_bytes: usize,
}

/// Describes the pockets of one transaction.
pub(super) struct PocketReader<'a> {
    query: &'a Query<'a>,
    stored: &'a StoredTx,
    summaries: Vec<PocketSummary>,
    steps: Vec<RedactionStep>,
}

/// The transaction `txid`, from the chain or the mempool.
pub(super) fn find_tx(query: &Query, txid: Txid) -> RpcResult<StoredTx> {
    let found = match query.view.stored_tx(txid)? {
        None => StoredTx::unconfirmed(query.node.mempool(), txid)?,
        confirmed => confirmed,
    };
    found.ok_or_else(|| RpcError::not_found("That transaction is not in the chain or the mempool."))
}

impl<'a> PocketReader<'a> {
    pub(super) fn of(query: &'a Query<'a>, stored: &'a StoredTx) -> RpcResult<Self> {
        let steps = query.view.redaction_steps(stored.tx())?;
        Ok(Self { query, stored, summaries: stored.pockets(), steps })
    }

    /// There is none if the transaction has no such pocket, or if it is a witness with no data.
    pub(super) fn describe(&self, pocket: Pocket) -> RpcResult<Option<PocketRow>> {
        let script = pockets(self.stored.tx()).find(|it| it.pocket == pocket);
        let summary = self.summaries.iter().find(|it| it.pocket == pocket);
        if script.is_none() && summary.is_none() {
            return Ok(None);
        }
        let filled = summary.filter(|summary| !summary.is_removed);
        let files = self.stored.files(&[pocket]).next().unwrap_or_default();
        let evidence = self.evidence(pocket)?;
        Ok(Some(PocketRow {
            txid: self.stored.tx().txid(),
            name: PocketName(pocket),
            commitment: pocket != Pocket::COINBASE && script.is_some_and(|it| it.kept.len() > 1),
            is_filled: filled.is_some(),
            bytes: filled.map_or(0, |summary| summary.size),
            kind: match (evidence, &files[..]) {
                (Some((kind, _)), _) => kind.into(),
                (None, []) => "opcodes alone".into(),
                (None, [file]) => likely_kind(file.bytes()),
                (None, _) => "several files".into(),
            },
            files: files.iter().take(MAX_FILES).map(FileResult::for_people).collect(),
            file_count: files.len(),
            proposal: evidence.map(|(_, id)| id),
            removed: self.steps.iter().find_map(|step| {
                let cut = step.cuts.iter().find(|cut| cut.pocket == pocket)?;
                Some(Removal { bytes: cut.len, id: step.id })
            }),
        }))
    }

    /// What the pocket is to a proposal that this node knows. A look-alike is ordinary data.
    fn evidence(&self, pocket: Pocket) -> RpcResult<Option<(&'static str, ProposalId)>> {
        let tx = self.stored.tx();
        let claimed = match pocket.script(tx) {
            Some(script) if tx.is_coinbase() => vote::from_script(script).map(|id| ("vote", id)),
            script => script.and_then(EditList::from_script).map(|list| ("editTx", list.id())),
        };
        let Some((_, id)) = claimed else { return Ok(None) };
        Ok(if self.query.proposals.contains(id)? { claimed } else { None })
    }
}

/// Gives a script's pocket exactly as a redaction would cut it, and a witness's as its files.
pub(super) fn content(query: &Query) -> RpcResult<Content> {
    let stored = find_tx(query, query.args.get("txid")?)?;
    let pocket = query.args.get::<Pocket>("pocket")?;
    let (data, opcode_bytes) = match pockets(stored.tx()).find(|it| it.pocket == pocket) {
        Some(script) => (script.data.to_vec(), opcode_bytes(script.data)),
        None => {
            let files = Vec::from_iter(stored.files(&[pocket]).flatten());
            (Vec::from_iter(files.iter().map(|file| file.bytes())).concat(), 0)
        }
    };
    if data.is_empty() {
        return Err(RpcError::not_found(format!("There is no data in {pocket}.")));
    }
    let rest = data.get(query.args.get("offset")?..).unwrap_or_default();
    Ok(Content {
        hex: Hex(rest[..rest.len().min(PORTION)].into()),
        total: data.len(),
        opcode_bytes,
    })
}

/// The length of the opcode, if `data` is one push and nothing else.
fn opcode_bytes(data: &[u8]) -> usize {
    let mut instructions = script::instructions(data);
    let payload = instructions.next().and_then(Result::ok).map_or(0, |push| push.data.len());
    if instructions.rest().is_empty() && payload > 0 { data.len() - payload } else { 0 }
}
