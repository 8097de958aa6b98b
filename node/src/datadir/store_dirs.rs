//! The folder of the store, and how a reindex replaces it.
//!
//! A reindex builds `chain.reindex-new` while `chain` stays as it is. It then renames `chain` to
//! `chain.reindex-old`, gives the new folder its name, and deletes the old one. A start can tell
//! from the names how far that got. They are long, so that no operator's backup has one.

use std::fs;
use std::path::{Path, PathBuf};

use redact_storage::{StorageError, remove_if_present, sync_directory};

pub(super) struct StoreDirs {
    pub(super) current: PathBuf,
    pub(super) new: PathBuf,
    old: PathBuf,
    parent: PathBuf,
}

impl StoreDirs {
    pub(super) fn of(network_dir: &Path) -> Self {
        // If the store is a link to another disk, the folders are made there.
        let name = network_dir.join("chain");
        let current: PathBuf = match fs::read_link(&name) {
            Ok(target) => network_dir.join(target).components().collect(),
            Err(_) => name,
        };
        let beside = |suffix| {
            let mut path = current.clone().into_os_string();
            path.push(suffix);
            PathBuf::from(path)
        };
        let parent = current.parent().unwrap_or(network_dir).to_owned();
        Self { new: beside(".reindex-new"), old: beside(".reindex-old"), parent, current }
    }

    /// Finishes a replacement that a crash cut short. Returns whether a reindex was cut short
    /// before that, and must start again.
    pub(super) fn recover(&self) -> Result<bool, StorageError> {
        if self.old.exists() {
            self.finish_replacing()?;
        }
        if !self.current.exists() {
            remove_if_present(&self.new)?;
        }
        Ok(self.new.exists())
    }

    /// Makes `new` an empty folder.
    pub(super) fn begin_replacing(&self) -> Result<(), StorageError> {
        remove_if_present(&self.new)?;
        fs::create_dir(&self.new).map_err(|error| StorageError::io(&self.new, &error))?;
        self.sync()
    }

    /// Puts `new`, which is complete and closed, in the place of `current`.
    pub(super) fn replace(&self) -> Result<(), StorageError> {
        self.rename(&self.current, &self.old)?;
        self.finish_replacing()
    }

    /// Makes the names of the folders last.
    pub(super) fn sync(&self) -> Result<(), StorageError> {
        sync_directory(&self.parent)
    }

    fn finish_replacing(&self) -> Result<(), StorageError> {
        if self.new.exists() && !self.current.exists() {
            self.rename(&self.new, &self.current)?;
        }
        remove_if_present(&self.old)?;
        self.sync()
    }

    fn rename(&self, from: &Path, to: &Path) -> Result<(), StorageError> {
        fs::rename(from, to).map_err(|error| StorageError::io(from, &error))?;
        self.sync()
    }
}
