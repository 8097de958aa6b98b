//! A transaction beside what a redaction makes of it.

use redact_primitives::redaction::Pocket;
use redact_primitives::{CandidateId, SealedTx};
use serde_json::json;

use super::pocket::Pockets;
use super::{Query, transaction};
use crate::error::RpcResult;

/// With more outputs than this, the unchanged ones are counted and not listed.
const FEW_OUTPUTS: usize = 8;

/// `tx` as stored, with the pockets in `cut` marked. They ascend.
pub(super) fn describe(
    query: &Query,
    tx: &SealedTx,
    cut: &[Pocket],
    candidate: Option<CandidateId>,
) -> RpcResult {
    let pockets = Pockets::of(query, tx)?;
    let is_cut = |index: usize| cut.binary_search(&Pocket::output(index as u32)).is_ok();
    let count = tx.outputs.len();
    let listed: Vec<_> = (0..count).filter(|&i| count <= FEW_OUTPUTS || is_cut(i)).collect();
    let output = |&index: &usize| {
        let mut output = transaction::output(tx, index, &pockets)?;
        output["cut"] = is_cut(index).into();
        Ok(output)
    };
    Ok(json!({
        "txid": tx.txid(),
        "candidateId": candidate,
        "inputs": tx.inputs.len(),
        "coinbase": pockets.describe(Pocket::COINBASE)?,
        "coinbaseCut": cut.contains(&Pocket::COINBASE),
        "outputs": query.page("page", &listed, output)?,
        "unlisted": count - listed.len(),
    }))
}
