//! `redact-cli`: makes one call and prints the result, as `bitcoin-cli` does.

mod completions;
mod connection;
mod data;
mod find;
mod flags;
mod generate;
mod params;
mod proposals;
mod review;
mod summary;
mod table;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use redact_rpc::{Code, RpcError, table as methods};
use serde_json::{Value, json};

use self::connection::Connection;
use self::data::Data;
pub(crate) use self::flags::Flags;
use crate::json_text::plain;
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
        flags.find.is_some(),
        flags.review.is_some(),
        flags.explorer,
        flags.demo,
        flags.completions.is_some(),
    ];
    let modes = modes.into_iter().filter(|&mode| mode).count();
    ensure!(
        modes <= 1,
        "give only one of -generate, -getinfo, -proposals, -find, -review, -explorer, -demo and \
         -completions"
    );
    ensure!(flags.explorer || !flags.readonly, "-readonly goes with -explorer");
    let data = Data::read(&flags)?;
    ensure!(data.is_none() || modes == 0 || flags.find.is_some(), data::WRONG_CALL);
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
        generate::run(&node, &words)?
    } else if flags.getinfo {
        ensure!(words.is_empty(), "-getinfo takes no arguments");
        summary::fetch(&node)?.into()
    } else if flags.proposals {
        proposals::fetch(&node, &words)?.into()
    } else if let Some(text) = &flags.find {
        find::fetch(&node, text, data, &words)?.into()
    } else if let Some(id) = &flags.review {
        ensure!(words.is_empty(), "-review takes one id");
        review::fetch(&node, id)?.into()
    } else if flags.explorer {
        ensure!(words.is_empty(), "-explorer takes no arguments; -readonly gives a read-only link");
        let link = node
            .call("createexplorerlink", if flags.readonly { json!([true]) } else { json!([]) })?;
        format!("http://{}{}", node.address()?, plain(&link["path"])).into()
    } else {
        call(&node, &words, data, flags.named)?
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

fn call(node: &Connection, words: &[String], data: Option<Data>, named: bool) -> Result<Value> {
    let Some((method, words)) = words.split_first() else {
        bail!("too few parameters (need at least a method); `redact-cli help` lists the methods");
    };
    let mut words = words.to_vec();
    data.map_or(Ok(()), |data| data.insert(method, &mut words, named))?;
    let convert = if named { params::named } else { params::positional };
    let params = convert(methods::find(method), &words)?;
    node.call(method, params).map_err(|mut error| {
        if let Some(error) = error.downcast_mut::<RpcError>() {
            let advice = advice(method, error);
            error.message.extend(advice.map(|advice| format!("\n{advice}")));
        }
        error
    })
}

/// What to do next, where that depends on this program and so is not in the node's message.
fn advice(method: &str, error: &RpcError) -> Option<String> {
    Some(match error.code {
        Code::INVALID_PARAMETER if error.message.starts_with("hex must be hexadecimal") => {
            format!("To give a text or a file, use `redact-cli -text=TEXT {method}` or -file=PATH.")
        }
        Code::INVALID_PARAMETER if error.message.starts_with("A pocket is") => format!(
            "Several txids go in one list, and a reason by name: \
             `redact-cli -named {method} txid='[\"TXID\", \"TXID\"]' reason='WHY'`."
        ),
        Code::METHOD_NOT_FOUND => {
            match Spelling::nearest(method, methods::methods().map(|m| m.name)) {
                _ if matches!(
                    method,
                    "generate" | "getinfo" | "proposals" | "find" | "review" | "explorer"
                ) =>
                {
                    format!("Try `redact-cli -{method}`.")
                }
                Some(known) if known != method => format!("Did you mean `{known}`?"),
                _ => "`redact-cli help` lists the methods.".into(),
            }
        }
        Code::WALLET_NOT_SPECIFIED => {
            "Name one with -rpcwallet=NAME; `redact-cli listwallets` lists them.".into()
        }
        Code::WALLET_INSUFFICIENT_FUNDS => {
            "On regtest, `redact-cli -generate 101` mines coins that can be spent.".into()
        }
        _ => return None,
    })
}

fn print(result: Value) -> Result<()> {
    let text = match result {
        Value::Null => return Ok(()),
        Value::String(text) => text,
        other => format!("{other:#}"),
    };
    Ok(io::stdout().write_all((text + "\n").as_bytes())?)
}
