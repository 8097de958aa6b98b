//! Block filters and the spenders of outputs, across redactions, reorgs and restarts.

use std::collections::HashMap;

use bitcoin::bip158::{BlockFilter, FilterHeader};
use redact_harness::wait_until;

use super::*;

const INDEXES: &[&str] = &["-blockfilterindex", "-txospenderindex"];

/// What an outside library makes of the active chain: each block's hash, with its filter's result.
fn expected_filters(node: &TestNode) -> Vec<(String, Value)> {
    let (mut scripts, mut header) = (HashMap::new(), FilterHeader::all_zeros());
    let describe = |height| {
        let hash = hash_at(node, height);
        let block = block(node, &hash);
        for tx in &block.txdata {
            let outpoints = (0..).map(|vout| OutPoint::new(tx.compute_txid(), vout));
            scripts.extend(outpoints.zip(tx.output.iter().map(|it| it.script_pubkey.clone())));
        }
        let filter =
            BlockFilter::new_script_filter(&block, |coin| Ok(scripts[coin].clone())).unwrap();
        header = filter.filter_header(&header);
        (hash, json!({"filter": hex::encode(filter.content), "header": header.to_string()}))
    };
    (0..=node.height()).map(describe).collect()
}

#[track_caller]
fn assert_filters(node: &TestNode, expected: &[(String, Value)]) {
    for (hash, filter) in expected {
        assert_eq!(&node.call("getblockfilter", json!([hash])), filter);
    }
}

fn spender(node: &TestNode, outpoint: OutPoint, options: Value) -> Value {
    let outputs = json!([{"txid": outpoint.txid.to_string(), "vout": outpoint.vout}]);
    node.call("gettxspendingprevout", json!([outputs, options]))[0].take()
}

#[test]
fn a_redaction_changes_no_filter_and_no_index_keeps_its_bytes() {
    let mut scene = Scene::new();
    scene.node.assert_fails("getblockfilter", json!([scene.block]), -1, "Index is not enabled");
    let spent = scene.target.input[0].previous_output;
    let outputs = json!([{"txid": spent.txid.to_string(), "vout": 0}]);
    scene.node.assert_fails(
        "gettxspendingprevout",
        json!([outputs, {"mempool_only": false}]),
        -1,
        "unavailable",
    );

    scene.node.restart_with(&[POLICY, INDEXES].concat());
    let (node, with_hex) = (&scene.node, json!({"return_spending_tx": true}));
    let filters = expected_filters(node);
    assert_filters(node, &filters);
    let before = spender(node, spent, with_hex.clone());
    assert_eq!(fields(&before), "txid vout spendingtxid spendingtx blockhash");
    assert_eq!(before["spendingtx"], serialize_hex(&scene.target));
    assert_eq!(fields(&spender(node, spent, json!({"mempool_only": true}))), "txid vout");

    scene.redact(json!(null));
    DATA.iter().for_each(|data| assert!(node.files_containing(data).is_empty()));
    let dir = tempfile::tempdir().unwrap();
    node.call("dumpchain", json!([dir.path().join("chain")]));
    let load = format!("-loadblock={}", dir.path().join("chain").display());
    let latecomer = TestNode::start(&[POLICY, INDEXES, &[&load]].concat());
    wait_until("the import", || latecomer.height() == node.height());
    for node in [node, &latecomer] {
        assert_filters(node, &filters);
        let cut = serialize_hex(&scene.cut(&[1, 2]));
        let expected =
            json!({"spendingtxid": scene.txid, "spendingtx": cut, "blockhash": scene.block});
        assert_has(&spender(node, spent, with_hex.clone()), expected);
        let status = json!({"synced": true, "best_block_height": 111});
        let all = json!({"txindex": status, "basic block filter index": status, "txospenderindex": status});
        assert_eq!(node.call("getindexinfo", json!([])), all);
    }
}

#[test]
fn the_indexes_follow_reorgs_even_those_that_they_slept_through() {
    let Scene { mut node, target, txid, block: first } = Scene::new();
    let flags = [POLICY, INDEXES].concat();
    node.restart_with(&flags);
    let (spent, stale) = (target.input[0].previous_output, expected_filters(&node));
    let spending = |node: &TestNode| spender(node, spent, Value::Null);
    assert_has(&spending(&node), json!({"spendingtxid": txid, "blockhash": first}));
    node.call("syncwithvalidationinterfacequeue", json!([]));

    node.call("invalidateblock", json!([first]));
    assert_eq!(fields(&spending(&node)), "txid vout spendingtxid", "it is back in the mempool");
    let mut rival = target.clone();
    rival.output.truncate(1);
    let second =
        node.call("generateblock", json!(["raw(51)", [serialize_hex(&rival)]]))["hash"].take();
    assert_has(
        &spending(&node),
        json!({"spendingtxid": rival.compute_txid().to_string(), "blockhash": second}),
    );
    assert_filters(&node, &stale[102..]);

    node.restart_with(POLICY);
    node.call("invalidateblock", json!([second]));
    node.call("reconsiderblock", json!([first]));
    mine(&node, 2);
    node.restart_with(&flags);
    assert_has(&spending(&node), json!({"spendingtxid": txid, "blockhash": first}));
    assert_filters(&node, &expected_filters(&node)[100..]);
    assert_eq!(
        fields(&spender(&node, OutPoint::new(target.compute_txid(), 0), Value::Null)),
        "txid vout"
    );

    let unconnected = node.call("generateblock", json!(["raw(52)", [], false]));
    node.call("submitheader", json!([unconnected["hex"]]));
    node.assert_fails("getblockfilter", json!([unconnected["hash"]]), -5, "was not connected");
    node.assert_fails("getblockfilter", json!([UNKNOWN]), -5, "Block not found");
    node.assert_fails("getblockfilter", json!([first, "x"]), -5, "Unknown filtertype");
}

#[test]
fn an_index_that_is_far_behind_catches_up_by_itself() {
    let mut node = TestNode::start(&[]);
    let tip = mine(&node, 1300).pop().unwrap();
    node.restart_with(&INDEXES[..1]);
    wait_until("the index", || node.try_call("getblockfilter", json!([tip])).is_ok());
}
