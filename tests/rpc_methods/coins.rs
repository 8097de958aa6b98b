//! The UTXO set.

use std::collections::BTreeMap;

use super::*;

/// Replays the chain, and hashes its coins as Bitcoin Core's `hash_serialized_3` does.
fn expected_summary(node: &TestNode) -> Value {
    let mut coins = BTreeMap::new();
    for height in 1..=node.height() {
        for tx in block(node, &hash_at(node, height)).txdata {
            for OutPoint { txid, vout } in tx.input.iter().map(|input| input.previous_output) {
                coins.remove(&(txid.to_byte_array(), vout));
            }
            let code = height as u32 * 2 + u32::from(tx.is_coinbase());
            for (vout, out) in (0..).zip(&tx.output) {
                if !out.script_pubkey.is_op_return() {
                    coins.insert((tx.compute_txid().to_byte_array(), vout), (code, out.clone()));
                }
            }
        }
    }
    let bytes =
        Vec::from_iter(coins.iter().flat_map(|(outpoint, coin)| serialize(&(outpoint, coin))));
    json!({
        "height": node.height(),
        "txouts": coins.len(),
        "bogosize": coins.values().map(|(_, out)| 50 + out.script_pubkey.len()).sum::<usize>(),
        "hash_serialized_3": sha256d::Hash::hash(&bytes).to_string(),
    })
}

#[test]
fn the_summary_is_that_of_the_chain_as_mined() {
    let scene = Scene::new();
    let node = &scene.node;
    let id = scene.propose(json!(null));
    node.call("voteredaction", json!([id]));
    mine(node, 8);
    let before = node.call("gettxoutsetinfo", json!([]));
    assert_has(&before, expected_summary(node));
    assert_eq!(before["total_amount"].to_string(), "5500.00000000");
    assert_eq!(before["transactions"], 110);

    let decision = mine(node, 1).remove(0);
    node.wait_until_erased(&id);
    node.call("invalidateblock", json!([decision]));
    assert_eq!(node.call("gettxoutsetinfo", json!([])), before);

    assert!(node.call("gettxoutsetinfo", json!(["none"])).get("hash_serialized_3").is_none());
    node.assert_fails("gettxoutsetinfo", json!(["sha1"]), -8, "not a valid hash_type");
    node.assert_fails("gettxoutsetinfo", json!(["none", 5]), -8, "requires coinstatsindex");
}

#[test]
fn a_redacted_transactions_coin_is_found_and_spent_by_the_old_txid() {
    let scene = Scene::new();
    let (node, txid) = (&scene.node, &scene.txid);
    scene.redact(json!(null));
    let coin = node.call("gettxout", json!([txid, 0]));
    assert_eq!(fields(&coin), "bestblock confirmations value scriptPubKey coinbase");
    assert_has(&coin, json!({"confirmations": 10, "coinbase": false}));
    assert_eq!(coin["value"].to_string(), "49.99999000");
    assert_eq!(node.call("gettxout", json!([txid, 1])), Value::Null);

    let scan = node.call("scantxoutset", json!(["start", [format!("addr({})", address())]]));
    assert_has(&scan, json!({"success": true, "height": 111, "txouts": 111}));
    assert_eq!(list(&scan["unspents"]).len(), 110);
    let found = list(&scan["unspents"]).iter().find(|it| it["txid"] == **txid).unwrap();
    let expected = json!({
        "vout": 0, "amount": coin["value"], "coinbase": false, "height": 102,
        "blockhash": scene.block, "confirmations": 10,
    });
    assert_has(found, expected);

    let child = node.call("sendrawtransaction", json!([serialize_hex(&spend(&scene.target))]));
    assert_eq!(node.call("gettxout", json!([txid, 0])), Value::Null);
    assert_eq!(node.call("gettxout", json!([txid, 0, false])), coin);
    assert_eq!(node.call("gettxout", json!([child, 0]))["confirmations"], 0);
    assert_eq!(node.call("gettxout", json!([child, 0, false])), Value::Null);
}

#[test]
fn a_scan_covers_a_descriptors_range() {
    let node = TestNode::start(&[]);
    let master = bitcoin::bip32::Xpriv::new_master(Network::Regtest, &[7; 32]).unwrap();
    let info = node.call("getdescriptorinfo", json!([format!("wpkh({master}/0/*)")]));
    let desc = &info["descriptor"];
    let addresses = node.call("deriveaddresses", json!([desc, 5]));
    for index in [0, 5] {
        node.call("generatetoaddress", json!([1, addresses[index]]));
    }
    for (range, total) in
        [(json!(4), "50.00000000"), (json!([1, 4]), "0.00000000"), (json!(5), "100.00000000")]
    {
        let scan = node.call("scantxoutset", json!(["start", [{"desc": desc, "range": range}]]));
        assert_eq!(scan["total_amount"].to_string(), total, "{range}");
    }

    node.assert_fails("scantxoutset", json!(["start", ["wpkh(x)"]]), -5, "");
    node.assert_fails("scantxoutset", json!(["start"]), -1, "scanobjects argument is required");
    node.assert_fails("scantxoutset", json!(["stop"]), -8, "Invalid action");
    assert_eq!(node.call("scantxoutset", json!(["status"])), Value::Null);
    assert_eq!(node.call("scantxoutset", json!(["abort"])), false);

    // A scan of this many keys would take minutes.
    let long = json!(["start", [{"desc": desc, "range": 999_999}]]);
    std::thread::scope(|scope| {
        let scan = scope.spawn(|| node.call("scantxoutset", long.clone()));
        redact_harness::wait_until("the scan", || {
            node.call("scantxoutset", json!(["status"])).is_object()
        });
        node.assert_fails("scantxoutset", long.clone(), -8, "already in progress");
        assert_eq!(node.call("scantxoutset", json!(["abort"])), true);
        assert_eq!(scan.join().unwrap()["success"], false);
    });
}
