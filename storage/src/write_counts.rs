//! Noticing that the column families have come back from a crash in different states.
//!
//! RocksDB flushes each family by itself, and relies on the write-ahead logs for the rest. If those
//! are lost, one family can be blocks ahead of another, and RocksDB opens without a word. So each
//! family counts the batches that have changed it, and the index family keeps a copy of the counts.

use rocksdb::{DB, WriteBatch};

use crate::error::from_rocksdb;
use crate::family::Family;
use crate::{Batch, StorageError};

/// The key of the counts in each family. It sorts after every table's prefix.
const KEY: &[u8] = b"~";
/// A row of this kind would make the files of bodies overlap, so the headers vouch for those.
const COUNTED: [Family; 3] = [Family::Coins, Family::Transactions, Family::Undo];

/// For each family of [`COUNTED`], how many batches have changed it, as a little-endian number.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct WriteCounts([[u8; 8]; COUNTED.len()]);

impl WriteCounts {
    /// Reads the counts. Fails if a family's own differs from the index family's copy.
    pub(crate) fn load(db: &DB) -> Result<Self, StorageError> {
        let read = |family: Family| db.get_cf(family.handle(db), KEY).map_err(from_rocksdb);
        let mut counts = Self::default();
        for (family, count) in COUNTED.into_iter().zip(&mut counts.0) {
            *count = read(family)?.and_then(|row| row.try_into().ok()).unwrap_or_default();
        }
        match read(Family::Index)? {
            None if counts == Self::default() => Ok(counts),
            Some(copy) if copy == counts.0.as_flattened() => Ok(counts),
            _ => Err(StorageError::Corrupt(
                "its tables end at different blocks, as when a write-ahead log is lost".into(),
            )),
        }
    }

    /// Whether `db` has counts, which format 1 did not.
    pub(crate) fn are_kept(db: &DB) -> bool {
        matches!(db.get_cf(Family::Index.handle(db), KEY), Ok(Some(_)))
    }

    /// The counts once `batch` is written. This adds the rows that record them to `write`.
    pub(crate) fn after(self, batch: &Batch, db: &DB, write: &mut WriteBatch) -> Self {
        let mut counts = self;
        for (family, count) in COUNTED.into_iter().zip(&mut counts.0) {
            if !batch.of(family).is_empty() {
                *count = (u64::from_le_bytes(*count) + 1).to_le_bytes();
                write.put_cf(family.handle(db), KEY, count);
            }
        }
        if counts != self {
            write.put_cf(Family::Index.handle(db), KEY, counts.0.as_flattened());
        }
        counts
    }
}
