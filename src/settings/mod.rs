//! Flags in Bitcoin Core's manner, from the command line and from `redact.conf`.
//!
//! Both sources are rewritten as `--name=value` words, and clap does the rest.

mod common;
mod conf;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod spelling;
pub(crate) mod text;

use std::{env, fs, io};

use anyhow::{Context, Result, anyhow, bail};
use clap::{ArgMatches, Command, FromArgMatches, Parser};

pub(crate) use self::common::{COOKIE_FILE, CommonFlags, DEFAULT_RPC_PORT, NETWORK, path};
pub(crate) use self::spelling::Spelling;

/// A program's flags, and what was wrong in its configuration file.
pub(crate) struct Settings<T> {
    pub(crate) flags: T,
    /// One message for each line that is unknown or malformed, and so has no effect.
    pub(crate) faults: Vec<String>,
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

    let (mut words, mut faults) = (Vec::new(), Vec::new());
    if let Some((path, text)) = read_conf(&common)? {
        let file = conf::parse(&text, &ours, &theirs);
        words = file.words;
        faults.extend(
            file.faults.iter().map(|(line, fault)| format!("{path}, line {line}: {fault}")),
        );
    }
    words.extend(command_line);
    Ok(Settings { flags: T::from_arg_matches(&matches(ours.command(), &words)?)?, faults })
}

/// The file's name and text. Only a file that was asked for by name has to exist.
fn read_conf(common: &CommonFlags) -> Result<Option<(String, String)>> {
    let Some(path) = common.conf_path()? else { return Ok(None) };
    let name = path.display().to_string();
    match fs::File::open(&path).and_then(|file| text::read(file, conf::MAX_BYTES)) {
        Ok(text) => Ok(Some((name, text))),
        Err(error) if error.kind() == io::ErrorKind::NotFound && common.conf.is_none() => Ok(None),
        Err(error) => Err(error).context(format!("cannot read {name}")),
    }
}

fn matches(command: Command, words: &[String]) -> Result<ArgMatches> {
    match command.try_get_matches_from(words) {
        Ok(matches) => Ok(matches),
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) => bail!(spelling::explain(&error)),
    }
}
