use std::fmt;

use crate::block::{COMMITMENT_LEN, commitment_index};
use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};
use crate::payments::commitment_in;
use crate::{Transaction, TxOut, script};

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

/// A pocket's script, split where a cut would fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PocketContent<'a> {
    /// Which pocket.
    pub pocket: Pocket,
    /// What a cut leaves.
    pub kept: &'a [u8],
    /// What a cut removes, push opcodes included. Empty if there is nothing to cut.
    pub data: &'a [u8],
}

/// Every pocket of `tx` outside its witnesses, empty or not, in ascending order. A coinbase's
/// payment commitment is no pocket. The rest are [`witness_pockets`](super::witness_pockets).
pub fn pockets(tx: &Transaction) -> impl Iterator<Item = PocketContent<'_>> {
    let coinbase = tx.is_coinbase().then(|| {
        let script = &tx.inputs[0].script_sig;
        let mut after_height = script::instructions(script);
        after_height.next();
        let (kept, data) = script.split_at(script.len() - after_height.rest().len());
        PocketContent { pocket: Pocket::COINBASE, kept, data }
    });
    let witness_commitment = coinbase.and_then(|_| commitment_index(tx));
    let before_payment_commitment = tx.outputs.len() - usize::from(commitment_in(tx).is_some());
    let outputs = tx.outputs[..before_payment_commitment].iter().enumerate();
    coinbase.into_iter().chain(outputs.filter_map(move |(index, output)| {
        let (kept, data) = split_output(output, witness_commitment == Some(index))?;
        Some(PocketContent { pocket: Pocket::output(index as u32), kept, data })
    }))
}

/// What a cut of `output` leaves and what it removes, if it is an `OP_RETURN` output.
pub(crate) fn split_output(output: &TxOut, is_witness_commitment: bool) -> Option<(&[u8], &[u8])> {
    let script = &output.script_pubkey;
    let kept = if is_witness_commitment { COMMITMENT_LEN } else { 1 };
    script::is_op_return(script).then(|| script.split_at(kept))
}
