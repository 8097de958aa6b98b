//! What is hashed or stored: the primitives, the database's rows and chain files. No decoder may
//! panic, and whatever decodes must encode to the same bytes, since ids are hashes of encodings.

use redact_primitives::encoding::Reader;
use redact_primitives::{Decode, Encode};

mod chain_file;
mod primitives;
mod tables;

/// Checks one input.
pub fn check(bytes: &[u8]) {
    primitives::check(bytes);
    tables::check(bytes);
    chain_file::check(bytes);
}

/// The value at the start of `bytes`, and what follows it.
fn round_trip<T: Decode + Encode>(bytes: &[u8]) -> Option<(T, &[u8])> {
    let mut reader = Reader::new(bytes);
    let value: T = reader.read().ok()?;
    assert_eq!(value.to_bytes(), bytes[..bytes.len() - reader.rest().len()]);
    Some((value, reader.rest()))
}
