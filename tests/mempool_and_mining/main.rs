//! Sending transactions to `redactd` and mining them, with an outside library's encodings.

#![allow(clippy::unwrap_used)]

mod erasure;
mod generate;
mod outside_miner;
mod send;

use bitcoin::absolute::LockTime;
use bitcoin::consensus::encode::{deserialize_hex, serialize_hex};
use bitcoin::transaction::Version;
use bitcoin::{Address, Amount, Block, Network, OutPoint, ScriptBuf, Transaction, TxIn, TxOut};
use redact_harness::{TestNode, Value, json, text};

const OP_TRUE: [u8; 1] = [0x51];

/// An address that needs no key.
fn address() -> Address {
    Address::p2wsh(&ScriptBuf::from_bytes(OP_TRUE.to_vec()), Network::Regtest)
}

fn data_output(script_hex: &str) -> TxOut {
    TxOut { value: Amount::ZERO, script_pubkey: ScriptBuf::from_hex(script_hex).unwrap() }
}

/// An output that carries `payload`, of at most 75 bytes.
fn carrying(payload: &[u8]) -> TxOut {
    data_output(&format!("6a{:02x}{}", payload.len(), hex::encode(payload)))
}

/// Spends the first output of `parent`. Without `extra` outputs it is 96 virtual bytes.
fn spend(parent: &Transaction, fee: u64, extra: &[TxOut]) -> Transaction {
    let value = parent.output[0].value - Amount::from_sat(fee);
    Transaction {
        version: Version::TWO,
        lock_time: LockTime::ZERO,
        input: vec![TxIn {
            previous_output: OutPoint::new(parent.compute_txid(), 0),
            witness: vec![OP_TRUE.to_vec()].into(),
            ..TxIn::default()
        }],
        output: [&[TxOut { value, script_pubkey: address().script_pubkey() }], extra].concat(),
    }
}

fn txid(tx: &Transaction) -> String {
    tx.compute_txid().to_string()
}

fn send(node: &TestNode, tx: &Transaction) {
    assert_eq!(node.call("sendrawtransaction", json!([serialize_hex(tx)])), txid(tx));
}

/// Proposes to redact `target` at the cost of `coin`, chooses to vote for it, and gives its id.
fn propose(node: &TestNode, target: &Transaction, coin: &Transaction) -> String {
    let draft = node.call("createredaction", json!([txid(target)]));
    send(node, &spend(coin, 10_000, &[data_output(&text(&draft["script"]))]));
    node.call("voteredaction", json!([draft["id"]]));
    text(&draft["id"])
}

fn mine(node: &TestNode, count: u32) -> Value {
    node.call("generatetoaddress", json!([count, address().to_string()]))
}

fn block(node: &TestNode, hash: &Value) -> Block {
    deserialize_hex(&text(&node.call("getblock", json!([hash, 0])))).unwrap()
}

/// A node, and three coinbases that can be spent.
fn funded(flags: &[&str]) -> (TestNode, [Transaction; 3]) {
    let node = TestNode::start(flags);
    let hashes = mine(&node, 103);
    let coinbases = [0, 1, 2].map(|index| block(&node, &hashes[index]).txdata.remove(0));
    (node, coinbases)
}
