//! Keeps one index up with the active chain, on a thread of its own.
//!
//! An index is only ever added to. After a reorg, the follower goes over the new branch, whose rows
//! replace or outdate those of the old one. So it never needs the body of a stale block, which a
//! redaction may have deleted.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Condvar, Mutex, MutexGuard};
use redact_primitives::{Block, BlockHash, Height};
use redact_storage::rows::IndexTipRow;
use redact_storage::{Batch, Read, StorageError, Store, Table};

use crate::chain::{ChainObserver, ChainView};
use crate::disk_failure::DiskFailure;

/// A batch ends at this many blocks, or at this much weight.
const BATCH_BLOCKS: usize = 256;
const BATCH_WEIGHT: usize = 16_000_000;
/// A reader waits for an index that is at most this many blocks behind.
const MAX_AWAITED_BLOCKS: u32 = 1000;

/// What one index stores.
pub(super) trait IndexRows: 'static {
    /// The index's name in Bitcoin Core.
    const NAME: &'static str;
    /// Where a restart takes up the work.
    type Tip: Table<Key = (), Value = IndexTipRow>;

    /// Adds to `batch` the rows for `block`, which is at `height` in `view`.
    fn add(
        batch: &mut Batch,
        store: &Store,
        view: &ChainView,
        block: &Block,
        height: Height,
    ) -> Result<(), StorageError>;
}

/// How far an index has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexProgress {
    /// The index's name in Bitcoin Core.
    pub name: &'static str,
    /// Whether it has reached the tip.
    pub is_synced: bool,
    /// The height of the last block that it covers, or 0 if it covers none.
    pub height: Height,
}

pub(super) struct Follower<R> {
    pub(super) store: Store,
    failure: DiskFailure,
    /// What the chain has told. The chain takes this lock, so it is never held over I/O.
    news: Mutex<ChainNews>,
    has_news: Condvar,
    /// Held by whoever adds to the index, which is the thread or a reader who waits.
    cursor: Mutex<Cursor>,
    is_stopping: AtomicBool,
    rows: std::marker::PhantomData<fn() -> R>,
}

struct ChainNews {
    view: Arc<ChainView>,
    /// Whether the thread should look again.
    has_work: bool,
}

/// The index covers the blocks of `view` below `next`.
pub(super) struct Cursor {
    pub(super) view: Arc<ChainView>,
    next: Height,
    /// How many of the chain's withdrawn bodies the index has allowed for.
    withdrawals: usize,
}

impl Cursor {
    /// Where to go on in `view`, for an index that covered the blocks up to `last` when the chain
    /// had withdrawn so many bodies. A forged body gives way to the true one under the same hash.
    fn resume(
        view: Arc<ChainView>,
        last: Option<BlockHash>,
        withdrawals: usize,
    ) -> Result<Self, StorageError> {
        let fork = last.and_then(|last| view.fork_point(last));
        let withdrawn = view.withdrawn_bodies()?;
        let next = match fork.zip(withdrawn.get(withdrawals..)) {
            Some((fork, new)) => new.iter().copied().fold(fork.height + 1, Height::min),
            None => Height::GENESIS,
        };
        Ok(Self { view, next, withdrawals: withdrawn.len() })
    }

    fn last_covered(&self) -> Option<BlockHash> {
        Some(self.view.block_at(self.next.checked_sub(1)?)?.hash)
    }

    fn blocks_behind(&self) -> u32 {
        (self.view.tip().height.0 + 1).saturating_sub(self.next.0)
    }
}

impl<R: IndexRows> Follower<R> {
    pub(super) fn load(
        store: &Store,
        failure: &DiskFailure,
        view: Arc<ChainView>,
    ) -> Result<Self, StorageError> {
        let tip = store.get::<R::Tip>(&())?;
        let withdrawals = tip.map_or(0, |tip| tip.withdrawals as usize);
        let cursor = Cursor::resume(view.clone(), tip.map(|tip| tip.block), withdrawals)?;
        let news = ChainNews { view, has_work: true };
        Ok(Self {
            store: store.clone(),
            failure: failure.clone(),
            news: Mutex::new(news),
            has_news: Condvar::new(),
            cursor: Mutex::new(cursor),
            is_stopping: AtomicBool::new(false),
            rows: std::marker::PhantomData,
        })
    }

    /// The thread's work, until [`stop`](Self::stop) or a failure of the disk.
    pub(super) fn run(&self) {
        loop {
            let is_stopping = || self.is_stopping.load(Ordering::Relaxed);
            let mut news = self.news.lock();
            self.has_news.wait_while(&mut news, |news| !news.has_work && !is_stopping());
            news.has_work = false;
            drop(news);
            let mut cursor = self.cursor.lock();
            if is_stopping() || self.failure.watch(self.take_news(&mut cursor)).is_err() {
                return;
            }
            let Ok(has_advanced) = self.advance(&mut cursor) else { return };
            // A reader who waits for the cursor must not starve while the index is first built.
            MutexGuard::unlock_fair(cursor);
            self.news.lock().has_work |= has_advanced;
        }
    }

    pub(super) fn stop(&self) {
        let _news = self.news.lock();
        self.is_stopping.store(true, Ordering::Relaxed);
        self.has_news.notify_all();
    }

    /// Brings the index to the present tip, unless it is far behind. Nothing is added to the
    /// index while the cursor is held. The flag tells whether it got there.
    pub(super) fn catch_up(&self) -> Result<(MutexGuard<'_, Cursor>, bool), StorageError> {
        let mut cursor = self.cursor.lock();
        self.take_news(&mut cursor)?;
        while cursor.blocks_behind() <= MAX_AWAITED_BLOCKS && self.advance(&mut cursor)? {}
        let is_synced = cursor.blocks_behind() == 0;
        Ok((cursor, is_synced))
    }

    pub(super) fn progress(&self) -> Result<IndexProgress, StorageError> {
        let (cursor, is_synced) = self.catch_up()?;
        let height = cursor.next.checked_sub(1).unwrap_or_default();
        Ok(IndexProgress { name: R::NAME, is_synced, height })
    }

    fn take_news(&self, cursor: &mut Cursor) -> Result<(), StorageError> {
        let view = self.news.lock().view.clone();
        if !Arc::ptr_eq(&view, &cursor.view) {
            *cursor = Cursor::resume(view, cursor.last_covered(), cursor.withdrawals)?;
        }
        Ok(())
    }

    /// Writes one batch, and tells whether there was anything to put in it.
    fn advance(&self, cursor: &mut Cursor) -> Result<bool, StorageError> {
        self.failure.check()?;
        self.failure.watch(self.write_batch(cursor))
    }

    fn write_batch(&self, cursor: &mut Cursor) -> Result<bool, StorageError> {
        let (view, mut batch, mut next, mut weight) =
            (&cursor.view, Batch::default(), cursor.next, 0);
        for height in cursor.next.through(view.tip().height).take(BATCH_BLOCKS) {
            // A body is missing only if a reorg has overtaken the view, and then news will follow.
            // So it will when a good copy replaces a damaged body.
            let read = |hash| match view.block(hash) {
                Err(_) if view.is_damaged(hash) => Ok(None),
                other => other,
            };
            let body = view.block_at(height).map(|info| read(info.hash)).transpose()?;
            let Some(block) = body.flatten().filter(|_| weight < BATCH_WEIGHT) else { break };
            R::add(&mut batch, &self.store, view, &block, height)?;
            (next, weight) = (height + 1, weight + block.weight());
        }
        if next == cursor.next {
            return Ok(false);
        }
        if let Some(last) = next.checked_sub(1).and_then(|height| view.block_at(height)) {
            batch.put::<R::Tip>(&(), &IndexTipRow::new(last.hash, cursor.withdrawals as u32));
        }
        self.store.write(batch)?;
        cursor.next = next;
        Ok(true)
    }
}

impl<R: IndexRows> ChainObserver for Follower<R> {
    fn block_connected(&self, _: &Arc<Block>, _: Height) {}

    fn block_disconnected(&self, _: &Arc<Block>) {}

    fn settled(&self, view: &Arc<ChainView>) {
        *self.news.lock() = ChainNews { view: view.clone(), has_work: true };
        self.has_news.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use redact_primitives::opcodes::OP_1;

    use super::*;
    use crate::index::spenders::SpenderRows;
    use crate::{Config, Node};

    #[test]
    fn a_reader_waits_for_an_index_that_is_at_most_1000_blocks_behind() {
        let dir = tempfile::tempdir().unwrap();
        let node = Node::open(Config::new(dir.path())).unwrap();
        // With genesis, these chains have 1,000 and 1,001 blocks.
        let [near, far] = [999, 1].map(|count| {
            node.generate(count, &[OP_1], u64::MAX).unwrap();
            node.view()
        });
        let is_awaited = |view| {
            let store = &node.context().chain().handles().store;
            let follower = Follower::<SpenderRows>::load(store, &DiskFailure::default(), view);
            follower.unwrap().progress().unwrap().is_synced
        };
        assert_eq!([far, near].map(is_awaited), [false, true]);
    }
}
