use std::collections::hash_map::Entry;

use foldhash::HashMap;
use redact_primitives::{Encode, Txid};

use crate::family::Family;
use crate::key::{KeyBytes, body_key};
use crate::rows::BodyId;
use crate::tables::{Erasures, decode_value, key_bytes};
use crate::{Read, StorageError, Table};

/// Changes that reach the disk together or not at all. They can be read back beforehand.
#[derive(Debug, Default)]
pub struct Batch {
    /// The changes to each family, in the order of [`Family::ALL`].
    changes: [HashMap<KeyBytes, Change>; Family::ALL.len()],
    /// The bodies to erase once the batch is written, each with the transactions that wait for it.
    pub(crate) to_erase: Vec<(BodyId, Vec<Txid>)>,
}

#[derive(Debug)]
pub(crate) enum Change {
    Put(Vec<u8>),
    /// Sets a row that is known to be absent, so that a later deletion cancels it.
    Create(Vec<u8>),
    Delete,
}

impl Change {
    pub(crate) fn value(&self) -> Option<&[u8]> {
        match self {
            Self::Put(value) | Self::Create(value) => Some(value),
            Self::Delete => None,
        }
    }

    pub(crate) fn decode<T: Table>(&self) -> Result<Option<T::Value>, StorageError> {
        self.value().map(decode_value::<T>).transpose()
    }
}

impl Batch {
    /// Sets a row.
    pub fn put<T: Table>(&mut self, key: &T::Key, value: &T::Value) {
        self.change(T::FAMILY, key_bytes::<T>(key), Change::Put(value.to_bytes()));
    }

    /// Sets a row that is a list, or deletes it if the list is empty.
    pub fn put_list<T: Table<Value = Vec<V>>, V>(&mut self, key: &T::Key, list: &Vec<V>) {
        if list.is_empty() { self.delete::<T>(key) } else { self.put::<T>(key, list) }
    }

    /// Sets a row that is absent, such as a new coin. If it is deleted again before it is
    /// written, it never reaches the disk.
    pub fn create<T: Table>(&mut self, key: &T::Key, value: &T::Value) {
        self.change(T::FAMILY, key_bytes::<T>(key), Change::Create(value.to_bytes()));
    }

    /// Deletes a row.
    pub fn delete<T: Table>(&mut self, key: &T::Key) {
        self.change(T::FAMILY, key_bytes::<T>(key), Change::Delete);
    }

    /// Stores a body under an id from [`Store::new_body_id`](crate::Store::new_body_id).
    pub fn put_body(&mut self, id: BodyId, bytes: Vec<u8>) {
        self.change(Family::Bodies, body_key(id), Change::Put(bytes));
    }

    /// Keeps a body from [`Store::write_unclaimed_body`](crate::Store::write_unclaimed_body).
    pub fn claim_body(&mut self, id: BodyId) {
        self.delete::<Erasures>(&id);
    }

    /// Records that a body must be erased, on behalf of the redacted transactions `waiting`.
    /// [`Store::erase`](crate::Store::erase) then erases it.
    pub fn schedule_erasure(&mut self, id: BodyId, waiting: Vec<Txid>) {
        self.put::<Erasures>(&id, &waiting);
        self.to_erase.push((id, waiting));
    }

    /// Another name for [`schedule_erasure`](Self::schedule_erasure).
    pub fn doom_body(&mut self, id: BodyId, waiting: Vec<Txid>) {
        self.schedule_erasure(id, waiting);
    }

    /// Adds the changes of `later`, as if they had been made here.
    pub fn absorb(&mut self, later: Self) {
        for (family, changes) in Family::ALL.into_iter().zip(later.changes) {
            if self.changes[family as usize].is_empty() {
                self.changes[family as usize] = changes;
            } else {
                changes.into_iter().for_each(|(key, change)| self.change(family, key, change));
            }
        }
        self.to_erase.extend(later.to_erase);
    }

    /// How many rows it would write or delete.
    pub fn rows(&self) -> usize {
        self.changes.iter().map(HashMap::len).sum()
    }

    /// Whether it stores a body, or schedules the erasure of one.
    pub fn changes_bodies(&self) -> bool {
        !self.to_erase.is_empty() || !self.of(Family::Bodies).is_empty()
    }

    /// The state that writing this batch to `base` would give.
    pub fn over<'a, R: Read>(&'a self, base: &'a R) -> Layered<'a, R> {
        Layered { newest: self, older: &[], base }
    }

    pub(crate) fn of(&self, family: Family) -> &HashMap<KeyBytes, Change> {
        &self.changes[family as usize]
    }

    fn change(&mut self, family: Family, key: KeyBytes, change: Change) {
        match self.changes[family as usize].entry(key) {
            Entry::Vacant(entry) => _ = entry.insert(change),
            Entry::Occupied(mut earlier) => match (earlier.get(), change) {
                (Change::Create(_), Change::Delete) => _ = earlier.remove(),
                // The earlier change hides a row, which a later deletion must still reach.
                (Change::Put(_) | Change::Delete, Change::Create(value)) => {
                    earlier.insert(Change::Put(value));
                }
                (_, change) => _ = earlier.insert(change),
            },
        }
    }
}

/// Unwritten batches, read through to what lies under them.
#[derive(Debug)]
pub struct Layered<'a, R> {
    newest: &'a Batch,
    older: &'a [&'a Batch],
    base: &'a R,
}

impl<'a, R> Layered<'a, R> {
    /// Puts `older`, oldest first, between the batch and the base.
    pub fn after(self, older: &'a [&'a Batch]) -> Self {
        Self { older, ..self }
    }
}

impl<R: Read> Read for Layered<'_, R> {
    fn get<T: Table>(&self, key: &T::Key) -> Result<Option<T::Value>, StorageError> {
        let bytes = key_bytes::<T>(key);
        let mut batches = std::iter::once(&self.newest).chain(self.older.iter().rev());
        match batches.find_map(|batch| batch.of(T::FAMILY).get(&bytes)) {
            Some(change) => change.decode::<T>(),
            None => self.base.get::<T>(key),
        }
    }
}
