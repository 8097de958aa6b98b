//! Replacing a damaged file of bodies, so that it can be compacted.
//!
//! If a compaction reads a block that fails its checksum, RocksDB refuses every write from then on.
//! So a file is read through before it is compacted. The bodies of a damaged one are written again,
//! with a marker in the place of each that cannot be read. A flush makes a copy of the file from
//! them, which hides the original, and then the original is deleted.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::thread;
use std::time::Instant;

use rocksdb::{DB, ReadOptions, WriteBatch};

use crate::body_files::{self, BodyFile, PATIENCE, POLL};
use crate::error::from_rocksdb;
use crate::family::Family;
use crate::files::write_ahead_logs;
use crate::key::body_key;
use crate::store::{DAMAGED_BODY, read_body};
use crate::{StorageError, Store};

impl Store {
    /// Makes sure that a compaction can read `file`, and adds to `retired` the logs that a repair
    /// has put bodies in. It fails with [`StorageError::Corrupt`] if the file is damaged and still in
    /// level 0, which it leaves at the next start.
    pub(crate) fn make_readable(
        &self,
        file: &BodyFile,
        retired: &mut BTreeSet<PathBuf>,
    ) -> Result<(), StorageError> {
        match read_through(&self.db, file) {
            Err(StorageError::Corrupt(_)) if file.is_in_last_level => self.replace(file, retired),
            Err(StorageError::Corrupt(why)) => {
                Err(StorageError::Corrupt(format!("{why}; a plain restart repairs this file")))
            }
            other => other,
        }
    }

    fn replace(
        &self,
        file: &BodyFile,
        retired: &mut BTreeSet<PathBuf>,
    ) -> Result<(), StorageError> {
        let (bodies, mut copy) = (Family::Bodies.handle(&self.db), WriteBatch::default());
        for id in file.ids() {
            match read_body(&self.db, id) {
                Ok(None) => {}
                Ok(Some(bytes)) => copy.put_cf(bodies, body_key(id), bytes),
                Err(StorageError::Corrupt(_)) => copy.put_cf(bodies, body_key(id), DAMAGED_BODY),
                Err(error) => return Err(error),
            }
        }
        // A new body in the same flush would make the copy span the chain from here to the tip.
        let no_other_writer = self.write_counts.lock();
        self.db.flush_cf(bodies).map_err(from_rocksdb)?;
        self.db.write(copy).map_err(from_rocksdb)?;
        retired.extend(write_ahead_logs(self.db.path())?);
        self.db.flush_cf(bodies).map_err(from_rocksdb)?;
        drop(no_other_writer);
        // A flush can seem done before its file shows, and the caller must list the copy.
        let is_copy = |other: &BodyFile| other.range() == file.range() && !other.is_in_last_level;
        let start = Instant::now();
        while !body_files::list(&self.db)?.iter().any(is_copy) {
            if start.elapsed() > PATIENCE {
                return Err(StorageError::Failed("a repaired file has not appeared".into()));
            }
            thread::sleep(POLL);
        }
        body_files::delete(&self.db, file)
    }
}

/// Deletes the original that a crash in the middle of a repair has left beside its copy.
pub(crate) fn finish_interrupted(db: &DB) -> Result<(), StorageError> {
    // Only a repair writes an id twice, so only a copy can have the range of another file.
    let files = body_files::list(db)?;
    let copied = files.windows(2).filter(|pair| pair[0].range() == pair[1].range());
    copied.into_iter().try_for_each(|pair| body_files::delete(db, &pair[0]))
}

/// Reads each body by its key, since an iterator would also read the start of the next file.
fn read_through(db: &DB, file: &BodyFile) -> Result<(), StorageError> {
    let (bodies, mut options) = (Family::Bodies.handle(db), ReadOptions::default());
    options.fill_cache(false);
    let read = |id| db.get_pinned_cf_opt(bodies, body_key(id), &options).map(drop);
    file.ids().try_for_each(read).map_err(from_rocksdb)
}
