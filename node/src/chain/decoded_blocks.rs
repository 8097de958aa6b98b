//! Bodies that have come in and are not connected yet.

use std::collections::BTreeMap;
use std::sync::Arc;

use redact_primitives::Block;

use super::tree::HeaderId;

/// The most bytes of blocks to hold back from the disk.
pub(super) const MAX_HELD_BYTES: usize = 32 << 20;

/// Decoded blocks, and their total size as encoded.
#[derive(Debug, Default)]
pub(super) struct DecodedBlocks {
    blocks: BTreeMap<HeaderId, (Arc<Block>, usize)>,
    bytes: usize,
}

impl DecodedBlocks {
    pub(super) fn insert(&mut self, id: HeaderId, block: Arc<Block>) {
        self.remove(id);
        let size = block.total_size();
        self.bytes += size;
        self.blocks.insert(id, (block, size));
    }

    pub(super) fn get(&self, id: HeaderId) -> Option<Arc<Block>> {
        self.blocks.get(&id).map(|(block, _)| block.clone())
    }

    pub(super) fn remove(&mut self, id: HeaderId) -> Option<Arc<Block>> {
        let (block, size) = self.blocks.remove(&id)?;
        self.bytes -= size;
        Some(block)
    }

    /// The block whose header came first.
    pub(super) fn oldest(&self) -> Option<HeaderId> {
        self.blocks.keys().next().copied()
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}
