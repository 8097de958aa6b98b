//! Taking a body's bytes out of every file.
//!
//! Deleting or overwriting a key would not do it: the old value stays in its table file, and
//! the new entry lands in a file whose range spans the chain from that body to the tip, so
//! that compacting it rewrites them all. Instead each body is written once under a rising
//! id. Files of bodies never overlap, and a compaction filter drops a doomed body while the
//! one file that holds it is rewritten. Filters ignore snapshots, so none can keep it alive.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, thread};

use parking_lot::RwLock;
use redact_primitives::Txid;
use redact_primitives::encoding::Reader;
use rocksdb::{BottommostLevelCompaction, CompactOptions, CompactionDecision};

use crate::batch::body_key;
use crate::error::from_rocksdb;
use crate::family::Family;
use crate::key::Key;
use crate::rows::{BodyId, Present};
use crate::store::handle;
use crate::tables::{Erased, Erasures, LogMarker};
use crate::{Batch, StorageError, Store};

/// RocksDB unlinks a retired file once its last reader lets go, and once every compaction older
/// than the file has ended. This is how long to wait for that.
const PATIENCE: Duration = Duration::from_secs(600);
const POLL: Duration = Duration::from_millis(5);
/// After this many polls, a file that is still there needs another flush.
const POLLS_PER_FLUSH: u32 = 40;

/// The bodies still to erase.
#[derive(Clone, Default)]
pub(crate) struct PendingErasures(Arc<RwLock<ErasureLists>>);

#[derive(Default)]
struct ErasureLists {
    pending: BTreeMap<BodyId, Vec<Txid>>,
    /// Those whose duty is safely on disk. Dropping one sooner could, after a power cut,
    /// leave the index pointing at nothing.
    armed: BTreeSet<BodyId>,
}

impl PendingErasures {
    pub(crate) fn add(&self, doomed: Vec<(BodyId, Vec<Txid>)>) {
        if !doomed.is_empty() {
            self.0.write().pending.extend(doomed);
        }
    }

    pub(crate) fn filter(&self) -> impl FnMut(u32, &[u8], &[u8]) -> CompactionDecision + use<> {
        let erasures = self.clone();
        move |_level, key, _value| match BodyId::read(&mut Reader::new(key)) {
            Ok(id) if erasures.0.read().armed.contains(&id) => CompactionDecision::Remove,
            _ => CompactionDecision::Keep,
        }
    }
}

impl Store {
    /// Whether any doomed body is still on disk.
    pub fn has_erasures(&self) -> bool {
        !self.erasures.0.read().pending.is_empty()
    }

    /// Whether a body that was doomed on behalf of `txid` is still on disk.
    pub fn is_erasing(&self, txid: Txid) -> bool {
        self.erasures.0.read().pending.values().any(|waiting| waiting.contains(&txid))
    }

    /// Erases every body doomed so far, and returns once no file holds one. Reads and writes
    /// go on meanwhile. If it fails or is cut short, the duties remain.
    pub fn erase(&self) -> Result<(), StorageError> {
        let doomed: Vec<BodyId> = self.erasures.0.read().pending.keys().copied().collect();
        if doomed.is_empty() {
            return Ok(());
        }

        let mut retired = self.write_ahead_logs()?;
        self.retire_logs()?;
        // Listed first: once a body is armed, any compaction may retire its file.
        retired.extend(self.files_spanning(&doomed)?);
        self.erasures.0.write().armed.extend(&doomed);
        for &id in &doomed {
            self.compact_away(id, &mut retired)?;
        }
        // A file that is still live only spans the id: its body went earlier, or was never written.
        let live = self.files_spanning(&doomed)?;
        retired.retain(|file| !live.contains(file));
        self.await_removal(retired)?;

        let mut done = Batch::default();
        for id in &doomed {
            done.delete::<Erasures>(id);
            if let Some(txids) = self.erasures.0.read().pending.get(id) {
                done.put_list::<Erased, _>(id, txids);
            }
        }
        self.write(done)?;
        let mut erasures = self.erasures.0.write();
        for id in &doomed {
            erasures.pending.remove(id);
            erasures.armed.remove(id);
        }
        Ok(())
    }

    /// A log is retired only when every family with rows in it has been flushed.
    fn retire_logs(&self) -> Result<(), StorageError> {
        let mut marker = Batch::default();
        marker.put::<LogMarker>(&(), &Present);
        self.write(marker)?;
        self.flush()
    }

    /// Rewrites the file that holds body `id`, and adds it to `retired`.
    fn compact_away(&self, id: BodyId, retired: &mut Vec<PathBuf>) -> Result<(), StorageError> {
        let key = body_key(id);
        let mut options = CompactOptions::default();
        options.set_bottommost_level_compaction(BottommostLevelCompaction::Force);
        options.set_exclusive_manual_compaction(false);

        // A compaction misses a file that changes level as it starts, or that a flush has written
        // and not yet shown to readers. That lasts until one of RocksDB's threads gets to run.
        let start = Instant::now();
        while self.body(id)?.is_some() {
            if start.elapsed() > PATIENCE {
                return Err(StorageError::Failed("a redacted body outlived its compaction".into()));
            }
            retired.extend(self.files_spanning(&[id])?);
            let bodies = handle(&self.db, Family::Bodies);
            self.db.compact_range_cf_opt(bodies, Some(&key), Some(&key), &options);
            if self.body(id)?.is_some() {
                // The binding drops a compaction's error, but RocksDB then fails a flush with it.
                self.flush()?;
                thread::sleep(POLL);
            }
        }
        Ok(())
    }

    fn files_spanning(&self, ids: &[BodyId]) -> Result<Vec<PathBuf>, StorageError> {
        let keys: Vec<_> = ids.iter().map(|&id| body_key(id)).collect();
        let mut files = self.db.live_files().map_err(from_rocksdb)?;
        files.retain(|file| {
            let span = file.start_key.as_deref()..=file.end_key.as_deref();
            file.column_family_name == Family::Bodies.name()
                && keys.iter().any(|key| span.contains(&Some(key)))
        });
        Ok(files
            .iter()
            .map(|file| self.db.path().join(file.name.trim_start_matches('/')))
            .collect())
    }

    fn write_ahead_logs(&self) -> Result<Vec<PathBuf>, StorageError> {
        let dir = self.db.path();
        let list = || -> std::io::Result<_> {
            fs::read_dir(dir)?.map(|entry| Ok(entry?.path())).collect()
        };
        let mut files: Vec<PathBuf> = list().map_err(|error| StorageError::io(dir, &error))?;
        files.retain(|file| is_log(file));
        Ok(files)
    }

    fn await_removal(&self, mut files: Vec<PathBuf>) -> Result<(), StorageError> {
        let (start, mut polls) = (Instant::now(), 0);
        loop {
            files.retain(|file| file.exists());
            if files.is_empty() {
                return Ok(());
            }
            if start.elapsed() > PATIENCE {
                return Err(StorageError::Failed(format!("RocksDB has not removed {files:?}")));
            }
            // A family that was being flushed as the log changed keeps the old log, though it
            // has no row there, until the log changes again. And a table file that a read was the
            // last to use stays until RocksDB's next job. A flush does for both.
            polls += 1;
            if polls % POLLS_PER_FLUSH == 0 {
                self.retire_logs()?;
            }
            thread::sleep(POLL);
        }
    }
}

/// Whether RocksDB takes `file` for a write-ahead log. It would never remove another.
fn is_log(file: &Path) -> bool {
    let number = file.file_name().and_then(|name| name.to_str()?.strip_suffix(".log"));
    number.is_some_and(|number| number.parse::<u64>().is_ok())
}
