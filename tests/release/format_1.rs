//! A directory with an applied, a void and an open proposal, a chosen vote, two wallets and a
//! saved mempool.

use std::fs;

use redact_harness::{TestNode, json, wait_until};

use crate::stored::{MOCK_TIME, Stored};

const REMOVED: &[u8] = b"removed by the release";
const STILL_TO_REMOVE: &[u8] = b"still to remove";

#[test]
fn everything_is_found_and_the_open_vote_goes_on_to_erasure() {
    let stored = Stored::named("format_1");
    let mut node = stored.copy();
    assert_eq!(fs::read(node.datadir().join("regtest/chain/FORMAT")).unwrap(), b"1\n");
    // The first start may migrate the files, and the second reads what that wrote.
    for _ in 0..2 {
        node.restart_with(&[MOCK_TIME]);
        stored.assert_answers_alike(&node);
        assert_eq!(node.call("verifychain", json!([4, 0])), true);
    }
    assert!(node.files_containing(REMOVED).is_empty());
    assert!(!node.files_containing(STILL_TO_REMOVE).is_empty());

    node.generate(5);
    node.wait_until_erased(&stored.fact("open"));
    assert!(node.files_containing(STILL_TO_REMOVE).is_empty());
    assert_eq!(node.call("verifychain", json!([4, 0])), true);

    // The saved payment was mined, and both wallets can still sign.
    let waiting = node.call("gettransaction", json!([stored.fact("waiting")]));
    assert_eq!(waiting["confirmations"], 5);
    let address = node.call("getnewaddress", json!([]));
    for wallet in ["", "savings"] {
        node.client().wallet(wallet).call("sendtoaddress", json!([address, 1])).unwrap();
    }
    assert_eq!(node.call("getmempoolinfo", json!([]))["size"], 2);
}

#[test]
fn a_new_node_syncs_from_it() {
    let stored = Stored::named("format_1");
    let mut old = stored.copy();
    old.restart_with(&[MOCK_TIME]);
    let peer = format!("-connect={}", old.p2p_address());
    let new = TestNode::start(&[MOCK_TIME, "-redactdepth=2", "-redactwindow=4", &peer]);
    wait_until("the new node to catch up", || new.height() == old.height());
    let coins =
        |node: &TestNode| node.call("gettxoutsetinfo", json!([]))["hash_serialized_3"].take();
    assert_eq!(coins(&new), coins(&old));
}
