//! A directory with two blocks that have the version of a committed block and no commitment. The
//! release took them as plain, and redacted the first.

use std::fs;

use redact_harness::{TestNode, json, text, wait_until};

use crate::stored::{MOCK_TIME, Stored};

#[test]
fn what_it_holds_stays_valid_and_the_node_names_reindex() {
    let stored = Stored::named("bit_11");
    let mut node = stored.copy();
    for starts in 1..=2 {
        node.restart_with(&[MOCK_TIME]);
        stored.assert_answers_alike(&node);
        assert_eq!(node.call("verifychain", json!([])), true);
        assert_eq!(node.log().matches("-reindex").count(), starts);
        let info = node.call("getblockchaininfo", json!([]));
        assert!(info["warnings"].to_string().contains("-reindex"), "{info}");
        // Format 1 does not say who made the cut.
        let redaction = node.call("getredaction", json!([stored.fact("applied")]));
        assert_eq!(redaction["targets"][0].get("checkedagainst"), None);
        assert_eq!(info["trustedredactions"], 1);
    }
    assert_eq!(fs::read(node.datadir().join("regtest/chain/FORMAT")).unwrap(), b"2\n");

    // A reorg connects those blocks again.
    let (tip, block) = (node.height(), stored.fact("redactedblock"));
    node.call("invalidateblock", json!([block]));
    node.call("reconsiderblock", json!([block]));
    assert_eq!(node.height(), tip);
    assert_eq!(node.call("getredaction", json!([stored.fact("applied")]))["status"], "applied");
}

#[test]
fn a_body_that_lacks_its_trailer_is_not_served() {
    let stored = Stored::named("bit_11");
    let mut old = stored.copy();
    old.restart_with(&[MOCK_TIME]);
    let block = old.call("getblockheader", json!([stored.fact("redactedblock")]));
    let peer = format!("-connect={}", old.p2p_address());
    let new = TestNode::start(&[MOCK_TIME, "-redactdepth=2", "-redactwindow=4", &peer]);
    let parent = text(&block["previousblockhash"]);
    wait_until("the new node to reach it", || new.call("getbestblockhash", json!([])) == parent);
    wait_until("the answer", || {
        new.peers().first().is_none_or(|peer| peer["bytesrecv_per_msg"]["notfound"].is_u64())
    });
    assert!(!new.log().contains(&format!("hash={}", text(&block["hash"]))), "{}", new.log());
}
