//! Keys. Numbers in them are big-endian, so that rows sort as the numbers do.

use arrayvec::ArrayVec;
use redact_primitives::encoding::Reader;
use redact_primitives::{BlockHash, DecodeError, Height, OutPoint, ProposalId, Txid};

use crate::rows::{BodyId, TxLocation};

/// A table's prefix byte and a key: at most a hash and a 32-bit number.
pub(crate) type KeyBytes = ArrayVec<u8, 37>;

/// The key of a body. Bodies have a family to themselves, so it has no prefix.
pub(crate) fn body_key(id: BodyId) -> KeyBytes {
    let mut key = KeyBytes::new();
    id.write(&mut key);
    key
}

/// The body that `key` names, if it is such a key.
pub(crate) fn body_id(key: &[u8]) -> Option<BodyId> {
    BodyId::read(&mut Reader::new(key)).ok()
}

/// Appends `part` with one copy. `extend` would go byte by byte, which is slower.
fn append(bytes: &mut KeyBytes, part: &[u8]) {
    bytes.try_extend_from_slice(part).expect("the longest key fits");
}

pub trait Key: Sized {
    fn write(&self, bytes: &mut KeyBytes);
    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError>;
}

impl Key for () {
    fn write(&self, _: &mut KeyBytes) {}

    fn read(_: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(())
    }
}

impl<A: Key, B: Key> Key for (A, B) {
    fn write(&self, bytes: &mut KeyBytes) {
        self.0.write(bytes);
        self.1.write(bytes);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok((A::read(reader)?, B::read(reader)?))
    }
}

impl Key for Height {
    fn write(&self, bytes: &mut KeyBytes) {
        append(bytes, &self.0.to_be_bytes());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        reader.read().map(u32::from_be_bytes).map(Self)
    }
}

impl Key for TxLocation {
    fn write(&self, bytes: &mut KeyBytes) {
        self.height.write(bytes);
        append(bytes, &self.position.to_be_bytes());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { height: Height::read(reader)?, position: u32::from_be_bytes(reader.read()?) })
    }
}

impl Key for BodyId {
    fn write(&self, bytes: &mut KeyBytes) {
        append(bytes, &self.0.to_be_bytes());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        reader.read().map(u64::from_be_bytes).map(Self)
    }
}

impl Key for OutPoint {
    fn write(&self, bytes: &mut KeyBytes) {
        self.txid.write(bytes);
        append(bytes, &self.vout.to_be_bytes());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { txid: reader.read()?, vout: u32::from_be_bytes(reader.read()?) })
    }
}

macro_rules! hash_keys {
    ($($hash:ty),*) => {$(
        impl Key for $hash {
            fn write(&self, bytes: &mut KeyBytes) {
                append(bytes, &self.0);
            }

            fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
                reader.read()
            }
        }
    )*};
}

hash_keys!(BlockHash, ProposalId, Txid);
