//! The two outputs in which a coinbase commits to the rest of its block: the witness commitment
//! and the payment commitment. No cut removes either.

use crate::opcodes::{OP_PUSHDATA1, OP_RETURN};
use crate::{Amount, Transaction};

pub(crate) const WITNESS_COMMITMENT_PREFIX: [u8; 6] = [OP_RETURN, 36, 0xaa, 0x21, 0xa9, 0xed];
/// The prefix and a hash. Any bytes after those mean nothing to consensus (BIP141).
pub(crate) const WITNESS_COMMITMENT_LEN: usize = WITNESS_COMMITMENT_PREFIX.len() + 32;

/// The length of the payment commitment's script.
pub const SCRIPT_LEN: usize = 86;

const PUSH: [u8; 3] = [OP_RETURN, OP_PUSHDATA1, SCRIPT_LEN as u8 - 3];
const LABEL: &[u8] = b"redact/payments";
/// Makes the output so long that the coinbase's midstate always falls inside it or at its start.
/// Finishing the txid then needs no byte of any pocket.
const PADDING: [u8; 36] = [0; 36];

/// Which output of `coinbase` is the witness commitment: the last that looks like one.
pub(crate) fn witness_commitment_index(coinbase: &Transaction) -> Option<usize> {
    coinbase.outputs.iter().rposition(|output| {
        let script = &output.script_pubkey;
        script.len() >= WITNESS_COMMITMENT_LEN && script.starts_with(&WITNESS_COMMITMENT_PREFIX)
    })
}

/// The script that holds a payment commitment. It goes in the coinbase's last output, whose
/// amount must be zero.
pub fn to_script(commitment: &[u8; 32]) -> Vec<u8> {
    [&PUSH, LABEL, &PADDING, commitment].concat()
}

/// The payment commitment that `tx` holds, if it is a coinbase whose last output has the amount
/// and the shape of one. Such an output is no pocket, whatever the block's version.
pub fn commitment_in(tx: &Transaction) -> Option<[u8; 32]> {
    let last = tx.outputs.last().filter(|last| tx.is_coinbase() && last.value == Amount::ZERO)?;
    let pushed = last.script_pubkey.strip_prefix(&PUSH)?;
    pushed.strip_prefix(LABEL)?.strip_prefix(&PADDING)?.try_into().ok()
}
