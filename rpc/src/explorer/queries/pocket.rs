//! What may be said of a pocket's content without showing it, and the one way to see it.

use redact_node::redaction::RedactionStep;
use redact_primitives::redaction::{Edit, Pocket, PocketContent, pockets, vote};
use redact_primitives::{ProposalId, SealedTx, script};
use serde_json::{Value, json};

use super::{Query, transaction};
use crate::error::{RpcError, RpcResult};
use crate::format;

/// The bytes that one click reveals.
const PORTION: usize = 16 << 10;

/// The pockets of one transaction.
pub(super) struct Pockets<'a> {
    query: &'a Query<'a>,
    tx: &'a SealedTx,
    contents: Vec<PocketContent<'a>>,
    steps: Vec<RedactionStep>,
}

impl<'a> Pockets<'a> {
    pub(super) fn of(query: &'a Query<'a>, tx: &'a SealedTx) -> RpcResult<Self> {
        let steps = query.view.redaction_steps(tx)?;
        Ok(Self { query, tx, contents: pockets(tx).collect(), steps })
    }

    /// Null if the transaction has no such pocket.
    pub(super) fn describe(&self, pocket: Pocket) -> RpcResult {
        let Ok(index) = self.contents.binary_search_by_key(&pocket, |it| it.pocket) else {
            return Ok(Value::Null);
        };
        let PocketContent { kept, data, .. } = self.contents[index];
        let removed = self.steps.iter().find_map(|step| {
            let cut = step.cuts.iter().find(|cut| cut.pocket == pocket)?;
            Some(json!({ "bytes": cut.len, "id": step.id }))
        });
        let evidence = self.evidence(pocket)?;
        Ok(json!({
            "txid": self.tx.txid(),
            "name": format::pocket::pocket(pocket),
            "commitment": pocket != Pocket::COINBASE && kept.len() > 1,
            "bytes": data.len(),
            "kind": evidence.map_or_else(|| likely_kind(data), |(kind, _)| kind.into()),
            "proposal": evidence.map(|(_, id)| id),
            "removed": removed,
        }))
    }

    /// What the pocket is to a proposal that this node knows. A look-alike is ordinary data.
    fn evidence(&self, pocket: Pocket) -> RpcResult<Option<(&'static str, ProposalId)>> {
        let claimed = match pocket.script(self.tx) {
            Some(script) if self.tx.is_coinbase() => {
                vote::from_script(script).map(|id| ("vote", id))
            }
            script => script.and_then(Edit::from_script).map(|edit| ("edit request", edit.id())),
        };
        let Some((_, id)) = claimed else { return Ok(None) };
        Ok(self.query.docket.get(id)?.and(claimed))
    }
}

/// A portion of a pocket, exactly as a redaction would cut it.
pub(super) fn content(query: &Query) -> RpcResult {
    let (tx, _) = transaction::find(query, query.args.get("txid")?)?;
    let pocket = query.args.get::<Pocket>("pocket")?;
    let data = pockets(&tx).find(|it| it.pocket == pocket).map_or(&[][..], |it| it.data);
    if data.is_empty() {
        return Err(RpcError::not_found(format!("There is no data in {pocket}.")));
    }
    let rest = data.get(query.args.get("offset")?..).unwrap_or_default();
    Ok(json!({
        "hex": hex::encode(&rest[..rest.len().min(PORTION)]),
        "opcodeBytes": data.len() - only_push(data).unwrap_or(data).len(),
    }))
}

/// The payload, if `data` is one push and nothing else.
fn only_push(data: &[u8]) -> Option<&[u8]> {
    let mut instructions = script::instructions(data);
    let payload = instructions.next()?.ok()?.data;
    (instructions.rest().is_empty() && !payload.is_empty()).then_some(payload)
}

/// A guess, in words that owe nothing to the data.
fn likely_kind(data: &[u8]) -> String {
    // A file is often split over several pushes.
    let pushes: Result<Vec<_>, _> = script::instructions(data).map(|it| Ok(it?.data)).collect();
    let joined = pushes.map(|it| it.concat()).unwrap_or_else(|script::TruncatedPush| data.into());
    let is_text = |text: &&str| {
        !text.is_empty() && text.chars().all(|it| !it.is_control() || it.is_whitespace())
    };
    let text = [data, &joined].into_iter().filter_map(|it| str::from_utf8(it).ok()).find(is_text);
    let file = infer::get(&joined).filter(|file| {
        // Some signatures are two letters, with which a sentence may start.
        text.is_none() || file.mime_type().starts_with("text/") || file.extension() == "pdf"
    });
    match (file, text) {
        (Some(file), _) => {
            let class = file.mime_type().split('/').next();
            let class = class.filter(|it| matches!(*it, "image" | "video" | "audio" | "text"));
            format!("{} {}", file.extension().to_uppercase(), class.unwrap_or("file"))
        }
        (None, Some(text)) if text.contains(";base64,") => "text with an encoded file".into(),
        (None, Some(text)) if text.contains("://") => "text with a link".into(),
        (None, Some(_)) => "text".into(),
        (None, None) => "binary data".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kind_is_guessed_from_the_payload() {
        for (payload, kind) in [
            (&b"\x89PNG\r\n\x1a\n\0\0"[..], "PNG image"),
            (b"%PDF-1.7", "PDF file"),
            (b"<script>alert(1)</script>", "HTML text"),
            (b"BMW for sale", "text"),
            ("\u{202e}שלום\n".as_bytes(), "text"),
            (b"see http://a.example", "text with a link"),
            (b"data:image/png;base64,AAAA", "text with an encoded file"),
            (b"\xfe\x01\x02", "binary data"),
        ] {
            let (mut whole, mut split) = (Vec::new(), Vec::new());
            script::push_data(&mut whole, payload);
            payload.chunks(2).for_each(|chunk| script::push_data(&mut split, chunk));
            assert_eq!([likely_kind(&whole), likely_kind(&split)], [kind; 2]);
            assert_eq!((only_push(&whole), only_push(&split)), (Some(payload), None));
        }
        assert_eq!(likely_kind(b"Bare text, as miners write it"), "text");
    }
}
