//! What is hashed or stored: the primitives, the database's rows, chain files and the saved
//! mempool. No decoder may panic, and whatever decodes must encode to the same bytes, since ids
//! are hashes of encodings.
#![no_main]

use libfuzzer_sys::fuzz_target;
use redact_primitives::encoding::Reader;
use redact_primitives::{Decode, Encode};

mod chain_file;
mod mempool_file;
mod primitives;
mod tables;

// These are compiled from their source, since their crates would bring in RocksDB.
#[allow(dead_code)]
#[path = "../../../node/src/consensus/params.rs"]
mod consensus;
#[allow(dead_code)]
#[path = "../../../node/src/chain/file_reader.rs"]
mod file_reader;
#[path = "../../../storage/src/key.rs"]
mod key;
#[path = "../../../storage/src/rows.rs"]
mod rows;

extern crate self as redact_storage;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StorageError(String);

impl StorageError {
    fn io(path: &std::path::Path, error: &std::io::Error) -> Self {
        Self(format!("{}: {error}", path.display()))
    }
}

fuzz_target!(|bytes: &[u8]| {
    primitives::check(bytes);
    tables::check(bytes);
    chain_file::check(bytes);
    mempool_file::check(bytes);
});

/// The value at the start of `bytes`, and what follows it.
fn round_trip<T: Decode + Encode>(bytes: &[u8]) -> Option<(T, &[u8])> {
    let mut reader = Reader::new(bytes);
    let value: T = reader.read().ok()?;
    assert_eq!(value.to_bytes(), bytes[..bytes.len() - reader.rest().len()]);
    Some((value, reader.rest()))
}

fn with_length(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}
