//! A restart loses nothing, in mid-vote or after it, however the node ended.

use redact_harness::{TestNode, json};

use crate::steps::*;

const WANTED: &[u8] = b"data that the operator votes to remove";
const SPARED: &[u8] = b"data about which the operator thinks again";

#[test]
fn after_a_clean_stop() {
    restarts_keep_everything(TestNode::stop);
}

#[test]
fn after_a_kill() {
    restarts_keep_everything(TestNode::kill);
}

fn restarts_keep_everything(end: fn(&mut TestNode)) {
    let mut node = funded(&["-redactdepth=2", "-redactwindow=8"], 2);
    let txids = [WANTED, SPARED].map(|data| node.send_data(data));
    node.generate(1);
    let height = node.height();
    let [wanted, spared] = txids.each_ref().map(|txid| propose(&node, txid));
    vote(&node, &wanted, true);
    vote(&node, &spared, true);
    node.generate(1 + 2 + 3);
    vote(&node, &spared, false);

    let restart = |node: &mut TestNode| {
        let state =
            |node: &TestNode| (node.call("listredactions", json!([])), header_at(node, height));
        let before = state(node);
        end(node);
        node.restart();
        assert_eq!(state(node), before);
    };
    restart(&mut node);
    for (id, is_voting) in [(&wanted, true), (&spared, false)] {
        assert_tally(&node, id, "voting", 3);
        assert_eq!(proposal(&node, id)["voting"], is_voting);
        node.call("getcandidate", json!([id]));
    }

    node.generate(5 + 2);
    node.wait_until_erased(&wanted);
    restart(&mut node);
    assert_tally(&node, &wanted, "applied", 8);
    assert_tally(&node, &spared, "rejected", 3);
    assert!(!serves(&node, &txids[0], WANTED) && serves(&node, &txids[1], SPARED));
    assert_erased(&node, &wanted, WANTED);
    assert_chain_verifies(&node);
}
