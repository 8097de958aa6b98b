//! Methods that read or change the chain.

pub(super) mod block;
pub(super) mod change;
pub(super) mod coins;
pub(super) mod deployments;
pub(super) mod indexes;
pub(super) mod info;
pub(super) mod proof;
pub(super) mod scan;
pub(super) mod stats;
pub(super) mod transaction;
pub(super) mod wait;
pub(super) mod whole;

use std::sync::Arc;

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::{Block, BlockHash};

use super::prelude::*;

const BLOCKHASH: Param = Param::required("blockhash", Kind::Hex, "The block's hash.");

fn find(view: &ChainView, hash: BlockHash) -> RpcResult<BlockInfo> {
    view.info(hash).ok_or_else(|| RpcError::not_found("Block not found"))
}

fn available(body: Option<Arc<Block>>) -> RpcResult<Arc<Block>> {
    body.ok_or_else(|| RpcError::misc("Block not available (not fully downloaded)"))
}
