//! The flags of the chain: opening it, importing files into it, and verifying a file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use redact_node::chain::{self, ChainFileReader};
use redact_node::consensus::Params;
use redact_node::redaction::{Majority, Parameters, ParametersError};
use redact_node::{Config, Node, OpenError};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::settings::path;

#[derive(Debug, clap::Args)]
pub(super) struct ChainFlags {
    /// Blocks in a vote's window; fixed when the data directory is made [default: 1024]
    #[arg(long, value_name = "N")]
    redactwindow: Option<u32>,
    /// Blocks that make an editTx, and a window's end, stable; fixed likewise [default: 6]
    #[arg(long, value_name = "N")]
    redactdepth: Option<u32>,
    /// Votes that approve, more than half the window; fixed likewise [default: window/2 + 1]
    #[arg(long, value_name = "N")]
    redactthreshold: Option<u32>,
    /// Refuse blocks that do not commit to their payments; fixed likewise [default: 0]
    #[arg(long)]
    requirecommitments: Option<bool>,
    /// Commit to the payments of the blocks that this node mines
    #[arg(long, default_value = "1")]
    commitpayments: bool,
    /// Import a chain file while running; may be repeated
    #[arg(long, value_name = "FILE", value_parser = path)]
    loadblock: Vec<PathBuf>,
    /// Stop once the files of -loadblock are imported
    #[arg(long)]
    stopafterblockimport: bool,
    /// Validate a chain file as offered, print the verdict, and exit with 0 or 1
    #[arg(long, value_name = "FILE", value_parser = path)]
    pub(super) verifyfile: Option<PathBuf>,
    /// Memory for the database's caches and write buffers
    #[arg(long, value_name = "MIB", default_value = "128")]
    dbcache: u32,
    /// Keep BIP158 block filters; the only type is basic
    #[arg(long, value_name = "TYPE", num_args = 0..=1, require_equals = true)]
    #[arg(default_value = "0", default_missing_value = "1", value_parser = ["0", "1", "basic"])]
    blockfilterindex: String,
    /// Keep the spender of each output, for gettxspendingprevout
    #[arg(long)]
    txospenderindex: bool,
    /// End the initial block download once the tip is no older than this
    #[arg(long, value_name = "SECONDS", default_value = "86400")]
    maxtipage: u64,
    /// Stop the clock at this Unix time, as setmocktime does
    #[arg(long, value_name = "TIME")]
    mocktime: Option<u32>,
}

impl ChainFlags {
    fn parameters(&self) -> Result<Parameters> {
        let default = Parameters::default();
        let depth = self.redactdepth.unwrap_or(default.depth());
        let window = self.redactwindow.unwrap_or(default.window());
        Parameters::new(depth, window, self.redactthreshold).map_err(|error| match error {
            ParametersError::Threshold { .. } if self.redactwindow.is_none() => {
                anyhow!("{error}; for another window, give -redactwindow too")
            }
            _ => error.into(),
        })
    }

    /// Fails if a flag contradicts `stored`.
    fn check_against(&self, stored: Parameters) -> Result<()> {
        let (depth, window, threshold) = (stored.depth(), stored.window(), stored.threshold());
        let pairs = [
            (self.redactdepth, depth),
            (self.redactwindow, window),
            (self.redactthreshold, threshold),
        ];
        ensure!(
            pairs.into_iter().all(|(given, stored)| given.is_none_or(|given| given == stored)),
            "this data directory was made with -redactdepth={depth} -redactwindow={window} \
             -redactthreshold={threshold}: give those or none, or use another -datadir"
        );
        Ok(())
    }

    /// Opens the node with `config` and these flags. A voting parameter that no flag gives is the directory's own.
    pub(super) fn open(&self, mut config: Config) -> Result<Arc<Node>> {
        // A threshold that does not suit the default window may suit the directory's.
        match self.parameters() {
            Ok(wanted) => config.policy = Arc::new(Majority(wanted)),
            Err(_) if config.dir.join("chain").exists() => {}
            Err(error) => return Err(error),
        }
        ensure!(
            self.commitpayments || self.requirecommitments != Some(true),
            "-commitpayments=0 would mine only blocks that -requirecommitments refuses"
        );
        config.require_commitments = self.requirecommitments;
        config.commit_payments = self.commitpayments;
        config.db_cache_mib = self.dbcache as usize;
        config.indexes.block_filters = self.blockfilterindex != "0";
        config.indexes.spenders = self.txospenderindex;
        config.max_tip_age = Duration::from_secs(self.maxtipage);
        config.clock.set_mock(self.mocktime.map(u64::from));
        for file in &self.loadblock {
            ChainFileReader::open(file, &config.params).context("-loadblock")?;
        }

        let node = match Node::open(config.clone()) {
            Err(OpenError::OtherPolicy { stored, .. }) => {
                self.check_against(stored)?;
                config.policy = Arc::new(Majority(stored));
                Node::open(config)?
            }
            other => other?,
        };
        let (height, parameters) = (node.view().tip().height, node.policy().parameters());
        self.check_against(parameters)?;
        tracing::info!("the chain is at height {height}; votes have {parameters}");
        Ok(node)
    }

    /// Imports the files of `-loadblock` beside the node's other work.
    pub(super) fn import(&self, node: &Arc<Node>, shutdown: &CancellationToken) -> JoinHandle<()> {
        let (files, node) = (self.loadblock.clone(), node.clone());
        let then_stop = self.stopafterblockimport.then(|| shutdown.clone());
        tokio::task::spawn_blocking(move || {
            files.iter().for_each(|file| import(&node, file));
            then_stop.inspect(|shutdown| shutdown.cancel());
        })
    }

    /// Prints the verdict on `file`.
    pub(super) fn verify(&self, file: &Path) -> Result<ExitCode> {
        let mut params = Params::regtest();
        params.requires_commitments = self.requirecommitments.unwrap_or(false);
        let verdict = chain::verify_file(file, &params, &Majority(self.parameters()?))?;
        match &verdict {
            Ok(height) => writeln!(io::stdout(), "valid: the chain ends at height {height}")?,
            Err(fault) => writeln!(io::stdout(), "invalid: {fault}")?,
        }
        Ok(if verdict.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}

fn import(node: &Node, file: &Path) {
    tracing::info!("importing {file:?}");
    let start = Instant::now();
    let report = match node.import_file(file) {
        Ok(report) => report,
        Err(error) => return tracing::error!("import of {file:?} ended early: {error}"),
    };
    if let Some(first) = report.rejections.first() {
        let (hash, error) = (first.hash, &first.error);
        tracing::warn!("the first block refused is {hash}: {}: {error}", error.reason());
    }
    tracing::info!(
        "import of {file:?} ended: {} blocks read and {} refused in {:.3} s; height {}",
        report.blocks,
        report.refused,
        start.elapsed().as_secs_f64(),
        node.view().tip().height
    );
}
