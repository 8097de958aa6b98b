use std::sync::Arc;

use itertools::{EitherOrBoth, Itertools};
use parking_lot::Mutex;
use rocksdb::{DB, Direction, IteratorMode, ReadOptions};

use crate::batch::Change;
use crate::coin_cache::Epoch;
use crate::error::from_rocksdb;
use crate::family::Family;
use crate::key::KeyBytes;
use crate::store::{Memory, stop_counting};
use crate::tables::{decode_key, decode_value, key_bytes};
use crate::{Batch, Read, StorageError, Store, Table};

type Row<T> = Result<(<T as Table>::Key, <T as Table>::Value), StorageError>;
type Borrowed<'a> = rocksdb::Snapshot<'a>;

self_cell::self_cell! {
    struct Owned {
        owner: Arc<DB>,
        #[covariant]
        dependent: Borrowed,
    }
}

/// The tables at one moment.
pub struct Snapshot {
    written: Owned,
    /// The batch that was waiting to be written. It is read first, and `written` may hold it too.
    deferred: Option<Arc<Batch>>,
    epoch: Epoch,
    memory: Arc<Mutex<Memory>>,
}

impl Store {
    /// The tables as they are now, unaffected by later writes. It has no bodies, and holds
    /// no erasure back.
    pub fn snapshot(&self) -> Snapshot {
        // While this is locked, no batch after the deferred one can reach RocksDB.
        let memory = self.memory.lock();
        Snapshot {
            written: Owned::new(self.db.clone(), |db| db.snapshot()),
            deferred: memory.deferred.clone(),
            epoch: memory.coins.epoch(),
            memory: self.memory.clone(),
        }
    }
}

impl Snapshot {
    /// Every row of `T`, by ascending key. An item is an error where the table cannot be read.
    pub fn iter<T: Table>(&self) -> impl Iterator<Item = Row<T>> {
        self.rows::<T>([T::PREFIX].into_iter().collect())
    }

    /// The rows of `T` from `first` on, by ascending key.
    pub fn iter_from<T: Table>(&self, first: T::Key) -> impl Iterator<Item = Row<T>> {
        self.rows::<T>(key_bytes::<T>(&first))
    }

    fn rows<T: Table>(&self, first: KeyBytes) -> impl Iterator<Item = Row<T>> {
        let mut options = ReadOptions::default();
        options.set_iterate_upper_bound([T::PREFIX + 1]);
        options.fill_cache(false);
        let family = T::FAMILY.handle(self.written.borrow_owner());
        let mode = IteratorMode::From(&first, Direction::Forward);
        let written = self.written.borrow_dependent().iterator_cf_opt(family, options, mode);
        let deferred = (self.deferred.iter().flat_map(|batch| batch.of(T::FAMILY)))
            .filter(|(key, _)| key[0] == T::PREFIX && **key >= first)
            .sorted_unstable_by_key(|(key, _)| *key);

        let decode =
            |key: &[u8], value: &[u8]| Ok((decode_key::<T>(key)?, decode_value::<T>(value)?));
        // An error sorts first, so it is reported where it happened.
        written
            .merge_join_by(deferred, |row, (key, _)| {
                row.as_ref().ok().map(|(written, _)| &written[..]).cmp(&Some(key))
            })
            .filter_map(move |found| match found {
                EitherOrBoth::Left(row) => {
                    Some(row.map_err(from_rocksdb).and_then(|(key, value)| decode(&key, &value)))
                }
                EitherOrBoth::Right((key, change)) | EitherOrBoth::Both(_, (key, change)) => {
                    change.value().map(|value| decode(key, value))
                }
            })
    }

    fn deferred_change(&self, family: Family, key: &KeyBytes) -> Option<&Change> {
        self.deferred.as_ref()?.of(family).get(key)
    }
}

impl Read for Snapshot {
    fn get<T: Table>(&self, key: &T::Key) -> Result<Option<T::Value>, StorageError> {
        let key = key_bytes::<T>(key);
        let pinned;
        let value = match self.deferred_change(T::FAMILY, &key) {
            Some(change) => change.value(),
            None => {
                stop_counting();
                let family = T::FAMILY.handle(self.written.borrow_owner());
                let found = self.written.borrow_dependent().get_pinned_cf(family, &key);
                pinned = found.map_err(from_rocksdb)?;
                pinned.as_deref()
            }
        };
        // The cache only saves the writer a read, so a reader does not wait for its lock.
        if T::FAMILY == Family::Coins
            && let Some(coin) = value
            && let Some(mut memory) = self.memory.try_lock()
        {
            memory.coins.offer(self.epoch, key, coin);
        }
        value.map(decode_value::<T>).transpose()
    }
}
