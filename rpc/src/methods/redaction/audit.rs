//! Accountability: what a proposal would remove, and what a redaction did.

use redact_node::content::StoredTx;
use redact_node::proposals::Status;
use redact_node::redaction::{Draft, FalseClaim, Refusal};
use redact_primitives::redaction::pockets;
use redact_primitives::{CandidateId, Encode, ProposalId, Txid};

use super::ids::{self, ID};
use super::proposal_result::TargetResult;
use crate::format::pocket::PocketName;
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getcandidate",
        category: Category::Redaction,
        summary: "Shows what an open proposal would remove from one target. The result holds that \
                  data, where `reviewredaction` only describes it.",
        params: &[ID, Param::optional("txid", Kind::Hex, "The target, if not the first.")],
        result: "`{id, txid, candidateid, original, candidate, record, removedbytes, difference: \
                 [{pocket, kept, removed, size}], reason, targets}`, with bytes as hex. \
                 `original` is the transaction as it reads now. For a witness, `kept` is the \
                 encoded witness after the cut, and `removed` is its files, joined. `reason` and \
                 `targets` are as in `getredaction`. A decided proposal is error -5, and a \
                 candidate that does not derive is -8.",
        differences: "",
        handler: &getcandidate,
    },
    Method {
        name: "verifyredactionclaim",
        category: Category::Redaction,
        summary: "Checks a claim about what was removed from a transaction, and stores nothing.",
        params: &[
            Param::required("txid", Kind::Hex, "The redacted transaction."),
            Param::required(
                "hex",
                Kind::Hex,
                "The original transaction. If no witness was cut, the data of all its cut pockets \
                 in order will do, with or without their push opcodes. `redact-cli -text=TEXT` or \
                 `-file=PATH` stands for it.",
            ),
        ],
        result: "`{valid, reason}`. A proposal's id, or its editTx's txid, is error -5, which \
                 names the target.",
        differences: "",
        handler: &verifyredactionclaim,
    },
];

#[derive(Serialize)]
struct CandidateResult {
    id: ProposalId,
    txid: Txid,
    candidateid: CandidateId,
    original: Hex,
    candidate: Hex,
    record: Option<Hex>,
    removedbytes: usize,
    difference: Vec<PocketChange>,
    reason: Option<String>,
    targets: Vec<TargetResult>,
}

#[derive(Serialize)]
struct PocketChange {
    pocket: PocketName,
    kept: Hex,
    removed: Hex,
    size: usize,
}

fn getcandidate(call: &Call) -> RpcResult<CandidateResult> {
    let index = call.node().proposals()?;
    let proposal = ids::proposal(&index, ids::read_id(&index, call.arg("id")?)?)?;
    if !proposal.status.is_open() && proposal.status != Status::Unbacked {
        return Err(Refusal::NotOpen(proposal.id).into());
    }
    let wanted: Option<Txid> = call.get("txid")?;
    let mut targets = proposal.targets.iter();
    let number =
        targets.position(|it| wanted.map_or(it.status != Status::Ignored, |txid| it.txid == txid));
    let number = number.ok_or_else(|| {
        RpcError::not_found(format!(
            "The proposal has no such target. {}",
            ids::give_a_target(&proposal)
        ))
    })?;
    let result = index.checker(&proposal, number..number + 1)?.results().next();
    let draft = result.ok_or(Refusal::NotOpen(proposal.id))?.1.map_err(|refusal| {
        let RpcError { code, message, .. } = refusal.into();
        match proposal.targets.len() {
            1 => RpcError::new(code, message),
            _ => RpcError::new(
                code,
                format!("The entry for {}: {message}", proposal.targets[number].txid),
            ),
        }
    })?;
    let txid = draft.edit.target;
    let stored = index.view().stored_tx(txid)?.ok_or(Refusal::UnknownTarget(txid))?;
    Ok(CandidateResult {
        id: proposal.id,
        txid,
        candidateid: draft.edit.candidate,
        original: Hex(draft.current.to_bytes()),
        candidate: Hex(draft.candidate.to_bytes()),
        record: draft.candidate.full_record().map(|record| Hex(record.to_bytes())),
        removedbytes: draft.removed_bytes(),
        difference: difference(&stored, &draft),
        targets: proposal.targets.iter().map(TargetResult::from).collect(),
        reason: proposal.reason,
    })
}

fn difference(stored: &StoredTx, draft: &Draft) -> Vec<PocketChange> {
    let scripts =
        pockets(&draft.current).filter(|it| draft.pockets.binary_search(&it.pocket).is_ok());
    let scripts = scripts.map(|content| PocketChange {
        pocket: PocketName(content.pocket),
        kept: Hex(content.kept.into()),
        removed: Hex(content.data.into()),
        size: content.data.len(),
    });
    let witnesses = draft.pockets.iter().filter_map(|&pocket| stored.witness(pocket));
    let witnesses = witnesses.map(|witness| PocketChange {
        pocket: PocketName(witness.pocket()),
        kept: Hex(witness.emptied().to_bytes()),
        removed: Hex(witness.files().iter().flat_map(|file| file.bytes()).copied().collect()),
        size: witness.removed_len(),
    });
    scripts.chain(witnesses).collect()
}

#[derive(Serialize)]
struct ClaimResult {
    valid: bool,
    reason: String,
}

fn verifyredactionclaim(call: &Call) -> RpcResult<ClaimResult> {
    let (txid, Hex(claim)) = (call.get("txid")?, call.get("hex")?);
    let index = call.node().proposals()?;
    let Err(falsehood) = index.view().verify_claim(txid, &claim)? else {
        let reason = "it hashes to the old txid, and derives to the candidate".into();
        return Ok(ClaimResult { valid: true, reason });
    };
    // To call the claim false would mislead someone who has only named the wrong thing.
    if matches!(falsehood, FalseClaim::UnknownTransaction | FalseClaim::NotRedacted) {
        ids::refuse_proposal_id(&index, txid)?;
        if let Some(proposal) =
            index.proposed_by(txid)?.map(|id| index.get(id)).transpose()?.flatten()
        {
            let (id, advice) = (proposal.id, ids::give_a_target(&proposal));
            return Err(RpcError::not_found(format!(
                "That is the editTx of proposal {id}. {advice}"
            )));
        }
    }
    Ok(ClaimResult { valid: false, reason: falsehood.to_string() })
}
