//! What real clients send and expect, where that is not what Core's documentation says.

use super::*;

#[test]
fn a_boolean_fee_limit_is_the_old_allowhighfees() {
    let Scene { node, target, .. } = Scene::new();
    let cheap = spend(&target);
    node.call("sendrawtransaction", json!([serialize_hex(&cheap), false]));
    let mut dear = spend(&cheap);
    dear.output[0].value -= Amount::ONE_BTC;
    let hex = serialize_hex(&dear);
    node.assert_fails("sendrawtransaction", json!([hex, false]), -25, "Fee exceeds maximum");
    let allowed = |high| node.call("testmempoolaccept", json!([[hex], high]))[0]["allowed"].clone();
    assert_eq!([allowed(false), allowed(true)], [false, true]);
    node.call("sendrawtransaction", json!({"hexstring": hex, "allowhighfees": true}));
}

#[test]
fn our_parameters_may_be_json_in_strings_and_cores_may_not() {
    let Scene { node, txid, block, .. } = &Scene::new();
    let draft = node.call("createredaction", json!([txid, [2]]));
    assert_eq!(node.call("createredaction", json!([txid, "[2]"])), draft);
    assert_eq!(node.call("createredaction", json!({"txid": txid, "pockets": "[2]"})), draft);
    let id = node.call("proposeredaction", json!([txid, "null"]))["id"].clone();
    for approve in [true, false] {
        let answer = node.call("voteredaction", json!([id, approve.to_string()]));
        assert_eq!(answer, node.call("voteredaction", json!([id, approve])));
    }
    assert_eq!(node.call("listredactions", json!(["all", "0"])), json!([]));
    assert_eq!(node.call("verifychain", json!([3, 6, "true"]))["valid"], true);
    node.call("getblock", json!([block, 0, "true"]));

    node.assert_fails("voteredaction", json!([id, "no"]), -3, "not of expected type bool");
    node.assert_fails("getblockhash", json!(["1"]), -3, "not of expected type number");
}

#[test]
fn the_initial_download_does_not_start_again() {
    let node = TestNode::start(&[]);
    let time = block(&node, &mine(&node, 1)[0]).header.time;
    node.call("setmocktime", json!([time + 2 * 24 * 60 * 60]));
    assert_eq!(node.call("getblockchaininfo", json!([]))["initialblockdownload"], false);
}

#[test]
fn maxtipage_decides_how_old_a_tip_may_be_at_the_start() {
    let mut node = TestNode::start(&["-mocktime=1700000000"]);
    mine(&node, 1);
    for (age, is_running) in [("-maxtipage=99", true), ("-maxtipage=100", false)] {
        node.restart_with(&["-mocktime=1700000100", age]);
        assert_eq!(node.call("getblockchaininfo", json!([]))["initialblockdownload"], is_running);
    }
}

#[test]
fn a_redacted_transaction_that_is_sent_again_is_already_confirmed() {
    let scene = Scene::new();
    scene.redact(json!([1]));
    let cut = scene.node.call("getrawtransaction", json!([scene.txid]));
    for hex in [cut, json!(serialize_hex(&scene.target))] {
        scene.node.assert_fails("sendrawtransaction", json!([hex]), -27, "already in utxo set");
        let tested = scene.node.call("testmempoolaccept", json!([[hex]]));
        assert_eq!(tested[0]["reject-reason"], "txn-already-known");
    }
    let rival = serialize_hex(&scene.cut(&[2]));
    scene.node.assert_fails("sendrawtransaction", json!([rival]), -25, "missingorspent");
}

#[test]
fn submitheader_takes_a_whole_block() {
    let node = TestNode::start(&[]);
    let block = node.call("generateblock", json!(["raw(51)", [], false]));
    node.assert_fails("submitheader", json!([text(&block["hex"])[..158]]), -22, "decode failed");
    node.call("submitheader", json!([block["hex"]]));
    assert_has(&node.call("getblockchaininfo", json!([])), json!({"blocks": 0, "headers": 1}));
}
