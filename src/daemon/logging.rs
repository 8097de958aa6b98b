//! Where the log goes, and how much it says.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use redact_rpc::LogCategories;
use tracing::{Level, Metadata};
use tracing_subscriber::filter::{LevelFilter, dynamic_filter_fn};
use tracing_subscriber::fmt;
use tracing_subscriber::prelude::*;

use crate::settings::path;

/// A log file longer than this is set aside at the next start.
const MAX_LOG_BYTES: u64 = 10 << 20;

/// Each category, and the start of the module paths that log under it. The first match counts.
const CATEGORIES: [(&str, &str); 8] = [
    ("mempool", "redact_node::mempool"),
    ("net", "redact_node::p2p"),
    ("redaction", "redact_node::redaction"),
    ("rpc", "redact_rpc"),
    ("validation", "redact_node::chain"),
    ("wallet", "redact_node::wallet"),
    ("zmq", "redactchain::daemon::zmq"),
    ("other", "redact"),
];

#[derive(Debug, clap::Args)]
pub(super) struct LogFlags {
    /// Log details of everything, or of these categories
    #[arg(long, value_name = "CATEGORY", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "all", value_delimiter = ',')]
    debug: Vec<String>,
    /// Log no details of this category, whatever -debug says; may be repeated
    #[arg(long, value_name = "CATEGORY", value_delimiter = ',')]
    debugexclude: Vec<String>,
    /// The log file, from DIR/regtest; -nodebuglogfile writes none
    #[arg(long, value_name = "FILE", value_parser = path, default_value = "debug.log")]
    debuglogfile: PathBuf,
    /// Log to standard output too
    #[arg(long, default_value = "1")]
    printtoconsole: bool,
}

impl LogFlags {
    pub(super) fn path(&self, network_dir: &Path) -> Option<PathBuf> {
        (self.debuglogfile != Path::new("0")).then(|| network_dir.join(&self.debuglogfile))
    }
}

/// Which categories log their details. They can be switched while the node runs.
pub(super) struct Log {
    detailed: [AtomicBool; CATEGORIES.len()],
    path: Option<PathBuf>,
}

impl Log {
    /// Switches the categories that `name` stands for, and says whether there are any.
    fn switch(&self, name: &str, on: bool) -> bool {
        let name = match name {
            "" | "1" => "all",
            "http" => "rpc",
            "mempoolrej" => "mempool",
            name => name,
        };
        let all = CATEGORIES.iter().zip(&self.detailed);
        let named = all.filter(|((category, _), _)| [category, "all"].contains(&name));
        named.map(|(_, detailed)| detailed.store(on, Ordering::Relaxed)).count() > 0
    }

    fn allows(&self, event: &Metadata) -> bool {
        let category = || CATEGORIES.iter().position(|(_, it)| event.target().starts_with(it));
        *event.level() <= Level::INFO
            || category().is_some_and(|index| self.detailed[index].load(Ordering::Relaxed))
    }
}

impl LogCategories for Log {
    fn list(&self) -> Vec<(&'static str, bool)> {
        let all = CATEGORIES.iter().zip(&self.detailed);
        all.map(|((name, _), detailed)| (*name, detailed.load(Ordering::Relaxed))).collect()
    }

    fn set(&self, name: &str, on: bool) {
        self.switch(name, on);
    }

    fn path(&self) -> Option<PathBuf> {
        self.path.clone()
    }
}

pub(super) fn start(flags: &LogFlags, network_dir: &Path) -> Result<Arc<Log>> {
    let log = Arc::new(Log { detailed: Default::default(), path: flags.path(network_dir) });
    // `-debug=0` cancels the categories before it, such as those in the file.
    let included = flags.debug.rsplit(|name| name == "0" || name == "none").next();
    let mut unknown = Vec::from_iter(included.into_iter().flatten());
    unknown.retain(|name| !log.switch(name, true));
    for name in &flags.debugexclude {
        log.switch(name, false);
    }

    let file = log.path.as_ref().map(|path| {
        open(path).with_context(|| format!("cannot open the log file {}", path.display()))
    });
    let to_file = file.transpose()?.map(|file| layer().with_writer(file));
    let to_console = flags.printtoconsole.then(layer);
    let switches = log.clone();
    let filter = dynamic_filter_fn(move |event, _| switches.allows(event));
    let registry = tracing_subscriber::registry().with(LevelFilter::DEBUG).with(filter);
    registry.with(to_file).with(to_console).try_init()?;
    for name in unknown {
        tracing::warn!("-debug={} has no effect. Nothing is logged under it.", name.escape_debug());
    }
    Ok(log)
}

/// A full disk or a closed pipe is no reason for the node to stop, or to complain at length.
fn layer<S>() -> fmt::Layer<S> {
    fmt::Layer::default().log_internal_errors(false).with_target(false)
}

fn open(path: &Path) -> io::Result<File> {
    if fs::metadata(path).is_ok_and(|file| file.len() > MAX_LOG_BYTES) {
        fs::rename(path, path.with_extension("old"))?;
    }
    File::options().create(true).append(true).open(path)
}
