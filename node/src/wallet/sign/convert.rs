//! Converts between the node's transactions and those of the `bitcoin` crate. It goes field by
//! field, because the encoding of a transaction without inputs is ambiguous.

use bitcoin::hashes::Hash;
use bitcoin::{Psbt, absolute, transaction};
use redact_primitives::{Amount, OutPoint, Transaction, TxIn, TxOut, Txid};

/// A PSBT of `tx` that holds nothing else. Any scriptSigs and witnesses are left out.
pub fn unsigned_psbt(tx: &Transaction) -> Psbt {
    let mut unsigned_tx = to_bitcoin_transaction(tx);
    unsigned_tx.input.iter_mut().for_each(|input| input.script_sig = Default::default());
    Psbt::from_unsigned_tx(unsigned_tx).expect("no input has a scriptSig or a witness")
}

/// `tx` without its witnesses, which a PSBT never needs.
pub(crate) fn to_bitcoin_transaction(tx: &Transaction) -> bitcoin::Transaction {
    let input = |input: &TxIn| bitcoin::TxIn {
        previous_output: bitcoin::OutPoint {
            txid: bitcoin::Txid::from_byte_array(input.prevout.txid.0),
            vout: input.prevout.vout,
        },
        script_sig: input.script_sig.clone().into(),
        sequence: bitcoin::Sequence(input.sequence),
        witness: bitcoin::Witness::new(),
    };
    bitcoin::Transaction {
        version: transaction::Version(tx.version.cast_signed()),
        lock_time: absolute::LockTime::from_consensus(tx.lock_time),
        input: tx.inputs.iter().map(input).collect(),
        output: tx.outputs.iter().map(to_bitcoin_output).collect(),
    }
}

pub(crate) fn to_bitcoin_output(output: &TxOut) -> bitcoin::TxOut {
    let value = bitcoin::Amount::from_sat(output.value.to_sat().cast_unsigned());
    bitcoin::TxOut { value, script_pubkey: output.script_pubkey.clone().into() }
}

/// The node's form of a transaction from a PSBT.
pub fn from_bitcoin_transaction(tx: &bitcoin::Transaction) -> Transaction {
    let input = |input: &bitcoin::TxIn| TxIn {
        prevout: from_bitcoin_outpoint(input.previous_output),
        script_sig: input.script_sig.to_bytes(),
        sequence: input.sequence.0,
        witness: input.witness.iter().collect(),
    };
    Transaction {
        version: tx.version.0.cast_unsigned(),
        inputs: tx.input.iter().map(input).collect(),
        outputs: tx.output.iter().map(from_bitcoin_output).collect(),
        lock_time: tx.lock_time.to_consensus_u32(),
    }
}

pub(super) fn from_bitcoin_output(output: &bitcoin::TxOut) -> TxOut {
    let value = Amount::from_sat(output.value.to_sat().cast_signed());
    TxOut { value, script_pubkey: output.script_pubkey.to_bytes() }
}

fn from_bitcoin_outpoint(outpoint: bitcoin::OutPoint) -> OutPoint {
    OutPoint { txid: Txid(outpoint.txid.to_byte_array()), vout: outpoint.vout }
}
