//! The lines of `redact.conf`.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};
use clap::ArgAction;

use super::NETWORK;
use super::spelling::{Spelling, explain};

pub(super) const MAX_BYTES: u64 = 1 << 20;
/// Sections that a file copied from Bitcoin Core may have.
const OTHER_NETWORKS: [&str; 4] = ["main", "test", "testnet4", "signet"];

#[derive(Debug, Default, PartialEq)]
pub(super) struct Conf {
    /// The settings as clap's words. A later one overrides an earlier one.
    pub(super) words: Vec<String>,
    /// The number of each line that has no effect, and why.
    pub(super) faults: Vec<(usize, String)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Section {
    Top,
    Ours,
    OtherNetwork,
}

impl Section {
    fn named(name: &str) -> Result<Self> {
        match name.trim().to_lowercase().as_str() {
            NETWORK => Ok(Self::Ours),
            name if OTHER_NETWORKS.contains(&name) => Ok(Self::OtherNetwork),
            name => bail!("[{}] is not a known section; use [{NETWORK}]", name.escape_debug()),
        }
    }
}

/// Reads the settings that `ours` knows, and passes over those that only `theirs` does.
pub(super) fn parse(text: &str, ours: &Spelling, theirs: &Spelling) -> Conf {
    let mut parser = Parser { ours, theirs, section: Section::Top, seen: HashSet::new() };
    let (mut settings, mut faults) = (Vec::new(), Vec::new());
    for (line, number) in text.lines().zip(1..) {
        match parser.line(line) {
            Ok(setting) => settings.extend(setting),
            Err(fault) => faults.push((number, fault.to_string())),
        }
    }
    settings.sort_by_key(|&(section, _)| section);
    Conf { words: settings.into_iter().map(|(_, word)| word).collect(), faults }
}

struct Parser<'a> {
    ours: &'a Spelling,
    theirs: &'a Spelling,
    section: Section,
    seen: HashSet<(Section, &'a clap::Id)>,
}

impl Parser<'_> {
    fn line(&mut self, line: &str) -> Result<Option<(Section, String)>> {
        let (uncommented, comment) =
            line.split_once('#').map_or((line, None), |(a, b)| (a, Some(b)));
        let line = uncommented.trim();
        if line.is_empty() || line.starts_with(';') {
            return Ok(None);
        }
        ensure!(
            !line.contains(char::REPLACEMENT_CHARACTER),
            "not UTF-8 or UTF-16; save it as UTF-8"
        );
        if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            self.section = Section::OtherNetwork;
            self.section = Section::named(name)?;
            return Ok(None);
        }

        let (key, value) = split_setting(line)?;
        let (section, name) = match key.split_once('.') {
            Some((section, name)) => (Section::named(section)?, name),
            None => (self.section, key),
        };
        if section == Section::OtherNetwork {
            return Ok(None);
        }
        let may_be_cut_short = comment.is_some() && !uncommented.ends_with(char::is_whitespace);
        ensure!(!(name == "rpcpassword" && may_be_cut_short), "rpcpassword cannot hold a # here");
        ensure!(name != "conf", "conf cannot be set in a configuration file");
        let is_quoted = value.len() > 1
            && ['"', '\''].iter().any(|&it| value.starts_with(it) && value.ends_with(it));
        ensure!(!is_quoted, "write the value of {} without quotes", name.escape_debug());
        Ok(self.setting(section, name, value)?.map(|word| (section, word)))
    }

    fn setting(&mut self, section: Section, name: &str, value: &str) -> Result<Option<String>> {
        let flag = self.ours.find(name);
        if flag.is_none() && self.theirs.find(name).is_some() {
            return Ok(None);
        }
        let word = self.ours.word(name, Some(value))?;
        if let Err(error) = self.ours.command().try_get_matches_from([&word]) {
            bail!(explain(&error));
        }
        // As in Core, the first of a section's values counts, unless the flag makes a list.
        let counts = flag.is_some_and(|(arg, _)| {
            self.seen.insert((section, arg.get_id()))
                || matches!(arg.get_action(), ArgAction::Append)
        });
        Ok(counts.then_some(word))
    }
}

fn split_setting(line: &str) -> Result<(&str, &str)> {
    // The rest of a bad line may be a password, so a fault repeats only its first word.
    let word = line.split(|c: char| c.is_whitespace() || "=:".contains(c)).next().unwrap_or(line);
    let word = word.escape_debug();
    ensure!(!line.starts_with('-'), "write `{word}` without its dash");
    match line.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
        Some((key, value)) if !key.is_empty() && !key.contains([' ', '\t', ':']) => {
            Ok((key, value))
        }
        _ => bail!("`{word}` is not NAME=VALUE; a switch is written NAME=1"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Conf {
        parse(text, &Spelling::of::<crate::daemon::Flags>(), &Spelling::of::<crate::cli::Flags>())
    }

    #[test]
    fn the_regtest_section_outranks_the_top_and_the_first_value_counts() {
        let conf = read(
            "regtest.port = 1 # why\n; note\nport=2\nrpcwait=1\n[main]\nzmq=1\n\
             [ regtest ]\nport=3\nconnect=a\nconnect=b\nnolisten=1\nrpcpassword=x y # z",
        );
        assert_eq!(conf.faults, []);
        assert_eq!(
            conf.words.join(" "),
            "--port=2 --port=1 --connect=a --connect=b --listen=0 --rpcpassword=x y"
        );
    }

    #[test]
    fn each_bad_line_is_named_without_its_secret() {
        for (line, fault) in [
            ("rpcpasword=hunter2", "did you mean -rpcpassword?"),
            ("rpcpassword hunter2", "`rpcpassword` is not NAME=VALUE"),
            ("rpcpassword: hunter2==", "`rpcpassword` is not NAME=VALUE"),
            ("rpcpassword=hunter2#3", "cannot hold a #"),
            ("rpcpassword = \"hunter2\"", "value of rpcpassword without quotes"),
            ("-rpcpassword=hunter2", "write `-rpcpassword` without its dash"),
            ("port=http", "invalid value 'http' for '-port <N>'"),
            ("[regtset]", "[regtset] is not a known section"),
            ("rpcuser=Jos\u{fffd}", "save it as UTF-8"),
        ] {
            let conf = read(&format!("# first\n{line}\n"));
            let [(2, message)] = conf.faults.as_slice() else { panic!("{conf:?}") };
            assert!(message.contains(fault) && !message.contains("hunter2"), "{message}");
            assert!(conf.words.is_empty());
        }
    }
}
