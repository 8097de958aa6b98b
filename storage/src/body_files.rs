//! The table files that hold bodies.
//!
//! A flush puts a file in level 0, and the next start moves it to level 1, the last. Bodies are
//! written in the order of their ids, so each file holds one range of them.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use rocksdb::{DB, LiveFile};

use crate::StorageError;
use crate::error::from_rocksdb;
use crate::family::Family;
use crate::key::{body_id, body_key};
use crate::rows::BodyId;

/// How long to wait for work that RocksDB does in the background.
pub(crate) const PATIENCE: Duration = Duration::from_secs(600);
/// How often to look whether that work is done.
pub(crate) const POLL: Duration = Duration::from_millis(5);

pub(crate) struct BodyFile {
    pub(crate) path: PathBuf,
    pub(crate) first: BodyId,
    pub(crate) last: BodyId,
    pub(crate) is_in_last_level: bool,
}

impl BodyFile {
    pub(crate) fn range(&self) -> RangeInclusive<BodyId> {
        self.first..=self.last
    }

    /// Every id in its range. It need not hold them all.
    pub(crate) fn ids(&self) -> impl Iterator<Item = BodyId> + use<> {
        (self.first.0..=self.last.0).map(BodyId)
    }
}

/// The files of `family` that RocksDB uses now, by ascending first key.
pub(crate) fn live_files(db: &DB, family: Family) -> Result<Vec<LiveFile>, StorageError> {
    let mut files = db.live_files().map_err(from_rocksdb)?;
    files.retain(|file| file.column_family_name == family.name());
    files.sort_by(|a, b| a.start_key.cmp(&b.start_key));
    Ok(files)
}

pub(crate) fn path_of(db: &DB, file: &LiveFile) -> PathBuf {
    db.path().join(file.name.trim_start_matches('/'))
}

/// The files of bodies that RocksDB uses now, by ascending first id.
pub(crate) fn list(db: &DB) -> Result<Vec<BodyFile>, StorageError> {
    let describe = |file: &LiveFile| {
        Some(BodyFile {
            path: path_of(db, file),
            first: body_id(file.start_key.as_ref()?)?,
            last: body_id(file.end_key.as_ref()?)?,
            is_in_last_level: file.level > 0,
        })
    };
    let files: Option<_> = live_files(db, Family::Bodies)?.iter().map(describe).collect();
    files.ok_or_else(|| StorageError::Corrupt("a file of bodies has a key that is no id".into()))
}

/// Deletes the file of the last level that has the range of `file`. A copy in level 0 stays.
pub(crate) fn delete(db: &DB, file: &BodyFile) -> Result<(), StorageError> {
    let (first, last) = (body_key(file.first), body_key(file.last));
    db.delete_file_in_range_cf(Family::Bodies.handle(db), first, last).map_err(from_rocksdb)
}

/// Moves the files of level 0 to the last level, without reading them. Only there can RocksDB be
/// told to delete a file, which is the one way to be rid of a damaged one.
///
/// No call does just that, so automatic compactions are allowed until it is done. It must be done
/// before a snapshot is released, since RocksDB would from then on rewrite the moved files too.
pub(crate) fn move_to_last_level(db: &DB) -> Result<(), StorageError> {
    let bodies = Family::Bodies.handle(db);
    let property = |name| db.property_int_value_cf(bodies, name).map_err(from_rocksdb);
    let is_done = || property("rocksdb.num-files-at-level0").map(|count| count == Some(0));
    if is_done()? {
        return Ok(());
    }
    let only_moves = [
        ("disable_auto_compactions", "false"),
        // Because of the compaction filter, RocksDB would rewrite each file that is 30 days old.
        ("periodic_compaction_seconds", "0"),
        // While one file is being moved, another thread would merge the rest within level 0.
        ("max_compaction_bytes", "1"),
    ];
    db.set_options_cf(bodies, &only_moves).map_err(from_rocksdb)?;
    let start = Instant::now();
    while !is_done()? {
        if property("rocksdb.background-errors")? != Some(0) {
            // The binding has no call for that error, but a flush fails with it.
            db.flush_cf(bodies).map_err(from_rocksdb)?;
        }
        if start.elapsed() > PATIENCE {
            return Err(StorageError::Failed("RocksDB has not moved its new files".into()));
        }
        thread::sleep(POLL);
    }
    let as_before = [("disable_auto_compactions", "true"), ("max_compaction_bytes", "1073741824")];
    db.set_options_cf(bodies, &as_before).map_err(from_rocksdb)
}
