//! The chain's lock, and the ways to change the chain. Each returns once its effects would
//! survive a crash. [`Node`](crate::Node) documents them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Mutex, MutexGuard};
use redact_primitives::{Block, BlockHash, Header, MerkleRoot};
use redact_storage::{StorageError, Store};
use tokio::sync::watch;

use super::accept::BodyArrival;
use super::tree::HeaderId;
use super::upgrade::upgrade;
use super::{
    BlockInfo, Chain, ChainError, ChainHandles, ChainObserver, ChainView, Rejection, WaitingBody,
};
use crate::clock::Clock;
use crate::consensus::{CheckedBlock, ConnectError, Params, check_block};
use crate::disk_failure::{DiskFailure, MaybeDiskError};
use crate::redaction::Policy;

/// How many refusals wait for the next `submit_blocks`, which reports them so that the senders
/// of the bodies can be blamed.
const MAX_KEPT_REJECTIONS: usize = 1024;

/// What became of a block that was not refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Submitted {
    /// It is valid, and joined the active chain. It has left again if it was connected on the way
    /// to a block that failed.
    Connected,
    /// It is kept, but not validated: its branch has too little work, or awaits something.
    Stored,
    /// A body for it was there already.
    Duplicate,
}

/// The chain as the rest of the node uses it. Writers take turns at its one lock, and readers
/// get views.
pub(crate) struct ChainManager {
    chain: Mutex<Chain>,
    handles: Arc<ChainHandles>,
    views: watch::Receiver<Arc<ChainView>>,
    failure: DiskFailure,
    stopping: AtomicBool,
    /// Held for as long as a chain file is imported, so that imports take turns.
    pub(super) importing: Mutex<()>,
}

impl ChainManager {
    /// Loads the chain in `store`, and finishes whatever a crash cut short.
    pub(crate) fn open(
        params: Params,
        policy: Arc<dyn Policy>,
        clock: Clock,
        store: Store,
    ) -> Result<Self, StorageError> {
        let failure = DiskFailure::default();
        let handles = Arc::new(ChainHandles::load(params, policy, clock, store, &failure)?);
        upgrade(&handles)?;
        let mut chain = Chain::open(handles.clone())?;
        chain.settle()?;
        handles.batch_writer.wake();
        if chain.view().has_unchecked_commitments()? {
            tracing::warn!(
                "this data directory followed newer nodes under an earlier release, and may have \
                 missed their redactions: restart with -reindex"
            );
        }
        Ok(Self {
            views: chain.subscribe(),
            chain: Mutex::new(chain),
            handles,
            failure,
            stopping: AtomicBool::new(false),
            importing: Mutex::default(),
        })
    }

    /// Tells `observer` of every move of the tip from now on.
    pub(crate) fn observe(&self, observer: Arc<dyn ChainObserver>) {
        self.chain.lock().observers.push(observer);
    }

    pub(crate) fn view(&self) -> Arc<ChainView> {
        self.views.borrow().clone()
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Arc<ChainView>> {
        let mut views = self.views.clone();
        views.mark_unchanged();
        views
    }

    pub(crate) fn handles(&self) -> &ChainHandles {
        &self.handles
    }

    pub(crate) fn params(&self) -> &Params {
        &self.handles.params
    }

    pub(crate) fn policy(&self) -> &dyn Policy {
        &*self.handles.policy
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.handles.clock
    }

    pub(crate) fn failure(&self) -> &DiskFailure {
        &self.failure
    }

    pub(crate) fn interrupt(&self) {
        self.stopping.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Relaxed)
    }

    pub(crate) fn is_importing(&self) -> bool {
        self.importing.is_locked()
    }

    /// Finishes any erasure and flushes the store. It then runs `last`, while no block can come.
    pub(crate) fn close(
        &self,
        last: impl FnOnce() -> Result<(), StorageError>,
    ) -> Result<(), StorageError> {
        self.interrupt();
        let _no_writer = self.chain.lock();
        self.handles.stop_workers();
        self.failure.check()?;
        self.handles.store.empty_logs()?;
        last()?;
        self.handles.store.merge_small_files()
    }

    /// Changes the chain, settles it, and waits for the disk.
    pub(crate) fn write<T, E: MaybeDiskError>(
        &self,
        change: impl FnOnce(&mut Chain) -> Result<T, E>,
    ) -> Result<T, E> {
        let result = self.write_unsynced(change);
        self.sync()?;
        result
    }

    /// As [`write`](Self::write), for a caller that will [`sync`](Self::sync) before it answers.
    pub(crate) fn write_unsynced<T, E: MaybeDiskError>(
        &self,
        change: impl FnOnce(&mut Chain) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut chain = self.chain.lock();
        self.failure.check()?;
        let result = self.failure.watch(change(&mut chain));
        self.failure.check()?;
        self.failure.watch(chain.settle())?;
        let excess = chain.rejections.len().saturating_sub(MAX_KEPT_REJECTIONS);
        chain.rejections.drain(..excess);
        // The lock goes to the longest waiter, so that a caller in a loop cannot starve the others.
        MutexGuard::unlock_fair(chain);
        result
    }

    pub(crate) fn sync(&self) -> Result<(), StorageError> {
        self.failure.check()?;
        self.failure.watch(self.handles.store.sync())?;
        // The deferred batch is written only now, because the sync would otherwise wait for it too.
        self.handles.batch_writer.wake();
        Ok(())
    }

    /// Runs `read`, which goes through every body, on one consistent chain. If a redaction
    /// changes a body meanwhile, `read` runs again while writers wait.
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

    pub(crate) fn submit_headers(
        &self,
        headers: &[Header],
    ) -> Result<Option<BlockInfo>, ChainError> {
        self.write(|chain| chain.accept_headers(headers))
    }

    pub(crate) fn submit_block(&self, block: Block) -> Result<Submitted, ChainError> {
        let block = check_block(block, self.params())?;
        self.write(|chain| chain.submit(&block))
    }

    pub(crate) fn submit_blocks(
        &self,
        blocks: impl IntoIterator<Item = CheckedBlock>,
    ) -> Result<Vec<Rejection>, StorageError> {
        self.write(|chain| {
            for block in blocks {
                match chain.accept_block(&block) {
                    Ok(_) => chain.activate()?,
                    Err(ConnectError::Rejected(error)) => {
                        chain.rejections.push(Rejection::of(&block.header, error));
                    }
                    Err(ConnectError::Storage(error)) => return Err(error),
                }
            }
            chain.settle()?;
            Ok(std::mem::take(&mut chain.rejections))
        })
    }

    pub(crate) fn invalidate_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.write(|chain| match chain.find(hash)? {
            HeaderId::GENESIS => Err(ChainError::Genesis),
            id => Ok(chain.invalidate(id)?),
        })
    }

    pub(crate) fn reconsider_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.write(|chain| Ok(chain.reconsider(chain.find(hash)?)?))
    }

    pub(crate) fn prefer_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.write(|chain| {
            let (id, mut tree) = (chain.find(hash)?, chain.handles.tree.write());
            if tree[id].work >= tree[chain.tip].work {
                tree.prefer(id);
            }
            Ok(())
        })
    }

    pub(crate) fn waiting_bodies(&self) -> Result<Vec<WaitingBody>, StorageError> {
        if self.handles.tree.read().unproven().next().is_none() {
            return Ok(Vec::new());
        }
        self.write_unsynced(Chain::waiting_bodies)
    }

    pub(crate) fn discard_body(&self, hash: BlockHash) -> Result<bool, StorageError> {
        let Some(block) = self.view().info(hash) else { return Ok(false) };
        Ok(self.discard_bodies(&[(hash, block.header.merkle_root)])? > 0)
    }

    /// Drops, in one batch, those of `copies` that are waiting bodies. Returns how many were.
    pub(crate) fn discard_bodies(
        &self,
        copies: &[(BlockHash, MerkleRoot)],
    ) -> Result<usize, StorageError> {
        self.write(|chain| chain.discard_bodies(copies))
    }
}

impl Drop for ChainManager {
    fn drop(&mut self) {
        self.handles.stop_workers();
    }
}

impl Chain {
    /// Stores `block` and settles on the best chain, without waiting for the disk.
    pub(crate) fn submit(&mut self, block: &CheckedBlock) -> Result<Submitted, ChainError> {
        let earlier = self.rejections.len();
        if self.accept_block(block)? == BodyArrival::Duplicate {
            return Ok(Submitted::Duplicate);
        }
        self.settle()?;
        if let Some(own) = self.rejections[earlier..].iter().position(|it| it.hash == block.hash())
        {
            return Err(self.rejections.remove(earlier + own).error.into());
        }
        let id = self.find(block.hash())?;
        let connected = self.handles.tree.read()[id].row.body.is_some_and(|body| body.validated);
        Ok(if connected { Submitted::Connected } else { Submitted::Stored })
    }

    fn find(&self, hash: BlockHash) -> Result<HeaderId, ChainError> {
        self.handles.tree.read().find(hash).ok_or(ChainError::UnknownBlock(hash))
    }
}
