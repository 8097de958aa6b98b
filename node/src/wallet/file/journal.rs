//! A file of a version line and then checksummed lines of JSON, which grows by appending.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use redact_primitives::hashes::sha256;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::disk::replace_file;
use crate::wallet::error::WalletError;

const MAGIC: &str = "redact-wallet ";
const CHECKSUM_LEN: usize = 8;
/// How far a file may grow beyond twice its rewritten length before it is worth rewriting again.
const SLACK: u64 = 1 << 20;
/// The unit in which disks lose data.
const PAGE_LEN: usize = 4096;
/// A file with a damaged version line may be no wallet at all, so a longer one is not read.
const MAX_UNRECOGNISED_LEN: u64 = 1 << 28;

/// Lines that are ready to be written to a journal.
#[derive(Default)]
pub(crate) struct JournalText(Vec<u8>);

impl JournalText {
    /// The start of a whole file.
    pub(crate) fn with_version(version: u32) -> Self {
        Self(format!("{MAGIC}{version}\n").into_bytes())
    }

    pub(crate) fn push(&mut self, entry: &impl Serialize) {
        let json = serde_json::to_vec(entry).expect("an entry has no map, so it serializes");
        self.0.extend([checksum(&json).as_bytes(), b" ", &json, b"\n"].concat());
    }

    /// Adds a line of spaces, so that the next entry shares no page with those before it.
    pub(crate) fn start_new_page(&mut self) {
        self.0.resize((self.0.len() + 1).next_multiple_of(PAGE_LEN) - 1, b' ');
        self.0.push(b'\n');
    }

    /// Adds the empty line that tells a reader how long the file was when it was rewritten.
    pub(crate) fn end_rewrite(&mut self) {
        self.0.push(b'\n');
    }

    pub(crate) fn extend(&mut self, more: &Self) {
        self.0.extend(&more.0);
    }
}

/// The parts of a file that fail their checksums.
pub(crate) struct Damage {
    /// The first bad line, counting from 1.
    pub(crate) line: usize,
    pub(crate) bytes: Vec<u8>,
}

/// What was read from a file.
pub(crate) struct JournalContents<T> {
    pub(crate) journal: Journal,
    /// Each readable entry, with the number of its line.
    pub(crate) entries: Vec<(usize, T)>,
    pub(crate) damage: Option<Damage>,
}

/// A file that entries can be added to.
pub(crate) struct Journal {
    path: PathBuf,
    /// Where the last whole entry ends. It is unknown if the file must be rewritten.
    len: Option<u64>,
    rewritten_len: u64,
}

impl Journal {
    /// A journal that has yet to be [rewritten](Self::rewrite) for the first time.
    pub(crate) fn new(path: &Path) -> Self {
        Self { path: path.into(), len: None, rewritten_len: 0 }
    }

    /// Reads every entry that is whole, from a file of `version` or an earlier one.
    pub(crate) fn read<T: DeserializeOwned>(
        path: &Path,
        version: u32,
    ) -> Result<JournalContents<T>, WalletError> {
        let (bytes, found_version) = read_file(path, version)?;
        let (mut journal, mut entries) = (Self::new(path), Vec::new());
        let mut damage = found_version.is_none().then(|| Damage { line: 1, bytes: Vec::new() });
        let mut len = 0;
        for (number, line) in (1..).zip(bytes.split_inclusive(|byte| *byte == b'\n')) {
            // A zeroed page takes line ends with it, and a whole entry may follow the zeros.
            let start = line.iter().rposition(|byte| *byte == 0).map_or(0, |zero| zero + 1);
            let lost = if let Some(json) = verified(&line[start..]) {
                // The disk did not spoil a line whose checksum fits, so the file is no wallet.
                let corrupt = |_| WalletError::Corrupt { path: path.into(), line: number };
                entries.push((number, serde_json::from_slice(json).map_err(corrupt)?));
                &line[..start]
            } else if start == 0 && is_unfinished(line) {
                tracing::warn!(?path, "dropping the file's unfinished last entry");
                break;
            } else if line.trim_ascii().is_empty() || (number == 1 && found_version.is_some()) {
                journal.rewritten_len = len + line.len() as u64;
                &[]
            } else {
                line
            };
            if !lost.is_empty() {
                let first = Damage { line: number, bytes: Vec::new() };
                damage.get_or_insert(first).bytes.extend(lost);
            }
            len += line.len() as u64;
        }
        journal.len = (damage.is_none() && found_version == Some(version)).then_some(len);
        Ok(JournalContents { journal, entries, damage })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether nothing may be appended: the file is damaged or of an earlier version, or it is
    /// not known which file has the name, or will have it after a power cut.
    pub(crate) fn must_be_rewritten(&self) -> bool {
        self.len.is_none()
    }

    /// Whether so much was appended that the file should be written afresh.
    pub(crate) fn is_bloated(&self) -> bool {
        self.len > Some(2 * self.rewritten_len + SLACK)
    }

    /// Replaces the whole file. It is on disk when this returns.
    pub(crate) fn rewrite(&mut self, text: &JournalText) -> Result<(), WalletError> {
        self.len = None;
        replace_file(&self.path, &text.0).map_err(WalletError::io(&self.path))?;
        self.rewritten_len = text.0.len() as u64;
        self.len = Some(self.rewritten_len);
        Ok(())
    }

    /// Adds entries, which are on disk when this returns.
    pub(crate) fn append(&mut self, text: &JournalText) -> Result<(), WalletError> {
        let mut write = || {
            let mut file = OpenOptions::new().write(true).open(&self.path)?;
            let found = file.metadata()?.len();
            // Writing beyond the end would fill the gap with zeros.
            self.len = self.len.filter(|len| *len <= found);
            let len =
                self.len.ok_or_else(|| io::Error::other("the file is shorter than it was"))?;
            if found > len {
                file.set_len(len)?;
            }
            file.seek(SeekFrom::Start(len))?;
            if let Err(error) = file.write_all(&text.0).and_then(|()| file.sync_data()) {
                // The caller reports a failure, so a restart must not find the entry.
                return file.set_len(len).and(Err(error));
            }
            self.len = Some(len + text.0.len() as u64);
            Ok(())
        };
        write().map_err(WalletError::io(&self.path))
    }

    /// Takes back the `text` that was appended last. That works on a full disk too.
    pub(crate) fn take_back(&mut self, text: &JournalText) -> Result<(), WalletError> {
        self.len = self.len.and_then(|len| len.checked_sub(text.0.len() as u64));
        self.append(&JournalText::default())
    }
}

/// Gives a file's bytes and its version, or no version if the first line is damaged.
fn read_file(path: &Path, newest: u32) -> Result<(Vec<u8>, Option<u32>), WalletError> {
    let no_wallet = || WalletError::Corrupt { path: path.into(), line: 1 };
    let metadata = path.metadata().map_err(WalletError::io(path))?;
    if !metadata.is_file() {
        return Err(no_wallet());
    }
    let (mut file, mut bytes) = (File::open(path).map_err(WalletError::io(path))?, Vec::new());
    (&mut file).take(32).read_to_end(&mut bytes).map_err(WalletError::io(path))?;
    let start = String::from_utf8_lossy(&bytes);
    let version = start.strip_prefix(MAGIC).and_then(|rest| rest.split_once('\n')?.0.parse().ok());
    match version {
        Some(version) if version > newest => {
            return Err(WalletError::NewerFormat { path: path.into(), version });
        }
        None if metadata.len() > MAX_UNRECOGNISED_LEN => return Err(no_wallet()),
        _ => {}
    }
    file.read_to_end(&mut bytes).map_err(WalletError::io(path))?;
    Ok((bytes, version))
}

/// Whether a crash cut the line short, in which case it was never acknowledged. A line that is
/// whole but for its last byte was damaged instead.
fn is_unfinished(line: &[u8]) -> bool {
    line.split_last().is_some_and(|(last, rest)| *last != b'\n' && checked_json(rest).is_none())
}

fn checksum(json: &[u8]) -> String {
    hex::encode(&sha256(json)[..CHECKSUM_LEN / 2])
}

/// The JSON of a line that is whole.
fn verified(line: &[u8]) -> Option<&[u8]> {
    checked_json(line.strip_suffix(b"\n")?)
}

fn checked_json(text: &[u8]) -> Option<&[u8]> {
    let (sum, rest) = text.split_at_checked(CHECKSUM_LEN)?;
    rest.strip_prefix(b" ").filter(|json| checksum(json).as_bytes() == sum)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn line(entry: &str) -> JournalText {
        let mut text = JournalText::default();
        text.push(&entry);
        text
    }

    /// The entries, and the first bad line.
    fn read(path: &Path) -> (Vec<String>, Option<usize>) {
        let JournalContents { entries, damage, .. } = Journal::read(path, 1).unwrap();
        (entries.into_iter().map(|(_, entry)| entry).collect(), damage.map(|damage| damage.line))
    }

    fn written(folder: &Path) -> (PathBuf, Vec<u8>) {
        let mut journal = Journal::new(&folder.join("wallet.dat"));
        journal.rewrite(&JournalText::with_version(1)).unwrap();
        journal.append(&line("first")).unwrap();
        journal.append(&line("second\nline")).unwrap();
        (journal.path.clone(), fs::read(&journal.path).unwrap())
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
        for len in bytes.len() - line("second\nline").0.len()..bytes.len() {
            fs::write(&path, &bytes[..len]).unwrap();
            Journal::read::<String>(&path, 1).unwrap().journal.append(&line("x")).unwrap();
            assert_eq!(read(&path), (vec!["first".into(), "x".into()], None));
        }
    }

    #[test]
    fn every_flipped_bit_after_the_version_is_reported_as_damage() {
        let folder = tempfile::tempdir().unwrap();
        let (path, bytes) = written(folder.path());
        for bit in "redact-wallet 1".len() * 8..bytes.len() * 8 {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            fs::write(&path, flipped).unwrap();
            assert!(read(&path).1.is_some(), "bit {bit}");
        }
    }

    #[test]
    fn an_entry_after_zeros_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let (path, bytes) = written(folder.path());
        fs::write(&path, [bytes, vec![0; 100], line("x").0].concat()).unwrap();
        assert_eq!(read(&path), (vec!["first".into(), "second\nline".into(), "x".into()], Some(4)));
    }

    #[test]
    fn a_file_is_bloated_once_it_outgrows_twice_its_rewritten_length_by_1_mib() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("wallet.dat");
        let mut start = JournalText::with_version(1);
        start.push(&"first");
        start.end_rewrite();
        for (excess, is_bloated) in [(1 << 20, false), ((1 << 20) + 1, true)] {
            let mut journal = Journal::new(&path);
            journal.rewrite(&start).unwrap();
            journal.append(&line(&"x".repeat(start.0.len() + excess - line("").0.len()))).unwrap();
            assert_eq!(fs::read(&path).unwrap().len(), 2 * start.0.len() + excess);
            let reopened = Journal::read::<String>(&path, 1).unwrap().journal;
            assert_eq!([journal.is_bloated(), reopened.is_bloated()], [is_bloated; 2]);
        }
    }
}
