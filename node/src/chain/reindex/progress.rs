//! Telling the log, and whoever else listens, how far a reindex has got.

use std::sync::mpsc::Sender;

use parking_lot::Mutex;

/// What a reindex is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReindexStage {
    /// It checks the old bodies, and copies them.
    Copying,
    /// It runs their scripts and counts their votes.
    Connecting,
}

impl ReindexStage {
    /// The stage in a few words, for people.
    pub fn description(self) -> &'static str {
        match self {
            Self::Copying => "copying blocks",
            Self::Connecting => "connecting blocks",
        }
    }
}

/// How far a reindex has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReindexProgress {
    /// The stage that it is in.
    pub stage: ReindexStage,
    /// The blocks that this stage has done.
    pub done: u64,
    /// The blocks that this stage has to do, at most.
    pub total: u64,
}

impl ReindexProgress {
    fn permille(self) -> u64 {
        (self.done * 1000).checked_div(self.total).unwrap_or(1000)
    }
}

/// Sends each thousandth of a stage to the listener, and each tenth to the log.
pub(crate) struct ProgressReporter {
    listener: Option<Sender<ReindexProgress>>,
    last: Mutex<ReindexProgress>,
}

impl ProgressReporter {
    pub(crate) fn new(listener: Option<Sender<ReindexProgress>>) -> Self {
        let last = ReindexProgress { stage: ReindexStage::Copying, done: 0, total: 0 };
        Self { listener, last: Mutex::new(last) }
    }

    pub(super) fn begin(&self, stage: ReindexStage, total: u64) {
        let now = ReindexProgress { stage, done: 0, total };
        *self.last.lock() = now;
        self.report(now, true);
    }

    pub(super) fn advance(&self, done: u64) {
        let mut last = self.last.lock();
        let now = ReindexProgress { done, ..*last };
        if now.permille() > last.permille() {
            self.report(now, now.permille() / 100 > last.permille() / 100);
            *last = now;
        }
    }

    fn report(&self, progress: ReindexProgress, is_for_log: bool) {
        let ReindexProgress { stage, done, total } = progress;
        if is_for_log {
            tracing::info!("reindexing: {}, {done} of {total}", stage.description());
        }
        // The reindex goes on whether or not anybody still listens.
        let _ = self.listener.as_ref().map(|listener| listener.send(progress));
    }
}
