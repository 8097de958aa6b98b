//! `redact-cli`: makes one call and prints the result, as `bitcoin-cli` does.

mod completions;
mod connection;
mod flags;
mod params;
mod proposals;
mod summary;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use redact_rpc::{Code, RpcError, table};
use serde_json::{Value, json};

use self::connection::Connection;
pub(crate) use self::flags::Flags;
pub use crate::redact_cli as main;
use crate::settings::{self, Settings, Spelling, text};

/// Room for the longest request that the server takes, in UTF-16.
const MAX_STDIN_BYTES: u64 = 2 * redact_rpc::server::limits::MAX_BODY_BYTES as u64;

/// Runs the program.
pub(crate) fn run_program<DaemonFlags: clap::Parser>() -> ExitCode {
    let Err(error) = run::<DaemonFlags>() else { return ExitCode::SUCCESS };
    if let Some(RpcError { code, message, .. }) = error.downcast_ref() {
        eprintln!("error code: {}\nerror message:\n{message}", code.0);
        // Core's exit status is the code without its sign, of which a byte survives.
        return ExitCode::from((code.0.unsigned_abs() as u8).max(1));
    }
    // A reader such as `head` that has seen enough is no cause for a message.
    if error
        .downcast_ref()
        .is_none_or(|error: &io::Error| error.kind() != io::ErrorKind::BrokenPipe)
    {
        eprintln!("error: {error:#}");
    }
    ExitCode::FAILURE
}

fn run<DaemonFlags: clap::Parser>() -> Result<()> {
    let Settings { flags, faults, .. } = settings::load::<Flags, DaemonFlags>()?;
    // Only a warning, so that a slip in the file does not lock anyone out of a running node.
    faults.iter().for_each(|fault| eprintln!("warning: {fault}"));

    let modes = [
        flags.generate,
        flags.getinfo,
        flags.proposals,
        flags.explorer,
        flags.demo,
        flags.completions.is_some(),
    ];
    ensure!(
        modes.into_iter().filter(|&mode| mode).count() <= 1,
        "give only one of -generate, -getinfo, -proposals, -explorer, -demo and -completions"
    );
    if let Some(shell) = flags.completions {
        return Ok(io::stdout().write_all(completions::script(shell).as_bytes())?);
    }
    if flags.demo {
        return crate::demo::run(&flags.words);
    }
    refuse_late_flags(&flags.words)?;

    let (password, words) = read_stdin(&flags)?;
    let node = Connection::new(&flags, password);
    print(if flags.generate {
        generate(&node, &words)?
    } else if flags.getinfo {
        ensure!(words.is_empty(), "-getinfo takes no arguments");
        summary::fetch(&node)?.into()
    } else if flags.proposals {
        proposals::fetch(&node, &words)?.into()
    } else if flags.explorer {
        ensure!(words.is_empty(), "-explorer takes no arguments");
        let link = node.call("createexplorerlink", json!([]))?;
        format!("http://{}{}", node.address()?, plain(&link["path"])).into()
    } else {
        call(&node, &words, flags.named)?
    })
}

fn refuse_late_flags(words: &[String]) -> Result<()> {
    let spelling = Spelling::of::<Flags>();
    for word in words.iter().filter(|word| word.starts_with('-')) {
        let name = word.trim_start_matches('-').split('=').next().unwrap_or_default();
        ensure!(spelling.find(name).is_none(), "put -{name} before `{}`", words[0]);
    }
    Ok(())
}

/// The password, if it comes from there, and all the words of the call.
fn read_stdin(flags: &Flags) -> Result<(Option<String>, Vec<String>)> {
    let mut words = flags.words.clone();
    let password = match flags.stdinrpcpass.then(|| io::stdin().lines().next()) {
        Some(Some(line)) => Some(line?),
        Some(None) => bail!("-stdinrpcpass needs a line on standard input"),
        None => None,
    };
    if flags.stdin {
        let input = text::read(io::stdin(), MAX_STDIN_BYTES)?;
        ensure!(!input.contains(char::REPLACEMENT_CHARACTER), "standard input is not text");
        params::append_lines(&mut words, &input);
    }
    Ok((password, words))
}

fn call(node: &Connection, words: &[String], named: bool) -> Result<Value> {
    let Some((method, words)) = words.split_first() else {
        bail!("too few parameters (need at least a method); `redact-cli help` lists the methods");
    };
    let convert = if named { params::named } else { params::positional };
    node.call(method, convert(table::find(method), words)?).map_err(|mut error| {
        if let Some(error) = error.downcast_mut::<RpcError>() {
            error.message.extend(advice(method, error.code).map(|advice| format!("\n{advice}")));
        }
        error
    })
}

/// What to do next, where that depends on this program and so is not in the node's message.
fn advice(method: &str, code: Code) -> Option<String> {
    Some(match code {
        Code::METHOD_NOT_FOUND => match Spelling::nearest(method, table::methods().map(|m| m.name))
        {
            _ if matches!(method, "generate" | "getinfo") => format!("Try `redact-cli -{method}`."),
            Some(known) if known != method => format!("Did you mean `{known}`?"),
            _ => "`redact-cli help` lists the methods.".into(),
        },
        Code::WALLET_NOT_SPECIFIED => {
            "Name one with -rpcwallet=NAME; `redact-cli listwallets` lists them.".into()
        }
        Code::WALLET_INSUFFICIENT_FUNDS => {
            "On regtest, `redact-cli -generate 101` mines coins that can be spent.".into()
        }
        _ => return None,
    })
}

fn generate(node: &Connection, words: &[String]) -> Result<Value> {
    ensure!(words.len() <= 2, "too many arguments (maximum 2 for nblocks and maxtries)");
    let mut params = words.iter().map(|word| params::json(word)).collect::<Result<Vec<_>>>()?;
    if params.is_empty() {
        params.push(json!(1));
    }
    ensure!(params[0].as_u64() > Some(0), "the number of blocks must be an integer above zero");
    let address = node.call("getnewaddress", json!([]))?;
    params.insert(1, address.clone());
    Ok(json!({"address": address, "blocks": node.call("generatetoaddress", params.into())?}))
}

fn print(result: Value) -> Result<()> {
    let text = match result {
        Value::Null => return Ok(()),
        Value::String(text) => text,
        other => format!("{other:#}"),
    };
    Ok(io::stdout().write_all((text + "\n").as_bytes())?)
}

/// A value as it stands in a line of text.
pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
