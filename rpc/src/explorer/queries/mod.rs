//! What the page can ask and do. `assets/types.d.ts` gives the shape of each answer.
//!
//! Only [`pocket::content`] returns bytes that a pocket holds.

mod actions;
mod blocks;
mod difference;
mod mempool;
mod overview;
mod pocket;
mod proposals;
mod query;
mod review;
mod transaction;

use serde_json::Value;

use self::query::Query;
use crate::arg::Arg;
use crate::error::{Code, RpcError, RpcResult};
use crate::reply::Reply;
use crate::service::Service;
use crate::sessions::Rights;

/// Whether the query `name` only reads the chain. The others vote, pay, or tell of the wallets.
pub(super) fn is_read_only(name: &str) -> bool {
    !matches!(name, "preview" | "draft" | "propose" | "vote")
}

pub(super) fn answer(
    service: &Service,
    rights: Rights,
    name: &str,
    args: &Value,
) -> RpcResult<Reply> {
    let node = &*service.state.node;
    if name == "pulse" {
        return Reply::of(&overview::pulse(node, rights));
    }
    let proposals = &node.proposals()?;
    let args = Arg { name: "query", value: args };
    let query = &Query { service, node, view: proposals.view(), proposals, args };
    match name {
        "overview" => Reply::of(&overview::overview(query)?),
        "search" => Reply::of(&overview::search(query)?),
        "blocks" => Reply::of(&blocks::list(query)?),
        "block" => Reply::of(&blocks::block(query)?),
        "mempool" => Reply::of(&mempool::list(query)?),
        "transaction" => Reply::of(&transaction::transaction(query)?),
        "content" => Reply::of(&pocket::content(query)?),
        "proposals" => Reply::of(&proposals::list(query)?),
        "redactions" => Reply::of(&proposals::redactions(query)?),
        "proposal" => Reply::of(&review::proposal(query)?),
        "find" => actions::find(query),
        "claim" => actions::claim(query),
        "preview" => Reply::of(&actions::preview(query)?),
        "draft" => Reply::of(&actions::draft(query)?),
        "propose" => Reply::of(&actions::propose(query)?),
        "vote" => Reply::of(&actions::vote(query)?),
        _ => Err(RpcError::new(Code::METHOD_NOT_FOUND, "The explorer has no such query.")),
    }
}
