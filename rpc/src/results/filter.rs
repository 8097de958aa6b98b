//! Looking up a block filter, and saying why there is none.

use redact_node::index::{BlockFilter, FilterHash, FilterIndex};
use redact_node::{Node, StorageError};
use redact_primitives::BlockHash;

/// Why a known block has no filter, in Bitcoin Core's words.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum MissingFilter {
    #[error("Filter not found. Block was not connected to active chain.")]
    NotConnected,
    #[error("Filter not found. Block filters are still in the process of being indexed.")]
    NotYetIndexed,
}

type Lookup<T> = Result<Result<T, MissingFilter>, StorageError>;

/// The filter index, once it has had the chance to reach the tip.
pub(crate) struct FilterSource<'a> {
    index: &'a FilterIndex,
    missing: MissingFilter,
}

impl<'a> FilterSource<'a> {
    /// Gives nothing if the index is off.
    pub(crate) fn of(node: &'a Node) -> Result<Option<Self>, StorageError> {
        let Some(index) = node.indexes().filters() else { return Ok(None) };
        let missing = match index.catch_up()? {
            true => MissingFilter::NotConnected,
            false => MissingFilter::NotYetIndexed,
        };
        Ok(Some(Self { index, missing }))
    }

    pub(crate) fn filter(&self, block: BlockHash) -> Lookup<BlockFilter> {
        Ok(self.index.get(block)?.ok_or(self.missing))
    }

    pub(crate) fn header(&self, block: BlockHash) -> Lookup<FilterHash> {
        Ok(self.index.header(block)?.ok_or(self.missing))
    }
}
