//! What the page can ask and do. `assets/types.d.ts` gives the shape of each answer.
//!
//! Only [`pocket::content`] returns bytes that a pocket holds.

mod actions;
mod blocks;
mod difference;
mod overview;
mod pocket;
mod proposals;
mod review;
mod transaction;

use std::sync::Arc;

use redact_node::Node;
use redact_node::chain::ChainView;
use serde_json::{Value, json};

use crate::arg::Arg;
use crate::error::{Code, RpcError, RpcResult};
use crate::methods::Docket;
use crate::service::Service;

/// The rows on a page of any list.
const PAGE_LEN: usize = 25;

struct Query<'a> {
    service: &'a Service,
    node: &'a Node,
    view: Arc<ChainView>,
    /// The proposals that go with `view`.
    docket: Docket,
    args: Arg<'a>,
}

pub(super) fn answer(service: &Service, name: &str, args: &Value) -> RpcResult {
    let handler = match name {
        "pulse" => return Ok(overview::pulse(&service.state.node)),
        "overview" => overview::overview,
        "search" => overview::search,
        "blocks" => blocks::list,
        "block" => blocks::block,
        "transaction" => transaction::transaction,
        "content" => pocket::content,
        "proposals" => proposals::list,
        "redactions" => proposals::redactions,
        "proposal" => review::proposal,
        "preview" => actions::preview,
        "propose" => actions::propose,
        "vote" => actions::vote,
        "claim" => actions::claim,
        _ => return Err(RpcError::new(Code::METHOD_NOT_FOUND, "The explorer has no such query.")),
    };
    let node = &*service.state.node;
    let docket = Docket::new(node, |_| true);
    let view = docket.view.clone();
    handler(&Query { service, node, view, docket, args: Arg { name: "query", value: args } })
}

impl Query<'_> {
    /// The page of `items` that the argument `key` numbers from 1, or else the nearest one.
    /// Only the items on that page are described.
    fn page<T>(
        &self,
        key: &str,
        items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        describe: impl FnMut(T) -> RpcResult,
    ) -> RpcResult {
        let items = items.into_iter();
        let total = items.len();
        let pages = total.div_ceil(PAGE_LEN).max(1);
        let page = self.args.get::<Option<usize>>(key)?.unwrap_or(1).clamp(1, pages);
        let rows = items.skip((page - 1) * PAGE_LEN).take(PAGE_LEN).map(describe);
        let rows: Vec<_> = rows.collect::<RpcResult<_>>()?;
        Ok(json!({ "rows": rows, "page": page, "pages": pages, "total": total }))
    }
}
