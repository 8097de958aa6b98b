//! Opening a store, and checking that a crash has left it whole.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use parking_lot::Mutex;
use rocksdb::DB;

use crate::coin_cache::CoinCache;
use crate::error::from_rocksdb;
use crate::pending::PendingErasures;
use crate::store::Memory;
use crate::tables::{BodiesChecked, Erased, Erasures};
use crate::write_counts::WriteCounts;
use crate::{
    FORMAT_VERSION, Read, StorageError, Store, body_files, format, options, repair, zeroed_logs,
};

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
        let open = || {
            let families = options::families(memory, &erasures);
            DB::open_cf_descriptors(&options::database_options(!exists), dir, families)
                .map_err(from_rocksdb)
        };
        let db = zeroed_logs::open_past_zeros(dir, open).map_err(|error| match error {
            StorageError::Failed(why) if exists && why.contains("No such file") => {
                StorageError::Corrupt(why)
            }
            other => other,
        })?;
        if !exists {
            format::stamp(dir)?;
        }
        let write_counts = WriteCounts::load(&db)?;
        repair::finish_interrupted(&db)?;
        body_files::move_to_last_level(&db)?;

        let coins = CoinCache::new(options::coin_cache_size(memory));
        let store = Self {
            db: Arc::new(db),
            erasures,
            memory: Arc::new(Mutex::new(Memory { deferred: None, coins })),
            write_counts: Arc::new(Mutex::new(write_counts)),
            rewriting: Arc::default(),
            next_body: Arc::default(),
        };
        store.next_body.store(store.first_unused_id()?, Ordering::Relaxed);
        store.erasures.add(store.snapshot().iter::<Erasures>().collect::<Result<_, _>>()?);
        Ok(store)
    }

    /// The lowest number above every body id that a file or a row of the store still uses.
    fn first_unused_id(&self) -> Result<u64, StorageError> {
        // Opening has flushed every body. The last one is not read, since it may be damaged.
        let stored = body_files::list(&self.db)?.iter().map(|file| file.last).max();
        let pending = self.snapshot().iter::<Erasures>().last().transpose()?.map(|(id, _)| id);
        let erased = self.snapshot().iter::<Erased>().last().transpose()?.map(|(id, _)| id);
        let next = stored.max(pending).max(erased).map_or(0, |id| id.0 + 1);
        Ok(next.max(self.get::<BodiesChecked>(&())?.map_or(0, |id| id.0)))
    }

    /// The format version that the directory is marked with.
    ///
    /// # Errors
    ///
    /// If the file that holds it cannot be read.
    pub fn format_version(&self) -> Result<u32, StorageError> {
        Ok(format::read(self.db.path())?.unwrap_or(FORMAT_VERSION))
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::key::KeyBytes;

    #[test]
    fn an_eighth_of_the_memory_keeps_coins() {
        // With its place in the table, each of these rows counts for 256 bytes.
        let (row, fitting) = ([0; 96], (4 << 20) / 8 / 256);
        let key = |number: u32| number.to_le_bytes().into_iter().collect::<KeyBytes>();
        let dir = tempfile::tempdir().unwrap();
        let store = Store::open(dir.path(), 4 << 20).unwrap();
        let coins = &mut store.memory.lock().coins;
        (0..fitting).for_each(|number| coins.offer(coins.epoch(), key(number), &row));
        assert!((0..fitting).all(|number| coins.get(&key(number)).is_some()));
        coins.offer(coins.epoch(), key(fitting), &row);
        assert!(coins.get(&key(0)).is_none());
    }
}
