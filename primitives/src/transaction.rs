use std::fmt;

use crate::encoding::{Counter, Decode, DecodeError, Encode, Reader, Sink};
use crate::hashes::Sha256;
use crate::{Amount, Height, Txid, Witness, Wtxid};

/// How much more a byte weighs outside the witness than in it (BIP141).
pub const WITNESS_SCALE_FACTOR: usize = 4;

/// The most that a block may weigh as mined (BIP141), and so any transaction in one.
pub const MAX_BLOCK_WEIGHT: usize = 4_000_000;

/// Names one output of a transaction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OutPoint {
    /// The transaction's id as mined, which no redaction changes.
    pub txid: Txid,
    /// The output's index.
    pub vout: u32,
}

impl OutPoint {
    /// What a coinbase spends.
    pub const NULL: Self = Self { txid: Txid::ZERO, vout: u32::MAX };
}

impl fmt::Display for OutPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.txid, self.vout)
    }
}

/// A transaction's input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TxIn {
    /// The output that it spends.
    pub prevout: OutPoint,
    /// The legacy unlocking script.
    pub script_sig: Vec<u8>,
    /// The sequence number (BIP68, BIP125).
    pub sequence: u32,
    /// The witness (BIP141).
    pub witness: Witness,
}

impl TxIn {
    /// The sequence that turns off the transaction's lock time.
    pub const SEQUENCE_FINAL: u32 = u32::MAX;
    /// Set in a sequence that is no relative lock (BIP68).
    pub const SEQUENCE_DISABLE_FLAG: u32 = 1 << 31;
    /// Set in a relative lock that counts units of 512 seconds, not blocks (BIP68).
    pub const SEQUENCE_TIME_FLAG: u32 = 1 << 22;
    /// The bits of a sequence that hold the relative lock (BIP68).
    pub const SEQUENCE_MASK: u32 = 0xffff;
}

/// A transaction's output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TxOut {
    /// What it holds.
    pub value: Amount,
    /// The locking script.
    pub script_pubkey: Vec<u8>,
}

/// A spendable output, and where it was made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coin {
    /// The output.
    pub output: TxOut,
    /// The height of its block.
    pub height: Height,
    /// Whether a coinbase made it.
    pub is_coinbase: bool,
}

/// A Bitcoin transaction. [`SealedTx`](crate::SealedTx) adds its hashes and any redaction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transaction {
    /// The version, unsigned as in Bitcoin Core.
    pub version: u32,
    /// The inputs.
    pub inputs: Vec<TxIn>,
    /// The outputs.
    pub outputs: Vec<TxOut>,
    /// The last height or time at which it cannot be mined.
    pub lock_time: u32,
}

impl Transaction {
    /// A lock time below this is a height, and any other a time.
    pub const LOCK_TIME_THRESHOLD: u32 = 500_000_000;

    /// Whether this has a coinbase's single null input.
    pub fn is_coinbase(&self) -> bool {
        matches!(&self.inputs[..], [only] if only.prevout == OutPoint::NULL)
    }

    /// Whether any input has a witness.
    pub fn has_witness(&self) -> bool {
        self.inputs.iter().any(|input| !input.witness.is_empty())
    }

    /// Hashes the transaction as it reads now, without witnesses. Once an output or a scriptSig is
    /// cut, this is no longer its txid: use [`SealedTx::txid`](crate::SealedTx::txid).
    pub fn compute_txid(&self) -> Txid {
        let mut hasher = Sha256::default();
        self.encode_without_witness(&mut hasher);
        Txid(hasher.finish_double())
    }

    /// Hashes the transaction as it reads now, with witnesses.
    pub fn compute_wtxid(&self) -> Wtxid {
        let mut hasher = Sha256::default();
        self.encode(&mut hasher);
        Wtxid(hasher.finish_double())
    }

    /// The length of the encoding without witnesses.
    pub fn stripped_len(&self) -> usize {
        let mut counter = Counter::default();
        self.encode_without_witness(&mut counter);
        counter.0
    }

    /// Writes the encoding from before BIP144.
    pub fn encode_without_witness(&self, sink: &mut impl Sink) {
        self.version.encode(sink);
        self.inputs.encode(sink);
        self.outputs.encode(sink);
        self.lock_time.encode(sink);
    }

    /// Reads the encoding from before BIP144. A transaction with no input needs this, because
    /// [`Decode`] takes its empty list for BIP144's marker.
    ///
    /// # Errors
    ///
    /// If the input ends too soon, or a count or length in it is not valid.
    pub fn decode_without_witness(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self {
            version: reader.read()?,
            inputs: reader.read()?,
            outputs: reader.read()?,
            lock_time: reader.read()?,
        })
    }
}

impl Encode for Transaction {
    fn encode(&self, sink: &mut impl Sink) {
        if !self.has_witness() {
            return self.encode_without_witness(sink);
        }
        self.version.encode(sink);
        sink.put(&[0, 1]);
        self.inputs.encode(sink);
        self.outputs.encode(sink);
        for input in &self.inputs {
            input.witness.encode(sink);
        }
        self.lock_time.encode(sink);
    }
}

impl Decode for Transaction {
    const MIN_SIZE: usize = 10;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        // BIP144: an empty input list is the marker, and the flags follow it.
        match reader.rest().get(4..6) {
            Some([0, 1]) => {}
            Some([0, 2..=0xff]) => {
                return Err(DecodeError::Invalid("unknown transaction optional data"));
            }
            _ => return Self::decode_without_witness(reader),
        }
        let version = reader.read()?;
        reader.take(2)?;
        let mut inputs: Vec<TxIn> = reader.read()?;
        let outputs = reader.read()?;
        for input in &mut inputs {
            input.witness = reader.read()?;
        }
        let tx = Self { version, inputs, outputs, lock_time: reader.read()? };
        if !tx.has_witness() {
            return Err(DecodeError::Invalid("superfluous witness record"));
        }
        Ok(tx)
    }
}

impl Encode for OutPoint {
    fn encode(&self, sink: &mut impl Sink) {
        self.txid.encode(sink);
        self.vout.encode(sink);
    }
}

impl Decode for OutPoint {
    const MIN_SIZE: usize = 36;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { txid: reader.read()?, vout: reader.read()? })
    }
}

/// Leaves out the witness, which the transaction encodes apart.
impl Encode for TxIn {
    fn encode(&self, sink: &mut impl Sink) {
        self.prevout.encode(sink);
        sink.put_prefixed(&self.script_sig);
        self.sequence.encode(sink);
    }
}

impl Decode for TxIn {
    const MIN_SIZE: usize = 41;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self {
            prevout: reader.read()?,
            script_sig: reader.prefixed()?.to_vec(),
            sequence: reader.read()?,
            witness: Witness::default(),
        })
    }
}

impl Encode for TxOut {
    fn encode(&self, sink: &mut impl Sink) {
        self.value.encode(sink);
        sink.put_prefixed(&self.script_pubkey);
    }
}

impl Decode for TxOut {
    const MIN_SIZE: usize = 9;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { value: reader.read()?, script_pubkey: reader.prefixed()?.to_vec() })
    }
}

/// The layout that Bitcoin Core hashes for its UTXO set hash.
impl Encode for Coin {
    fn encode(&self, sink: &mut impl Sink) {
        (self.height.0 << 1 | u32::from(self.is_coinbase)).encode(sink);
        self.output.encode(sink);
    }
}

impl Decode for Coin {
    const MIN_SIZE: usize = 13;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let code: u32 = reader.read()?;
        Ok(Self { height: Height(code >> 1), is_coinbase: code & 1 == 1, output: reader.read()? })
    }
}
