//! Reading what is left of a store that may be damaged, without changing it.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use redact_primitives::Txid;
use rocksdb::{DB, DBRecoveryMode, Direction, IteratorMode, WriteOptions};

use crate::error::from_rocksdb;
use crate::family::Family;
use crate::files::{numbered_files, remove_if_present, write_ahead_logs};
use crate::pending::PendingErasures;
use crate::rows::BodyId;
use crate::store::read_body;
use crate::tables::{Erasures, decode_key, decode_value, key_bytes};
use crate::write_counts::WriteCounts;
use crate::{Read, StorageError, Table, body_files, format, options};

/// The memory for caches. Nearly everything is read only once.
const MEMORY: usize = 32 << 20;
/// Ids go unused where a body is kept in memory, but not this many in a row.
const MAX_ID_GAP: u64 = 4096;
/// Logs that join a collected store are numbered from here, above any file that it has.
const FIRST_LOG_NUMBER: u64 = 1_000_000_000;

/// A store that is open for reading only, however damaged. Only its bodies and the small tables
/// can be relied on to be there, since coins, undo data and indexes follow from the bodies.
pub struct Salvage {
    db: DB,
    format_version: Option<u32>,
    /// Whether a table file was lost whole, so that a row which is absent may have been there.
    has_lost_rows: bool,
}

impl Salvage {
    /// Opens the store in `dir`. If RocksDB refuses, as when the manifest is lost, this reads the
    /// files one by one into the new directory `scratch`, which the caller must delete.
    ///
    /// # Errors
    ///
    /// If the store is of a newer format, or the disk is full or fails.
    pub fn open(dir: &Path, scratch: &Path) -> Result<Self, StorageError> {
        let format_version = match format::read(dir) {
            Err(StorageError::Corrupt(_)) => None,
            other => other?,
        };
        fs::create_dir_all(scratch).map_err(|error| StorageError::io(scratch, &error))?;
        let mut unlisted = Vec::new();
        if let Ok(db) = open_leniently(dir) {
            // A manifest that is cut short still opens. The sign of it is a whole table file that
            // is newer than all which it lists. A crash leaves one rarely, and that does no harm.
            let listed = db.live_files().map_err(from_rocksdb)?;
            let listed: HashSet<_> = listed.iter().map(|it| body_files::path_of(&db, it)).collect();
            unlisted = numbered_files(dir, "", ".sst")?;
            let newest = unlisted.last().filter(|&newest| !listed.contains(newest));
            if newest.map(|table| open_table(table, scratch)).transpose()?.flatten().is_none() {
                return Ok(Self { db, format_version, has_lost_rows: false });
            }
            unlisted.retain(|table| !listed.contains(table));
        }
        // A file that is neither whole nor listed was being written, and lost nothing.
        let has_lost_rows = collect(dir, scratch)?.iter().any(|table| !unlisted.contains(table));
        Ok(Self { db: open_leniently(scratch)?, format_version, has_lost_rows })
    }

    /// The format version of the store. If its mark is lost, this is the lowest that its rows allow.
    pub fn format_version(&self) -> u32 {
        self.format_version.unwrap_or_else(|| if WriteCounts::are_kept(&self.db) { 2 } else { 1 })
    }

    /// The rows of `T` by ascending key, up to the first damage.
    pub fn rows<T: Table>(&self) -> impl Iterator<Item = (T::Key, T::Value)> {
        let mode = IteratorMode::From(&[T::PREFIX], Direction::Forward);
        let rows = self.db.iterator_cf(T::FAMILY.handle(&self.db), mode).map_while(Result::ok);
        rows.take_while(|(key, _)| key.first() == Some(&T::PREFIX)).filter_map(|(key, value)| {
            decode_key::<T>(&key).ok().zip(decode_value::<T>(&value).ok())
        })
    }

    /// For each erasure that the store had yet to finish, the transactions that waited for it.
    pub fn pending_erasures(&self) -> impl Iterator<Item = Vec<Txid>> {
        self.rows::<Erasures>().map(|(_, waiting)| waiting)
    }

    /// Every id that a body may have, ascending.
    ///
    /// # Errors
    ///
    /// If RocksDB cannot list its files.
    pub fn body_ids(&self) -> Result<impl Iterator<Item = BodyId> + use<>, StorageError> {
        let flushed = body_files::list(&self.db)?.iter().map(|file| file.last).max();
        // The bodies that are only in the logs follow those in files. They are looked up one by
        // one, since a single damaged file makes an iterator useless.
        let mut end = flushed.map_or(0, |id| id.0 + 1);
        let is_stored = |&id: &u64| matches!(read_body(&self.db, BodyId(id)), Ok(Some(_)));
        while let Some(id) = (end..end + MAX_ID_GAP).find(is_stored) {
            end = id + 1;
        }
        Ok((0..end).map(BodyId))
    }

    /// A body's bytes, unless they are erased or damaged.
    ///
    /// # Errors
    ///
    /// If reading fails for a reason that need not last, such as a lack of file descriptors.
    pub fn body(&self, id: BodyId) -> Result<Option<Vec<u8>>, StorageError> {
        read_body(&self.db, id)
            .or_else(|error| if is_damage(&error) { Ok(None) } else { Err(error) })
    }
}

impl Read for Salvage {
    fn get<T: Table>(&self, key: &T::Key) -> Result<Option<T::Value>, StorageError> {
        let row = self.db.get_pinned_cf(T::FAMILY.handle(&self.db), key_bytes::<T>(key));
        match row.map_err(from_rocksdb)? {
            None if self.has_lost_rows => Err(StorageError::Corrupt("a table file is lost".into())),
            row => row.as_deref().map(decode_value::<T>).transpose(),
        }
    }
}

/// Whether `error` says that bytes are wrong, or gone for good.
fn is_damage(error: &StorageError) -> bool {
    match error {
        StorageError::Failed(why) => {
            ["No such file", "Input/output error"].iter().any(|words| why.contains(words))
        }
        other => matches!(other, StorageError::Corrupt(_)),
    }
}

/// Opens the store in `dir` for reading, past damaged table files and damaged writes in its logs.
fn open_leniently(dir: &Path) -> Result<DB, StorageError> {
    let mut options = options::database_options(false);
    options.set_paranoid_checks(false);
    options.set_wal_recovery_mode(DBRecoveryMode::SkipAnyCorruptedRecord);
    let families = options::families(MEMORY, &PendingErasures::default());
    DB::open_cf_descriptors_read_only(&options, dir, families, false).map_err(from_rocksdb)
}

/// Makes a store in `scratch` of the table files and logs in `dir`. Returns the table files that
/// could not be read.
fn collect(dir: &Path, scratch: &Path) -> Result<Vec<PathBuf>, StorageError> {
    let families = options::families(MEMORY, &PendingErasures::default());
    let db = DB::open_cf_descriptors(&options::database_options(true), scratch, families);
    let (db, mut unreadable) = (db.map_err(from_rocksdb)?, Vec::new());
    // Of two rows with one key, the newer file's replaces the older one's.
    for table in numbered_files(dir, "", ".sst")? {
        match open_table(&table, scratch)? {
            Some(source) => copy_rows(&source, &db).map_err(from_rocksdb)?,
            None => unreadable.push(table),
        }
    }
    for family in Family::ALL {
        db.flush_cf(family.handle(&db)).map_err(from_rocksdb)?;
    }
    drop(db);
    for (number, log) in (FIRST_LOG_NUMBER..).zip(write_ahead_logs(dir)?) {
        link(&log, &scratch.join(format!("{number}.log")))?;
    }
    Ok(unreadable)
}

/// Opens the file `table` as a database of its own, inside `scratch`, unless it is damaged.
///
/// RocksDB's repair makes the manifest. It gets one file at a time, because it puts all files in
/// level 0, where RocksDB 7.8 refuses files whose sequence numbers overlap.
fn open_table(table: &Path, scratch: &Path) -> Result<Option<DB>, StorageError> {
    let (dir, options) = (scratch.join("table"), options::database_options(false));
    remove_if_present(&dir)?;
    fs::create_dir(&dir).map_err(|error| StorageError::io(&dir, &error))?;
    let linked = dir.join("000009.sst");
    link(table, &linked)?;
    DB::repair(&options, &dir).map_err(from_rocksdb)?;
    // The repair moves a file that it cannot read aside.
    if !linked.exists() {
        return Ok(None);
    }
    let names = DB::list_cf(&options, &dir).map_err(from_rocksdb)?;
    DB::open_cf_for_read_only(&options, &dir, names, false).map(Some).map_err(from_rocksdb)
}

/// Copies the bodies and the small tables.
fn copy_rows(source: &DB, target: &DB) -> Result<(), rocksdb::Error> {
    let mut unlogged = WriteOptions::default();
    unlogged.disable_wal(true);
    for family in [Family::Index, Family::Bodies] {
        let Some(handle) = source.cf_handle(family.name()) else { continue };
        for row in source.iterator_cf(handle, IteratorMode::Start) {
            let (key, value) = row?;
            target.put_cf_opt(family.handle(target), key, value, &unlogged)?;
        }
    }
    Ok(())
}

/// Gives `file` the second name `name`, or copies it where the file system has no hard links.
fn link(file: &Path, name: &Path) -> Result<(), StorageError> {
    let linked = fs::hard_link(file, name).or_else(|_| fs::copy(file, name).map(drop));
    linked.map_err(|error| StorageError::io(file, &error))
}
