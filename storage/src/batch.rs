use foldhash::HashMap;
use redact_primitives::{Encode, Txid};

use crate::family::Family;
use crate::key::{Key, KeyBytes};
use crate::rows::BodyId;
use crate::tables::{Doomed, decode_value, key_bytes};
use crate::{Read, StorageError, Table};

/// Changes that reach the disk together or not at all. They can be read back beforehand.
#[derive(Debug, Default)]
pub struct Batch {
    /// By family, the new value of each key; none deletes it.
    pub(crate) changes: [HashMap<KeyBytes, Option<Vec<u8>>>; Family::ALL.len()],
    pub(crate) doomed: Vec<(BodyId, Vec<Txid>)>,
}

impl Batch {
    /// Sets a row.
    pub fn put<T: Table>(&mut self, key: &T::Key, value: &T::Value) {
        self.changes[T::FAMILY as usize].insert(key_bytes::<T>(key), Some(value.to_bytes()));
    }

    /// Sets a row that is a list, or deletes it if the list is empty.
    pub fn put_list<T: Table<Value = Vec<V>>, V>(&mut self, key: &T::Key, list: &Vec<V>) {
        if list.is_empty() { self.delete::<T>(key) } else { self.put::<T>(key, list) }
    }

    /// Deletes a row.
    pub fn delete<T: Table>(&mut self, key: &T::Key) {
        self.changes[T::FAMILY as usize].insert(key_bytes::<T>(key), None);
    }

    /// Deletes a row that is set only when absent, such as a coin. If this batch set it, it
    /// never reaches the disk.
    pub fn consume<T: Table>(&mut self, key: &T::Key) {
        let (changes, key) = (&mut self.changes[T::FAMILY as usize], key_bytes::<T>(key));
        if let Some(Some(_)) = changes.insert(key.clone(), None) {
            changes.remove(&key);
        }
    }

    /// Stores a body under an id from [`Store::new_body_id`](crate::Store::new_body_id).
    pub fn put_body(&mut self, id: BodyId, bytes: Vec<u8>) {
        self.changes[Family::Bodies as usize].insert(body_key(id), Some(bytes));
    }

    /// Records the duty to erase a body, on behalf of the redacted transactions `waiting`.
    /// [`Store::erase`](crate::Store::erase) carries it out.
    pub fn doom_body(&mut self, id: BodyId, waiting: Vec<Txid>) {
        self.put::<Doomed>(&id, &waiting);
        self.doomed.push((id, waiting));
    }

    /// The state that writing this batch to `base` would give.
    pub fn over<'a, R: Read>(&'a self, base: &'a R) -> Layered<'a, R> {
        Layered { newest: self, older: &[], base }
    }
}

pub(crate) fn body_key(id: BodyId) -> KeyBytes {
    let mut key = KeyBytes::new();
    id.write(&mut key);
    key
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
        match batches.find_map(|batch| batch.changes[T::FAMILY as usize].get(&bytes)) {
            Some(change) => change.as_deref().map(decode_value::<T>).transpose(),
            None => self.base.get::<T>(key),
        }
    }
}
