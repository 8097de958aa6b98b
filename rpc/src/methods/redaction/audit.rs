//! Accountability: what a proposal would remove, and what a redaction did.

use redact_node::redaction::Draft;
use redact_primitives::Encode;
use redact_primitives::redaction::pockets;

use super::docket::{Docket, Motion};
use super::{ID, unknown};
use crate::format::pocket::pocket;
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getcandidate",
        category: Category::Redaction,
        summary: "Shows what an open proposal would remove. The result holds that data.",
        params: &[ID],
        result: "`{id, txid, candidateid, original, candidate, record, removedbytes, difference: \
                 [{pocket, kept, removed, size}]}`, with bytes as hex. `original` is the \
                 transaction as it reads now. A decided proposal is error -5, and one whose \
                 candidate does not derive is -8.",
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
                "The original transaction, or the data of all its cut pockets in order, with or \
                 without their push opcodes.",
            ),
        ],
        result: "`{valid, reason}`",
        differences: "",
        handler: &verifyredactionclaim,
    },
];

fn getcandidate(call: &Call) -> RpcResult {
    let id = call.get("id")?;
    let (view, motion) = Docket::find(call.node(), id)?;
    let draft = match motion.ok_or_else(|| unknown(id))? {
        Motion::Unconfirmed(_, edit) => view.check_edit(&edit)?,
        Motion::Mined(_) => view.candidate(id)?,
    };
    Ok(json!({
        "id": id,
        "txid": draft.edit.target,
        "candidateid": draft.edit.candidate,
        "original": hex::encode(draft.current.to_bytes()),
        "candidate": hex::encode(draft.candidate.to_bytes()),
        "record": draft.candidate.record().map(|record| hex::encode(record.to_bytes())),
        "removedbytes": draft.removed_bytes(),
        "difference": difference(&draft),
    }))
}

fn difference(draft: &Draft) -> Value {
    pockets(&draft.current)
        .filter(|content| draft.pockets.binary_search(&content.pocket).is_ok())
        .map(|content| {
            json!({
                "pocket": pocket(content.pocket),
                "kept": hex::encode(content.kept),
                "removed": hex::encode(content.data),
                "size": content.data.len(),
            })
        })
        .collect()
}

fn verifyredactionclaim(call: &Call) -> RpcResult {
    let (txid, Hex(claim)) = (call.get("txid")?, call.get("hex")?);
    Ok(match call.node().view().verify_claim(txid, &claim)? {
        Ok(()) => json!({
            "valid": true,
            "reason": "it hashes to the old txid, and derives to the candidate",
        }),
        Err(falsehood) => json!({"valid": false, "reason": falsehood.to_string()}),
    })
}
