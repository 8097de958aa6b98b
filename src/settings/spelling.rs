//! Core's ways to write a flag: one dash or two, `-flag=0`, `-noflag`.

use std::any::TypeId;
use std::fmt;

use anyhow::{Result, bail, ensure};
use clap::builder::{BoolishValueParser, TypedValueParser};
use clap::{Arg, ArgAction, Command, Parser};

/// The flags that take a value, and for which the value 0 means none.
const NEGATABLE: &[&str] = &[
    "blockfilterindex",
    "conf",
    "connect",
    "debug",
    "debuglogfile",
    "pid",
    "rpccookiefile",
    "wallet",
];
/// Marks the flags that have no job here. Each may have a value or not, and may be negated.
pub(crate) const IGNORED_HEADING: &str = "Bitcoin Core's, with no effect";
/// The switches that words may follow, so that `-generate=5` can only mean `-generate 5`.
const TAKE_OPERANDS: [&str; 3] = ["demo", "generate", "proposals"];
/// How alike two names must be for one to be suggested for the other, from 0 to 1.
const LEAST_SIMILARITY: f64 = 0.8;

/// The complaint about a name that no flag or section has.
#[derive(Debug)]
pub(super) struct UnknownName(pub(super) String);

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UnknownName {}

/// A program's flags, and the translation of Core's spellings into clap's.
pub(crate) struct Spelling(Command);

impl Spelling {
    pub(crate) fn of<T: Parser>() -> Self {
        let command = T::command().no_binary_name(true).args_override_self(true);
        Self(command.mut_args(|arg| if is_switch(&arg) { accept_zero_or_one(arg) } else { arg }))
    }

    pub(crate) fn command(&self) -> Command {
        self.0.clone()
    }

    /// The flag that `name` sets, and whether `name` is its negation.
    pub(crate) fn find(&self, name: &str) -> Option<(&Arg, bool)> {
        let named = |name| self.0.get_arguments().find(|arg| arg.get_long() == Some(name));
        named(name).map(|arg| (arg, false)).or_else(|| {
            let name = name.strip_prefix("no")?;
            named(name)
                .filter(|arg| is_switch(arg) || is_ignored(arg) || NEGATABLE.contains(&name))
                .zip(Some(true))
        })
    }

    /// One setting as clap's `--name=value`.
    pub(super) fn word(&self, name: &str, value: Option<&str>) -> Result<String> {
        let Some((arg, negated)) = self.find(name) else { bail!(UnknownName(self.unknown(name))) };
        let long = arg.get_long().unwrap_or(name);
        Ok(match (value, negated) {
            (None | Some("" | "1"), true) => format!("--{long}=0"),
            (Some("0"), true) if is_switch(arg) || is_ignored(arg) => format!("--{long}=1"),
            (Some(_), true) => bail!("-{name} takes no value"),
            (Some(""), false) if is_switch(arg) => format!("--{long}"),
            (Some(value), false) => format!("--{long}={value}"),
            (None, false) => format!("--{long}"),
        })
    }

    /// The command line as clap's words. As in Core, flags end at the first other word.
    pub(super) fn command_line(&self, args: Vec<String>) -> Result<Vec<String>> {
        let (mut words, mut operands) = (Vec::new(), Vec::new());
        let mut args = args.into_iter().peekable();
        while let Some(arg) = args.next_if(|arg| arg.starts_with('-')) {
            let flag = arg.strip_prefix("--").unwrap_or(&arg[1..]);
            words.push(match flag.split_once('=') {
                Some((name, value)) if self.is_misused_switch(name, value) => {
                    ensure!(
                        TAKE_OPERANDS.contains(&name),
                        "-{name} is a switch, so its value can only be 0 or 1"
                    );
                    operands.push(value.to_owned());
                    self.word(name, None)?
                }
                Some((name, value)) => self.word(name, Some(value))?,
                None if flag.is_empty() => break,
                None if matches!(flag, "h" | "?" | "help" | "help-debug") => "--help".into(),
                None if matches!(flag, "V" | "version") => "--version".into(),
                None => {
                    let value =
                        args.next_if(|next| self.needs_value(flag) && !next.starts_with('-'));
                    self.word(flag, value.as_deref())?
                }
            });
        }
        words.push("--".into());
        words.extend(operands.into_iter().chain(args));
        Ok(words)
    }

    /// Whether `name` is a switch, and `value` is no way to say on or off.
    fn is_misused_switch(&self, name: &str, value: &str) -> bool {
        let switch = self.find(name).filter(|(arg, negated)| is_switch(arg) && !negated);
        let parses = |(arg, _)| {
            BoolishValueParser::new().parse_ref(&self.0, Some(arg), value.as_ref()).is_ok()
        };
        !value.is_empty() && switch.is_some_and(|switch| !parses(switch))
    }

    fn needs_value(&self, name: &str) -> bool {
        self.find(name).is_some_and(|(arg, negated)| {
            !negated && (is_ignored(arg) || !arg.is_require_equals_set())
        })
    }

    fn unknown(&self, name: &str) -> String {
        let names = self.0.get_arguments().filter_map(Arg::get_long);
        let advice = match Self::nearest(name, names) {
            Some(known) => format!("did you mean -{known}?"),
            None => format!("`{} -help` lists them", self.0.get_name()),
        };
        format!("-{} is not a known flag; {advice}", name.escape_debug())
    }

    /// The one of `names` that `typed` is most likely a slip for.
    pub(crate) fn nearest<'a>(
        typed: &str,
        names: impl Iterator<Item = &'a str>,
    ) -> Option<&'a str> {
        let typed = typed.to_lowercase();
        let scored = names.map(|name| (strsim::normalized_damerau_levenshtein(&typed, name), name));
        let best = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (best.0 >= LEAST_SIMILARITY).then_some(best.1)
    }
}

fn is_ignored(arg: &Arg) -> bool {
    arg.get_help_heading() == Some(IGNORED_HEADING)
}

fn is_switch(arg: &Arg) -> bool {
    arg.get_value_parser().type_id() == TypeId::of::<bool>()
        || matches!(arg.get_action(), ArgAction::SetTrue)
}

fn accept_zero_or_one(arg: Arg) -> Arg {
    let is_off_by_default =
        matches!(arg.get_action(), ArgAction::SetTrue) && arg.get_default_values().is_empty();
    let arg = if is_off_by_default { arg.default_value("0").hide_default_value(true) } else { arg };
    arg.action(ArgAction::Set)
        .value_parser(BoolishValueParser::new())
        .value_name("0|1")
        .hide_possible_values(true)
        .num_args(0..=1)
        .require_equals(true)
        .default_missing_value("1")
}

/// clap's complaint on one line, without the usage that follows it.
pub(super) fn explain(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines().take_while(|line| !line.is_empty());
    lines.map(str::trim).collect::<Vec<_>>().join(" ").replace("'--", "'-")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translate(line: &str) -> Result<String> {
        let args = line.split(' ').map(str::to_owned).collect();
        Ok(Spelling::of::<crate::daemon::Flags>().command_line(args)?.join(" "))
    }

    #[test]
    fn cores_spellings_become_claps() {
        for (typed, meant) in [
            ("-port=1 --port=2 -port 3", "--port=1 --port=2 --port=3 --"),
            ("-listen -nolisten -listen=0", "--listen --listen=0 --listen=0 --"),
            ("-nolisten=0 -listen= -noconnect", "--listen=1 --listen --connect=0 --"),
            ("-rpcpassword=a=b -debug word -port=1", "--rpcpassword=a=b --debug -- word -port=1"),
        ] {
            assert_eq!(translate(typed).unwrap(), meant);
        }
    }

    #[test]
    fn an_unknown_flag_is_named_with_its_likely_meaning() {
        let error = translate("-rpcprot=1").unwrap_err().to_string();
        assert_eq!(error, "-rpcprot is not a known flag; did you mean -rpcport?");
        assert!(translate("-norpcuser").is_err());
    }
}
