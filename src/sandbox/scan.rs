//! Searches a data directory for bytes, without the node's help.

use std::path::{Path, PathBuf};
use std::{fs, io};

use memchr::memmem::Finder;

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
            if finders.iter().any(|finder| finder.find(&content).is_some()) {
                found.push(name);
            }
        }
    }
    Ok(())
}
