//! The flags of the chain: its rules, its indexes, and opening it.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use redact_node::consensus::Params;
use redact_node::redaction::{Majority, Parameters, ParametersError};
use redact_node::{Config, Node, OpenError};

use super::chain_files::{self, ChainFileFlags};
use super::reindex::ReindexFlags;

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
    #[command(flatten)]
    pub(super) files: ChainFileFlags,
    #[command(flatten)]
    reindex: ReindexFlags,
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

    pub(super) fn has_block_filters(&self) -> bool {
        self.blockfilterindex != "0"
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

    /// Fails if the flags cannot open a node in `dir`, as far as that shows without opening it.
    pub(super) fn check(&self, dir: &Path) -> Result<()> {
        // A threshold that does not suit the default window may suit the directory's.
        if !["chain", "rules.txt"].iter().any(|name| dir.join(name).exists()) {
            self.parameters()?;
        }
        ensure!(
            self.commitpayments || self.requirecommitments != Some(true),
            "-commitpayments=0 would mine only blocks that -requirecommitments refuses"
        );
        self.files.check()
    }

    /// Opens the node with `config` and these flags. A voting parameter that no flag gives is the
    /// directory's own.
    pub(super) fn open(&self, mut config: Config) -> Result<Arc<Node>> {
        if let Ok(wanted) = self.parameters() {
            config.policy = Arc::new(Majority(wanted));
        }
        config.require_commitments = self.requirecommitments;
        config.commit_payments = self.commitpayments;
        config.db_cache_mib = self.dbcache as usize;
        config.indexes.block_filters = self.has_block_filters();
        config.indexes.spenders = self.txospenderindex;
        config.max_tip_age = Duration::from_secs(self.maxtipage);
        config.clock.set_mock(self.mocktime.filter(|&time| time != 0).map(u64::from));

        let open = |config| self.reindex.around(config, Node::open);
        let node = match open(config.clone()) {
            Err(OpenError::OtherPolicy { stored, .. }) => {
                self.check_against(stored)?;
                config.policy = Arc::new(Majority(stored));
                open(config)?
            }
            other => other?,
        };
        let (height, parameters) = (node.view().tip().height, node.policy().parameters());
        self.check_against(parameters)?;
        tracing::info!("the chain is at height {height}; votes have {parameters}");
        Ok(node)
    }

    /// Prints the verdict on `file`.
    pub(super) fn verify(&self, file: &Path) -> Result<ExitCode> {
        let mut params = Params::regtest();
        params.requires_commitments = self.requirecommitments.unwrap_or(false);
        chain_files::verify(file, &params, &Majority(self.parameters()?))
    }
}
