//! Finds and reads the configuration file, and those that it includes.

use std::path::Path;
use std::{fs, io};

use anyhow::{Context, Result, ensure};

use super::conf::{self, Conf};
use super::{CommonFlags, Spelling, text};

const OWN_NAME: &str = "redact.conf";
const CORES_NAME: &str = "bitcoin.conf";
const MAX_INCLUDED: usize = 100;

/// What the files say.
#[derive(Default)]
pub(super) struct Files {
    /// The settings as clap's words. A later one overrides an earlier one.
    pub(super) words: Vec<String>,
    /// A message for each line that has no effect, and that keeps the node from starting.
    pub(super) faults: Vec<String>,
    /// A message for each other line that has no effect.
    pub(super) warnings: Vec<String>,
}

pub(super) fn read(common: &CommonFlags, ours: &Spelling, theirs: &Spelling) -> Result<Files> {
    let dir = || common.data_dir();
    let path = match common.conf.as_deref() {
        Some(name) if name == Path::new("0") => None,
        Some(name) => Some(dir()?.join(name)),
        None => {
            let paths = [dir()?.join(OWN_NAME), dir()?.join(CORES_NAME)];
            // A file that is there and cannot be read is an error, and no reason to take the next.
            let is_absent = |error: io::Error| error.kind() == io::ErrorKind::NotFound;
            paths.into_iter().find(|path| !fs::metadata(path).is_err_and(is_absent))
        }
    };
    let Some(path) = path else { return Ok(Files::default()) };
    // Any other file may have been written for Core, which only warns of a name that it lacks.
    let is_strict = path.ends_with(OWN_NAME);

    let (mut conf, mut files) = (Conf::new(ours, theirs), Files::default());
    let mut add = |conf: &mut Conf, path: &Path| {
        let text = fs::File::open(path).and_then(|file| text::read(file, conf::MAX_BYTES));
        let text = text.with_context(|| format!("cannot read {}", path.display()))?;
        for fault in conf.add_file(&text) {
            let is_warning = fault.is_unknown_name && !is_strict;
            let list = if is_warning { &mut files.warnings } else { &mut files.faults };
            list.push(format!("{}, line {}: {}", path.display(), fault.line, fault.message));
        }
        anyhow::Ok(conf.take_includes())
    };
    let included = add(&mut conf, &path)?;
    ensure!(included.len() <= MAX_INCLUDED, "at most {MAX_INCLUDED} files can be included");
    let mut nested = Vec::new();
    for name in included.iter().filter(|_| common.includeconf) {
        nested.extend(add(&mut conf, &dir()?.join(super::path(name).context("includeconf")?))?);
    }
    files.warnings.extend(nested.iter().map(|name| {
        format!("includeconf={} has no effect in an included file", name.escape_debug())
    }));
    Ok(Files { words: conf.into_words(), ..files })
}
