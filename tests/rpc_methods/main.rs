//! The chain and redaction methods of `redactd`, checked with an outside library's encodings.

#![allow(clippy::unwrap_used)]

mod audit;
mod bad_input;
mod blocks;
mod carriers;
mod clients;
mod coins;
mod drafts;
mod finding;
mod flood;
mod indexes;
mod limits;
mod proposals;
mod reference;
mod reorgs;
mod rest;
mod statistics;
mod submitting;
mod targets;
mod utilities;
mod whole_chain;

use bitcoin::absolute::LockTime;
use bitcoin::consensus::encode::{Decodable, deserialize_hex, serialize, serialize_hex};
use bitcoin::hashes::{Hash, sha256, sha256d};
use bitcoin::script::PushBytesBuf;
use bitcoin::transaction::Version;
use bitcoin::{Address, Amount, Block, Network, OutPoint, ScriptBuf, Transaction, TxIn, TxOut};
use redact_harness::{TestNode, Value, json, text};

/// Three votes of four pass. The decision comes 8 blocks after the editTx.
const POLICY: &[&str] = &["-redactwindow=4", "-redactdepth=2"];
const DATA: [&[u8]; 2] = [b"the first harmful text", b"the second, which is longer"];
const UNKNOWN: &str = "abababababababababababababababababababababababababababababababab";
const OP_TRUE: [u8; 1] = [0x51];

/// A node with a funded wallet, whose tip at height 102 holds `target`.
struct Scene {
    node: TestNode,
    /// It pays 1,000 satoshis of fee, and has `DATA` in outputs 1 and 2.
    target: Transaction,
    txid: String,
    block: String,
}

impl Scene {
    fn new() -> Self {
        let node = TestNode::start(POLICY);
        node.generate(1);
        let coinbase = block(&node, &mine(&node, 99)[0]).txdata.remove(0);
        mine(&node, 1);
        let mut target = spend(&coinbase);
        target.output.extend(DATA.map(op_return));
        let txid = text(&node.call("sendrawtransaction", json!([serialize_hex(&target)])));
        let block = mine(&node, 1).remove(0);
        Self { node, target, txid, block }
    }

    /// Proposes to cut `pockets` from the target, and gives the proposal's id.
    fn propose(&self, pockets: Value) -> String {
        text(&self.node.call("proposeredaction", json!([self.txid, pockets]))["id"])
    }

    /// The same, and votes it through.
    fn redact(&self, pockets: Value) -> String {
        let id = self.propose(pockets);
        self.node.call("voteredaction", json!([id]));
        mine(&self.node, 9);
        self.node.wait_until_erased(&id);
        id
    }

    /// The target with these outputs made bare.
    fn cut(&self, outputs: &[usize]) -> Transaction {
        let mut tx = self.target.clone();
        outputs.iter().for_each(|&index| tx.output[index].script_pubkey = vec![0x6a].into());
        tx
    }
}

/// An address that needs no key.
fn address() -> Address {
    Address::p2wsh(&ScriptBuf::from(OP_TRUE.to_vec()), Network::Regtest)
}

fn op_return(data: &[u8]) -> TxOut {
    let data = PushBytesBuf::try_from(data.to_vec()).unwrap();
    TxOut { value: Amount::ZERO, script_pubkey: ScriptBuf::new_op_return(data) }
}

/// Passes on the first output of `parent`, less 1,000 satoshis.
fn spend(parent: &Transaction) -> Transaction {
    let previous_output = OutPoint::new(parent.compute_txid(), 0);
    let witness = vec![OP_TRUE.to_vec()].into();
    let value = parent.output[0].value - Amount::from_sat(1000);
    Transaction {
        version: Version::TWO,
        lock_time: LockTime::ZERO,
        input: vec![TxIn { previous_output, witness, ..TxIn::default() }],
        output: vec![TxOut { value, script_pubkey: address().script_pubkey() }],
    }
}

fn mine(node: &TestNode, count: u32) -> Vec<String> {
    let hashes = node.call("generatetoaddress", json!([count, address().to_string()]));
    list(&hashes).iter().map(text).collect()
}

fn hash_at(node: &TestNode, height: u64) -> String {
    text(&node.call("getblockhash", json!([height])))
}

fn block(node: &TestNode, hash: &str) -> Block {
    decode(&node.call("getblock", json!([hash, 0])))
}

fn decode<T: Decodable>(hex: &Value) -> T {
    deserialize_hex(&text(hex)).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// The names of an object's fields, in order.
fn fields(object: &Value) -> String {
    Vec::from_iter(object.as_object().unwrap().keys().map(String::as_str)).join(" ")
}

/// Checks those fields of `actual` that `expected` has.
#[track_caller]
fn assert_has(actual: &Value, expected: Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(actual.get(name), Some(value), "{name} of {actual:#}");
    }
}

/// The bytes of a hash that RPC shows reversed.
fn wire(hash: &Value) -> Vec<u8> {
    hex::decode(text(hash)).unwrap().into_iter().rev().collect()
}

fn tagged_hash(tag: &str, message: &[u8]) -> Vec<u8> {
    let tag = sha256::Hash::hash(tag.as_bytes()).to_byte_array();
    sha256::Hash::hash(&[&tag, &tag, message].concat())[..].to_vec()
}
