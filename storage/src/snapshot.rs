use std::sync::Arc;

use rocksdb::{DB, Direction, IteratorMode, ReadOptions};

use crate::error::from_rocksdb;
use crate::store::handle;
use crate::tables::{decode_key, decode_value, key_bytes};
use crate::{Read, StorageError, Table};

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
pub struct Snapshot(Owned);

impl Snapshot {
    pub(crate) fn of(db: Arc<DB>) -> Self {
        Self(Owned::new(db, |db| db.snapshot()))
    }

    /// Every row of `T`, by ascending key.
    pub fn iter<T: Table>(&self) -> impl Iterator<Item = Row<T>> {
        self.rows::<T>(IteratorMode::Start)
    }

    /// The rows of `T` from `first` on, by ascending key.
    pub fn iter_from<T: Table>(&self, first: T::Key) -> impl Iterator<Item = Row<T>> {
        self.rows::<T>(IteratorMode::From(&key_bytes::<T>(&first), Direction::Forward))
    }

    fn rows<'a, T: Table>(
        &'a self,
        mode: IteratorMode<'_>,
    ) -> impl Iterator<Item = Row<T>> + use<'a, T> {
        let mut options = ReadOptions::default();
        options.set_iterate_lower_bound([T::PREFIX]);
        options.set_iterate_upper_bound([T::PREFIX + 1]);
        options.fill_cache(false);
        let family = handle(self.0.borrow_owner(), T::FAMILY);
        self.0.borrow_dependent().iterator_cf_opt(family, options, mode).map(|row| {
            let (key, value) = row.map_err(from_rocksdb)?;
            Ok((decode_key::<T>(&key)?, decode_value::<T>(&value)?))
        })
    }
}

impl Read for Snapshot {
    fn get<T: Table>(&self, key: &T::Key) -> Result<Option<T::Value>, StorageError> {
        let family = handle(self.0.borrow_owner(), T::FAMILY);
        let value = self.0.borrow_dependent().get_pinned_cf(family, key_bytes::<T>(key));
        value.map_err(from_rocksdb)?.as_deref().map(decode_value::<T>).transpose()
    }
}
