//! The lines of a configuration file.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};
use clap::{ArgAction, Command};

use super::NETWORK;
use super::spelling::{Spelling, UnknownName, explain};

pub(super) const MAX_BYTES: u64 = 1 << 20;
/// Sections that a file copied from Bitcoin Core may have.
const OTHER_NETWORKS: [&str; 4] = ["main", "test", "testnet4", "signet"];

/// A line that has no effect.
#[derive(Debug, PartialEq)]
pub(super) struct Fault {
    pub(super) line: usize,
    pub(super) message: String,
    /// Whether the line is well formed, and only names an unknown flag or section.
    pub(super) is_unknown_name: bool,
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
            name => bail!(UnknownName(format!(
                "[{}] is not a known section; use [{NETWORK}]",
                name.escape_debug()
            ))),
        }
    }
}

/// The settings of one or more files that `ours` knows. Those that only `theirs` knows are
/// passed over.
pub(super) struct Conf<'a> {
    ours: &'a Spelling,
    theirs: &'a Spelling,
    /// Checks each value alone, so that a fault can name its line.
    checker: Command,
    section: Section,
    seen: HashSet<(Section, &'a clap::Id)>,
    settings: Vec<(Section, String)>,
    includes: Vec<String>,
}

impl<'a> Conf<'a> {
    pub(super) fn new(ours: &'a Spelling, theirs: &'a Spelling) -> Self {
        Self {
            ours,
            theirs,
            checker: ours.command(),
            section: Section::Top,
            seen: HashSet::new(),
            settings: Vec::new(),
            includes: Vec::new(),
        }
    }

    /// Adds the lines of one file. As in Core, they rank below those of an earlier file's same
    /// section.
    pub(super) fn add_file(&mut self, text: &str) -> Vec<Fault> {
        self.section = Section::Top;
        let mut faults = Vec::new();
        for (text, line) in text.lines().zip(1..) {
            match self.line(text) {
                Ok(setting) => self.settings.extend(setting),
                Err(error) => faults.push(Fault {
                    line,
                    message: error.to_string(),
                    is_unknown_name: error.is::<UnknownName>(),
                }),
            }
        }
        faults
    }

    /// The files that `includeconf` has named since the last call.
    pub(super) fn take_includes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.includes)
    }

    /// The settings as clap's words. A later one overrides an earlier one.
    pub(super) fn into_words(mut self) -> Vec<String> {
        self.settings.sort_by_key(|&(section, _)| section);
        self.settings.into_iter().map(|(_, word)| word).collect()
    }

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
        // A command is read by the shell, for which quotes have a meaning.
        let is_quoted = value.len() > 1
            && !name.ends_with("notify")
            && ['"', '\''].iter().any(|&it| value.starts_with(it) && value.ends_with(it));
        let is_known = [self.ours, self.theirs].iter().any(|flags| flags.find(name).is_some());
        ensure!(!(is_quoted && is_known), "write the value of {name} without quotes");
        if name == "includeconf" {
            self.includes.push(value.to_owned());
            return Ok(None);
        }
        Ok(self.setting(section, name, value)?.map(|word| (section, word)))
    }

    fn setting(&mut self, section: Section, name: &str, value: &str) -> Result<Option<String>> {
        let flag = self.ours.find(name);
        if flag.is_none() && self.theirs.find(name).is_some() {
            return Ok(None);
        }
        let word = self.ours.word(name, Some(value))?;
        if let Err(error) = self.checker.try_get_matches_from_mut([&word]) {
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

    fn read(text: &str) -> (Vec<String>, Vec<Fault>) {
        let ours = Spelling::of::<crate::daemon::Flags>();
        let theirs = Spelling::of::<crate::cli::Flags>();
        let mut conf = Conf::new(&ours, &theirs);
        let faults = conf.add_file(text);
        (conf.into_words(), faults)
    }

    #[test]
    fn the_regtest_section_outranks_the_top_and_the_first_value_counts() {
        let (words, faults) = read(
            "regtest.port = 1 # why\n; note\nport=2\nrpcwait=1\n[main]\nzmq=1\n\
             [ regtest ]\nport=3\nconnect=a\nconnect=b\nnolisten=1\nrpcpassword=x y # z",
        );
        assert_eq!(faults, []);
        assert_eq!(
            words.join(" "),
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
            let (words, faults) = read(&format!("# first\n{line}\n"));
            let [Fault { line: 2, message, .. }] = &faults[..] else { panic!("{faults:?}") };
            assert!(message.contains(fault) && !message.contains("hunter2"), "{message}");
            assert!(words.is_empty());
        }
    }
}
