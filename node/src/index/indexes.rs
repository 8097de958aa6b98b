//! The indexes that the operator has turned on, and their threads.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;
use redact_storage::StorageError;

use super::filters::FilterIndex;
use super::follower::{Follower, IndexProgress, IndexRows};
use super::spenders::SpenderIndex;
use crate::chain::ChainManager;

/// Which indexes to keep. One that is turned on later catches up from where it stopped.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct IndexConfig {
    /// Whether to keep the block filters of BIP158.
    pub block_filters: bool,
    /// Whether to keep the spender of each output.
    pub spenders: bool,
}

/// The optional indexes. Validation never waits for them.
#[derive(Debug, Default)]
pub struct Indexes {
    filters: Option<FilterIndex>,
    spenders: Option<SpenderIndex>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Indexes {
    /// Call this before anything can change `chain`.
    pub(crate) fn start(config: IndexConfig, chain: &ChainManager) -> Result<Self, StorageError> {
        let mut indexes = Self::default();
        if config.block_filters {
            indexes.filters = Some(FilterIndex(indexes.follow(chain)?));
        }
        if config.spenders {
            indexes.spenders = Some(SpenderIndex(indexes.follow(chain)?));
        }
        Ok(indexes)
    }

    fn follow<R: IndexRows>(&self, chain: &ChainManager) -> Result<Arc<Follower<R>>, StorageError> {
        let follower =
            Arc::new(Follower::load(&chain.handles().store, chain.failure(), chain.view())?);
        chain.observe(follower.clone());
        let running = follower.clone();
        let thread = thread::Builder::new().name("index".into()).spawn(move || running.run());
        let thread = thread.map_err(|error| {
            StorageError::Io(format!("cannot start the thread of the {}: {error}", R::NAME))
        })?;
        self.threads.lock().push(thread);
        Ok(follower)
    }

    /// The block filters, if they are kept.
    pub fn filters(&self) -> Option<&FilterIndex> {
        self.filters.as_ref()
    }

    /// The spenders of outputs, if they are kept.
    pub fn spenders(&self) -> Option<&SpenderIndex> {
        self.spenders.as_ref()
    }

    /// How far each index has got. It waits for those that are only a little behind.
    ///
    /// # Errors
    ///
    /// If the store cannot be read or written.
    pub fn progress(&self) -> Result<Vec<IndexProgress>, StorageError> {
        let filters = self.filters.iter().map(|index| index.0.progress());
        filters.chain(self.spenders.iter().map(|index| index.0.progress())).collect()
    }

    /// Ends the threads, each after the batch that it is writing.
    pub(crate) fn stop(&self) {
        self.filters.iter().for_each(|index| index.0.stop());
        self.spenders.iter().for_each(|index| index.0.stop());
        for thread in self.threads.lock().drain(..) {
            if thread.join().is_err() {
                tracing::error!("an index's thread panicked");
            }
        }
    }
}

impl Drop for Indexes {
    fn drop(&mut self) {
        self.stop();
    }
}
