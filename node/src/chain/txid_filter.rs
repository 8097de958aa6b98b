//! Telling which bodies off the active chain may hold a transaction, without reading them.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use redact_primitives::{Block, Txid};

use super::tree::HeaderId;

/// For each body, four bytes of each txid. A false match only costs a read, and the salt keeps a
/// miner from arranging many.
#[derive(Debug, Default)]
pub(super) struct TxidFilters {
    salt: RandomState,
    /// Each list is sorted.
    by_block: HashMap<HeaderId, Box<[u32]>>,
}

impl TxidFilters {
    pub(super) fn insert(&mut self, id: HeaderId, block: &Block) {
        let mut marks: Box<_> = block.transactions.iter().map(|tx| self.mark(&tx.txid())).collect();
        marks.sort_unstable();
        self.by_block.insert(id, marks);
    }

    pub(super) fn remove(&mut self, id: HeaderId) {
        self.by_block.remove(&id);
    }

    /// False only if the body of `id` is known to hold none of `txids`.
    pub(super) fn may_hold<'a>(
        &self,
        id: HeaderId,
        mut txids: impl Iterator<Item = &'a Txid>,
    ) -> bool {
        let Some(marks) = self.by_block.get(&id) else { return true };
        txids.any(|txid| marks.binary_search(&self.mark(txid)).is_ok())
    }

    fn mark(&self, txid: &Txid) -> u32 {
        self.salt.hash_one(txid.0) as u32
    }
}
