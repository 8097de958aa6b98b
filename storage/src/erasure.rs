//! Taking a body's bytes out of every file.
//!
//! Deleting or overwriting a key would not do it: the old value stays in its table file, and
//! the new entry lands in a file whose range spans the chain from that body to the tip, so
//! that compacting it rewrites them all. Instead each body is written once under a rising
//! id. Files of bodies never overlap, and a compaction filter drops a body while the one file
//! that holds it is rewritten. Filters ignore snapshots, so none can keep the body alive.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use redact_primitives::Txid;
use rocksdb::{BottommostLevelCompaction, CompactOptions};

use crate::body_files::{self, PATIENCE, POLL};
use crate::family::Family;
use crate::files::{sync_directory, write_ahead_logs};
use crate::key::body_key;
use crate::rows::{BodyId, Present};
use crate::tables::{Erased, Erasures, LogMarker};
use crate::{Batch, StorageError, Store};

/// After this many polls, a file that is still there needs another flush.
const POLLS_PER_FLUSH: u32 = 40;

impl Store {
    /// Whether a body whose erasure is scheduled is still on the disk.
    pub fn has_erasures(&self) -> bool {
        !self.erasures.is_empty()
    }

    /// Whether a body that must be erased on behalf of `txid` is still on the disk.
    pub fn is_erasing(&self, txid: Txid) -> bool {
        self.erasures.is_awaited_by(txid)
    }

    /// Erases every body that is scheduled so far, and returns once no file holds one and no power
    /// cut can bring such a file back. Reads and writes go on meanwhile.
    ///
    /// # Errors
    ///
    /// If the disk is full or fails, or a file is still there after ten minutes. The erasures then
    /// stay scheduled, as they do after a crash.
    pub fn erase(&self) -> Result<(), StorageError> {
        let _rewriting = self.rewriting.lock();
        let bodies = self.erasures.list();
        if bodies.is_empty() {
            return Ok(());
        }

        let mut retired = BTreeSet::from_iter(write_ahead_logs(self.db.path())?);
        self.retire_logs()?;
        self.erasures.allow_dropping(&bodies);
        // A file with no body to keep need not be read.
        for file in body_files::list(&self.db)? {
            if file.is_in_last_level && file.ids().all(|id| bodies.contains_key(&id)) {
                body_files::delete(&self.db, &file)?;
                retired.insert(file.path);
            }
        }
        for &id in bodies.keys() {
            self.compact_away(id, &mut retired)?;
        }
        self.await_removal(retired)?;
        sync_directory(self.db.path())?;

        let mut done = Batch::default();
        for (id, txids) in &bodies {
            done.delete::<Erasures>(id);
            done.put_list::<Erased, _>(id, txids);
        }
        self.write(done)?;
        self.erasures.remove(&bodies);
        Ok(())
    }

    /// As [`flush`](Self::flush), for a store that is about to close, so that no log is left for the
    /// next start to read. A flush alone can leave the last one: families whose flushes end at the
    /// same moment each keep it for the other.
    ///
    /// # Errors
    ///
    /// As [`flush`](Self::flush).
    pub fn empty_logs(&self) -> Result<(), StorageError> {
        self.flush()?;
        self.retire_logs()
    }

    /// Makes RocksDB start a new log and let go of the old ones. It keeps a log until every family
    /// with rows in it has been flushed.
    fn retire_logs(&self) -> Result<(), StorageError> {
        let mut marker = Batch::default();
        marker.put::<LogMarker>(&(), &Present);
        self.write(marker)?;
        self.flush()
    }

    /// Rewrites the file that holds body `id` without it, and adds that file to `retired`.
    fn compact_away(
        &self,
        id: BodyId,
        retired: &mut BTreeSet<PathBuf>,
    ) -> Result<(), StorageError> {
        // A flush can seem done before its file shows, and a compaction then misses that file. This
        // lasts until one of RocksDB's threads gets to run.
        let start = Instant::now();
        while self.has_body(id)? {
            if start.elapsed() > PATIENCE {
                return Err(StorageError::Failed("a redacted body outlived its compaction".into()));
            }
            if !self.rewrite_bodies(id, id, retired)? || self.has_body(id)? {
                // The binding drops a compaction's error, but RocksDB then fails a flush with it.
                self.flush()?;
                thread::sleep(POLL);
            }
        }
        Ok(())
    }

    /// Whether anything is stored under `id`, damaged or not.
    pub(crate) fn has_body(&self, id: BodyId) -> Result<bool, StorageError> {
        match self.body(id) {
            Err(StorageError::Corrupt(_)) => Ok(true),
            other => other.map(|bytes| bytes.is_some()),
        }
    }

    /// Rewrites the files whose ranges meet the ids from `first` to `last`, and adds them to
    /// `retired`. Returns whether there were any.
    pub(crate) fn rewrite_bodies(
        &self,
        first: BodyId,
        last: BodyId,
        retired: &mut BTreeSet<PathBuf>,
    ) -> Result<bool, StorageError> {
        let inputs = || {
            let mut files = body_files::list(&self.db)?;
            files.retain(|file| file.first <= last && first <= file.last);
            Ok::<_, StorageError>(files)
        };
        let files = inputs()?;
        if files.is_empty() {
            return Ok(false);
        }
        for file in files {
            self.make_readable(&file, retired)?;
            retired.insert(file.path);
        }
        // A repair has put copies in the place of some.
        retired.extend(inputs()?.into_iter().map(|file| file.path));
        self.compact(Family::Bodies, &body_key(first), &body_key(last));
        Ok(true)
    }

    /// Rewrites the files of `family` that hold keys from `first` to `last`, in every level.
    pub(crate) fn compact(&self, family: Family, first: &[u8], last: &[u8]) {
        let mut options = CompactOptions::default();
        options.set_bottommost_level_compaction(BottommostLevelCompaction::Force);
        options.set_exclusive_manual_compaction(false);
        self.db.compact_range_cf_opt(family.handle(&self.db), Some(first), Some(last), &options);
    }

    /// Waits until RocksDB has unlinked `files`. It does so once their last reader has let go, and
    /// every compaction that is older than they are has ended.
    pub(crate) fn await_removal(&self, files: BTreeSet<PathBuf>) -> Result<(), StorageError> {
        let start = Instant::now();
        self.await_removal_by(files, || start.elapsed())
    }

    fn await_removal_by(
        &self,
        mut files: BTreeSet<PathBuf>,
        mut waited: impl FnMut() -> Duration,
    ) -> Result<(), StorageError> {
        let mut polls = 0;
        loop {
            files.retain(|file| file.exists());
            if files.is_empty() {
                return Ok(());
            }
            if waited() > PATIENCE {
                return Err(StorageError::Failed(format!("RocksDB has not removed {files:?}")));
            }
            // A family that was being flushed as the log changed keeps the old log, though it
            // has no row there, until the log changes again. And a table file that a read was the
            // last to use stays until RocksDB's next job. A flush releases both.
            polls += 1;
            if polls % POLLS_PER_FLUSH == 0 {
                self.retire_logs()?;
            }
            thread::sleep(POLL);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_stays_fails_an_erasure_after_ten_minutes() {
        let dir = tempfile::tempdir().unwrap();
        let store = Store::open(dir.path(), 4 << 20).unwrap();
        let mut seconds = 598;
        let error = store.await_removal_by([dir.path().join("FORMAT")].into(), || {
            seconds += 1;
            Duration::from_secs(seconds)
        });
        assert!(error.unwrap_err().to_string().contains("FORMAT"));
        assert_eq!(seconds, 601);
    }
}
