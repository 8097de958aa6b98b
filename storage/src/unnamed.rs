//! Checking the bodies against the headers that name them.
//!
//! A body and its header row are written together. But if a write-ahead log is lost, either can
//! have reached a table file without the other.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use crate::rows::BodyId;
use crate::tables::BodiesChecked;
use crate::{Batch, Read, StorageError, Store};

impl Store {
    /// Erases the bodies that are not among `named`, the ids in all header rows, since no redaction
    /// would find those. Returns how many there were. Call it before any body is written.
    ///
    /// # Errors
    ///
    /// [`StorageError::Corrupt`] if the newest of `named` is missing, and as [`erase`](Self::erase).
    pub fn erase_unnamed_bodies(
        &self,
        named: impl IntoIterator<Item = BodyId>,
    ) -> Result<usize, StorageError> {
        let first = self.get::<BodiesChecked>(&())?.unwrap_or(BodyId(0));
        let end = BodyId(self.next_body.load(Ordering::Relaxed));
        let named: BTreeSet<_> = named.into_iter().filter(|&id| id >= first).collect();
        // Bodies reach their files in order, so if any is lost, the newest is.
        if let Some(&newest) = named.last()
            && !self.has_body(newest)?
        {
            let why = "its last blocks are missing, as when a write-ahead log is lost";
            return Err(StorageError::Corrupt(why.into()));
        }

        let (pending, mut batch) = (self.erasures.list(), Batch::default());
        for id in (first.0..end.0).map(BodyId) {
            if !named.contains(&id) && !pending.contains_key(&id) && self.has_body(id)? {
                batch.schedule_erasure(id, Vec::new());
            }
        }
        let count = batch.to_erase.len();
        if first < end {
            batch.put::<BodiesChecked>(&(), &end);
            self.write(batch)?;
        }
        if count > 0 {
            self.erase()?;
        }
        Ok(count)
    }
}
