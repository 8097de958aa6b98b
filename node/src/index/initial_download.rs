//! Whether the node is still catching up with the network.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use redact_primitives::{Block, Height};

use crate::chain::{ChainObserver, ChainView};
use crate::clock::Clock;

/// As in Bitcoin Core, the initial download ends the first time that the tip is recent, and does
/// not start again before a restart.
pub(crate) struct InitialDownload {
    max_tip_age: Duration,
    clock: Clock,
    has_ended: AtomicBool,
}

impl InitialDownload {
    pub(crate) fn new(max_tip_age: Duration, clock: Clock, view: &ChainView) -> Arc<Self> {
        let download = Arc::new(Self { max_tip_age, clock, has_ended: false.into() });
        download.is_running(view);
        download
    }

    /// Ends the download if the tip of `view` is recent, and tells whether it goes on.
    pub(crate) fn is_running(&self, view: &ChainView) -> bool {
        let age = self.clock.now().saturating_sub(view.tip().header.time.into());
        let is_recent = age <= self.max_tip_age.as_secs();
        !(self.has_ended.fetch_or(is_recent, Ordering::Relaxed) || is_recent)
    }
}

impl ChainObserver for InitialDownload {
    fn block_connected(&self, _: &Arc<Block>, _: Height) {}

    fn block_disconnected(&self, _: &Arc<Block>) {}

    fn settled(&self, view: &Arc<ChainView>) {
        self.is_running(view);
    }
}
