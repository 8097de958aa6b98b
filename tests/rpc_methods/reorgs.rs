//! `invalidateblock` and `reconsiderblock`, and the redactions that they leave unbacked.

use super::*;

#[test]
fn an_invalidated_branch_stays_out_until_it_is_reconsidered() {
    let mut node = TestNode::start(&[]);
    let old = mine(&node, 3);
    assert_eq!(node.call("invalidateblock", json!([old[1]])), Value::Null);
    let new = node.generate(1);
    node.restart();
    let tips = |old_status, old_len, new_status, new_len| {
        json!([
            {"height": 3, "hash": old[2], "branchlen": old_len, "status": old_status},
            {"height": 2, "hash": new[0], "branchlen": new_len, "status": new_status},
        ])
    };
    assert_eq!(node.call("getchaintips", json!([])), tips("invalid", 2, "active", 0));
    let stale = node.call("getblock", json!([old[1], 2]));
    assert!(stale["confirmations"] == -1 && stale.get("nextblockhash").is_none());
    let coinbase = node.call("getrawtransaction", json!([stale["tx"][0]["txid"], true, old[1]]));
    assert_has(&coinbase, json!({"in_active_chain": false, "confirmations": 0}));

    assert_eq!(node.call("reconsiderblock", json!([old[2]])), Value::Null);
    assert_eq!(node.call("getchaintips", json!([])), tips("active", 0, "valid-fork", 1));
    node.assert_fails("invalidateblock", json!([hash_at(&node, 0)]), -8, "genesis");
    node.assert_fails("reconsiderblock", json!([UNKNOWN]), -5, "Block not found");
}

#[test]
fn an_unbacked_redaction_is_warned_of_until_its_approval_returns() {
    let mut scene = Scene::new();
    let id = scene.redact(json!([2]));
    let warnings = |node: &TestNode| {
        let warnings = node.call("getblockchaininfo", json!([]))["warnings"].take();
        for method in ["getmininginfo", "getnetworkinfo"] {
            assert_eq!(node.call(method, json!([]))["warnings"], warnings);
        }
        list(&warnings).iter().map(text).collect::<Vec<_>>()
    };
    // The first leaves the editTx in the chain, and the second returns it to the mempool.
    for (height, pockets) in [(107, json!([2])), (103, Value::Null)] {
        let undone = hash_at(&scene.node, height);
        scene.node.call("invalidateblock", json!([undone]));
        scene.node.restart();
        let node = &scene.node;
        let [warning] = &warnings(node)[..] else { panic!("no single warning") };
        assert!(warning.contains(&scene.txid) && warning.contains("unbacked"), "{warning}");
        let proposal = node.call("getredaction", json!([id]));
        assert_has(&proposal, json!({"status": "unbacked", "erased": true, "pockets": pockets}));
        assert_eq!(node.call("listredactions", json!([])), json!([proposal]));
        assert_eq!(node.call("listredactions", json!(["unbacked"])), json!([proposal]));
        assert_eq!(block(node, &scene.block).txdata[1], scene.cut(&[2]));
        assert_eq!(node.call("verifychain", json!([])), false);
        let fault = json!({"height": 102, "hash": scene.block, "reason": "redaction-not-approved"});
        assert_has(&node.call("verifychain", json!({"verbose": true})), fault);

        if height == 107 {
            node.call("reconsiderblock", json!([undone]));
        } else {
            node.generate(9);
        }
        assert_eq!(warnings(node), [""; 0]);
        assert_eq!(node.call("getredaction", json!([id]))["status"], "applied");
        assert_eq!(node.call("verifychain", json!([])), true);
    }
}

#[test]
fn a_stale_block_that_held_the_data_is_left_as_a_header() {
    let scene = Scene::new();
    let (node, stale) = (&scene.node, &scene.block);
    node.call("invalidateblock", json!([stale]));
    node.generate(2);
    node.call("reconsiderblock", json!([stale]));
    let side_tip = || node.call("getchaintips", json!([]))[1].take();
    assert_has(&side_tip(), json!({"hash": stale, "status": "valid-fork"}));
    assert_eq!(block(node, stale).txdata[1], scene.target);

    scene.redact(json!(null));
    assert_has(&side_tip(), json!({"hash": stale, "status": "headers-only"}));
    node.assert_fails("getblock", json!([stale]), -1, "Block not available");
    node.assert_fails("getrawtransaction", json!([scene.txid, 0, stale]), -1, "not available");
}
