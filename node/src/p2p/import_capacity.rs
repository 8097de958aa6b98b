//! Limits the memory of the bodies that are on their way from the sockets to the chain.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// The bytes of memory that those bodies may take together.
const CAPACITY: usize = 64_000_000;
/// While they take more than this, no further bodies are asked for.
const BACKLOG: usize = 24_000_000;
/// A body takes at most this many times its encoded size when it is decoded.
const EXPANSION: usize = 8;
/// The bytes that a body is charged on top of its own memory, for its place in the queues.
const OVERHEAD: usize = 2_000;

/// One permit of the semaphore is one byte.
pub(super) struct ImportCapacity(Arc<Semaphore>);

/// One body's part of the capacity, which is freed when this is dropped.
pub(super) struct ImportPermit(Option<OwnedSemaphorePermit>);

impl ImportCapacity {
    pub(super) fn new() -> Self {
        Self(Arc::new(Semaphore::new(CAPACITY)))
    }

    /// Waits until there is room for the most that a message of `size` bytes can decode to.
    pub(super) async fn reserve_for_decoding(&self, size: usize) -> ImportPermit {
        let bytes = (OVERHEAD + EXPANSION * size).min(CAPACITY);
        // Acquiring fails only on a closed semaphore, and this one is never closed.
        ImportPermit(self.0.clone().acquire_many_owned(bytes as u32).await.ok())
    }

    pub(super) fn is_backlogged(&self) -> bool {
        CAPACITY - self.0.available_permits() > BACKLOG
    }
}

impl ImportPermit {
    /// Frees what was reserved beyond the `memory` that the decoded body takes.
    pub(super) fn shrink_to(&mut self, memory: usize) {
        if let Some(permit) = &mut self.0 {
            drop(permit.split(permit.num_permits().saturating_sub(OVERHEAD + memory)));
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn a_body_reserves_its_worst_case_and_keeps_what_it_takes() {
        let capacity = ImportCapacity::new();
        let reserve = |size| capacity.reserve_for_decoding(size).now_or_never();
        let mut longest = reserve(16_000_000).unwrap();
        assert!(reserve(0).is_none());
        longest.shrink_to(BACKLOG - OVERHEAD + 1);
        assert!(capacity.is_backlogged());
        longest.shrink_to(BACKLOG - OVERHEAD);
        assert!(!capacity.is_backlogged());
        let fitting = (CAPACITY - BACKLOG - OVERHEAD) / EXPANSION;
        assert!(reserve(fitting + 1).is_none() && reserve(fitting).is_some());
    }
}
