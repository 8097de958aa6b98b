use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use redact_primitives::encoding::Reader;
use rocksdb::perf::{PerfStatsLevel, set_perf_stats};
use rocksdb::{ColumnFamily, DB, ReadOptions};

use crate::batch::body_key;
use crate::coin_cache::CoinCache;
use crate::erasure::PendingErasures;
use crate::error::from_rocksdb;
use crate::family::{self, Family};
use crate::key::Key;
use crate::rows::BodyId;
use crate::tables::{Erasures, decode_value, key_bytes};
use crate::{Batch, Read, Snapshot, StorageError, Table, format};

/// The database. Clones share it, and it closes with the last of them and of its snapshots.
#[derive(Clone)]
pub struct Store {
    pub(crate) db: Arc<DB>,
    pub(crate) erasures: PendingErasures,
    pub(crate) memory: Arc<Mutex<Memory>>,
    /// Held by whoever writes, so that batches reach RocksDB in order.
    pub(crate) turn: Arc<Mutex<()>>,
    next_body: Arc<AtomicU64>,
}

/// What a read tries before RocksDB, in order. It is never locked over I/O.
pub(crate) struct Memory {
    pub(crate) deferred: Option<Arc<Batch>>,
    pub(crate) coins: CoinCache,
}

impl Store {
    /// Opens the store in `dir`, or makes one, with `memory` bytes for caches and buffers.
    /// A store of an earlier format keeps its version until [`finish_upgrade`](Self::finish_upgrade).
    ///
    /// # Errors
    ///
    /// If the store is of a newer format, is damaged, or is open in another process.
    pub fn open(dir: &Path, memory: usize) -> Result<Self, StorageError> {
        let exists = format::read(dir)?.is_some();
        if exists && !dir.join("CURRENT").exists() {
            return Err(StorageError::Corrupt(format!("{} has no CURRENT file", dir.display())));
        }
        let erasures = PendingErasures::default();
        let families = family::descriptors(memory, &erasures);
        let db = DB::open_cf_descriptors(&family::database_options(!exists), dir, families)
            .map_err(|error| match from_rocksdb(error) {
                StorageError::Failed(why) if exists && why.contains("No such file") => {
                    StorageError::Corrupt(why)
                }
                other => other,
            })?;
        // Because of its filter, RocksDB would rewrite every file of bodies each 30 days.
        db.set_options_cf(handle(&db, Family::Bodies), &[("periodic_compaction_seconds", "0")])
            .map_err(from_rocksdb)?;
        if !exists {
            format::stamp(dir)?;
        }

        let coins = CoinCache::new(family::coin_cache_size(memory));
        let store = Self {
            db: Arc::new(db),
            erasures,
            memory: Arc::new(Mutex::new(Memory { deferred: None, coins })),
            turn: Arc::default(),
            next_body: Arc::default(),
        };
        let doomed: Vec<_> = store.snapshot().iter::<Erasures>().collect::<Result<_, _>>()?;
        let last = store.last_body()?.max(doomed.last().map(|(id, _)| *id));
        store.next_body.store(last.map_or(0, |id| id.0 + 1), Ordering::Relaxed);
        store.erasures.add(doomed);
        Ok(store)
    }

    /// The format version that the directory is marked with.
    ///
    /// # Errors
    ///
    /// If the file that holds it cannot be read.
    pub fn format_version(&self) -> Result<u32, StorageError> {
        Ok(format::read(self.db.path())?.unwrap_or(format::FORMAT_VERSION))
    }

    /// Marks the directory with this release's format, once the rows written so far are on the
    /// disk. Earlier releases then refuse to open it.
    ///
    /// # Errors
    ///
    /// If the disk fails.
    pub fn finish_upgrade(&self) -> Result<(), StorageError> {
        self.sync()?;
        format::stamp(self.db.path())
    }

    /// The tables as they are now, unaffected by later writes. It has no bodies, and holds
    /// no erasure back.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(self)
    }

    /// An id that no stored body has.
    pub fn new_body_id(&self) -> BodyId {
        BodyId(self.next_body.fetch_add(1, Ordering::Relaxed))
    }

    /// A body's bytes, unless they are erased.
    pub fn body(&self, id: BodyId) -> Result<Option<Vec<u8>>, StorageError> {
        let mut options = ReadOptions::default();
        options.fill_cache(false);
        let bodies = handle(&self.db, Family::Bodies);
        self.db.get_cf_opt(bodies, body_key(id), &options).map_err(from_rocksdb)
    }

    fn last_body(&self) -> Result<Option<BodyId>, StorageError> {
        let mut rows = self.db.raw_iterator_cf(handle(&self.db, Family::Bodies));
        rows.seek_to_last();
        rows.status().map_err(from_rocksdb)?;
        let id = rows.key().map(|key| BodyId::read(&mut Reader::new(key))).transpose();
        id.map_err(|error| StorageError::Corrupt(format!("a body's key: {error}")))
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
        let value = self.db.get_pinned_cf(handle(&self.db, T::FAMILY), key);
        value.map_err(from_rocksdb)?.as_deref().map(decode_value::<T>).transpose()
    }
}

/// Unless each thread says otherwise, RocksDB counts its every comparison of keys, which in a
/// shared library costs about as much as comparing.
pub(crate) fn stop_counting() {
    set_perf_stats(PerfStatsLevel::Disable);
}

pub(crate) fn handle(db: &DB, family: Family) -> &ColumnFamily {
    db.cf_handle(family.name()).expect("the database is opened with every family")
}
