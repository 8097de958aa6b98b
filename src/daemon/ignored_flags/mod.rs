//! The flags of Bitcoin Core's that have no job here. Tools that start a node send many of them,
//! so each is accepted with a warning, unless ignoring it would be unsafe.

mod table;

use anyhow::{Result, bail};
use clap::{Arg, ArgMatches, Command};

use self::table::{GROUPS, Group, Treatment};
use crate::settings::IGNORED_HEADING;

/// The flags of the table that were given, each with its last value.
#[derive(Debug)]
pub(super) struct IgnoredFlags(Vec<(&'static str, String)>);

impl IgnoredFlags {
    /// One warning for each flag that has no effect. Values are left out, as one may be a password.
    ///
    /// # Errors
    ///
    /// If a flag asks for something that it would be unsafe to ignore.
    pub(super) fn check(&self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (name, Group { treatment, reason, .. }) in flags() {
            let Some((_, value)) = self.0.iter().find(|(given, _)| *given == name) else {
                continue;
            };
            let is = |words: &[&str]| words.iter().any(|word| value.eq_ignore_ascii_case(word));
            match treatment {
                Treatment::Ignored => warnings.push(format!("-{name} has no effect. {reason}")),
                Treatment::RefusedUnlessOff if !is(&["0", "false", "no", "off"]) => {
                    bail!("-{name} is not supported, and ignoring it would be unsafe. {reason}")
                }
                Treatment::RefusedUnlessOn if !is(&["", "1", "true", "yes", "on"]) => {
                    bail!("-{name}=0 is not supported, and ignoring it would be unsafe. {reason}")
                }
                Treatment::RefusedUnlessOff | Treatment::RefusedUnlessOn => {}
            }
        }
        Ok(warnings)
    }
}

fn flags() -> impl Iterator<Item = (&'static str, &'static Group)> {
    GROUPS.iter().flat_map(|group| group.names().map(move |name| (name, group)))
}

impl clap::Args for IgnoredFlags {
    fn augment_args(command: Command) -> Command {
        command.args(flags().map(|(name, _)| {
            let arg = Arg::new(name).long(name).hide(true).help_heading(IGNORED_HEADING);
            arg.num_args(0..=1).require_equals(true).default_missing_value("1")
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for IgnoredFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |(name, _)| Some((name, matches.get_one::<String>(name)?.clone()));
        Ok(Self(flags().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::{env, fs};

    use super::*;

    const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/core-flags.md");
    const COMMAND: &str = "UPDATE_DOCS=1 cargo test --workspace --lib ignored_flags";

    fn section(heading: &str, is_refused: bool) -> String {
        let groups = GROUPS.iter().filter(|it| (it.treatment != Treatment::Ignored) == is_refused);
        let rows = groups.map(|group| {
            let value = if group.treatment == Treatment::RefusedUnlessOn { "=0" } else { "" };
            let names = Vec::from_iter(group.names().map(|name| format!("`-{name}{value}`")));
            format!("| {} | {} |\n", names.join(", "), group.reason)
        });
        format!("\n## {heading}\n\n| flag | because |\n|---|---|\n{}", String::from_iter(rows))
    }

    #[test]
    fn the_manual_says_what_the_table_says() {
        let page = fs::read_to_string(PATH).unwrap();
        let marker = format!("<!-- The rest is generated from the code: {COMMAND} -->\n");
        let (introduction, written) = page.split_once(&marker).expect("the marker");
        let wanted = section("Refused", true) + &section("Accepted with no effect", false);
        if env::var_os("UPDATE_DOCS").is_some() {
            fs::write(PATH, [introduction, &marker, &wanted].concat()).unwrap();
        } else {
            assert!(written == wanted, "docs/core-flags.md is out of date. Run: {COMMAND}");
        }
    }
}
