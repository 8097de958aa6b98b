//! The fuzz targets' way to the private encoding of keys.

use redact_primitives::encoding::Reader;
use redact_primitives::{BlockHash, Height, OutPoint, ProposalId};

use crate::key::{Key, KeyBytes};
use crate::rows::{BodyId, TxLocation};

/// Panics unless each kind of key that `bytes` start with encodes to the same bytes.
pub fn check_keys(bytes: &[u8]) {
    check_key::<(Height, BlockHash)>(bytes);
    check_key::<(ProposalId, Height)>(bytes);
    check_key::<OutPoint>(bytes);
    check_key::<TxLocation>(bytes);
    check_key::<BodyId>(bytes);
}

fn check_key<K: Key>(bytes: &[u8]) {
    if let Ok(key) = K::read(&mut Reader::new(bytes)) {
        let mut written = KeyBytes::new();
        key.write(&mut written);
        assert!(bytes.starts_with(&written));
    }
}
