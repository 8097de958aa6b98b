//! Listing, removing and syncing the files of a store.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::StorageError;

/// Waits until the names in `dir` are on the disk. Until then a power cut can take a new file
/// away, or bring a deleted one back.
///
/// # Errors
///
/// If `dir` cannot be opened, or the disk fails.
pub fn sync_directory(dir: &Path) -> Result<(), StorageError> {
    File::open(dir).and_then(|dir| dir.sync_all()).map_err(|error| StorageError::io(dir, &error))
}

/// Deletes `path`, a file or a directory with all that it holds, if it exists.
///
/// # Errors
///
/// If the operating system refuses.
pub fn remove_if_present(path: &Path) -> Result<(), StorageError> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(StorageError::io(path, &error))
        }
        _ => Ok(()),
    }
}

/// The files in `dir` whose names are `prefix`, a number and `suffix`, by ascending number. RocksDB
/// leaves all other files alone.
pub(crate) fn numbered_files(
    dir: &Path,
    prefix: &str,
    suffix: &str,
) -> Result<Vec<PathBuf>, StorageError> {
    let number = |path: &Path| -> Option<u64> {
        path.file_name()?.to_str()?.strip_prefix(prefix)?.strip_suffix(suffix)?.parse().ok()
    };
    let list = || -> io::Result<_> { fs::read_dir(dir)?.map(|entry| Ok(entry?.path())).collect() };
    let mut files: Vec<PathBuf> = list().map_err(|error| StorageError::io(dir, &error))?;
    files.retain(|file| number(file).is_some());
    files.sort_by_key(|file| number(file));
    Ok(files)
}

/// The write-ahead logs in `dir`, oldest first.
pub(crate) fn write_ahead_logs(dir: &Path) -> Result<Vec<PathBuf>, StorageError> {
    numbered_files(dir, "", ".log")
}
