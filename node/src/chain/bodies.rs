//! Reading bodies, with a small cache of decoded ones.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use redact_primitives::{Block, Txid};
use redact_storage::rows::BodyId;
use redact_storage::{StorageError, Store};

use super::decoded_blocks::memory_of;

/// The cache holds blocks that take this much memory, and always its newest two.
const CAPACITY: usize = 8 << 20;
const MAX_BLOCKS: usize = 64;

pub(super) struct Bodies {
    store: Store,
    /// Each with the memory that it takes, the most recently used first.
    recent: Mutex<VecDeque<(BodyId, Arc<Block>, usize)>>,
}

impl Bodies {
    pub(super) fn new(store: Store) -> Self {
        Self { store, recent: Mutex::default() }
    }

    /// The body `id`. Its `txids` are given if they are known.
    pub(super) fn get(
        &self,
        id: BodyId,
        txids: &[Txid],
    ) -> Result<Option<Arc<Block>>, StorageError> {
        {
            let mut recent = self.recent.lock();
            let at = recent.iter().position(|(cached, ..)| *cached == id);
            if let Some(entry) = at.and_then(|at| recent.remove(at)) {
                recent.push_front(entry.clone());
                return Ok(Some(entry.1));
            }
        }
        let Some(block) = read_block(&self.store, id, txids)? else { return Ok(None) };
        self.remember(id, block.clone());
        Ok(Some(block))
    }

    pub(super) fn remember(&self, id: BodyId, block: Arc<Block>) {
        let size = memory_of(&block);
        let mut recent = self.recent.lock();
        recent.retain(|(cached, ..)| *cached != id);
        recent.push_front((id, block, size));
        let mut total = 0;
        let fitting = recent.iter().take(MAX_BLOCKS).take_while(|(_, _, size)| {
            total += size;
            total <= CAPACITY
        });
        let keep = fitting.count().max(2).min(recent.len());
        let evicted = recent.split_off(keep);
        // Freeing a block takes a while, so the lock is released first.
        drop(recent);
        drop(evicted);
    }

    pub(super) fn forget(&self, id: BodyId) {
        self.recent.lock().retain(|(cached, ..)| *cached != id);
    }
}

/// Reads and decodes body `id`, unless it is erased. Its `txids` are given if they are known.
pub(super) fn read_block(
    store: &Store,
    id: BodyId,
    txids: &[Txid],
) -> Result<Option<Arc<Block>>, StorageError> {
    let Some(bytes) = store.body(id)? else { return Ok(None) };
    let block = Block::from_bytes_with_txids(&bytes, txids)
        .map_err(|error| StorageError::Corrupt(format!("a stored block: {error}")))?;
    Ok(Some(Arc::new(block)))
}
