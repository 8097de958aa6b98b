//! What is on disk: the RocksDB layout, atomic batches, the format version and erasure.
//! This crate knows no rule of the chain.
//!
//! ```
//! use redact_primitives::BlockHash;
//! use redact_storage::{Batch, Read, Store, tables::Tip};
//!
//! let dir = tempfile::tempdir()?;
//! let store = Store::open(&dir.path().join("chain"), 16 << 20)?;
//! let before = store.snapshot();
//!
//! let mut batch = Batch::default();
//! batch.put::<Tip>(&(), &BlockHash([7; 32]));
//! store.write(batch)?;
//!
//! assert_eq!(store.get::<Tip>(&())?, Some(BlockHash([7; 32])));
//! assert_eq!(before.get::<Tip>(&())?, None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod body_files;
mod coin_cache;
mod descriptors;
mod erasure;
mod error;
mod family;
mod files;
mod format;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod key;
mod merge;
mod open;
mod options;
mod pending;
mod repair;
pub mod rows;
mod salvage;
mod snapshot;
mod store;
pub mod tables;
mod unnamed;
mod version;
mod write;
mod write_counts;
mod zeroed_logs;

pub use batch::{Batch, Layered};
pub use descriptors::DescriptorShares;
pub use error::StorageError;
pub use files::{remove_if_present, sync_directory};
pub use salvage::Salvage;
pub use snapshot::Snapshot;
pub use store::Store;
pub use tables::{Read, Table};
pub use version::FORMAT_VERSION;
