//! What is kept in memory of the stored bodies that wait their turn.
//!
//! Behind a redacted block, a whole window of them waits for its votes to be stored.

use std::collections::BTreeMap;
use std::sync::Arc;

use redact_primitives::{Block, Txid};

use super::decoded_blocks::DecodedBlocks;
use super::tree::HeaderId;

/// No more blocks are kept decoded once they take this much memory.
const MAX_DECODED_MEMORY: usize = 32 << 20;
/// The most txids, of 32 bytes each, to keep of the bodies that are not kept decoded.
const MAX_TXIDS: usize = 1_200_000;

/// Keeps the first waiting bodies decoded. Of the next it keeps the txids, since hashing them
/// takes longer than the rest of decoding.
#[derive(Debug, Default)]
pub(super) struct Lookahead {
    decoded: DecodedBlocks,
    txids: BTreeMap<HeaderId, Vec<Txid>>,
    txid_count: usize,
}

impl Lookahead {
    pub(super) fn insert(&mut self, id: HeaderId, block: &Arc<Block>) {
        self.remove(id);
        if self.decoded.memory() < MAX_DECODED_MEMORY {
            self.decoded.insert(id, block.clone());
        } else if self.txid_count + block.transactions.len() <= MAX_TXIDS {
            self.txid_count += block.transactions.len();
            self.txids.insert(id, block.transactions.iter().map(|tx| tx.txid()).collect());
        }
    }

    pub(super) fn block(&self, id: HeaderId) -> Option<Arc<Block>> {
        self.decoded.get(id)
    }

    /// The txids of `id`, or none.
    pub(super) fn txids(&self, id: HeaderId) -> &[Txid] {
        self.txids.get(&id).map_or(&[], Vec::as_slice)
    }

    pub(super) fn remove(&mut self, id: HeaderId) {
        self.decoded.remove(id);
        self.txid_count -= self.txids.remove(&id).map_or(0, |txids| txids.len());
    }

    /// Removes the oldest bodies, for as long as `is_stale` says that they will not be connected.
    pub(super) fn remove_stale(&mut self, is_stale: impl Fn(&HeaderId) -> bool) {
        while let Some(id) = self.decoded.oldest().filter(&is_stale) {
            self.remove(id);
        }
        while let Some(id) = self.txids.keys().next().copied().filter(&is_stale) {
            self.remove(id);
        }
    }
}
