//! `redactd`: opens the node, serves it, and closes it cleanly.

mod chain;
mod detach;
mod flags;
mod host;
mod ignored_flags;
mod logging;
mod mempool;
mod notify;
mod peers;
mod plan;
mod process;
mod redaction;
mod server;

use std::fs::DirBuilder;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use redact_node::p2p::Network;
use redact_node::{Config, Node};
use redact_rpc::Service;
use tokio::runtime::Runtime;
use tokio_util::sync::CancellationToken;

pub(crate) use self::flags::Flags;
use self::logging::Log;
use self::notify::Notifier;
use self::plan::Plan;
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
    if let Some(file) = &flags.chain.verifyfile {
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
    runtime.block_on(survive_file_size_limit())?;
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
    config.approve_list = flags.redaction.approvelist.clone();
    let node = flags.chain.open(config)?;
    // Scripts wait for the pid file to go before they start the next node, so it goes last.
    let mut _pid_file = None;
    let served = flags.process.write_pid(dir).and_then(|file| {
        _pid_file = file;
        runtime.block_on(serve(flags, plan, log, &node))
    });
    drop(runtime);
    let closed = node.close().context("the node stopped because its store failed");
    drop(node);
    closed.and(served)
}

/// Makes a write past `ulimit -f` fail as on a full disk, where it would kill the process.
#[cfg(unix)]
async fn survive_file_size_limit() -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    // The handler stays for the life of the process.
    signal(SignalKind::from_raw(libc::SIGXFSZ)).map(drop)
}

async fn serve(flags: &Flags, plan: Plan, log: Arc<Log>, node: &Arc<Node>) -> Result<()> {
    let shutdown = CancellationToken::new();
    stop_on_signals(&shutdown)?;
    tokio::spawn(stop_together(node.clone(), shutdown.clone()));

    let notifier = Notifier::start().context("cannot start a thread")?;
    flags.redaction.follow(node, &notifier, |_txid| {})?;

    let listeners = plan.rpc_listeners;
    let (access, _cookie) = flags.rpc.access(&flags.common)?;
    let network = Arc::new(Network::start(node.clone(), plan.network).await?);
    let service = Service::new(node.clone(), shutdown.clone())
        .with_network(network.clone())
        .with_logging(log);

    let p2p = network.listening().first().copied();
    let addresses = Addresses::of_this_process(listeners[0].local_addr()?, p2p);
    tracing::info!("JSON-RPC and the explorer are at http://{}/", addresses.rpc);
    let _published = addresses.publish(node.dir()).context("cannot write to the data directory")?;
    // Test harnesses wait for these words of Core's.
    tracing::info!("init message: Done loading");

    let import = flags.chain.import(node, &shutdown);
    redact_rpc::server::serve_with(listeners, Arc::new(service), access, flags.rpc.options()).await;
    network.shutdown().await;
    Ok(import.await?)
}

/// A failure of the store stops the program, and stopping interrupts the node's long calls.
async fn stop_together(node: Arc<Node>, shutdown: CancellationToken) {
    shutdown.run_until_cancelled(node.failed()).await;
    shutdown.cancel();
    node.interrupt();
}

/// Makes Ctrl-C and SIGTERM cancel `shutdown`. Call it inside a runtime.
pub(crate) fn stop_on_signals(shutdown: &CancellationToken) -> io::Result<()> {
    #[cfg(unix)]
    let signals = {
        use tokio::signal::unix::{SignalKind, signal};
        [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]
    };
    #[cfg(windows)]
    let signals = [tokio::signal::windows::ctrl_c()?];

    for mut signal in signals {
        let shutdown = shutdown.clone();
        tokio::spawn(async move {
            signal.recv().await;
            shutdown.cancel();
        });
    }
    Ok(())
}
