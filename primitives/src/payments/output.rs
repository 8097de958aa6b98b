//! The coinbase output that holds the commitment.

use crate::opcodes::{OP_PUSHDATA1, OP_RETURN};
use crate::{Amount, Transaction, TxOut};

/// The length of the commitment's script.
pub const SCRIPT_LEN: usize = 86;

const PUSH: [u8; 3] = [OP_RETURN, OP_PUSHDATA1, SCRIPT_LEN as u8 - 3];
const LABEL: &[u8] = b"redact/payments";
/// Makes the output so long that the coinbase's midstate always falls inside it or at its start.
/// Finishing the txid then needs no byte of any pocket.
const PADDING: [u8; 36] = [0; 36];

/// The script of the coinbase's last output, whose amount must be zero.
pub fn to_script(commitment: &[u8; 32]) -> Vec<u8> {
    [&PUSH, LABEL, &PADDING, commitment].concat()
}

/// The commitment that `tx` holds, if it is a coinbase whose last output has the amount and the
/// shape of one. Such an output is no pocket, whatever the block's version.
pub fn commitment_in(tx: &Transaction) -> Option<[u8; 32]> {
    let last = tx.outputs.last().filter(|last| tx.is_coinbase() && last.value == Amount::ZERO)?;
    let pushed = last.script_pubkey.strip_prefix(&PUSH)?;
    pushed.strip_prefix(LABEL)?.strip_prefix(&PADDING)?.try_into().ok()
}

pub(super) fn new(commitment: &[u8; 32]) -> TxOut {
    TxOut { value: Amount::ZERO, script_pubkey: to_script(commitment) }
}
