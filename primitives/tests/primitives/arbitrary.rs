//! Seeded generators.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use redact_primitives::opcodes::{OP_CHECKMULTISIG, OP_CHECKSIG, OP_RETURN};
use redact_primitives::{
    Amount, Block, BlockHash, Header, OutPoint, SealedTx, Transaction, TxIn, TxOut, Txid, script,
};

pub(crate) fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub(crate) fn output(script_pubkey: Vec<u8>) -> TxOut {
    TxOut { value: Amount::from_sat(7), script_pubkey }
}

pub(crate) fn payment(scripts: impl IntoIterator<Item = Vec<u8>>) -> Transaction {
    let outputs = scripts.into_iter().map(output).collect();
    Transaction { version: 2, inputs: vec![TxIn::default()], outputs, lock_time: 0 }
}

pub(crate) fn coinbase(
    script_sig: &[u8],
    scripts: impl IntoIterator<Item = Vec<u8>>,
) -> Transaction {
    let input =
        TxIn { prevout: OutPoint::NULL, script_sig: script_sig.to_vec(), ..TxIn::default() };
    Transaction { inputs: vec![input], ..payment(scripts) }
}

/// Short, or on either side of the length at which a CompactSize grows.
fn bytes() -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), Just(OP_CHECKSIG), Just(OP_CHECKMULTISIG)];
    let long = (any::<u8>(), 249..256usize).prop_map(|(byte, len)| vec![byte; len]);
    prop_oneof![4 => vec(byte, 0..12), 1 => long]
}

/// Its last output always holds data.
pub(crate) fn transaction() -> impl Strategy<Value = Transaction> {
    let input = (any::<([u8; 32], u32, u32)>(), bytes(), vec(bytes(), 0..3)).prop_map(
        |((txid, vout, sequence), script_sig, witness)| TxIn {
            prevout: OutPoint { txid: Txid(txid), vout },
            script_sig,
            sequence,
            witness: witness.iter().collect(),
        },
    );
    let data = bytes().prop_map(|data| [vec![OP_RETURN], data].concat());
    let scripts = (vec(prop_oneof![bytes(), data], 0..5), bytes());
    (any::<(u32, u32, i64)>(), vec(input, 1..4), scripts).prop_map(
        |((version, lock_time, sat), inputs, (mut scripts, data))| {
            scripts.push(script::op_return(&data));
            let mut tx = Transaction { version, inputs, lock_time, ..payment(scripts) };
            tx.outputs[0].value = Amount::from_sat(sat);
            tx
        },
    )
}

pub(crate) fn block() -> impl Strategy<Value = Block> {
    (any::<(i32, [u8; 32], [u32; 3])>(), bytes(), vec(transaction(), 0..7)).prop_map(
        |((version, parent, [time, bits, nonce]), tag, others)| {
            let prev_blockhash = BlockHash(parent);
            let header = Header { version, prev_blockhash, time, bits, nonce, ..Header::default() };
            let first = coinbase(&[&[1, 100, 0], &tag[..]].concat(), [vec![0x51]]);
            let all = [first].into_iter().chain(others);
            Block::assemble(header, all.map(|tx| Arc::new(SealedTx::new(tx))).collect())
        },
    )
}

/// The control block of a tapscript, with a key that nothing here checks.
pub(crate) const CONTROL_BLOCK: [u8; 33] = [0xc1; 33];

/// An output that pays to a 32-byte witness program, whose version is the opcode `version`.
pub(crate) fn program(version: u8) -> TxOut {
    output([&[version, 32][..], &[3; 32]].concat())
}

/// A transaction with no output, whose one input has `witness`.
pub(crate) fn spend(witness: &[&[u8]]) -> Transaction {
    let mut tx = payment([]);
    tx.inputs[0].witness = witness.iter().collect();
    tx
}
