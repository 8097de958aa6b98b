//! The operator's choices. They are in a file beside `chain/`, so that they outlast its deletion.
//!
//! Each line is `ID approve` or `ID decline`. Lines are only added, and the last for an id counts.

use std::fs::{File, OpenOptions};
use std::io::{self, Read as _, Write};
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use parking_lot::{Mutex, RwLock};
use redact_primitives::ProposalId;
use redact_storage::{Batch, StorageError, Store, tables};

const FILE: &str = "choices.txt";

/// What the operator has said of a proposal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// This node's blocks vote for it.
    Approve,
    /// They do not, whatever the approve list says.
    Decline,
}

impl Choice {
    /// The name that the RPCs and the file use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Approve => "approve",
            Self::Decline => "decline",
        }
    }
}

pub(super) struct Choices {
    path: PathBuf,
    /// It is locked for the whole of a change, so that memory and the file agree on the order.
    file: Mutex<File>,
    by_id: RwLock<HashMap<ProposalId, Choice>>,
}

impl Choices {
    /// Reads the file in `dir`, or makes it, and moves into it the votes that `store` holds.
    pub(super) fn open(dir: &Path, store: &Store) -> Result<Self, StorageError> {
        let path = dir.join(FILE);
        let (file, by_id) = load(dir, &path).map_err(|error| StorageError::io(&path, &error))?;
        let choices = Self { path, file: Mutex::new(file), by_id: RwLock::new(by_id) };
        choices.import(store)?;
        Ok(choices)
    }

    pub(super) fn get(&self, id: ProposalId) -> Option<Choice> {
        self.by_id.read().get(&id).copied()
    }

    /// Returns once the choice for each of `ids` is on the disk.
    pub(super) fn set(&self, ids: &[ProposalId], choice: Choice) -> Result<(), StorageError> {
        let mut file = self.file.lock();
        let changed = ids.iter().filter(|&&id| self.get(id) != Some(choice));
        let lines: String = changed.map(|id| format!("{id} {}\n", choice.name())).collect();
        append(&mut file, &lines).map_err(|error| StorageError::io(&self.path, &error))?;
        self.by_id.write().extend(ids.iter().map(|&id| (id, choice)));
        Ok(())
    }

    /// Format 1 kept the approved ids in the store. The rows go only once the file has them.
    fn import(&self, store: &Store) -> Result<(), StorageError> {
        let snapshot = store.snapshot();
        let rows = snapshot.iter::<tables::Choices>().map(|row| row.map(|(id, _)| id));
        let mut ids: Vec<_> = rows.collect::<Result<_, _>>()?;
        if ids.is_empty() {
            return Ok(());
        }
        let mut batch = Batch::default();
        ids.iter().for_each(|id| batch.delete::<tables::Choices>(id));
        ids.retain(|&id| self.get(id).is_none());
        self.set(&ids, Choice::Approve)?;
        store.write(batch)
    }
}

fn load(dir: &Path, path: &Path) -> io::Result<(File, HashMap<ProposalId, Choice>)> {
    let mut file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
    #[cfg(unix)]
    File::open(dir)?.sync_all()?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;

    let (mut by_id, mut offset) = (HashMap::default(), 0);
    for (line, number) in bytes.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        let text = String::from_utf8_lossy(line);
        let is_whole = line.ends_with(b"\n");
        match parse(&text) {
            Some((id, choice)) => {
                by_id.insert(id, choice);
                append(&mut file, if is_whole { "" } else { "\n" })?;
            }
            // A crash cut this line short, before its caller was told that it was kept.
            None if !is_whole => file.set_len(offset)?,
            None if text.trim().is_empty() => {}
            None => {
                let fault = format!("line {number} is not `ID approve` or `ID decline`");
                return Err(io::Error::new(io::ErrorKind::InvalidData, fault));
            }
        }
        offset += line.len() as u64;
    }
    Ok((file, by_id))
}

fn parse(line: &str) -> Option<(ProposalId, Choice)> {
    let (id, name) = line.trim_start_matches('\u{feff}').trim().split_once(' ')?;
    let choice = [Choice::Approve, Choice::Decline].into_iter().find(|it| it.name() == name)?;
    Some((id.parse().ok()?, choice))
}

/// Adds whole lines or nothing, so that a full disk leaves no half line for the next to join.
fn append(file: &mut File, lines: &str) -> io::Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    let len = file.metadata()?.len();
    let written = file.write_all(lines.as_bytes()).and_then(|()| file.sync_data());
    written.or_else(|error| file.set_len(len).and(Err(error)))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use redact_storage::rows::Present;

    use super::*;

    const IDS: [ProposalId; 3] = [ProposalId([1; 32]), ProposalId([2; 32]), ProposalId([3; 32])];

    fn store_in(dir: &Path) -> Store {
        Store::open(&dir.join("chain"), 4 << 20).unwrap()
    }

    #[test]
    fn the_stores_votes_move_to_the_file_and_outlast_the_store() {
        let dir = tempfile::tempdir().unwrap();
        let (dir, store) = (dir.path(), store_in(dir.path()));
        let mut batch = Batch::default();
        IDS[..2].iter().for_each(|id| batch.put::<tables::Choices>(id, &Present));
        store.write(batch).unwrap();
        Choices::open(dir, &store).unwrap().set(&IDS[1..2], Choice::Decline).unwrap();
        assert_eq!(store.snapshot().iter::<tables::Choices>().count(), 0);

        drop(store);
        fs::remove_dir_all(dir.join("chain")).unwrap();
        let choices = Choices::open(dir, &store_in(dir)).unwrap();
        assert_eq!(
            IDS.map(|id| choices.get(id)),
            [Some(Choice::Approve), Some(Choice::Decline), None]
        );
    }

    #[test]
    fn a_last_line_cut_anywhere_loses_no_other_and_a_bad_line_is_named() {
        let dir = tempfile::tempdir().unwrap();
        let (dir, store) = (dir.path(), store_in(dir.path()));
        let [first, last] = [0, 1].map(|index| format!("{} approve\n", IDS[index]));
        for len in [0, 1, 64, 65, last.len() - 2, last.len() - 1] {
            fs::write(dir.join(FILE), format!("{first}{}", &last[..len])).unwrap();
            Choices::open(dir, &store).unwrap().set(&IDS[2..], Choice::Decline).unwrap();
            let choices = Choices::open(dir, &store).unwrap();
            let kept = (len == last.len() - 1).then_some(Choice::Approve);
            assert_eq!(
                IDS.map(|id| choices.get(id)),
                [Some(Choice::Approve), kept, Some(Choice::Decline)]
            );
        }
        fs::write(dir.join(FILE), format!("{first}nonsense\n")).unwrap();
        let error = Choices::open(dir, &store).err().unwrap().to_string();
        assert!(error.contains("choices.txt") && error.contains("line 2"), "{error}");
    }
}
