//! The wallet's file: a version line, then checksummed lines of JSON that are only ever appended.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use redact_primitives::hashes::sha256;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::WalletError;

/// The version of the wallet file that this release reads and writes.
pub const FORMAT_VERSION: u32 = 1;

const MAGIC: &str = "redact-wallet ";
const CHECKSUM_LEN: usize = 8;
/// How far a file may grow beyond twice its first entry before it is worth rewriting.
const SLACK: u64 = 1 << 20;

/// A wallet file, open for appending.
pub(super) struct Journal {
    path: PathBuf,
    /// Where the last whole entry ends.
    len: u64,
    /// Where the first entry ends.
    first_len: u64,
}

impl Journal {
    /// Writes a file that only its owner can read, with one entry. It replaces any file at
    /// `path` atomically, and is on disk when this returns.
    pub(super) fn create(path: &Path, entry: &impl Serialize) -> Result<Self, WalletError> {
        let write = || {
            let folder = path.parent().filter(|folder| *folder != Path::new(""));
            let folder = folder.unwrap_or(Path::new("."));
            // A temporary file has mode 0600 from the start.
            let mut draft = tempfile::Builder::new().prefix(".wallet").tempfile_in(folder)?;
            let bytes = [format!("{MAGIC}{FORMAT_VERSION}\n").into_bytes(), line(entry)?].concat();
            draft.write_all(&bytes)?;
            draft.as_file().sync_all()?;
            draft.persist(path)?;
            sync_folder(folder)?;
            Ok(bytes.len() as u64)
        };
        let len = write().map_err(WalletError::io(path))?;
        Ok(Self { path: path.into(), len, first_len: len })
    }

    /// Reads the entries of the file at `path`, of which there is at least one. A crash can tear
    /// only an entry that was never acknowledged, so a bad last one is left out.
    pub(super) fn open<T: DeserializeOwned>(path: &Path) -> Result<(Self, Vec<T>), WalletError> {
        if !path.metadata().map_err(WalletError::io(path))?.is_file() {
            return Err(WalletError::Corrupt { path: path.into(), line: 1 });
        }
        let mut reader = BufReader::new(File::open(path).map_err(WalletError::io(path))?);
        let len = read_version(&mut reader, path)?;
        let (mut journal, mut entries) =
            (Self { path: path.into(), len, first_len: 0 }, Vec::new());
        let mut bytes = Vec::new();
        while reader.read_until(b'\n', &mut bytes).map_err(WalletError::io(path))? > 0 {
            let is_last = reader.fill_buf().map_err(WalletError::io(path))?.is_empty();
            match verified(&bytes).map(serde_json::from_slice) {
                Some(Ok(entry)) => entries.push(entry),
                None if is_last && !entries.is_empty() => {
                    tracing::warn!(?path, "dropping the wallet's unfinished last entry");
                    break;
                }
                _ => {
                    return Err(WalletError::Corrupt {
                        path: path.into(),
                        line: entries.len() + 2,
                    });
                }
            }
            journal.len += bytes.len() as u64;
            if entries.len() == 1 {
                journal.first_len = journal.len;
            }
            bytes.clear();
        }
        if entries.is_empty() {
            return Err(WalletError::Corrupt { path: path.into(), line: 2 });
        }
        Ok((journal, entries))
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether later entries so outweigh the first that the file should be written afresh.
    pub(super) fn is_bloated(&self) -> bool {
        self.len > 2 * self.first_len + SLACK
    }

    /// Adds an entry, which is on disk when this returns.
    pub(super) fn append(&mut self, entry: &impl Serialize) -> Result<(), WalletError> {
        let write = || {
            let bytes = line(entry)?;
            let mut file = OpenOptions::new().write(true).open(&self.path)?;
            // Whatever a crash or a full disk left after the last whole entry goes first.
            if file.metadata()?.len() != self.len {
                file.set_len(self.len)?;
            }
            file.seek(SeekFrom::Start(self.len))?;
            file.write_all(&bytes)?;
            file.sync_data()?;
            Ok(bytes.len() as u64)
        };
        self.len += write().map_err(WalletError::io(&self.path))?;
        Ok(())
    }
}

/// Makes the names in `folder` durable, where the system has a way to.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Checks the first line, and gives its length.
fn read_version(reader: &mut impl BufRead, path: &Path) -> Result<u64, WalletError> {
    let mut bytes = Vec::new();
    reader.take(32).read_until(b'\n', &mut bytes).map_err(WalletError::io(path))?;
    let text = String::from_utf8_lossy(&bytes);
    match text.strip_prefix(MAGIC).and_then(|version| version.strip_suffix('\n')?.parse().ok()) {
        Some(FORMAT_VERSION) => Ok(bytes.len() as u64),
        Some(version) if version > FORMAT_VERSION => {
            Err(WalletError::NewerFormat { path: path.into(), version })
        }
        _ => Err(WalletError::Corrupt { path: path.into(), line: 1 }),
    }
}

fn checksum(json: &[u8]) -> String {
    hex::encode(&sha256(json)[..CHECKSUM_LEN / 2])
}

fn line(entry: &impl Serialize) -> io::Result<Vec<u8>> {
    let json = serde_json::to_vec(entry)?;
    Ok([checksum(&json).as_bytes(), b" ", &json, b"\n"].concat())
}

/// The JSON of a line that is whole.
fn verified(line: &[u8]) -> Option<&[u8]> {
    let (sum, rest) = line.strip_suffix(b"\n")?.split_at_checked(CHECKSUM_LEN)?;
    rest.strip_prefix(b" ").filter(|json| checksum(json).as_bytes() == sum)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn read(path: &Path) -> Result<Vec<String>, WalletError> {
        Journal::open(path).map(|(_, entries)| entries)
    }

    fn written(folder: &Path) -> (PathBuf, Vec<u8>) {
        let path = folder.join("wallet.dat");
        Journal::create(&path, &"first").unwrap().append(&"second\nline").unwrap();
        let bytes = fs::read(&path).unwrap();
        (path, bytes)
    }

    #[test]
    fn the_format_is_pinned() {
        let folder = tempfile::tempdir().unwrap();
        let text = String::from_utf8(written(folder.path()).1).unwrap();
        assert_eq!(text, "redact-wallet 1\nde5f2cbf \"first\"\nedbc41ac \"second\\nline\"\n");
    }

    #[test]
    fn an_entry_torn_anywhere_is_dropped_and_written_over() {
        let folder = tempfile::tempdir().unwrap();
        let (path, bytes) = written(folder.path());
        let first_len = Journal::open::<String>(&path).unwrap().0.first_len as usize;
        for len in first_len..bytes.len() {
            fs::write(&path, &bytes[..len]).unwrap();
            Journal::open::<String>(&path).unwrap().0.append(&"x").unwrap();
            assert_eq!(read(&path).unwrap(), ["first", "x"]);
        }
    }

    #[test]
    fn damage_and_newer_formats_are_named() {
        let folder = tempfile::tempdir().unwrap();
        let (path, bytes) = written(folder.path());
        let text = String::from_utf8(bytes).unwrap();
        for (from, to, error) in [
            ("first", "fir5t", "corrupt at line 2"),
            ("redact", "SQLite", "corrupt at line 1"),
            ("wallet 1", "wallet 2", "version 2: run a newer release"),
        ] {
            fs::write(&path, text.replace(from, to)).unwrap();
            assert!(read(&path).unwrap_err().to_string().contains(error), "{error}");
        }
    }
}
