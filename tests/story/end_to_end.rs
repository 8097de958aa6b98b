//! The whole story at the real parameters, on each of the two paths that a signature can take.

use bitcoin::hashes::{Hash, sha256, sha256d};
use bitcoin::{Block, OutPoint, Transaction, merkle_tree};
use redact_harness::{TestNode, Value, json, run, text};

use crate::outsider::{Outsider, data_output, decode};
use crate::steps::*;

const DATA: &[u8] = b"Something that nobody should have to keep.";
const SIGHASH_TXID: u8 = 0x21;
/// Either sender puts the data first, and then its change.
const CHANGE: u32 = 1;

#[test]
fn a_transaction_of_the_wallet_signed_with_sighash_txid() {
    let node = funded(&[], 1);
    let txid = node.send_data(DATA);
    node.generate(1);
    let sent: Transaction = decode(&transaction(&node, &txid)["hex"]);
    assert_eq!(sent.input[0].witness[0].last(), Some(&SIGHASH_TXID));
    let change = json!([{"txid": txid, "vout": CHANGE}]);
    // So that the editTx is not paid from it.
    node.call("lockunspent", json!([false, change]));

    tell(&node, &txid, |node| {
        let outputs = json!({text(&node.call("getnewaddress", json!([]))): "49.9995"});
        let unsigned = node.call("createrawtransaction", json!([change, outputs]));
        let signed = node.call("signrawtransactionwithwallet", json!([unsigned]));
        text(&node.call("sendrawtransaction", json!([signed["hex"]])))
    });
}

#[test]
fn a_transaction_that_the_bitcoin_crate_built_and_signed() {
    let (node, author) = (TestNode::start(&[]), Outsider::new());
    let coins = author.mine_coins(&node);
    node.generate(100);
    let txid = author.send(&node, &coins, DATA);
    node.generate(1);

    tell(&node, &txid, |node| {
        let redacted: Transaction = decode(&transaction(node, &txid)["hex"]);
        let outpoint = OutPoint::new(txid.parse().unwrap(), CHANGE);
        author.send(node, &[(outpoint, redacted.output[CHANGE as usize].clone())], b"other data")
    });
}

/// Redacts `txid`, which is in the tip. `spend_change` gives the txid of what it sent.
fn tell(node: &TestNode, txid: &str, spend_change: impl Fn(&TestNode) -> String) {
    let height = node.height();
    let before = header_at(node, height);
    let original = transaction(node, txid)["hex"].take();
    assert_eq!(before["merkleroot"], before["oldmerkleroot"]);
    assert!(serves(node, txid, DATA) && !node.files_containing(DATA).is_empty());

    let id = propose(node, txid);
    vote(node, &id, true);
    mine_to(node, height + 1 + 6 + 1024 + 6);
    assert_tally(node, &id, "applied", 1024);

    let after = header_at(node, height);
    assert_eq!(after["hash"], before["hash"]);
    assert_eq!(after["oldmerkleroot"], before["merkleroot"]);
    assert_eq!(after["merkleroot"], new_root(node, &after["hash"], txid, &id));
    let redacted = transaction(node, txid);
    assert!(redacted["txid"] == txid && redacted["redacted"] == true, "{redacted:#}");
    let mut expected: Transaction = decode(&original);
    assert_eq!(expected.output[0], data_output(DATA));
    expected.output[0].script_pubkey = vec![0x6a].into();
    assert_eq!(decode::<Transaction>(&redacted["hex"]), expected);

    assert_erased(node, &id, DATA);

    let spend = spend_change(node);
    node.generate(1);
    let spend = transaction(node, &spend);
    assert!(spend["vin"][0]["txid"] == txid && spend["confirmations"] == 1, "{spend:#}");
    assert_eq!(node.call("gettxout", json!([txid, CHANGE])), Value::Null);

    assert_chain_verifies(node);
    assert_a_stranger_verifies(node);

    let forged = [&DATA[..DATA.len() - 1], b"!"].concat();
    for (claim, is_true) in [
        (json!(hex::encode(DATA)), true),
        (original, true),
        (json!(hex::encode(forged)), false),
        (redacted["hex"].clone(), false),
    ] {
        let verdict = node.call("verifyredactionclaim", json!([txid, claim]));
        assert_eq!(verdict["valid"], is_true, "{claim}: {verdict}");
    }
    assert!(node.files_containing(DATA).is_empty(), "a claim was stored");
}

/// The protocol's merkle root of a block that holds a coinbase and the redacted `txid`.
fn new_root(node: &TestNode, hash: &Value, txid: &str, id: &str) -> String {
    let wire = |shown: &str| shown.parse::<sha256d::Hash>().unwrap().to_byte_array();
    let tag = sha256::Hash::hash(b"redact/leaf").to_byte_array();
    let candidate = wire(&text(&proposal(node, id)["candidateid"]));
    let leaf = sha256::Hash::hash(&[tag, tag, wire(txid), candidate].concat()).to_byte_array();
    let block: Block = decode(&node.call("getblock", json!([hash, 0])));
    let leaves = [block.txdata[0].compute_txid().to_raw_hash(), Hash::from_byte_array(leaf)];
    merkle_tree::calculate_root(leaves.into_iter()).unwrap().to_string()
}

/// A program that never saw the data, and has no signature cached, accepts the chain.
fn assert_a_stranger_verifies(node: &TestNode) {
    let stranger = TestNode::stopped();
    let file = stranger.datadir().join("chain.dat");
    node.call("dumpchain", json!([file]));
    run(stranger.command("redactd").arg("-verifyfile").arg(&file), b"").ok();
    assert!(stranger.files_containing(DATA).is_empty());
}
