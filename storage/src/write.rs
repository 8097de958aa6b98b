//! The steps by which a batch reaches the disk: memory, the write-ahead log, table files.

use std::sync::Arc;

use rocksdb::{FlushOptions, WriteBatch};

use crate::error::from_rocksdb;
use crate::family::Family;
use crate::rows::BodyId;
use crate::store::stop_counting;
use crate::tables::Erasures;
use crate::write_counts::WriteCounts;
use crate::{Batch, StorageError, Store};

impl Store {
    /// Applies `batch` atomically. It then survives a crash of the process, and after
    /// [`sync`](Self::sync) one of the machine.
    ///
    /// # Errors
    ///
    /// If the disk is full or fails. RocksDB may then refuse every later write.
    pub fn write(&self, batch: Batch) -> Result<(), StorageError> {
        let counts = &mut self.write_counts.lock();
        self.write_deferred(counts)?;
        self.write_rows(&batch, counts)?;
        if !batch.of(Family::Coins).is_empty() {
            let coins = &mut self.memory.lock().coins;
            coins.advance();
            coins.forget(batch.of(Family::Coins).keys());
        }
        self.erasures.add(batch.to_erase);
        Ok(())
    }

    /// Stores a body that no row names yet. Unless a later batch [claims](Batch::claim_body) it,
    /// the next start erases it. So a large change can be written piece by piece, and take effect
    /// in one small batch.
    ///
    /// # Errors
    ///
    /// If the disk fails.
    pub fn write_unclaimed_body(&self, bytes: Vec<u8>) -> Result<BodyId, StorageError> {
        let (id, mut batch) = (self.new_body_id(), Batch::default());
        batch.put_body(id, bytes);
        batch.put::<Erasures>(&id, &Vec::new());
        self.write(batch).map(|()| id)
    }

    /// Shows `batch` to readers at once, and leaves writing it to [`catch_up`](Self::catch_up),
    /// or to the next write or flush. If the store is lost before then, so is the whole batch.
    ///
    /// A batch that [changes bodies](Batch::changes_bodies) is written now, since a snapshot would
    /// keep their bytes.
    ///
    /// # Errors
    ///
    /// As [`write`](Self::write), for this batch or the one that was deferred before it.
    pub fn defer(&self, batch: Batch) -> Result<(), StorageError> {
        if batch.changes_bodies() {
            return self.write(batch);
        }
        let counts = &mut self.write_counts.lock();
        self.write_deferred(counts)?;
        let mut memory = self.memory.lock();
        memory.coins.advance();
        memory.deferred = Some(Arc::new(batch));
        Ok(())
    }

    /// Writes the batch that was [deferred](Self::defer), if it still waits.
    ///
    /// # Errors
    ///
    /// As [`write`](Self::write).
    pub fn catch_up(&self) -> Result<(), StorageError> {
        let counts = &mut self.write_counts.lock();
        self.write_deferred(counts)
    }

    /// Waits until everything written is on the disk. What is deferred is not written yet.
    ///
    /// # Errors
    ///
    /// If the disk is full or fails.
    pub fn sync(&self) -> Result<(), StorageError> {
        self.db.flush_wal(true).map_err(from_rocksdb)
    }

    /// Moves everything written or deferred into table files, and so out of the write-ahead log.
    ///
    /// # Errors
    ///
    /// If the disk is full or fails, or if an earlier compaction has failed.
    pub fn flush(&self) -> Result<(), StorageError> {
        self.catch_up()?;
        // All are started before any is awaited, so that they run side by side.
        for wait in [false, true] {
            let mut options = FlushOptions::default();
            options.set_wait(wait);
            for family in Family::ALL {
                self.db.flush_cf_opt(family.handle(&self.db), &options).map_err(from_rocksdb)?;
            }
        }
        Ok(())
    }

    fn write_deferred(&self, counts: &mut WriteCounts) -> Result<(), StorageError> {
        let Some(batch) = self.memory.lock().deferred.clone() else { return Ok(()) };
        self.write_rows(&batch, counts)?;
        // The cache may hold old copies of these coins, which the deferred batch has hidden so far.
        let mut memory = self.memory.lock();
        memory.coins.forget(batch.of(Family::Coins).keys());
        memory.deferred = None;
        Ok(())
    }

    fn write_rows(&self, batch: &Batch, counts: &mut WriteCounts) -> Result<(), StorageError> {
        stop_counting();
        let mut write = WriteBatch::default();
        let counted = counts.after(batch, &self.db, &mut write);
        for family in Family::ALL {
            // RocksDB's write buffer takes keys in order much faster than at random.
            let mut changes: Vec<_> = batch.of(family).iter().collect();
            changes.sort_unstable_by_key(|(key, _)| *key);
            let family = family.handle(&self.db);
            for (key, change) in changes {
                match change.value() {
                    Some(value) => write.put_cf(family, key, value),
                    None => write.delete_cf(family, key),
                }
            }
        }
        self.db.write(write).map_err(from_rocksdb)?;
        *counts = counted;
        Ok(())
    }
}
