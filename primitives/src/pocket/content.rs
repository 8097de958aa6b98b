//! The pockets that lie in scripts: `OP_RETURN` outputs and a coinbase's scriptSig.

use super::Pocket;
use crate::commitment_outputs::{WITNESS_COMMITMENT_LEN, commitment_in, witness_commitment_index};
use crate::{Transaction, TxOut, script};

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
    let witness_commitment = coinbase.and_then(|_| witness_commitment_index(tx));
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
    let kept = if is_witness_commitment { WITNESS_COMMITMENT_LEN } else { 1 };
    script::is_op_return(script).then(|| script.split_at(kept))
}
