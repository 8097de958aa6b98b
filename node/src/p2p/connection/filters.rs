//! Answers requests for compact block filters (BIP157).

use redact_primitives::encoding::Sink;
use redact_primitives::{BlockHash, Encode, Height};
use redact_storage::StorageError;
use tracing::debug;

use super::serve::FrameBatch;
use crate::chain::{BlockInfo, ChainView};
use crate::context::NodeContext;
use crate::index::{FilterHash, FilterIndex};
use crate::p2p::disconnect::DisconnectReason;
use crate::p2p::wire::{FilterQuery, FilterRequest};

/// The most blocks that a `getcfilters` may cover.
const MAX_FILTERS: u32 = 1000;
/// The most blocks that a `getcfheaders` may cover.
const MAX_HASHES: u32 = 2000;
const CHECKPOINT_INTERVAL: u32 = 1000;

/// Answers `request`, as far as `batch` has room. Returns the request for the rest, if any.
///
/// As with Bitcoin Core, a request for what the index does not hold yet gets no answer.
pub(super) fn serve(
    node: &NodeContext,
    request: FilterRequest,
    batch: &mut FrameBatch,
) -> Result<Option<FilterRequest>, DisconnectReason> {
    let index = node.indexes().filters().filter(|_| request.filter_type == FilterIndex::BASIC_TYPE);
    let index = index.ok_or_else(|| DisconnectReason::misbehaved("asked for unknown filters"))?;
    let view = node.view();
    let stop = view.info(request.stop).filter(|stop| !stop.failed);
    let stop =
        stop.ok_or_else(|| DisconnectReason::misbehaved("asked for an unknown block's filter"))?;
    let is_within =
        |start: Height, limit| stop.height.0.checked_sub(start.0).is_some_and(|n| n < limit);
    index.catch_up().map_err(DisconnectReason::failed)?;

    let branch = Branch { index, view: &view, stop };
    let rest = match request.query {
        FilterQuery::Filters(start) if is_within(start, MAX_FILTERS) => {
            branch.filters(start, batch)
        }
        FilterQuery::Hashes(start) if is_within(start, MAX_HASHES) => {
            branch.hashes(start, batch).map(|()| None)
        }
        FilterQuery::Checkpoints => branch.checkpoints(batch).map(|()| None),
        _ => return Err(DisconnectReason::misbehaved("asked for a bad range of filters")),
    };
    let rest = rest.map_err(DisconnectReason::failed)?;
    Ok(rest.map(|start| FilterRequest { query: FilterQuery::Filters(start), ..request }))
}

/// The filters of the blocks that lead to `stop`.
struct Branch<'a> {
    index: &'a FilterIndex,
    view: &'a ChainView,
    stop: BlockInfo,
}

impl Branch<'_> {
    fn block_at(&self, height: Height) -> BlockHash {
        self.view.ancestor(&self.stop, height).map_or(BlockHash::ZERO, |block| block.hash)
    }

    /// Adds a `cfilter` for each block from `start` on. Returns the next height if `batch` fills up.
    fn filters(
        &self,
        start: Height,
        batch: &mut FrameBatch,
    ) -> Result<Option<Height>, StorageError> {
        for height in start.through(self.stop.height) {
            if batch.is_full() {
                return Ok(Some(height));
            }
            let block = self.block_at(height);
            let Some(found) = self.index.get(block)? else { break };
            batch.push_with("cfilter", |payload| {
                FilterIndex::BASIC_TYPE.encode(payload);
                block.encode(payload);
                payload.put_prefixed(&found.filter);
            });
        }
        Ok(None)
    }

    fn hashes(&self, start: Height, batch: &mut FrameBatch) -> Result<(), StorageError> {
        let previous = match start.checked_sub(1) {
            Some(height) => self.index.header(self.block_at(height))?,
            None => Some(FilterHash([0; 32])),
        };
        let hashes =
            start.through(self.stop.height).map(|at| self.index.filter_hash(self.block_at(at)));
        if let Some(previous) = previous {
            self.push_list("cfheaders", &previous.0, hashes.collect::<Result<_, _>>()?, batch);
        }
        Ok(())
    }

    fn checkpoints(&self, batch: &mut FrameBatch) -> Result<(), StorageError> {
        let heights =
            (1..=self.stop.height.0 / CHECKPOINT_INTERVAL).map(|n| Height(n * CHECKPOINT_INTERVAL));
        let headers = heights.map(|at| self.index.header(self.block_at(at)));
        self.push_list("cfcheckpt", &[], headers.collect::<Result<_, _>>()?, batch);
        Ok(())
    }

    /// Adds a message with the filter type, the stop, `prefix` and `list`, if the index had them all.
    fn push_list(
        &self,
        command: &'static str,
        prefix: &[u8],
        list: Option<Vec<FilterHash>>,
        batch: &mut FrameBatch,
    ) {
        let Some(list) = list else {
            return debug!("The filter index does not reach block {} yet", self.stop.hash);
        };
        batch.push_with(command, |payload| {
            FilterIndex::BASIC_TYPE.encode(payload);
            self.stop.hash.encode(payload);
            payload.put(prefix);
            payload.put_compact(list.len() as u64);
            list.iter().for_each(|hash| payload.put(&hash.0));
        });
    }
}
