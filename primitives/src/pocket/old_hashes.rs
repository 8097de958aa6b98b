//! What a cut keeps of a witness.

use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};

/// The hashes, as mined, of the parts of a witness that a cut changed and that signatures or
/// the control block commit to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OldHashes {
    leaf: Option<[u8; 32]>,
    annex: Option<[u8; 32]>,
}

impl OldHashes {
    /// Takes the hash of each part that changed.
    pub fn new(leaf: Option<[u8; 32]>, annex: Option<[u8; 32]>) -> Self {
        Self { leaf, annex }
    }

    /// The old [leaf hash](crate::taproot::leaf_hash), if the tapscript changed.
    pub fn leaf(&self) -> Option<[u8; 32]> {
        self.leaf
    }

    /// The old [annex hash](crate::taproot::annex_hash), if the annex changed.
    pub fn annex(&self) -> Option<[u8; 32]> {
        self.annex
    }
}

impl Encode for OldHashes {
    fn encode(&self, sink: &mut impl Sink) {
        self.leaf.encode(sink);
        self.annex.encode(sink);
    }
}

impl Decode for OldHashes {
    const MIN_SIZE: usize = 2;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { leaf: reader.read()?, annex: reader.read()? })
    }
}
