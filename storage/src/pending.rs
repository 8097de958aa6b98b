//! The list of bodies that are still to be erased, which RocksDB's compaction filter shares.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use parking_lot::RwLock;
use redact_primitives::Txid;
use rocksdb::CompactionDecision;

use crate::key::body_id;
use crate::rows::BodyId;

/// Bodies, each with the redacted transactions that wait for its erasure.
pub(crate) type ErasureList = BTreeMap<BodyId, Vec<Txid>>;

/// The `Erasures` table, in memory. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct PendingErasures(Arc<RwLock<Lists>>);

#[derive(Default)]
struct Lists {
    pending: ErasureList,
    /// The same pairs, by transaction.
    awaited: BTreeSet<(Txid, BodyId)>,
    /// The pending bodies that a compaction may drop, because the batch that replaced them is on
    /// the disk. If one went sooner, a power cut could leave a header that names it.
    droppable: BTreeSet<BodyId>,
}

impl Lists {
    fn forget(&mut self, id: BodyId) {
        for txid in self.pending.remove(&id).unwrap_or_default() {
            self.awaited.remove(&(txid, id));
        }
    }
}

impl PendingErasures {
    pub(crate) fn add(&self, bodies: Vec<(BodyId, Vec<Txid>)>) {
        if !bodies.is_empty() {
            let mut lists = self.0.write();
            for (id, waiting) in bodies {
                lists.forget(id);
                lists.awaited.extend(waiting.iter().map(|&txid| (txid, id)));
                lists.pending.insert(id, waiting);
            }
        }
    }

    pub(crate) fn list(&self) -> ErasureList {
        self.0.read().pending.clone()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.read().pending.is_empty()
    }

    pub(crate) fn is_awaited_by(&self, txid: Txid) -> bool {
        self.0.read().awaited.range((txid, BodyId(0))..=(txid, BodyId(u64::MAX))).next().is_some()
    }

    /// Lets the [filter](Self::filter) drop `bodies`.
    pub(crate) fn allow_dropping(&self, bodies: &ErasureList) {
        self.0.write().droppable.extend(bodies.keys());
    }

    pub(crate) fn remove(&self, bodies: &ErasureList) {
        let mut lists = self.0.write();
        for id in bodies.keys() {
            lists.forget(*id);
            lists.droppable.remove(id);
        }
    }

    /// The compaction filter for the family of bodies.
    pub(crate) fn filter(&self) -> impl FnMut(u32, &[u8], &[u8]) -> CompactionDecision + use<> {
        let erasures = self.clone();
        move |_level, key, _value| match body_id(key) {
            Some(id) if erasures.0.read().droppable.contains(&id) => CompactionDecision::Remove,
            _ => CompactionDecision::Keep,
        }
    }
}
