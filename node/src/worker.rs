use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;
use redact_storage::{StorageError, Store};

use crate::disk_failure::DiskFailure;

/// A thread that does one job on the store, so that validation never waits for it.
pub(crate) struct Worker {
    running: Mutex<Option<(mpsc::SyncSender<()>, JoinHandle<()>)>>,
}

impl Worker {
    /// Starts with a round, for whatever an earlier run left undone. A failure ends it.
    pub(crate) fn start(
        name: &str,
        job: fn(&Store) -> Result<(), StorageError>,
        store: &Store,
        failure: &DiskFailure,
    ) -> Result<Self, StorageError> {
        let (store, failure) = (store.clone(), failure.clone());
        let (requests, requested) = mpsc::sync_channel(1);
        let work = move || {
            while failure.watch(job(&store)).is_ok() && requested.recv().is_ok() {}
        };
        let thread = thread::Builder::new().name(name.into()).spawn(work);
        let thread = thread.map_err(|error| {
            StorageError::Io(format!("cannot start the {name} thread: {error}"))
        })?;
        Ok(Self { running: Mutex::new(Some((requests, thread))) })
    }

    /// Asks for a round. Requests that come during one are served together by the next.
    pub(crate) fn wake(&self) {
        if let Some((requests, _)) = &*self.running.lock() {
            let _already_asked = requests.try_send(());
        }
    }

    /// Finishes the rounds asked for, and ends the thread.
    pub(crate) fn stop(&self) {
        let running = self.running.lock().take();
        if let Some((requests, thread)) = running {
            drop(requests);
            let name = thread.thread().name().map(str::to_owned);
            if thread.join().is_err() {
                tracing::error!(name, "a thread panicked");
            }
        }
    }
}
