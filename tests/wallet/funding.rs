//! `fundrawtransaction`.

use super::*;

fn draft(node: &TestNode, inputs: Value, outputs: Value) -> Value {
    node.call("createrawtransaction", json!([inputs, outputs]))
}

/// Signs and sends what `fundrawtransaction` gave, and checks the fee that it named.
#[track_caller]
fn send(node: &TestNode, funded: &Value, hash_type: &str) -> Transaction {
    let signed = node.call("signrawtransactionwithwallet", json!([funded["hex"], null, hash_type]));
    assert_eq!(signed["complete"], true, "{signed}");
    let txid = node.call("sendrawtransaction", json!([signed["hex"]]));
    assert_eq!(node.call("getmempoolentry", json!([txid]))["fees"]["base"], funded["fee"]);
    decode(&signed["hex"])
}

#[test]
fn options_place_the_change_and_set_the_fee() {
    let node = funded(3, &[]);
    let hex = draft(&node, json!([]), json!([{stranger(): 1}, {"data": "c0ffee"}]));
    let fund = |options: Value| node.call("fundrawtransaction", json!([hex, options]));

    let change = new_address(&node, "bech32m");
    let funded = fund(json!({"changeAddress": change, "changePosition": 2, "feeRate": 0.0002}));
    let tx = send(&node, &funded, "TXID");
    let paid = Address::from_script(&tx.output[2].script_pubkey, Network::Regtest).unwrap();
    assert_eq!((paid.to_string(), &funded["changepos"]), (change, &json!(2)));
    assert!((0..=1).contains(&(sat(&funded["fee"]) / 20 - tx.vsize() as i64)));

    let funded = fund(json!({
        "subtract_fee_from_outputs": [0], "change_position": 2, "change_type": "legacy",
        "replaceable": false, "lockUnspents": true
    }));
    assert_eq!(list(node.call("listlockunspent", json!([]))).len(), 1);
    let tx = send(&node, &funded, "ALL");
    assert_eq!(tx.output[0].value.to_sat() as i64, COIN - sat(&funded["fee"]));
    assert!(tx.output[2].script_pubkey.is_p2pkh() && !tx.is_explicitly_rbf());

    // python-bitcoinlib sends a boolean.
    send(&node, &fund(json!(false)), "DEFAULT");

    for (options, code, error) in [
        (json!({"changePosition": 3}), -8, "out of bounds"),
        (json!({"subtractFeeFromOutputs": [0, 0]}), -8, "repeated"),
        (json!({"subtractFeeFromOutputs": [1]}), -4, "too small to pay the fee"),
        (json!({"fee_rate": 1, "feeRate": 1}), -8, "Cannot specify both"),
        (json!({"add_inputs": false}), -4, "Insufficient funds"),
        (json!({"minconf": 1}), -4, "Insufficient funds"),
        (json!({"feerate": 1}), -3, "Unexpected key feerate"),
        (json!(7), -3, "not of expected type object"),
    ] {
        node.assert_fails("fundrawtransaction", json!([hex, options]), code, error);
    }
}

#[test]
fn given_inputs_stay_and_dust_change_goes_to_the_fee() {
    let node = funded(2, &[]);
    let coin = node.call("listunspent", json!([]))[1].take();
    let hex = draft(&node, json!([coin]), json!({stranger(): "49.99999700"}));
    let funded = node.call("fundrawtransaction", json!([hex]));
    assert_eq!((&funded["hex"], &funded["changepos"]), (&hex, &json!(-1)));
    assert_eq!(sat(&funded["fee"]), 300);

    let hex = draft(&node, json!([coin]), json!({stranger(): 60}));
    let tx = send(&node, &node.call("fundrawtransaction", json!([hex])), "ALL");
    assert_eq!(tx.input.len(), 2);
    assert_eq!(tx.input[0].previous_output.txid.to_string(), coin["txid"]);

    let hex = draft(&node, json!([coin, coin]), json!({stranger(): 1}));
    node.assert_fails("fundrawtransaction", json!([hex]), -4, "is given twice");

    let hex = draft(&node, json!([{"txid": "11".repeat(32), "vout": 0}]), json!({stranger(): 1}));
    node.assert_fails("fundrawtransaction", json!([hex]), -4, "Not found pre-selected input");
}

#[test]
fn a_raw_edittx_is_funded_to_the_redaction_fee() {
    let node = funded(1, &[]);
    let txid = node.send_data(b"data");
    mine(&node, 1);
    let proposal = node.call("createredaction", json!([txid]));
    let data = text(&proposal["script"])["6a45".len()..].to_owned();
    let funded =
        node.call("fundrawtransaction", json!([draft(&node, json!([]), json!({"data": data}))]));
    assert_eq!(sat(&funded["fee"]), 10_000);
    send(&node, &funded, "TXID");
    assert_eq!(node.call("getredaction", json!([proposal["id"]]))["status"], "pending");
}
