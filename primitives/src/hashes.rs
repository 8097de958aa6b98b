//! Hash functions, and a distinct type for each kind of hash.

use std::fmt;
use std::str::FromStr;

use bitcoin_hashes::{Hash, HashEngine, sha256 as sha};

use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};

/// A running SHA-256. Clone it to reuse a common prefix.
#[derive(Clone, Default)]
pub struct Sha256(sha::HashEngine);

impl Sha256 {
    /// SHA-256 takes its input in blocks of this many bytes.
    pub(crate) const BLOCK_LEN: usize = 64;

    /// Goes on from `midstate`, which was taken after so many `blocks`. Counting in blocks rules
    /// out the lengths at which `bitcoin_hashes` panics.
    pub(crate) fn resume(midstate: [u8; 32], blocks: usize) -> Self {
        let midstate = sha::Midstate::from_byte_array(midstate);
        Self(sha::HashEngine::from_midstate(midstate, blocks * Self::BLOCK_LEN))
    }

    /// The eight state words, big-endian, after the whole blocks put in so far.
    pub(crate) fn midstate(&self) -> [u8; 32] {
        self.0.midstate().to_byte_array()
    }

    /// Starts a BIP340 tagged hash.
    pub fn tagged(tag: &str) -> Self {
        let tag = sha256(tag.as_bytes());
        let mut hasher = Self::default();
        hasher.put(&tag);
        hasher.put(&tag);
        hasher
    }

    /// The SHA-256 of everything put in.
    pub fn finish(self) -> [u8; 32] {
        sha::Hash::from_engine(self.0).to_byte_array()
    }

    /// The double SHA-256 of everything put in.
    pub fn finish_double(self) -> [u8; 32] {
        sha256(&self.finish())
    }
}

impl Sink for Sha256 {
    fn put(&mut self, bytes: &[u8]) {
        self.0.input(bytes);
    }
}

/// SHA-256.
pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    sha::Hash::hash(bytes).to_byte_array()
}

/// SHA-256, twice.
pub fn sha256d(bytes: &[u8]) -> [u8; 32] {
    sha256(&sha256(bytes))
}

/// Text that is not a hash.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("a hash is 64 hexadecimal digits: {0}")]
pub struct ParseHashError(hex::FromHexError);

macro_rules! hash_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        ///
        /// The bytes are in wire order. As text they are reversed, as in Bitcoin.
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub [u8; 32]);

        impl $name {
            /// All zeros.
            pub const ZERO: Self = Self([0; 32]);
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut bytes = self.0;
                bytes.reverse();
                f.pad(&hex::encode(bytes))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        impl FromStr for $name {
            type Err = ParseHashError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let mut bytes = [0; 32];
                hex::decode_to_slice(text, &mut bytes).map_err(ParseHashError)?;
                bytes.reverse();
                Ok(Self(bytes))
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }

        impl Encode for $name {
            fn encode(&self, sink: &mut impl Sink) {
                sink.put(&self.0);
            }
        }

        impl Decode for $name {
            const MIN_SIZE: usize = 32;

            fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
                reader.read().map(Self)
            }
        }
    };
}

hash_type! {
    /// The hash of a transaction as mined, without witnesses.
    Txid
}
hash_type! {
    /// The hash of a transaction as mined, with witnesses (BIP141).
    Wtxid
}
hash_type! {
    /// The hash of a header as mined.
    BlockHash
}
hash_type! {
    /// The root of a merkle tree.
    MerkleRoot
}
hash_type! {
    /// The hash of a cut transaction and its record.
    CandidateId
}
hash_type! {
    /// The hash of what an editTx proposes. Votes name it.
    ProposalId
}
