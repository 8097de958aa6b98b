//! Taking possession of a data directory.

mod rules;
mod store_dirs;

use std::fs::{DirBuilder, File, TryLockError};
use std::path::{Path, PathBuf};

use redact_storage::{Salvage, StorageError, Store, remove_if_present, sync_directory};

use self::rules::Rules;
use self::store_dirs::StoreDirs;
use crate::Config;
use crate::chain::{ProgressReporter, reindex};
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
        remove_if_present(&dir.scratch())?;

        let dirs = StoreDirs::of(path);
        let was_cut_short = dirs.recover()?;
        if (was_cut_short || config.reindex) && dirs.current.exists() {
            rebuild_store(&dirs, was_cut_short, config)?;
        }
        if !dirs.current.exists() {
            // A start that is refused must make no store.
            choose_rules(None, config)?;
        }
        let store = Store::open(&dirs.current, memory(config))?;
        let stored = Rules::from_store(&store)?;
        let rules = choose_rules(stored, config)?;
        if stored.is_none() {
            rules.write_to_store(&store)?;
            // The directory may be new too. Its parent need not be readable, and then is not new.
            let _ = sync_directory(&path.join(".."));
        }
        rules.write_to_file(path)?;
        dirs.sync()?;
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

fn memory(config: &Config) -> usize {
    config.db_cache_mib.clamp(MIN_CACHE_MIB, MAX_CACHE_MIB).saturating_mul(1 << 20)
}

/// The directory's rules: the `stored` ones, else those in its file, else those of `config`. Fails
/// if `config` asks for others.
fn choose_rules(stored: Option<Rules>, config: &Config) -> Result<Rules, OpenError> {
    let wanted = config.policy.parameters();
    let required =
        config.require_commitments.or(config.params.requires_commitments.then_some(true));
    let known = if stored.is_some() { stored } else { Rules::from_file(&config.dir)? };
    match known {
        None => Ok(Rules { parameters: wanted, requires_commitments: required == Some(true) }),
        Some(Rules { parameters: stored, .. }) if stored != wanted => {
            Err(OpenError::OtherPolicy { stored, wanted })
        }
        Some(Rules { requires_commitments: stored, .. }) if required == Some(!stored) => {
            Err(OpenError::OtherCommitmentRule { stored })
        }
        Some(rules) => Ok(rules),
    }
}

/// Replaces the store by one that is rebuilt from its bodies. If that fails, nothing has changed.
fn rebuild_store(dirs: &StoreDirs, was_cut_short: bool, config: &Config) -> Result<(), OpenError> {
    dirs.begin_replacing()?;
    if let Err(error) = build_new_store(dirs, config) {
        match error {
            // The next start, with the directory's own rules, must still find the reindex begun.
            OpenError::OtherPolicy { .. } | OpenError::OtherCommitmentRule { .. }
                if was_cut_short =>
            {
                dirs.begin_replacing()?;
            }
            _ => remove_if_present(&dirs.new)?,
        }
        return Err(error);
    }
    Ok(dirs.replace()?)
}

fn build_new_store(dirs: &StoreDirs, config: &Config) -> Result<(), OpenError> {
    let scratch = dirs.new.join("salvage");
    let old = Salvage::open(&dirs.current, &scratch)?;
    let stored = Rules::from_store(&old).ok().flatten();
    let rules = choose_rules(stored, config)?;
    if stored.is_none() && Rules::from_file(&config.dir)?.is_none() {
        tracing::warn!("the directory's voting rules are lost: using {}", rules.parameters);
    }

    let new = Store::open(&dirs.new, memory(config))?;
    rules.write_to_store(&new)?;
    let mut params = config.params.clone();
    params.requires_commitments = rules.requires_commitments;
    let progress = ProgressReporter::new(config.reindex_progress.clone());
    reindex(old, &new, &params, &config.policy, progress)?;
    remove_if_present(&scratch)?;
    Ok(sync_directory(&dirs.new)?)
}
