use std::io;
use std::path::PathBuf;

use rocksdb::ErrorKind;

const NO_ROOM: [io::ErrorKind; 3] =
    [io::ErrorKind::StorageFull, io::ErrorKind::QuotaExceeded, io::ErrorKind::FileTooLarge];
/// The C library's messages for those errors. RocksDB passes on only the message.
const NO_ROOM_WORDS: [&str; 3] = ["No space left", "quota exceeded", "File too large"];

/// Why the store cannot be opened, read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StorageError {
    /// A later release wrote this directory.
    #[error(
        "the data directory has format version {0}, but this release reads up to version {max}: \
         run a newer release",
        max = crate::FORMAT_VERSION
    )]
    NewerFormat(u32),
    /// A file does not hold what was written to it.
    #[error(
        "the chain database is corrupt ({0}): if nothing else mends it, start with -reindex, \
         which keeps the chain only as far as its blocks can be read"
    )]
    Corrupt(String),
    /// There is no room to write.
    #[error("the disk is full ({0}): free some space and start again")]
    DiskFull(String),
    /// Any other failure of RocksDB.
    #[error("database failure: {0}")]
    Failed(String),
    /// The operating system refused something outside RocksDB, such as a file or a thread.
    #[error("{0}")]
    Io(String),
    /// A long read ended early, because the node was told to stop.
    #[error("the node is stopping")]
    Interrupted,
}

impl StorageError {
    /// Describes a failure to use the file at `path`.
    pub fn io(path: impl Into<PathBuf>, error: &io::Error) -> Self {
        let message = format!("{}: {error}", path.into().display());
        match error.kind() {
            kind if NO_ROOM.contains(&kind) => Self::DiskFull(message),
            _ => Self::Io(message),
        }
    }
}

// This is no `From`, since that would make the version of `rocksdb` part of this crate's interface.
pub(crate) fn from_rocksdb(error: rocksdb::Error) -> StorageError {
    let kind = error.kind();
    let message = error.into_string();
    match kind {
        ErrorKind::Corruption => StorageError::Corrupt(message),
        _ if NO_ROOM_WORDS.iter().any(|words| message.contains(words)) => {
            StorageError::DiskFull(message)
        }
        _ => StorageError::Failed(message),
    }
}
