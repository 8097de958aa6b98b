//! Flags in Bitcoin Core's manner, from the command line and from configuration files.
//!
//! Both sources are rewritten as `--name=value` words, and clap does the rest.

mod common;
mod conf;
mod files;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;
mod spelling;
pub(crate) mod text;

use std::env;

use anyhow::{Result, anyhow, bail};
use clap::{ArgMatches, Command, FromArgMatches, Parser};

pub(crate) use self::common::{COOKIE_FILE, CommonFlags, DEFAULT_RPC_PORT, NETWORK, path};
pub(crate) use self::spelling::{IGNORED_HEADING, Spelling};

/// A program's flags, and what was wrong in its configuration file.
pub(crate) struct Settings<T> {
    pub(crate) flags: T,
    /// A message for each line that has no effect, and that keeps the node from starting.
    pub(crate) faults: Vec<String>,
    /// A message for each other line that has no effect.
    pub(crate) warnings: Vec<String>,
}

/// Reads the flags `T`. The file is shared with the program whose flags are `Other`, so those
/// are passed over. Exits after `-help` or `-version`.
pub(crate) fn load<T: Parser, Other: Parser>() -> Result<Settings<T>> {
    let (ours, theirs) = (Spelling::of::<T>(), Spelling::of::<Other>());
    let args = env::args_os().enumerate().skip(1).map(|(index, arg)| {
        arg.into_string().map_err(|_| {
            anyhow!("argument {index} is not UTF-8; only redact.conf and -stdin take UTF-16")
        })
    });
    let command_line = ours.command_line(args.collect::<Result<Vec<_>>>()?)?;
    let common = CommonFlags::from_arg_matches(&matches(ours.command(), &command_line)?)?;

    let files::Files { mut words, faults, warnings } = files::read(&common, &ours, &theirs)?;
    words.extend(command_line);
    let flags = T::from_arg_matches(&matches(ours.command(), &words)?)?;
    Ok(Settings { flags, faults, warnings })
}

fn matches(command: Command, words: &[String]) -> Result<ArgMatches> {
    match command.try_get_matches_from(words) {
        Ok(matches) => Ok(matches),
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) => bail!(spelling::explain(&error)),
    }
}
