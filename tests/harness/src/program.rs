//! Runs the built programs to their end.

use std::env;
use std::io::{Seek, Write};
use std::path::PathBuf;
use std::process::Command;

/// The path of `redactd` or `redact-cli`, in `$REDACT_BIN`, or else where Cargo builds them: one
/// folder above a test.
pub fn program(name: &str) -> PathBuf {
    let test = env::current_exe().expect("the test's own path");
    let built = || test.ancestors().nth(2).expect("a target folder").to_owned();
    let folder = env::var_os("REDACT_BIN").map_or_else(built, PathBuf::from);
    folder.join(name).with_extension(env::consts::EXE_EXTENSION)
}

/// How a program ended.
#[derive(Debug)]
pub struct Ran {
    /// Its exit status, unless a signal ended it.
    pub code: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Ran {
    /// The output of a program that must have succeeded, without its final newline.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout.trim_end().to_owned()
    }

    /// Checks that the program failed with `code`, and that its error holds `message`.
    #[track_caller]
    pub fn assert_fails(&self, code: i32, message: &str) {
        assert!(self.code == Some(code) && self.stderr.contains(message), "{self:#?}");
    }
}

/// Runs `command` with `input` as its standard input.
pub fn run(command: &mut Command, input: &[u8]) -> Ran {
    let mut stdin = tempfile::tempfile().expect("a temporary file");
    stdin.write_all(input).and_then(|()| stdin.rewind()).expect("room for the input");
    let output = command.stdin(stdin).output().expect("the program starts");
    Ran {
        code: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}
