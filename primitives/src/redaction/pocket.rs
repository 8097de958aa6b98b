use std::fmt;

use super::{Edit, vote};
use crate::block::{COMMITMENT_LEN, commitment_index};
use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};
use crate::payments::commitment_in;
use crate::{Transaction, TxOut, script};

/// A place in a transaction whose bytes may be removed, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pocket(u64);

impl Pocket {
    /// A coinbase's scriptSig after the BIP34 height.
    pub const COINBASE: Self = Self(0);

    /// The data of `OP_RETURN` output `index`.
    pub const fn output(index: u32) -> Self {
        Self(index as u64 + 1)
    }

    /// The index of the output that holds this pocket; none for [`COINBASE`](Self::COINBASE).
    pub fn output_index(self) -> Option<usize> {
        self.0.checked_sub(1).map(|index| usize::try_from(index).unwrap_or(usize::MAX))
    }

    /// The whole script in which this pocket would lie.
    pub fn script(self, tx: &Transaction) -> Option<&[u8]> {
        match self.output_index() {
            Some(index) => tx.outputs.get(index).map(|output| &output.script_pubkey[..]),
            None => tx.inputs.first().map(|input| &input.script_sig[..]),
        }
    }

    /// [`script`](Self::script), to change it.
    pub fn script_mut(self, tx: &mut Transaction) -> Option<&mut Vec<u8>> {
        match self.output_index() {
            Some(index) => tx.outputs.get_mut(index).map(|output| &mut output.script_pubkey),
            None => tx.inputs.first_mut().map(|input| &mut input.script_sig),
        }
    }
}

impl fmt::Display for Pocket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.checked_sub(1) {
            Some(index) => write!(f, "output {index}"),
            None => f.write_str("the coinbase scriptSig"),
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

/// Every pocket of `tx`, empty or not, in ascending order. A coinbase's payment commitment is
/// none.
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

/// What an editTx with no pockets means: every non-empty pocket of `tx` that is not shaped
/// like an editTx output or, in a coinbase, a vote.
pub fn default_pockets(tx: &Transaction) -> Vec<Pocket> {
    let looks_like_evidence = |pocket: Pocket| {
        pocket != Pocket::COINBASE
            && pocket.script(tx).is_some_and(|script| {
                Edit::from_script(script).is_some()
                    || tx.is_coinbase() && vote::from_script(script).is_some()
            })
    };
    pockets(tx)
        .filter(|content| !content.data.is_empty() && !looks_like_evidence(content.pocket))
        .map(|content| content.pocket)
        .collect()
}
