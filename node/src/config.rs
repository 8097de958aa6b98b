use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use crate::chain::ReindexProgress;
use crate::clock::Clock;
use crate::consensus::Params;
use crate::index::IndexConfig;
use crate::mempool::MempoolConfig;
use crate::redaction::{Majority, Policy};

/// How to run a node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The directory of this network's files, such as `DATADIR/regtest`. It is made if need be.
    pub dir: PathBuf,
    /// The network.
    pub params: Params,
    /// What decides votes. Its parameters are fixed when the directory is made.
    pub policy: Arc<dyn Policy>,
    /// Whether plain blocks are invalid. It is fixed when the directory is made, so none means
    /// the directory's own rule, and for a new directory that of `params`.
    pub require_commitments: Option<bool>,
    /// Whether the blocks that this node mines commit to their payments. Where the chain requires
    /// that, they do in any case.
    pub commit_payments: bool,
    /// Whether to rebuild the store from the blocks that can be read, before the node opens.
    pub reindex: bool,
    /// Who is told how far a reindex has got, besides the log.
    pub reindex_progress: Option<Sender<ReindexProgress>>,
    /// The mebibytes for the database's caches and write buffers; at least 4.
    pub db_cache_mib: usize,
    /// What the mempool accepts and keeps.
    pub mempool: MempoolConfig,
    /// The optional indexes to keep.
    pub indexes: IndexConfig,
    /// The initial block download ends once the tip is no older than this.
    pub max_tip_age: Duration,
    /// A file of SHA-256 hashes. The node votes for proposals that remove only such files.
    pub approve_list: Option<PathBuf>,
    /// The clock.
    pub clock: Clock,
}

impl Config {
    /// The defaults, on regtest, with the files in `dir`.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self {
            dir: dir.into(),
            params: Params::regtest(),
            policy: Arc::new(Majority::default()),
            require_commitments: None,
            commit_payments: true,
            reindex: false,
            reindex_progress: None,
            db_cache_mib: 128,
            mempool: MempoolConfig::default(),
            indexes: IndexConfig::default(),
            max_tip_age: Duration::from_secs(24 * 60 * 60),
            approve_list: None,
            clock: Clock::default(),
        }
    }
}
