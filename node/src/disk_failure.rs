use redact_storage::StorageError;
use tokio::sync::watch;

/// The first failure to write. Memory and disk may then disagree, so the node takes no more
/// writes and asks to be stopped; the disk alone is always consistent.
#[derive(Clone, Debug, Default)]
pub(crate) struct DiskFailure(watch::Sender<Option<StorageError>>);

/// An error type of which some values mean that the disk has failed.
pub(crate) trait MaybeDiskError: From<StorageError> {
    fn storage(&self) -> Option<&StorageError>;
}

impl MaybeDiskError for StorageError {
    fn storage(&self) -> Option<&StorageError> {
        Some(self)
    }
}

impl DiskFailure {
    /// Passes `result` on, noting it if the disk failed.
    pub(crate) fn watch<T, E: MaybeDiskError>(&self, result: Result<T, E>) -> Result<T, E> {
        if let Some(error) = result.as_ref().err().and_then(E::storage) {
            self.0.send_if_modified(|first| {
                first.is_none() && first.replace(error.clone()).is_none()
            });
        }
        result
    }

    pub(crate) fn check(&self) -> Result<(), StorageError> {
        self.0.borrow().clone().map_or(Ok(()), Err)
    }

    pub(crate) async fn wait(&self) -> StorageError {
        let mut first = self.0.subscribe();
        loop {
            if let Some(error) = first.borrow_and_update().clone() {
                return error;
            }
            // Cannot fail: `self` is a sender.
            let _ = first.changed().await;
        }
    }
}
