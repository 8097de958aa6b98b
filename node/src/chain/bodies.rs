//! Reading bodies, with a small cache of decoded ones.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use redact_primitives::{Block, Txid};
use redact_storage::rows::BodyId;
use redact_storage::{StorageError, Store};

/// The cache holds this many bytes of blocks as encoded, and always its newest two.
const CAPACITY: usize = 2 << 20;
const MAX_BLOCKS: usize = 64;

pub(super) struct Bodies {
    store: Store,
    /// Each with its encoded size, the most recently used first.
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
        let Some(bytes) = self.store.body(id)? else { return Ok(None) };
        let block = Block::from_bytes_with_txids(&bytes, txids)
            .map_err(|error| StorageError::Corrupt(format!("a stored block: {error}")))?;
        let block = Arc::new(block);
        self.remember(id, block.clone());
        Ok(Some(block))
    }

    pub(super) fn remember(&self, id: BodyId, block: Arc<Block>) {
        let size = block.total_size();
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
        // Freeing a block takes a while, so not under the lock.
        drop(recent);
        drop(evicted);
    }

    pub(super) fn forget(&self, id: BodyId) {
        self.recent.lock().retain(|(cached, ..)| *cached != id);
    }
}
