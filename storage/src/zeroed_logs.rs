//! Opening a store whose logs end in zeros.
//!
//! After a power cut, a file can have its new length without its last pages. RocksDB accepts a log
//! that is cut short, but takes zeros in the middle of a write for damage. So the zeros are cut off.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::StorageError;
use crate::files::{numbered_files, write_ahead_logs};

/// A disk loses whole sectors of this size.
const SECTOR: usize = 512;
/// A write can end in a few zeros of its own, such as a lock time, but not in this many.
const LONG_RUN: usize = 32;

/// Calls `open`. If that finds damage, it tries again without the zeros at the end of each log and
/// manifest in `dir`. If that fails too, the files get their zeros back.
pub(crate) fn open_past_zeros<T>(
    dir: &Path,
    open: impl Fn() -> Result<T, StorageError>,
) -> Result<T, StorageError> {
    let damage = match open() {
        Err(damage @ StorageError::Corrupt(_)) => damage,
        other => return other,
    };
    let mut shortened: Vec<(PathBuf, usize)> = Vec::new();
    for path in [write_ahead_logs(dir)?, numbered_files(dir, "MANIFEST-", "")?].concat() {
        let bytes = fs::read(&path).map_err(|error| StorageError::io(&path, &error))?;
        if let Some(len) = start_of_lost_pages(&bytes) {
            set_len(&path, len)?;
            shortened.push((path, bytes.len()));
        }
    }
    if shortened.is_empty() {
        return Err(damage);
    }
    open().or_else(|error| {
        shortened.iter().try_for_each(|(path, len)| set_len(path, *len))?;
        Err(error)
    })
}

/// Where the zeros at the end of `log` start, if they can be pages that were never written.
fn start_of_lost_pages(log: &[u8]) -> Option<usize> {
    let start = log.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    (log.len() - start >= LONG_RUN || start.next_multiple_of(SECTOR) < log.len()).then_some(start)
}

fn set_len(path: &Path, len: usize) -> Result<(), StorageError> {
    let file = File::options().write(true).open(path);
    file.and_then(|file| file.set_len(len as u64)).map_err(|error| StorageError::io(path, &error))
}
