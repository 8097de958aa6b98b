use std::collections::BTreeMap;

use crate::encoding::{Decode, DecodeError, Encode, MAX_LENGTH, Reader, Sink, compact_len};

/// What the signatures of a redacted transaction need of its removed outputs.
///
/// Every value is a *single* SHA-256, one step short of the digest that is signed. A final
/// digest would prove nothing: anyone can forge an ECDSA signature for one of their choosing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Residue {
    /// The hash of all the old outputs, for segwit v0 and taproot.
    pub outputs: Option<[u8; 32]>,
    /// By index, the hash of each old output that held data and has an input beside it, for
    /// `SIGHASH_SINGLE` in segwit v0 and taproot.
    pub single_outputs: BTreeMap<u32, [u8; 32]>,
    /// The hash of each legacy preimage that covers data. A check whose hash is missing is false.
    pub legacy: BTreeMap<LegacyKey, [u8; 32]>,
}

impl Residue {
    /// The length of the encoding of a [`legacy`](Self::legacy) list with so many `entries`.
    pub fn legacy_list_len(entries: usize) -> usize {
        const ENTRY_LEN: usize = 4 + 1 + 32 + 32;
        compact_len(entries) + entries * ENTRY_LEN
    }
}

/// Names one legacy signature preimage of a transaction. The field order is the sort order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LegacyKey {
    /// The index of the input.
    pub input: u32,
    /// The signature's last byte.
    pub hash_type: u8,
    /// The SHA-256 of the script code.
    pub script_code: [u8; 32],
}

impl Encode for LegacyKey {
    fn encode(&self, sink: &mut impl Sink) {
        self.input.encode(sink);
        self.hash_type.encode(sink);
        self.script_code.encode(sink);
    }
}

impl Decode for LegacyKey {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { input: reader.read()?, hash_type: reader.read()?, script_code: reader.read()? })
    }
}

impl Encode for Residue {
    fn encode(&self, sink: &mut impl Sink) {
        self.outputs.encode(sink);
        encode_hashes(&self.single_outputs, sink);
        encode_hashes(&self.legacy, sink);
    }
}

impl Decode for Residue {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self {
            outputs: reader.read()?,
            single_outputs: decode_hashes(reader)?,
            legacy: decode_hashes(reader)?,
        })
    }
}

fn encode_hashes<K: Encode>(hashes: &BTreeMap<K, [u8; 32]>, sink: &mut impl Sink) {
    sink.put_compact(hashes.len() as u64);
    for (key, hash) in hashes {
        key.encode(sink);
        hash.encode(sink);
    }
}

fn decode_hashes<K: Decode + Ord>(
    reader: &mut Reader<'_>,
) -> Result<BTreeMap<K, [u8; 32]>, DecodeError> {
    let mut hashes = BTreeMap::new();
    for _ in 0..reader.compact(MAX_LENGTH)? {
        let key: K = reader.read()?;
        if hashes.last_key_value().is_some_and(|(last, _)| *last >= key) {
            return Err(DecodeError::Invalid("residue entries are not strictly ascending"));
        }
        hashes.insert(key, reader.read()?);
    }
    Ok(hashes)
}
