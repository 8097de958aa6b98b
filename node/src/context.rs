use std::path::Path;
use std::sync::Arc;

use crate::chain::{ChainManager, ChainView};
use crate::datadir::DataDir;
use crate::index::Indexes;
use crate::mempool::Mempool;

/// The parts of a node that the wallet and the peer network work with. The data directory stays
/// locked for as long as anything holds this.
pub(crate) struct NodeContext {
    pub(crate) indexes: Indexes,
    pub(crate) chain: ChainManager,
    pub(crate) mempool: Arc<Mempool>,
    // Declared last, so that the lock is released after the chain's threads have ended.
    pub(crate) dir: DataDir,
}

impl NodeContext {
    pub(crate) fn chain(&self) -> &ChainManager {
        &self.chain
    }

    pub(crate) fn view(&self) -> Arc<ChainView> {
        self.chain.view()
    }

    pub(crate) fn mempool(&self) -> &Mempool {
        &self.mempool
    }

    pub(crate) fn indexes(&self) -> &Indexes {
        &self.indexes
    }

    pub(crate) fn dir(&self) -> &Path {
        self.dir.path()
    }
}
