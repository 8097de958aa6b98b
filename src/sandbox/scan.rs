//! Searches a data directory for bytes, without the node's help.

use std::path::{Path, PathBuf};
use std::{fs, io};

use memchr::memmem::Finder;

/// RocksDB's write-ahead log puts a header at the start of each page, even inside a value.
const LOG_PAGE_BYTES: usize = 32 << 10;
const LOG_HEADER_BYTES: usize = 7;

/// The files under `dir` that hold `data`, raw or as hex, as paths from `dir`. The node may be
/// running.
///
/// ```
/// let dir = tempfile::tempdir()?;
/// std::fs::write(dir.path().join("log"), "sent 6869")?;
///
/// let files = redactchain::sandbox::files_containing(dir.path(), b"hi")?;
/// assert_eq!(files, [std::path::Path::new("log")]);
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// If `dir`, or anything in it, cannot be read.
pub fn files_containing(dir: &Path, data: &[u8]) -> io::Result<Vec<PathBuf>> {
    let (lower, upper) = (hex::encode(data), hex::encode_upper(data));
    let finders = [data, lower.as_bytes(), upper.as_bytes()].map(Finder::new);
    loop {
        let mut found = Vec::new();
        match search(dir, Path::new(""), &finders, &mut found) {
            // A file that vanished may have passed its content to one that was not listed.
            Err(error) if error.kind() == io::ErrorKind::NotFound && dir.exists() => {}
            outcome => {
                found.sort();
                return outcome.map(|()| found);
            }
        }
    }
}

fn search(root: &Path, dir: &Path, finders: &[Finder], found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(root.join(dir))?.collect::<io::Result<Vec<_>>>()? {
        let (kind, name) = (entry.file_type()?, dir.join(entry.file_name()));
        if kind.is_dir() {
            search(root, &name, finders, found)?;
        } else if kind.is_file() {
            let content = fs::read(entry.path())?;
            let holds = |content: &[u8]| finders.iter().any(|it| it.find(content).is_some());
            let is_log = name.extension().is_some_and(|extension| extension == "log");
            if holds(&content) || is_log && holds(&without_page_headers(&content)) {
                found.push(name);
            }
        }
    }
    Ok(())
}

fn without_page_headers(log: &[u8]) -> Vec<u8> {
    let pages = log.chunks(LOG_PAGE_BYTES).filter_map(|page| page.get(LOG_HEADER_BYTES..));
    pages.collect::<Vec<_>>().concat()
}
