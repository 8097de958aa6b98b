//! What the stories share.

use redact_harness::{TestNode, Value, json, text};

/// A node whose wallet can spend `coins` block rewards.
pub(crate) fn funded(flags: &[&str], coins: u64) -> TestNode {
    let node = TestNode::start(flags);
    node.generate(100 + coins);
    node
}

pub(crate) fn mine_to(node: &TestNode, height: u64) {
    node.generate(height - node.height());
}

/// Sends an editTx for `txid`, and gives the proposal's id.
pub(crate) fn propose(node: &TestNode, txid: &str) -> String {
    text(&node.call("proposeredaction", json!([txid]))["id"])
}

pub(crate) fn vote(node: &TestNode, id: &str, approve: bool) {
    node.call("voteredaction", json!([id, approve]));
}

pub(crate) fn proposal(node: &TestNode, id: &str) -> Value {
    node.call("getredaction", json!([id]))
}

#[track_caller]
pub(crate) fn assert_tally(node: &TestNode, id: &str, status: &str, votes: u64) {
    let found = proposal(node, id);
    assert!(found["status"] == status && found["votes"] == votes, "{found:#}");
}

pub(crate) fn transaction(node: &TestNode, txid: &str) -> Value {
    node.call("getrawtransaction", json!([txid, true]))
}

/// Whether the node gives out `data` as a part of the transaction.
pub(crate) fn serves(node: &TestNode, txid: &str, data: &[u8]) -> bool {
    text(&transaction(node, txid)["hex"]).contains(&hex::encode(data))
}

pub(crate) fn header_at(node: &TestNode, height: u64) -> Value {
    node.call("getblockheader", json!([node.call("getblockhash", json!([height]))]))
}

#[track_caller]
pub(crate) fn assert_chain_verifies(node: &TestNode) {
    assert_eq!(node.call("verifychain", json!({"checklevel": 4, "nblocks": 0})), true);
}

/// Waits until the node says that it has erased `data`, and at once looks for it in every file.
#[track_caller]
pub(crate) fn assert_erased(node: &TestNode, id: &str, data: &[u8]) {
    node.wait_until_erased(id);
    let files = node.files_containing(data);
    assert!(files.is_empty(), "still in {files:?}");
}
