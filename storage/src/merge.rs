//! Merging small table files, so that their number follows the size of the chain.
//!
//! Each erasure and each stop flushes the write buffers, however little they hold. The keys of
//! bodies and of undo data only rise, so RocksDB sees no overlap and no reason to merge such files.

use std::collections::BTreeSet;

use rocksdb::LiveFile;

use crate::body_files::{self, live_files};
use crate::family::Family;
use crate::key::body_id;
use crate::options::BODY_FILE_SIZE;
use crate::{StorageError, Store};

/// Neighbours are merged once this many fit in one file of bodies.
const MIN_FILES_TO_MERGE: usize = 4;

impl Store {
    /// Merges each run of small table files into one. Reads and writes go on meanwhile.
    ///
    /// # Errors
    ///
    /// If the disk is full or fails.
    pub fn merge_small_files(&self) -> Result<(), StorageError> {
        let _rewriting = self.rewriting.lock();
        let mut retired = BTreeSet::new();
        for (first, last) in small_runs(&live_files(&self.db, Family::Bodies)?) {
            let Some((first, last)) = body_id(&first).zip(body_id(&last)) else { continue };
            match self.rewrite_bodies(first, last, &mut retired) {
                // A damaged file of level 0 can be repaired after the next start.
                Ok(_) | Err(StorageError::Corrupt(_)) => {}
                Err(error) => return Err(error),
            }
        }
        // A later erasure waits only for the files that it retires itself, so these must go now.
        body_files::list(&self.db)?.iter().for_each(|live| _ = retired.remove(&live.path));
        self.await_removal(retired)?;

        // RocksDB itself merges the undo files of level 0, since each holds the family's count.
        let mut undo = live_files(&self.db, Family::Undo)?;
        undo.retain(|file| file.level > 0);
        for (first, last) in small_runs(&undo) {
            self.compact(Family::Undo, &first, &last);
        }
        Ok(())
    }
}

/// The first and last key of each run of `files` that is worth merging. They are sorted by key.
fn small_runs(mut files: &[LiveFile]) -> Vec<(Vec<u8>, Vec<u8>)> {
    let mut runs = Vec::new();
    while !files.is_empty() {
        let mut size = 0;
        let fitting = files.iter().take_while(|file| {
            size += file.size;
            size <= BODY_FILE_SIZE
        });
        let count = fitting.count();
        if count >= MIN_FILES_TO_MERGE {
            runs.extend(files[0].start_key.clone().zip(files[count - 1].end_key.clone()));
        }
        files = &files[count.max(1)..];
    }
    runs
}
