//! The column families. Each has its own write buffer and table files, and they share the logs.

use rocksdb::{ColumnFamily, DB};

/// A column family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// The small tables.
    Index,
    Coins,
    Transactions,
    Undo,
    /// The only family that holds redactable data.
    Bodies,
}

impl Family {
    pub(crate) const ALL: [Self; 5] =
        [Self::Index, Self::Coins, Self::Transactions, Self::Undo, Self::Bodies];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Index => "default",
            Self::Coins => "coins",
            Self::Transactions => "transactions",
            Self::Undo => "undo",
            Self::Bodies => "bodies",
        }
    }

    pub(crate) fn handle(self, db: &DB) -> &ColumnFamily {
        db.cf_handle(self.name()).expect("the database is opened with every family")
    }
}
