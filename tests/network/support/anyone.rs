//! Coins that need no key, and transactions that spend them.

use std::sync::Arc;

use redact_harness::{TestNode, json, text};
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_0, OP_1};
use redact_primitives::{
    Amount, Block, Decode, Encode, OutPoint, SealedTx, Transaction, TxIn, TxOut, Witness,
};

#[derive(Clone, Copy)]
pub(crate) struct Utxo {
    outpoint: OutPoint,
    value: i64,
}

impl From<(&SealedTx, usize)> for Utxo {
    fn from((tx, vout): (&SealedTx, usize)) -> Self {
        let outpoint = OutPoint { txid: tx.txid(), vout: vout as u32 };
        Self { outpoint, value: tx.outputs[vout].value.to_sat() }
    }
}

pub(crate) fn p2wsh(witness_script: &[u8]) -> Vec<u8> {
    [&[OP_0, 32][..], &sha256(witness_script)].concat()
}

pub(crate) fn output(value: i64, script_pubkey: Vec<u8>) -> TxOut {
    TxOut { value: Amount::from_sat(value), script_pubkey }
}

fn descriptor() -> String {
    format!("raw({})", hex::encode(p2wsh(&[OP_1])))
}

/// Mines 102 blocks, and gives `count` confirmed coins.
pub(crate) fn fund(node: &TestNode, count: usize) -> Vec<Utxo> {
    let first = node.call("generatetodescriptor", json!([101, descriptor()]))[0].clone();
    let bytes = hex::decode(text(&node.call("getblock", json!([first, 0])))).unwrap();
    let reward = Utxo::from((&*Block::from_bytes(&bytes).unwrap().transactions[0], 0));
    let share = output(reward.value / count as i64, p2wsh(&[OP_1]));
    let split = spend(reward, 0, vec![share; count - 1]);
    mine(node, &[&split]);
    (0..count).map(|vout| (&*split, vout).into()).collect()
}

/// Mines a block with exactly these transactions, and gives its hash.
pub(crate) fn mine(node: &TestNode, transactions: &[&Arc<SealedTx>]) -> String {
    let raw: Vec<_> = transactions.iter().map(|tx| hex::encode(tx.to_bytes())).collect();
    text(&node.call("generateblock", json!([descriptor(), raw]))["hash"])
}

/// Spends `coin` to its change in output 0, and `others`. With no other it is 96 virtual bytes.
pub(crate) fn spend(coin: Utxo, fee: i64, others: Vec<TxOut>) -> Arc<SealedTx> {
    spend_by(Witness::from_iter([[OP_1]]), coin, fee, others)
}

/// The same for a coin that takes another `witness`.
pub(crate) fn spend_by(
    witness: Witness,
    coin: Utxo,
    fee: i64,
    others: Vec<TxOut>,
) -> Arc<SealedTx> {
    let change = coin.value - fee - others.iter().map(|other| other.value.to_sat()).sum::<i64>();
    let sequence = TxIn::SEQUENCE_FINAL;
    Arc::new(SealedTx::new(Transaction {
        version: 2,
        inputs: vec![TxIn { prevout: coin.outpoint, sequence, witness, ..TxIn::default() }],
        outputs: [output(change, p2wsh(&[OP_1]))].into_iter().chain(others).collect(),
        lock_time: 0,
    }))
}
