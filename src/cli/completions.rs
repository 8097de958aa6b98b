//! Shell completions for the flags and for every method in the table.

use clap::{Arg, Command};
use clap_complete::Shell;
use redact_rpc::table::{self, Method};

use super::Flags;
use crate::settings::Spelling;

pub(super) fn script(shell: Shell) -> String {
    let flags = Spelling::of::<Flags>().command();
    let flags = flags.get_arguments().filter(|arg| !arg.is_positional());
    let names: Vec<_> = table::methods().map(|method| method.name).collect();
    if shell == Shell::Bash {
        // clap's script knows neither flags with one dash nor named parameters.
        return include_str!("completions.bash")
            .replace("@FLAGS@", &flags.filter_map(Arg::get_long).collect::<Vec<_>>().join(" "))
            .replace("@METHODS@", &names.join(" "))
            .replace("@PARAMETERS@", &table::methods().map(params).collect::<Vec<_>>().join(" "));
    }
    let mut command = Command::new("redact-cli")
        .args(flags)
        .disable_help_subcommand(true)
        .subcommands(table::methods().filter(|method| method.name != "help").map(subcommand))
        .subcommand(Command::new("help").arg(Arg::new("command").value_parser(names)));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "redact-cli", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// `METHOD:NAME,NAME`
fn params(method: &Method) -> String {
    let names: Vec<_> = method.params.iter().map(|param| param.name).collect();
    format!("{}:{}", method.name, names.join(","))
}

fn subcommand(method: &Method) -> Command {
    let sentence = method.summary.split(". ").next().unwrap_or_default();
    Command::new(method.name).about(sentence.trim_end_matches('.')).disable_help_flag(true)
}
