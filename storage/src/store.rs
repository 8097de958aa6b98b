//! The open database, and reading from it. The other files add its methods, by job.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use rocksdb::perf::{PerfStatsLevel, set_perf_stats};
use rocksdb::{DB, ReadOptions};

use crate::coin_cache::CoinCache;
use crate::error::from_rocksdb;
use crate::family::Family;
use crate::key::body_key;
use crate::pending::PendingErasures;
use crate::rows::BodyId;
use crate::tables::{decode_value, key_bytes};
use crate::write_counts::WriteCounts;
use crate::{Batch, Read, StorageError, Table};

/// What stands in the place of a damaged body once its file has been rewritten.
pub(crate) const DAMAGED_BODY: &[u8] = b"redactchain: this body failed its checksum";

/// The database. Clones share it, and it closes with the last of them and of its snapshots.
#[derive(Clone)]
pub struct Store {
    pub(crate) db: Arc<DB>,
    pub(crate) erasures: PendingErasures,
    pub(crate) memory: Arc<Mutex<Memory>>,
    /// Whoever writes holds this lock, so that batches reach RocksDB in order.
    pub(crate) write_counts: Arc<Mutex<WriteCounts>>,
    /// Whoever rewrites files of bodies holds this lock, so that the list of them stays true.
    pub(crate) rewriting: Arc<Mutex<()>>,
    pub(crate) next_body: Arc<AtomicU64>,
}

/// What a read tries before RocksDB, in order. It is never locked over I/O.
pub(crate) struct Memory {
    pub(crate) deferred: Option<Arc<Batch>>,
    pub(crate) coins: CoinCache,
}

impl Store {
    /// An id that no stored body has.
    pub fn new_body_id(&self) -> BodyId {
        BodyId(self.next_body.fetch_add(1, Ordering::Relaxed))
    }

    /// A body's bytes, unless they are erased.
    ///
    /// # Errors
    ///
    /// [`StorageError::Corrupt`] if the body is damaged. That harms no other read or write.
    pub fn body(&self, id: BodyId) -> Result<Option<Vec<u8>>, StorageError> {
        read_body(&self.db, id)
    }
}

pub(crate) fn read_body(db: &DB, id: BodyId) -> Result<Option<Vec<u8>>, StorageError> {
    let mut options = ReadOptions::default();
    options.fill_cache(false);
    match db.get_cf_opt(Family::Bodies.handle(db), body_key(id), &options).map_err(from_rocksdb)? {
        Some(bytes) if bytes == DAMAGED_BODY => {
            Err(StorageError::Corrupt("a stored block failed its checksum".into()))
        }
        found => Ok(found),
    }
}

impl Read for Store {
    fn get<T: Table>(&self, key: &T::Key) -> Result<Option<T::Value>, StorageError> {
        let (key, memory) = (key_bytes::<T>(key), self.memory.lock());
        if let Some(change) = memory.deferred.as_ref().and_then(|b| b.of(T::FAMILY).get(&key)) {
            return change.decode::<T>();
        }
        if T::FAMILY == Family::Coins
            && let Some(coin) = memory.coins.get(&key)
        {
            return decode_value::<T>(coin).map(Some);
        }
        drop(memory);
        stop_counting();
        let value = self.db.get_pinned_cf(T::FAMILY.handle(&self.db), key);
        value.map_err(from_rocksdb)?.as_deref().map(decode_value::<T>).transpose()
    }
}

/// Turns RocksDB's performance counters off for this thread. They count every comparison of keys,
/// which in a shared library costs about as much as the comparison.
pub(crate) fn stop_counting() {
    set_perf_stats(PerfStatsLevel::Disable);
}
