//! The wallet and the raw transaction methods of `redactd`, checked with an outside library.

#![allow(clippy::unwrap_used)]

mod addresses;
mod crashes;
mod damage;
mod data;
mod descriptors;
mod files;
mod flags;
mod funding;
mod inscriptions;
mod lists;
mod payments;
mod psbts;
mod raw;
mod reorgs;
mod several;
mod signers;
mod signing;
mod spending;

use std::path::PathBuf;

use bitcoin::consensus::encode::deserialize_hex;
use bitcoin::{Address, Denomination, Network, Script, SignedAmount, Transaction};
use redact_harness::{TestNode, Value, json, text};

/// The paper's Figure 1: four blocks decide.
const QUICK_VOTE: &[&str] = &["-redactdepth=0", "-redactwindow=4", "-redactthreshold=3"];
const COIN: i64 = 100_000_000;
const ADDRESS_TYPES: [&str; 4] = ["legacy", "p2sh-segwit", "bech32", "bech32m"];

/// An address that no wallet owns.
fn stranger() -> String {
    Address::p2wsh(Script::from_bytes(&[0x51]), Network::Regtest).to_string()
}

/// Mines blocks that pay no wallet, and gives their hashes.
fn mine(node: &TestNode, blocks: u32) -> Vec<Value> {
    list(node.call("generatetoaddress", json!([blocks, stranger()])))
}

/// A node whose default wallet has `coins` mature coins of 50 BTC, and nothing else.
fn funded(coins: u64, flags: &[&str]) -> TestNode {
    let node = TestNode::start(flags);
    node.generate(coins);
    mine(&node, 100);
    node
}

/// Makes a call that must succeed, on the path `/wallet/NAME`.
#[track_caller]
fn call_in(node: &TestNode, wallet: &str, method: &str, params: Value) -> Value {
    node.client().wallet(wallet).call(method, params).unwrap()
}

fn new_address(node: &TestNode, kind: &str) -> String {
    text(&node.call("getnewaddress", json!(["", kind])))
}

fn list(value: Value) -> Vec<Value> {
    serde_json::from_value(value).unwrap()
}

/// One field of each object in a list.
fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[track_caller]
fn sat(amount: &Value) -> i64 {
    SignedAmount::from_str_in(&amount.to_string(), Denomination::Bitcoin).unwrap().to_sat()
}

fn balance(node: &TestNode) -> i64 {
    sat(&node.call("getbalance", json!([])))
}

#[track_caller]
fn decode(hex: &Value) -> Transaction {
    deserialize_hex(&text(hex)).unwrap()
}

/// One of the default wallet's transactions, and its fee.
fn sent(node: &TestNode, txid: &Value) -> (Transaction, i64) {
    let info = node.call("gettransaction", json!([txid]));
    (decode(&info["hex"]), -sat(&info["fee"]))
}

fn crash(node: &mut TestNode) {
    node.kill();
    node.restart();
}

fn wallet_file(node: &TestNode) -> PathBuf {
    node.datadir().join("regtest/wallets/wallet.dat")
}

/// Carries a proposal through, on a node with `QUICK_VOTE`.
fn redact(node: &TestNode, proposal: Value) {
    let id = node.call("proposeredaction", proposal)["id"].take();
    node.call("voteredaction", json!([id]));
    mine(node, 5);
    node.wait_until_erased(&text(&id));
}

fn mempool(node: &TestNode) -> Vec<Value> {
    list(node.call("getrawmempool", json!([])))
}
