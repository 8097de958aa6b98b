//! Bodies that repeat a transaction which the node has redacted, and are not connected.
//!
//! No header row on the disk names such a body, so no reader finds it and no restart keeps it.

use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Block, Encode};
use redact_storage::rows::BodyId;
use redact_storage::{StorageError, Store};

use super::bodies::read_block;
use super::decoded_blocks::DecodedBlocks;
use super::tree::HeaderId;

/// The most memory that such bodies may take.
pub(super) const MAX_HELD_MEMORY: usize = 32 << 20;

pub(super) struct HeldBodies {
    store: Store,
    in_memory: DecodedBlocks,
    /// The bodies that are on the disk, unclaimed, because their branch leads and memory is short.
    spilled: HashMap<HeaderId, BodyId>,
}

impl HeldBodies {
    pub(super) fn new(store: Store) -> Self {
        Self { store, in_memory: DecodedBlocks::default(), spilled: HashMap::default() }
    }

    pub(super) fn insert(&mut self, id: HeaderId, block: Arc<Block>) {
        self.in_memory.insert(id, block);
    }

    pub(super) fn spill(&mut self, id: HeaderId, block: &Block) -> Result<(), StorageError> {
        self.spilled.insert(id, self.store.write_unclaimed_body(block.to_bytes())?);
        Ok(())
    }

    pub(super) fn get(&self, id: HeaderId) -> Result<Option<Arc<Block>>, StorageError> {
        match self.spill_of(id) {
            Some(body) => read_block(&self.store, body, &[]),
            None => Ok(self.in_memory.get(id)),
        }
    }

    pub(super) fn contains(&self, id: HeaderId) -> bool {
        self.is_in_memory(id) || self.spilled.contains_key(&id)
    }

    pub(super) fn is_in_memory(&self, id: HeaderId) -> bool {
        self.in_memory.get(id).is_some()
    }

    /// Where the body of `id` is on the disk, if it has been spilled.
    pub(super) fn spill_of(&self, id: HeaderId) -> Option<BodyId> {
        self.spilled.get(&id).copied()
    }

    pub(super) fn spilled(&self) -> impl Iterator<Item = HeaderId> {
        self.spilled.keys().copied()
    }

    /// Forgets `id`. The caller has claimed or erased a spilled body.
    pub(super) fn remove(&mut self, id: HeaderId) {
        self.in_memory.remove(id);
        self.spilled.remove(&id);
    }

    /// Of the bodies in memory, the one whose header came first.
    pub(super) fn oldest(&self) -> Option<HeaderId> {
        self.in_memory.oldest()
    }

    pub(super) fn memory(&self) -> usize {
        self.in_memory.memory()
    }
}
