//! The list of blocks, and one block.

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::redaction::vote;
use redact_primitives::{Block, Height};
use serde_json::json;

use super::{Query, transaction};
use crate::error::{RpcError, RpcResult};

pub(super) fn list(query: &Query) -> RpcResult {
    let heights = (0..query.view.tip().height.0 + 1).rev();
    query.page("page", heights, |height| row(&query.view, Height(height)))
}

pub(super) fn at(view: &ChainView, height: Height) -> RpcResult<BlockInfo> {
    view.block_at(height).ok_or_else(|| {
        RpcError::not_found(format!(
            "There is no block {height}: the tip is {}.",
            view.tip().height
        ))
    })
}

/// The active block at `height` in a list. It reads no body.
pub(super) fn row(view: &ChainView, height: Height) -> RpcResult {
    let block = at(view, height)?;
    Ok(json!({
        "height": height,
        "hash": block.hash,
        "time": block.header.time,
        "transactions": block.tx_count,
        "votes": view.counted_votes(height)?.len(),
        "redacted": block.is_redacted(),
    }))
}

pub(super) fn block(query: &Query) -> RpcResult {
    let view = &query.view;
    let info = match query.args.get::<Option<Height>>("height")? {
        Some(height) => at(view, height)?,
        None => (view.info(query.args.get("hash")?))
            .ok_or_else(|| RpcError::not_found("This node knows no block with that hash."))?,
    };
    let is_active = view.is_active(&info);
    let block = view.block(info.hash)?;
    Ok(json!({
        "hash": info.hash,
        "height": info.height,
        "time": info.header.time,
        "confirmations": is_active.then(|| view.tip().height.0 - info.height.0 + 1),
        "previous": (info.height > Height::GENESIS).then_some(info.header.prev_blockhash),
        "next": view.block_at(info.height + 1).filter(|_| is_active).map(|next| next.hash),
        "merkleRoot": info.header.merkle_root,
        "oldMerkleRoot": info.header.old_merkle_root,
        "body": block.map(|block| body(query, &block, is_active.then_some(info.height))).transpose()?,
    }))
}

fn body(query: &Query, block: &Block, active_height: Option<Height>) -> RpcResult {
    let view = &query.view;
    let counted = active_height.map(|height| view.counted_votes(height)).transpose()?;
    let counted = counted.unwrap_or_default();
    // A look-alike vote holds 32 bytes of anything, so only a known proposal's id is shown.
    let mut votes = block.transactions.first().map(|tx| vote::cast_by(tx)).unwrap_or_default();
    votes.sort_by_key(|id| counted.binary_search(id).is_err());
    let describe_vote = |id| {
        let known = view.proposal(id)?.map(|proposal| proposal.id);
        Ok(json!({ "id": known, "counted": counted.binary_search(&id).is_ok() }))
    };

    let redacted: Vec<_> = block.transactions.iter().filter(|tx| tx.is_redacted()).collect();
    let removed: u64 = redacted.iter().map(|tx| transaction::removed_bytes(tx)).sum();
    Ok(json!({
        "weight": block.weight(),
        "removed": removed,
        "votes": query.page("votes", votes, describe_vote)?,
        "redacted": query.page("redacted", redacted, |tx| transaction::row(view, tx))?,
        "transactions": query.page("page", &block.transactions, |tx| transaction::row(view, tx))?,
    }))
}
