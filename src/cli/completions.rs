//! Shell completions for the flags and for every method in the table.

use clap::{Arg, Command};
use clap_complete::Shell;
use redact_rpc::table::{self, Method};

use super::Flags;
use crate::settings::Spelling;

pub(super) fn script(shell: Shell) -> String {
    let flags = Spelling::of::<Flags>().command();
    let help = Command::new("help").arg(
        Arg::new("command").value_parser(table::methods().map(|it| it.name).collect::<Vec<_>>()),
    );
    let mut command = Command::new("redact-cli")
        .args(flags.get_arguments().filter(|arg| !arg.is_positional()))
        .disable_help_subcommand(true)
        .subcommands(table::methods().filter(|method| method.name != "help").map(subcommand))
        .subcommand(help);
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "redact-cli", &mut script);
    let script = String::from_utf8_lossy(&script).into_owned();
    if shell != Shell::Bash {
        return script;
    }
    // clap offers a flag only with two dashes, and the habit is one.
    let names = flags.get_arguments().filter_map(Arg::get_long);
    let short: String = names.map(|name| format!("-{name} ")).collect();
    script.replacen("opts=\"-", &format!("opts=\"{short}-"), 1)
}

fn subcommand(method: &Method) -> Command {
    let sentence = method.summary.split(". ").next().unwrap_or_default();
    Command::new(method.name).about(sentence.trim_end_matches('.')).disable_help_flag(true)
}
