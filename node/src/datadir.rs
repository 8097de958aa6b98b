//! Taking possession of a data directory.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use redact_storage::rows::{Present, SettingsRow};
use redact_storage::tables::{CommitmentsRequired, Settings};
use redact_storage::{Batch, Read, StorageError, Store};

use crate::Config;
use crate::redaction::Parameters;

const MIN_CACHE_MIB: usize = 4;
const MAX_CACHE_MIB: usize = 1 << 20;

/// Why a node cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// Another node is running there.
    #[error(
        "cannot obtain a lock on directory {}: another redactd is probably already running there",
        .0.display()
    )]
    Locked(PathBuf),
    /// The directory was made with other voting parameters.
    #[error(
        "this data directory was made with -redactdepth={} -redactwindow={} -redactthreshold={}, \
         not {wanted}: start it with those flags, or use another -datadir",
        stored.depth(), stored.window(), stored.threshold()
    )]
    OtherPolicy {
        /// The directory's.
        stored: Parameters,
        /// Those asked for.
        wanted: Parameters,
    },
    /// The directory was made with the other rule for plain blocks.
    #[error(
        "this data directory was made {} -requirecommitments, and that cannot change: leave the \
         flag out, or use another -datadir",
        if *stored { "with" } else { "without" }
    )]
    OtherCommitmentRule {
        /// Whether the directory's chain requires commitments.
        stored: bool,
    },
    /// The approve list cannot be read, or has a bad line. The message says which.
    #[error("{0}")]
    ApproveList(String),
    /// The store cannot be opened.
    #[error(transparent)]
    Storage(#[from] StorageError),
}

/// A locked directory.
#[derive(Debug)]
pub(crate) struct DataDir {
    path: PathBuf,
    _lock: File,
}

impl DataDir {
    /// Makes and locks the directory, and opens its store.
    pub(crate) fn open(config: &Config) -> Result<(Self, Store), OpenError> {
        let path = &config.dir;
        let failed = |error| StorageError::io(path, &error);
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(path).map_err(failed)?;

        let lock = File::create(path.join(".lock")).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => OpenError::Locked(path.clone()),
            TryLockError::Error(error) => failed(error).into(),
        })?;
        let dir = Self { path: path.clone(), _lock: lock };
        match fs::remove_dir_all(dir.scratch()) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(failed(error))?,
            _ => {}
        }

        let memory =
            config.db_cache_mib.clamp(MIN_CACHE_MIB, MAX_CACHE_MIB).saturating_mul(1 << 20);
        let store = Store::open(&path.join("chain"), memory)?;
        fix_rules(&store, config)?;
        Ok((dir, store))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Where temporary files go. It is emptied at each start.
    pub(crate) fn scratch(&self) -> PathBuf {
        self.path.join("scratch")
    }
}

/// Records the rules of a new directory, or checks that an old one has those of `config`.
fn fix_rules(store: &Store, config: &Config) -> Result<(), OpenError> {
    let wanted = config.policy.parameters();
    let required =
        config.require_commitments.or(config.params.requires_commitments.then_some(true));
    let Some(row) = store.get::<Settings>(&())? else {
        let (depth, window, threshold) = (wanted.depth(), wanted.window(), wanted.threshold());
        let mut batch = Batch::default();
        batch.put::<Settings>(&(), &SettingsRow { depth, window, threshold });
        if required == Some(true) {
            batch.put::<CommitmentsRequired>(&(), &Present);
        }
        return Ok(store.write(batch)?);
    };
    let stored = Parameters::new(row.depth, row.window, Some(row.threshold))
        .map_err(|error| StorageError::Corrupt(error.to_string()))?;
    if stored != wanted {
        return Err(OpenError::OtherPolicy { stored, wanted });
    }
    match store.get::<CommitmentsRequired>(&())?.is_some() {
        stored if required == Some(!stored) => Err(OpenError::OtherCommitmentRule { stored }),
        _ => Ok(()),
    }
}
