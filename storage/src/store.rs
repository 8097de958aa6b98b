use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use redact_primitives::encoding::Reader;
use rocksdb::perf::{PerfStatsLevel, set_perf_stats};
use rocksdb::{ColumnFamily, DB, FlushOptions, ReadOptions, WriteBatch};

use crate::batch::body_key;
use crate::erasure::Duties;
use crate::error::from_rocksdb;
use crate::family::{self, Family};
use crate::key::Key;
use crate::rows::BodyId;
use crate::tables::{Doomed, decode_value, key_bytes};
use crate::{Batch, Read, Snapshot, StorageError, Table, format};

/// The database. Clones share it, and it closes with the last of them and of its snapshots.
#[derive(Clone)]
pub struct Store {
    pub(crate) db: Arc<DB>,
    pub(crate) duties: Duties,
    next_body: Arc<AtomicU64>,
}

impl Store {
    /// Opens the store in `dir`, or makes one, with `memory` bytes for caches and buffers.
    pub fn open(dir: &Path, memory: usize) -> Result<Self, StorageError> {
        let exists = format::check(dir)?;
        if exists && !dir.join("CURRENT").exists() {
            return Err(StorageError::Corrupt(format!("{} has no CURRENT file", dir.display())));
        }
        let duties = Duties::default();
        let families = family::descriptors(memory, &duties);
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

        let store = Self { db: Arc::new(db), duties, next_body: Arc::default() };
        let doomed: Vec<_> = store.snapshot().iter::<Doomed>().collect::<Result<_, _>>()?;
        let last = store.last_body()?.max(doomed.last().map(|(id, _)| *id));
        store.next_body.store(last.map_or(0, |id| id.0 + 1), Ordering::Relaxed);
        store.duties.add(doomed);
        Ok(store)
    }

    /// Applies `batch` atomically. It then survives a crash of the process, and after
    /// [`sync`](Self::sync) one of the machine.
    pub fn write(&self, batch: Batch) -> Result<(), StorageError> {
        stop_counting();
        let mut write = WriteBatch::default();
        for (family, changes) in Family::ALL.into_iter().zip(&batch.changes) {
            let family = handle(&self.db, family);
            // RocksDB's write buffer takes keys in order much faster than at random.
            let mut changes: Vec<_> = changes.iter().collect();
            changes.sort_unstable_by_key(|(key, _)| *key);
            for (key, change) in changes {
                match change.value() {
                    Some(value) => write.put_cf(family, key, value),
                    None => write.delete_cf(family, key),
                }
            }
        }
        self.db.write(write).map_err(from_rocksdb)?;
        self.duties.add(batch.doomed);
        Ok(())
    }

    /// Waits until everything written is on the disk.
    pub fn sync(&self) -> Result<(), StorageError> {
        self.db.flush_wal(true).map_err(from_rocksdb)
    }

    /// Moves everything written from the write-ahead log into table files.
    pub fn flush(&self) -> Result<(), StorageError> {
        // All are started before any is awaited, so that they run side by side.
        for wait in [false, true] {
            let mut options = FlushOptions::default();
            options.set_wait(wait);
            for family in Family::ALL {
                self.db.flush_cf_opt(handle(&self.db, family), &options).map_err(from_rocksdb)?;
            }
        }
        Ok(())
    }

    /// The tables as they are now, unaffected by later writes. It has no bodies, and holds
    /// no erasure back.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(self.db.clone())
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
        stop_counting();
        let value = self.db.get_pinned_cf(handle(&self.db, T::FAMILY), key_bytes::<T>(key));
        value.map_err(from_rocksdb)?.as_deref().map(decode_value::<T>).transpose()
    }
}

/// Unless each thread says otherwise, RocksDB counts its every comparison of keys, which in a
/// shared library costs about as much as comparing.
fn stop_counting() {
    set_perf_stats(PerfStatsLevel::Disable);
}

pub(crate) fn handle(db: &DB, family: Family) -> &ColumnFamily {
    db.cf_handle(family.name()).expect("the database is opened with every family")
}
