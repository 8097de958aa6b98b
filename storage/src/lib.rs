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
mod coin_cache;
mod descriptors;
mod erasure;
mod error;
mod family;
mod format;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod key;
pub mod rows;
mod snapshot;
mod store;
pub mod tables;
mod write;

pub use batch::{Batch, Layered};
pub use descriptors::DescriptorShares;
pub use error::StorageError;
pub use format::FORMAT_VERSION;
pub use snapshot::Snapshot;
pub use store::Store;
pub use tables::{Read, Table};
