//! A transaction's outline: all that decides its payments, and nothing that a cut changes.

use super::CommitmentFault;
use crate::commitment_outputs::witness_commitment_index;
use crate::encoding::{Encode, Sink};
use crate::pocket::split_output;
use crate::record::pocket_hash;
use crate::{SealedTx, Transaction, TxOut};

/// A pocket's stand-in is its length in four bytes, then its hash.
const STAND_IN_LEN: usize = 4 + 32;

/// An output pocket whose bytes are gone, as its record and the trailer describe it.
pub(super) struct CutOutput {
    index: usize,
    len: u32,
    hash: [u8; 32],
}

/// Writes the outline of `tx` as mined: its encoding without witnesses, in which the length and
/// hash of each output pocket stand in for its bytes. A coinbase's outline also has an empty
/// scriptSig, and lacks the last output.
///
/// # Errors
///
/// [`CommitmentFault::MissingTrailer`] if `tx` is redacted and lacks its
/// [`TrailerPart`](super::TrailerPart). Nothing is written then.
pub fn encode_outline(tx: &SealedTx, sink: &mut impl Sink) -> Result<(), CommitmentFault> {
    let (cuts, hashes) = match (tx.record(), tx.trailer_part()) {
        (None, _) => (&[][..], &[][..]),
        (Some(record), Some(part)) => (&record.cuts[..], part.pocket_hashes()),
        (Some(_), None) => return Err(CommitmentFault::MissingTrailer),
    };
    let cuts = cuts.iter().filter_map(|cut| Some((cut.pocket.output_index()?, cut.len)));
    let cuts = cuts.zip(hashes).map(|((index, len), &hash)| CutOutput { index, len, hash });
    let outputs = match &tx.outputs[..] {
        [before_last @ .., _] if tx.is_coinbase() => before_last,
        all => all,
    };
    encode(tx, outputs, cuts, sink);
    Ok(())
}

/// Writes the outline that `tx` has with `outputs`, which are the first of its own.
pub(super) fn encode(
    tx: &Transaction,
    outputs: &[TxOut],
    cuts: impl Iterator<Item = CutOutput>,
    sink: &mut impl Sink,
) {
    let is_coinbase = tx.is_coinbase();
    tx.version.encode(sink);
    sink.put_compact(tx.inputs.len() as u64);
    for input in &tx.inputs {
        input.prevout.encode(sink);
        sink.put_prefixed(if is_coinbase { &[] } else { &input.script_sig });
        input.sequence.encode(sink);
    }

    let witness_commitment = if is_coinbase { witness_commitment_index(tx) } else { None };
    let mut cuts = cuts.peekable();
    sink.put_compact(outputs.len() as u64);
    for (index, output) in outputs.iter().enumerate() {
        let Some((kept, data)) = split_output(output, witness_commitment == Some(index)) else {
            output.encode(sink);
            continue;
        };
        let (len, hash) = match cuts.next_if(|cut| cut.index == index) {
            Some(cut) => (cut.len, cut.hash),
            None => (data.len() as u32, pocket_hash(data)),
        };
        output.value.encode(sink);
        sink.put_compact((kept.len() + STAND_IN_LEN) as u64);
        sink.put(kept);
        len.encode(sink);
        sink.put(&hash);
    }
    tx.lock_time.encode(sink);
}
