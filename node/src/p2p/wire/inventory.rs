use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::{BlockHash, Decode, DecodeError, Encode, Txid, Wtxid};

/// BIP144.
const WITNESS: u32 = 1 << 30;
const TX: u32 = 1;
const BLOCK: u32 = 2;
/// BIP339.
const WTX: u32 = 5;
const WITNESS_TX: u32 = WITNESS | TX;
const WITNESS_BLOCK: u32 = WITNESS | BLOCK;

/// An item of an `inv`, `getdata` or `notfound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Inventory {
    /// A transaction; in a request, without its witnesses.
    Tx(Txid),
    /// A transaction with its witnesses, by txid.
    WitnessTx(Txid),
    /// A transaction with its witnesses, by wtxid.
    Wtx(Wtxid),
    /// A block; in a request, without its witnesses.
    Block(BlockHash),
    /// A block with its witnesses.
    WitnessBlock(BlockHash),
    /// A type that this node does not use, and its hash.
    Other(u32, [u8; 32]),
}

impl Inventory {
    /// The block that it names, if it names one.
    pub fn block(self) -> Option<BlockHash> {
        match self {
            Self::Block(hash) | Self::WitnessBlock(hash) => Some(hash),
            _ => None,
        }
    }
}

impl Encode for Inventory {
    fn encode(&self, sink: &mut impl Sink) {
        let (kind, hash) = match *self {
            Self::Tx(txid) => (TX, txid.0),
            Self::WitnessTx(txid) => (WITNESS_TX, txid.0),
            Self::Wtx(wtxid) => (WTX, wtxid.0),
            Self::Block(hash) => (BLOCK, hash.0),
            Self::WitnessBlock(hash) => (WITNESS_BLOCK, hash.0),
            Self::Other(kind, hash) => (kind, hash),
        };
        kind.encode(sink);
        hash.encode(sink);
    }
}

impl Decode for Inventory {
    const MIN_SIZE: usize = 36;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(match reader.read()? {
            TX => Self::Tx(reader.read()?),
            WITNESS_TX => Self::WitnessTx(reader.read()?),
            WTX => Self::Wtx(reader.read()?),
            BLOCK => Self::Block(reader.read()?),
            WITNESS_BLOCK => Self::WitnessBlock(reader.read()?),
            kind => Self::Other(kind, reader.read()?),
        })
    }
}
