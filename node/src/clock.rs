use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

/// The time as the node sees it: the system's, unless it is mocked. Clones share the setting.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    /// Zero when not mocked.
    mock: Arc<AtomicU64>,
}

impl Clock {
    /// Seconds since 1970.
    pub fn now(&self) -> u64 {
        match self.mock.load(Ordering::Relaxed) {
            0 => SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs()),
            mock => mock,
        }
    }

    /// Stops the clock at `time`. None, or zero, goes back to the system's.
    pub fn set_mock(&self, time: Option<u64>) {
        self.mock.store(time.unwrap_or(0), Ordering::Relaxed);
    }
}
