//! The list of blocks, and one block.

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::redaction::vote;
use redact_primitives::{Block, BlockHash, Height, MerkleRoot, ProposalId};
use serde::Serialize;

use super::query::{Paged, Query};
use super::transaction::{TransactionRow, removed_bytes};
use crate::error::{RpcError, RpcResult};

/// An active block in a list.
#[derive(Serialize)]
pub(super) struct BlockRow {
    height: Height,
    hash: BlockHash,
    time: u32,
    transactions: Option<u32>,
    votes: usize,
    redacted: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct BlockPage {
    hash: BlockHash,
    height: Height,
    time: u32,
    confirmations: Option<u32>,
    previous: Option<BlockHash>,
    next: Option<BlockHash>,
    merkle_root: MerkleRoot,
    old_merkle_root: MerkleRoot,
    committed: bool,
    body: Option<BlockBody>,
}

#[derive(Serialize)]
struct BlockBody {
    weight: usize,
    removed: u64,
    votes: Paged<VoteRow>,
    redacted: Paged<TransactionRow>,
    transactions: Paged<TransactionRow>,
}

#[derive(Serialize)]
struct VoteRow {
    /// A look-alike vote holds 32 bytes of anything, so only a known proposal's id is shown.
    id: Option<ProposalId>,
    counted: bool,
}

pub(super) fn list(query: &Query) -> RpcResult<Paged<BlockRow>> {
    let heights = (0..query.view.tip().height.0 + 1).rev();
    query.page("page", heights, |height| BlockRow::at(query.view, Height(height)))
}

pub(super) fn at(view: &ChainView, height: Height) -> RpcResult<BlockInfo> {
    view.block_at(height).ok_or_else(|| {
        RpcError::not_found(format!(
            "There is no block {height}: the tip is {}.",
            view.tip().height
        ))
    })
}

impl BlockRow {
    /// This reads no body.
    pub(super) fn at(view: &ChainView, height: Height) -> RpcResult<Self> {
        let block = at(view, height)?;
        Ok(Self {
            height,
            hash: block.hash,
            time: block.header.time,
            transactions: block.tx_count,
            votes: view.counted_votes(height)?.len(),
            redacted: block.is_redacted(),
        })
    }
}

pub(super) fn block(query: &Query) -> RpcResult<BlockPage> {
    let view = query.view;
    let info = match query.args.get::<Option<Height>>("height")? {
        Some(height) => at(view, height)?,
        None => (view.info(query.args.get("hash")?))
            .ok_or_else(|| RpcError::not_found("This node knows no block with that hash."))?,
    };
    let is_active = view.is_active(&info);
    let block = view.block(info.hash)?;
    Ok(BlockPage {
        hash: info.hash,
        height: info.height,
        time: info.header.time,
        confirmations: is_active.then(|| view.tip().height.0 - info.height.0 + 1),
        previous: (info.height > Height::GENESIS).then_some(info.header.prev_blockhash),
        next: view.block_at(info.height + 1).filter(|_| is_active).map(|next| next.hash),
        merkle_root: info.header.merkle_root,
        old_merkle_root: info.header.old_merkle_root,
        committed: info.header.is_committed(),
        body: block
            .map(|block| body(query, &block, is_active.then_some(info.height)))
            .transpose()?,
    })
}

fn body(query: &Query, block: &Block, active_height: Option<Height>) -> RpcResult<BlockBody> {
    let counted = active_height.map(|height| query.view.counted_votes(height)).transpose()?;
    let counted = counted.unwrap_or_default();
    let mut votes = block.transactions.first().map(|tx| vote::cast_by(tx)).unwrap_or_default();
    votes.sort_by_key(|id| counted.binary_search(id).is_err());
    let describe_vote = |id| {
        let known = query.proposals.contains(id)?.then_some(id);
        Ok(VoteRow { id: known, counted: counted.binary_search(&id).is_ok() })
    };

    let redacted: Vec<_> = block.transactions.iter().filter(|tx| tx.is_redacted()).collect();
    Ok(BlockBody {
        weight: block.weight(),
        removed: redacted.iter().map(|tx| removed_bytes(tx)).sum(),
        votes: query.page("votes", votes, describe_vote)?,
        redacted: query.page("redacted", redacted, |tx| TransactionRow::new(query, tx))?,
        transactions: query
            .page("page", &block.transactions, |tx| TransactionRow::new(query, tx))?,
    })
}
