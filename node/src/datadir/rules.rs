//! The rules that are fixed when a data directory is made.
//!
//! The store holds them. So does a small file beside it, which outlasts the loss of the store.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use redact_storage::rows::{Present, SettingsRow};
use redact_storage::tables::{CommitmentsRequired, Settings};
use redact_storage::{Batch, Read, StorageError, Store, sync_directory};

use crate::redaction::Parameters;

const FILE: &str = "rules.txt";
/// The names in the file, one on each line and in this order. They are those of the flags.
const NAMES: [&str; 4] = ["redactdepth", "redactwindow", "redactthreshold", "requirecommitments"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rules {
    pub(super) parameters: Parameters,
    pub(super) requires_commitments: bool,
}

impl Rules {
    /// The rules in `tables`, unless that store is new.
    pub(super) fn from_store(tables: &impl Read) -> Result<Option<Self>, StorageError> {
        let Some(row) = tables.get::<Settings>(&())? else { return Ok(None) };
        let parameters = Parameters::new(row.depth, row.window, Some(row.threshold))
            .map_err(|error| StorageError::Corrupt(error.to_string()))?;
        let requires_commitments = tables.get::<CommitmentsRequired>(&())?.is_some();
        Ok(Some(Self { parameters, requires_commitments }))
    }

    pub(super) fn write_to_store(self, store: &Store) -> Result<(), StorageError> {
        let [depth, window, threshold, _] = self.numbers();
        let mut batch = Batch::default();
        batch.put::<Settings>(&(), &SettingsRow { depth, window, threshold });
        if self.requires_commitments {
            batch.put::<CommitmentsRequired>(&(), &Present);
        }
        store.write(batch)
    }

    /// The rules in the file in `dir`, if there is one.
    pub(super) fn from_file(dir: &Path) -> Result<Option<Self>, StorageError> {
        let path = dir.join(FILE);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| StorageError::io(&path, &error))?,
        };
        let damaged = || {
            StorageError::Io(format!(
                "{} is damaged: delete it, and start with the voting flags that the chain was \
                 made with",
                path.display()
            ))
        };
        Self::parse(&String::from_utf8_lossy(&bytes)).map(Some).ok_or_else(damaged)
    }

    /// Makes the file in `dir` hold these rules, unless it does already.
    pub(super) fn write_to_file(self, dir: &Path) -> Result<(), StorageError> {
        if Self::from_file(dir) == Ok(Some(self)) {
            return Ok(());
        }
        let (path, draft) = (dir.join(FILE), dir.join(FILE).with_extension("new"));
        let write = || {
            let mut file = File::create(&draft)?;
            for (name, number) in NAMES.into_iter().zip(self.numbers()) {
                writeln!(file, "{name}={number}")?;
            }
            file.sync_all()?;
            fs::rename(&draft, &path)
        };
        write().map_err(|error| StorageError::io(&path, &error))?;
        sync_directory(dir)
    }

    fn numbers(self) -> [u32; NAMES.len()] {
        let Self { parameters, requires_commitments } = self;
        [
            parameters.depth(),
            parameters.window(),
            parameters.threshold(),
            requires_commitments.into(),
        ]
    }

    fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let number =
            |name| lines.next()?.strip_prefix(name)?.strip_prefix('=')?.parse::<u32>().ok();
        let [Some(depth), Some(window), Some(threshold), Some(required @ 0..=1)] =
            NAMES.map(number)
        else {
            return None;
        };
        let parameters = Parameters::new(depth, window, Some(threshold)).ok()?;
        let rules = Self { parameters, requires_commitments: required == 1 };
        lines.next().is_none().then_some(rules)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_file_is_read() {
        let text = "redactdepth=2\nredactwindow=40\nredactthreshold=21\nrequirecommitments=1";
        assert_eq!(Rules::parse(text).map(Rules::numbers), Some([2, 40, 21, 1]));
        assert!((0..text.len()).all(|len| Rules::parse(&text[..len]).is_none()));
        for (good, bad) in
            [("=21", "=20"), ("ts=1", "ts=2"), ("ts=1", "ts=1\nmore"), ("=2\n", "=-2\n")]
        {
            assert_eq!(Rules::parse(&text.replace(good, bad)), None, "{bad}");
        }
    }
}
