//! `redactd`: opens the node, serves it, and closes it cleanly.

mod chain;
mod chain_files;
mod detach;
mod flags;
mod host;
mod ignored_flags;
mod logging;
mod mempool;
mod notify;
mod notify_flags;
mod peers;
mod plan;
mod process;
mod redaction;
mod reindex;
mod serve;
mod server;
mod signals;
mod tips;
mod wallet;
mod zmq;

use std::fs::DirBuilder;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use redact_node::Config;
use tokio::runtime::Runtime;

pub(crate) use self::flags::Flags;
use self::logging::Log;
use self::plan::Plan;
pub(crate) use self::signals::stop_on_signals;
use crate::addresses::Addresses;
pub use crate::redactd as main;
use crate::settings::{self, Settings};

/// Runs the program.
pub(crate) fn run_program<CliFlags: clap::Parser>() -> ExitCode {
    run::<CliFlags>().unwrap_or_else(|error| {
        // Unlike `eprintln!`, this does not panic when nobody is listening.
        let _ = writeln!(io::stderr(), "Error: {error:#}");
        ExitCode::FAILURE
    })
}

fn run<CliFlags: clap::Parser>() -> Result<ExitCode> {
    let Settings { flags, faults, warnings } = settings::load::<Flags, CliFlags>()?;
    // A mistyped password or voting rule must not pass with a warning.
    ensure!(faults.is_empty(), faults.join("\n       "));

    #[cfg(unix)]
    process::raise_descriptor_limit();
    let script_threads = flags.process.start_script_threads()?;
    if let Some(file) = &flags.chain.files.verifyfile {
        for warning in warnings.iter().chain(&flags.ignored.check()?) {
            writeln!(io::stderr(), "warning: {warning}")?;
        }
        return flags.chain.verify(file);
    }
    let dir = flags.common.network_dir()?;
    if flags.process.is_daemon() {
        let Addresses { pid, rpc, .. } = detach::start(&dir)?;
        writeln!(io::stdout(), "Redactchain is running as process {pid}, at http://{rpc}/")?;
        return Ok(ExitCode::SUCCESS);
    }
    let runtime = Runtime::new()?;
    #[cfg(unix)]
    runtime.block_on(signals::survive_file_size_limit())?;
    let plan = runtime.block_on(Plan::make(&flags, &dir))?;
    create_private_dir(&dir).with_context(|| format!("cannot create {}", dir.display()))?;
    let log = logging::start(&flags.log, &dir)?;
    tracing::info!("Redactchain {} in {}", env!("CARGO_PKG_VERSION"), dir.display());
    warnings.iter().chain(&plan.warnings).for_each(|warning| tracing::warn!("{warning}"));
    tracing::info!("scripts are checked on {script_threads} threads");

    let outcome = run_node(&flags, plan, log, &dir, runtime);
    outcome.inspect_err(|error| tracing::error!("{error:#}"))?;
    tracing::info!("stopped");
    Ok(ExitCode::SUCCESS)
}

fn create_private_dir(dir: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(dir)
}

fn run_node(flags: &Flags, plan: Plan, log: Arc<Log>, dir: &Path, runtime: Runtime) -> Result<()> {
    // The node comes first: it locks the directory, so that a second one replaces no cookie.
    let mut config = Config::new(dir);
    config.mempool = flags.mempool.config();
    // Loading removes the file, so it waits until nothing can refuse the start.
    config.mempool.defer_load = true;
    config.approve_list = flags.redaction.approvelist.clone();
    let node = flags.chain.open(config)?;
    // Scripts wait for the pid file to go before they start the next node, so it goes last.
    let mut _pid_file = None;
    let served = flags.process.write_pid(dir).and_then(|file| {
        _pid_file = file;
        runtime.block_on(serve::serve(flags, plan, log, &node))
    });
    drop(runtime);
    let closed = node.close().context("the node stopped because its store failed");
    drop(node);
    closed.and(served)
}
