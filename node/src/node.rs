use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Mutex, MutexGuard};
use redact_primitives::ProposalId;
use redact_storage::StorageError;
use tokio::sync::watch;

use crate::chain::{Chain, ChainView, Shared};
use crate::consensus::Params;
use crate::datadir::DataDir;
use crate::failure::{Failure, MaybeStorage};
use crate::mempool::Mempool;
use crate::redaction::{Choices, Policy};
use crate::{Clock, Config, OpenError};

/// A running node. Every method blocks, and may be called from any thread.
///
/// Reads go through a [`ChainView`] and never wait. Writers take turns.
pub struct Node {
    chain: Mutex<Chain>,
    shared: Arc<Shared>,
    views: watch::Receiver<Arc<ChainView>>,
    mempool: Arc<Mempool>,
    choices: Choices,
    failure: Failure,
    stopping: AtomicBool,
    /// Held for as long as a chain file is imported.
    pub(crate) importing: Mutex<()>,
    dir: DataDir,
}

impl Node {
    /// Opens the data directory, or makes it, and finishes whatever a crash cut short.
    pub fn open(config: Config) -> Result<Arc<Self>, OpenError> {
        let (dir, store) = DataDir::open(&config)?;
        let failure = Failure::default();
        let choices = Choices::load(&store)?;
        let shared =
            Arc::new(Shared::load(config.params, config.policy, config.clock, store, &failure)?);
        let mut chain = Chain::open(shared.clone())?;
        chain.settle()?;
        shared.scribe.wake();
        let mempool = Arc::new(Mempool::new(config.mempool, chain.view(), &shared));
        mempool.load(dir.path())?;
        chain.observe(mempool.clone());

        Ok(Arc::new(Self {
            views: chain.subscribe(),
            chain: Mutex::new(chain),
            shared,
            mempool,
            choices,
            failure,
            stopping: AtomicBool::new(false),
            importing: Mutex::default(),
            dir,
        }))
    }

    /// The active chain, as of now.
    pub fn view(&self) -> Arc<ChainView> {
        self.views.borrow().clone()
    }

    /// Gives each new view. A slow reader skips to the latest.
    pub fn subscribe(&self) -> watch::Receiver<Arc<ChainView>> {
        let mut views = self.views.clone();
        views.mark_unchanged();
        views
    }

    /// The transactions that wait for a block.
    pub fn mempool(&self) -> &Mempool {
        &self.mempool
    }

    /// The network's parameters.
    pub fn params(&self) -> &Params {
        &self.shared.params
    }

    /// What decides votes.
    pub fn policy(&self) -> &dyn Policy {
        &*self.shared.policy
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        &self.shared.clock
    }

    /// The directory of this network's files.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// Makes this node's blocks vote for `id` in any window that it has, or stop. The choice is
    /// kept across restarts.
    pub fn set_vote(&self, id: ProposalId, vote: bool) -> Result<(), StorageError> {
        self.failure.watch(self.choices.set(&self.shared.store, id, vote))
    }

    /// Whether the operator has chosen to vote for `id`.
    pub fn is_voting(&self, id: ProposalId) -> bool {
        self.choices.contains(id)
    }

    /// The chosen proposals for which a vote in the block after `view`'s tip would count.
    pub fn votes_for_next_block(&self, view: &ChainView) -> Vec<ProposalId> {
        self.choices.due(view)
    }

    /// Resolves if the disk fails. The node then refuses every write, and should be closed.
    pub async fn failed(&self) -> StorageError {
        self.failure.wait().await
    }

    /// Tells long calls, such as an import, to return early.
    pub fn interrupt(&self) {
        self.stopping.store(true, Ordering::Relaxed);
    }

    /// Finishes any erasure, and leaves the files ready for a quick start. Dropping the node
    /// without this loses no block.
    pub fn close(&self) -> Result<(), StorageError> {
        self.interrupt();
        let _no_writer = self.chain.lock();
        self.shared.stop_workers();
        self.failure.check()?;
        self.shared.store.flush()?;
        self.mempool.save(self.dir())
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Relaxed)
    }

    pub(crate) fn shared(&self) -> &Shared {
        &self.shared
    }

    pub(crate) fn scratch_dir(&self) -> PathBuf {
        self.dir.scratch()
    }

    /// Changes the chain, settles it, and waits for the disk.
    pub(crate) fn write<T, E: MaybeStorage>(
        &self,
        change: impl FnOnce(&mut Chain) -> Result<T, E>,
    ) -> Result<T, E> {
        let result = self.write_unsynced(change);
        self.sync()?;
        result
    }

    /// As [`write`](Self::write), for a caller that will [`sync`](Self::sync) before it answers.
    pub(crate) fn write_unsynced<T, E: MaybeStorage>(
        &self,
        change: impl FnOnce(&mut Chain) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut chain = self.chain.lock();
        self.failure.check()?;
        let result = self.failure.watch(change(&mut chain));
        self.failure.check()?;
        self.failure.watch(chain.settle())?;
        chain.take_rejections();
        // A caller that comes straight back must not starve the others.
        MutexGuard::unlock_fair(chain);
        result
    }

    pub(crate) fn sync(&self) -> Result<(), StorageError> {
        self.failure.check()?;
        self.failure.watch(self.shared.store.sync())?;
        // Any sooner, and the sync would wait for the deferred batch too.
        self.shared.scribe.wake();
        Ok(())
    }

    /// Runs `read`, which goes through every body, on one consistent chain. If a redaction
    /// overtakes it, it runs again while writers wait.
    pub(crate) fn read_whole_chain<T>(&self, read: impl Fn(&ChainView) -> T) -> T {
        let rewrites = || self.chain.lock().rewrites;
        let before = rewrites();
        let result = read(&self.view());
        if rewrites() == before {
            return result;
        }
        let chain = self.chain.lock();
        read(&chain.view())
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.shared.stop_workers();
    }
}

impl std::fmt::Debug for Node {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Node").field("dir", &self.dir()).finish_non_exhaustive()
    }
}
