//! Finds the outside test data, and runs tests that need it.

use std::env;
use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};
use serde_json::Value;

/// Runs `tests`. They are reported as ignored if the data is absent, except in CI, where they
/// then fail.
pub(crate) fn run(tests: &[(&str, fn())]) -> ! {
    let skip = !root().is_dir() && !env::var("CI").is_ok_and(|ci| ci == "true");
    let trials = tests.iter().map(|&(name, test)| {
        let runner = move || {
            test();
            Ok(())
        };
        Trial::test(name, runner).with_ignored_flag(skip)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit()
}

pub(crate) fn bytes(name: &str) -> Vec<u8> {
    let path = root().join(name);
    std::fs::read(&path)
        .unwrap_or_else(|error| panic!("{}: {error} (set REDACT_VECTORS)", path.display()))
}

pub(crate) fn json(name: &str) -> Value {
    serde_json::from_slice(&bytes(name)).unwrap()
}

/// The rows of one of Core's files, without the comments between them.
pub(crate) fn rows(name: &str) -> Vec<Vec<Value>> {
    let rows: Vec<Vec<Value>> = serde_json::from_value(json(name)).unwrap();
    rows.into_iter().filter(|row| row.len() > 1).collect()
}

pub(crate) fn unhex(value: &Value) -> Vec<u8> {
    hex::decode(value.as_str().unwrap()).unwrap()
}

fn root() -> PathBuf {
    let beside_project = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/vectors");
    env::var_os("REDACT_VECTORS").map_or_else(beside_project, PathBuf::from)
}
