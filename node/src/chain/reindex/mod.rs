//! Rebuilding a store from the bodies of an old one.
//!
//! First each body that can be read is checked as if a peer had sent it, and copied. The new store
//! is then like one that a crash has left with bodies still to connect, and the chain connects them
//! as at any start. So every script is run, and every vote counted, again.

mod copy;
mod progress;

use std::sync::Arc;

use redact_primitives::{Block, Height};
use redact_storage::tables::Tip;
use redact_storage::{Read, Salvage, StorageError, Store};

pub(crate) use self::progress::ProgressReporter;
pub use self::progress::{ReindexProgress, ReindexStage};
use super::{Chain, ChainHandles, ChainObserver, ChainView};
use crate::clock::Clock;
use crate::consensus::Params;
use crate::disk_failure::DiskFailure;
use crate::redaction::Policy;

/// Fills `new`, which holds only the chain's rules, from `old`. When this returns, `new` has no
/// erasure left to do, and all of it is on the disk.
pub(crate) fn reindex(
    old: Salvage,
    new: &Store,
    params: &Params,
    policy: &Arc<dyn Policy>,
    progress: ProgressReporter,
) -> Result<(), StorageError> {
    let highest = copy::copy_chain(&old, new, params, &progress)?;
    let old_tip = old.get::<Tip>(&()).ok().flatten();
    drop(old);

    progress.begin(ReindexStage::Connecting, highest.0.into());
    let failure = DiskFailure::default();
    let handles =
        ChainHandles::load(params.clone(), policy.clone(), Clock::default(), new.clone(), &failure);
    let handles = Arc::new(handles?);
    let connected = Chain::open(handles.clone()).and_then(|mut chain| {
        // The order in which blocks of equal work came is recorded only by the tip.
        let old_tip = old_tip.and_then(|hash| handles.tree.read().find(hash));
        old_tip.inspect(|&id| handles.tree.write().prefer(id));
        chain.observers.push(Arc::new(progress));
        chain.settle().map(|()| chain.view().tip().height)
    });
    handles.stop_workers();
    let height = connected?;
    failure.check()?;
    new.erase()?;
    new.flush()?;

    tracing::info!("reindexed the chain up to height {height}");
    if height < highest {
        tracing::warn!("blocks up to height {highest} are known: the rest must be fetched again");
    }
    Ok(())
}

impl ChainObserver for ProgressReporter {
    fn block_connected(&self, _: &Arc<Block>, height: Height) {
        self.advance(height.0.into());
    }

    fn block_disconnected(&self, _: &Arc<Block>) {}

    fn settled(&self, _: &Arc<ChainView>) {}
}
