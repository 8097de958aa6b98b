//! What every query is given, and the paging of its lists.

use std::ops::Range;

use redact_node::Node;
use redact_node::chain::ChainView;
use redact_node::proposals::ProposalIndex;
use serde::Serialize;

use crate::arg::Arg;
use crate::error::RpcResult;
use crate::service::Service;

/// The rows on a page of any list.
pub(super) const PAGE_LEN: usize = 25;

pub(super) struct Query<'a> {
    pub(super) service: &'a Service,
    pub(super) node: &'a Node,
    /// The chain that `proposals` describes.
    pub(super) view: &'a ChainView,
    pub(super) proposals: &'a ProposalIndex<'a>,
    pub(super) args: Arg<'a>,
}

/// One page of a list.
#[derive(Serialize)]
pub(super) struct Paged<Row> {
    pub(super) rows: Vec<Row>,
    page: usize,
    pages: usize,
    total: usize,
}

impl Query<'_> {
    /// The page of `items` that the argument `key` numbers from 1, or else the nearest one.
    /// Only the items on that page are described.
    pub(super) fn page<T, Row>(
        &self,
        key: &str,
        items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        describe: impl FnMut(T) -> RpcResult<Row>,
    ) -> RpcResult<Paged<Row>> {
        let items = items.into_iter();
        self.page_of(key, items.len(), |range| {
            items.skip(range.start).take(range.len()).map(describe).collect()
        })
    }

    /// The same for a list of `total` rows, of which `fetch` gives those in a range.
    pub(super) fn page_of<Row>(
        &self,
        key: &str,
        total: usize,
        fetch: impl FnOnce(Range<usize>) -> RpcResult<Vec<Row>>,
    ) -> RpcResult<Paged<Row>> {
        let pages = total.div_ceil(PAGE_LEN).max(1);
        let page = self.args.get::<Option<usize>>(key)?.unwrap_or(1).clamp(1, pages);
        let rows = fetch((page - 1) * PAGE_LEN..total.min(page * PAGE_LEN))?;
        Ok(Paged { rows, page, pages, total })
    }
}
