//! How a pocket is named.

use std::fmt;

use crate::Transaction;
use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};

/// The number of the first input's witness. No block has room for so many outputs.
const FIRST_WITNESS: u64 = 1 << 20;

/// A place in a transaction whose bytes may be removed, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pocket(u64);

/// Where a pocket lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PocketKind {
    /// In a coinbase's scriptSig.
    Coinbase,
    /// In the output with this index.
    Output(usize),
    /// In the witness of the input with this index.
    Witness(usize),
}

impl Pocket {
    /// A coinbase's scriptSig after the BIP34 height.
    pub const COINBASE: Self = Self(0);

    /// The data of `OP_RETURN` output `index`. For an index that a user gave, use
    /// [`checked_output`](Self::checked_output).
    pub const fn output(index: u32) -> Self {
        Self(index as u64 + 1)
    }

    /// As [`output`](Self::output), unless `index` is so far beyond the outputs of any block that
    /// its number would be a witness's.
    pub fn checked_output(index: u32) -> Option<Self> {
        Some(Self::output(index)).filter(|pocket| pocket.0 < FIRST_WITNESS)
    }

    /// The unused data in the witness of input `index`.
    pub const fn witness(index: u32) -> Self {
        Self(FIRST_WITNESS + index as u64)
    }

    /// Where this pocket lies.
    pub fn kind(self) -> PocketKind {
        let index_after = |first| usize::try_from(self.0 - first).unwrap_or(usize::MAX);
        match self.0 {
            0 => PocketKind::Coinbase,
            1..FIRST_WITNESS => PocketKind::Output(index_after(1)),
            FIRST_WITNESS.. => PocketKind::Witness(index_after(FIRST_WITNESS)),
        }
    }

    /// The index of the output that holds this pocket, if an output does.
    pub fn output_index(self) -> Option<usize> {
        if let PocketKind::Output(index) = self.kind() { Some(index) } else { None }
    }

    /// The index of the input whose witness holds this pocket, if a witness does.
    pub fn witness_index(self) -> Option<usize> {
        if let PocketKind::Witness(index) = self.kind() { Some(index) } else { None }
    }

    /// The whole script in which this pocket would lie. A witness pocket lies in none.
    pub fn script(self, tx: &Transaction) -> Option<&[u8]> {
        match self.kind() {
            PocketKind::Coinbase => tx.inputs.first().map(|input| &input.script_sig[..]),
            PocketKind::Output(index) => tx.outputs.get(index).map(|out| &out.script_pubkey[..]),
            PocketKind::Witness(_) => None,
        }
    }

    /// [`script`](Self::script), to change it.
    pub fn script_mut(self, tx: &mut Transaction) -> Option<&mut Vec<u8>> {
        match self.kind() {
            PocketKind::Coinbase => tx.inputs.first_mut().map(|input| &mut input.script_sig),
            PocketKind::Output(index) => {
                tx.outputs.get_mut(index).map(|out| &mut out.script_pubkey)
            }
            PocketKind::Witness(_) => None,
        }
    }
}

impl fmt::Display for Pocket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind() {
            PocketKind::Coinbase => f.write_str("the coinbase scriptSig"),
            PocketKind::Output(index) => write!(f, "output {index}"),
            PocketKind::Witness(index) => write!(f, "the witness of input {index}"),
        }
    }
}

impl Encode for Pocket {
    fn encode(&self, sink: &mut impl Sink) {
        sink.put_compact(self.0);
    }
}

impl Decode for Pocket {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        reader.compact(u64::MAX).map(Self)
    }
}
