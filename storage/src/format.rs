//! The format version. It has a file of its own, so that a directory from a later release
//! is refused before RocksDB touches it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{FORMAT_VERSION, StorageError};

const FILE: &str = "FORMAT";

/// The version of the store in `dir`, if there is one. Fails if this release cannot read it.
pub(crate) fn read(dir: &Path) -> Result<Option<u32>, StorageError> {
    let path = dir.join(FILE);
    let bytes = match fs::read(&path) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(StorageError::io(path, &error)),
    };
    match String::from_utf8_lossy(&bytes).trim().parse() {
        Ok(version @ 1..=FORMAT_VERSION) => Ok(Some(version)),
        Ok(version) if version > FORMAT_VERSION => Err(StorageError::NewerFormat(version)),
        _ => Err(StorageError::Corrupt(format!("{} holds no format version", path.display()))),
    }
}

/// Marks `dir` as a store of this version, atomically.
pub(crate) fn stamp(dir: &Path) -> Result<(), StorageError> {
    let (draft, path) = (dir.join("FORMAT.new"), dir.join(FILE));
    let write = || {
        let mut file = File::create(&draft)?;
        writeln!(file, "{FORMAT_VERSION}")?;
        file.sync_all()?;
        fs::rename(&draft, &path)?;
        File::open(dir)?.sync_all()
    };
    write().map_err(|error| StorageError::io(&path, &error))
}
