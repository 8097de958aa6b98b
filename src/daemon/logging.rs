//! Where the log goes, and how much it says.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt;
use tracing_subscriber::prelude::*;

use crate::settings::path;

/// A log file longer than this is set aside at the next start.
const MAX_LOG_BYTES: u64 = 10 << 20;

#[derive(Debug, clap::Args)]
pub(super) struct LogFlags {
    /// Log details of everything, or of these categories
    #[arg(long, value_name = "CATEGORY", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "all", value_delimiter = ',')]
    debug: Vec<Category>,
    /// The log file, from DIR/regtest; -nodebuglogfile writes none
    #[arg(long, value_name = "FILE", value_parser = path, default_value = "debug.log")]
    debuglogfile: PathBuf,
    /// Log to standard output too
    #[arg(long, default_value = "1")]
    printtoconsole: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Category {
    #[value(alias = "1", alias = "")]
    All,
    #[value(alias = "0")]
    None,
    Mempool,
    Net,
    Redaction,
    #[value(alias = "http")]
    Rpc,
    Validation,
    Wallet,
}

impl Category {
    /// The start of the module paths that log under this category.
    fn target(self) -> Option<&'static str> {
        Some(match self {
            Self::None => return None,
            Self::All => "redact",
            Self::Mempool => "redact_node::mempool",
            Self::Net => "redact_node::p2p",
            Self::Redaction => "redact_node::redaction",
            Self::Rpc => "redact_rpc",
            Self::Validation => "redact_node::chain",
            Self::Wallet => "redact_node::wallet",
        })
    }
}

pub(super) fn start(flags: &LogFlags, network_dir: &Path) -> Result<()> {
    // `-debug=0` cancels the categories before it, such as those in the file.
    let targets = flags.debug.iter().rev().map_while(|category| category.target());
    let filter = Targets::new()
        .with_default(Level::INFO)
        .with_targets(targets.map(|target| (target, Level::DEBUG)));

    let file = (flags.debuglogfile != Path::new("0")).then(|| {
        let path = network_dir.join(&flags.debuglogfile);
        open(&path).with_context(|| format!("cannot open the log file {}", path.display()))
    });
    let to_file = file.transpose()?.map(|file| layer().with_writer(file));
    let to_console = flags.printtoconsole.then(layer);
    Ok(tracing_subscriber::registry().with(filter).with(to_file).with(to_console).try_init()?)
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
