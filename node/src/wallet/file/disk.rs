//! The names of the wallets' files, and changes to them that last through a power cut.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::wallet::error::WalletError;

pub(crate) const WALLETS_FOLDER: &str = "wallets";
pub(crate) const WALLET_FILE: &str = "wallet.dat";
pub(crate) const OUTBOX_FILE: &str = "outbox.dat";

#[cfg(test)]
thread_local! {
    /// How many of this thread's next syncs of a folder fail.
    pub(crate) static FAILING_SYNCS: std::cell::Cell<u32> = const { std::cell::Cell::new(0) };
}

/// Makes the names in `folder` durable, where the system has a way to.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    #[cfg(test)]
    if FAILING_SYNCS.replace(FAILING_SYNCS.get().saturating_sub(1)) > 0 {
        return Err(io::Error::other("the test makes this sync fail"));
    }
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Durably makes `folder` and any missing above it, for their owner alone.
pub(crate) fn create_folder(folder: &Path) -> io::Result<()> {
    let Some(parent) = folder.parent().filter(|_| !folder.exists()) else { return Ok(()) };
    create_folder(parent)?;
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    sync_folder(parent)
}

pub(crate) fn create_folder_of(file: &Path) -> Result<(), WalletError> {
    create_folder(folder_of(file)).map_err(WalletError::io(file))
}

/// Writes a file that only its owner can read. It replaces any file at `path` atomically. After
/// an error, either the old or the new file may be there.
pub(super) fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A temporary file has mode 0600 from the start.
    let mut file = tempfile::Builder::new().prefix(".wallet").tempfile_in(folder_of(path))?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    sync_folder(folder_of(path))
}

/// Durably removes a file, if it is there.
pub(super) fn remove_file(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => sync_folder(folder_of(path)),
    }
}

/// Copies a `damaged` file to an unused name beside the wallet `file`, and gives that name.
pub(crate) fn keep_damaged_copy(damaged: &Path, file: &Path) -> Result<PathBuf, WalletError> {
    let mut names =
        (1..u32::MAX).map(|number| file.with_extension(format!("dat.damaged-{number}")));
    let copy = names.find(|name| !name.exists()).unwrap_or_else(|| file.with_extension("damaged"));
    let bytes = fs::read(damaged).map_err(WalletError::io(damaged))?;
    replace_file(&copy, &bytes).map_err(WalletError::io(&copy))?;
    Ok(copy)
}

/// The copies that [`keep_damaged_copy`] made of `file`, and that the user has not removed.
pub(crate) fn damaged_copies(file: &Path) -> Vec<PathBuf> {
    let prefix = format!("{WALLET_FILE}.damaged");
    let entries = fs::read_dir(folder_of(file)).into_iter().flatten().flatten();
    let copies = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix));
    let mut copies: Vec<_> = copies.map(|copy| copy.path()).filter(|copy| copy.is_file()).collect();
    copies.sort();
    copies
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}
