use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};
use crate::hashes::Sha256;
use crate::{BlockHash, MerkleRoot};

/// A version's lower bits are signals only if its top three are `001` (BIP9).
const BIP9_TOP_BITS: i32 = 0b001 << 29;
const BIP9_TOP_MASK: i32 = 0b111 << 29;

/// A block header, with one merkle root for the block as mined and one for it now.
///
/// It encodes as Bitcoin's 80 bytes, which hold only `old_merkle_root`; decoding makes the
/// two equal. A redacted [`Block`](crate::Block) carries the other in its full form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// The version.
    pub version: i32,
    /// The parent's hash.
    pub prev_blockhash: BlockHash,
    /// The root over the current leaves. A redaction changes it.
    pub merkle_root: MerkleRoot,
    /// The root over the txids as mined. The proof of work covers it.
    pub old_merkle_root: MerkleRoot,
    /// Seconds since 1970.
    pub time: u32,
    /// The target, in compact form.
    pub bits: u32,
    /// The nonce.
    pub nonce: u32,
}

impl Header {
    /// The length of the encoding.
    pub const SIZE: usize = 80;

    /// The version bit by which a block promises a [payment commitment](crate::payments).
    pub const COMMITMENT_BIT: i32 = 1 << 11;
    /// The version of a committed block that signals nothing else.
    pub const COMMITTED_VERSION: i32 = BIP9_TOP_BITS | Self::COMMITMENT_BIT;

    /// Whether the version has BIP9's top bits and [`COMMITMENT_BIT`](Self::COMMITMENT_BIT).
    /// Any other block is called *plain*.
    pub fn is_committed(&self) -> bool {
        self.version & (BIP9_TOP_MASK | Self::COMMITMENT_BIT) == Self::COMMITTED_VERSION
    }

    /// The block's hash, which no redaction changes.
    pub fn hash(&self) -> BlockHash {
        let mut hasher = Sha256::default();
        self.encode(&mut hasher);
        BlockHash(hasher.finish_double())
    }
}

impl Encode for Header {
    fn encode(&self, sink: &mut impl Sink) {
        self.version.encode(sink);
        self.prev_blockhash.encode(sink);
        self.old_merkle_root.encode(sink);
        self.time.encode(sink);
        self.bits.encode(sink);
        self.nonce.encode(sink);
    }
}

impl Decode for Header {
    const MIN_SIZE: usize = Self::SIZE;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let (version, prev_blockhash, root) = (reader.read()?, reader.read()?, reader.read()?);
        Ok(Self {
            version,
            prev_blockhash,
            merkle_root: root,
            old_merkle_root: root,
            time: reader.read()?,
            bits: reader.read()?,
            nonce: reader.read()?,
        })
    }
}
