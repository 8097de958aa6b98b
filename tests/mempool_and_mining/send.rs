//! The mempool's methods and flags.

use super::*;

#[test]
fn each_refusal_has_cores_code() {
    let (node, [coin, ..]) = funded(&[]);
    let fails = |tx: &Transaction, code, message| {
        node.assert_fails("sendrawtransaction", json!([serialize_hex(tx)]), code, message);
    };
    let tx = spend(&coin, 1000, &[]);
    let burn = TxOut { value: Amount::from_sat(500), ..data_output("6a") };
    let (burning, lavish) = (spend(&coin, 2000, &[burn]), spend(&coin, 960_001, &[]));

    node.assert_fails("sendrawtransaction", json!(["00"]), -22, "TX decode failed");
    node.assert_fails("sendrawtransaction", json!([serialize_hex(&tx), 1]), -8, "1BTC/kvB");
    fails(&spend(&tx, 1000, &[]), -25, "bad-txns-inputs-missingorspent");
    fails(&spend(&coin, 9, &[]), -26, "min relay fee not met, 9 < 10");
    fails(&burning, -25, "(maxburnamount)");
    fails(&lavish, -25, "Fee exceeds maximum");

    node.call("sendrawtransaction", json!([serialize_hex(&burning), null, "0.000005"]));
    node.call("sendrawtransaction", json!([serialize_hex(&lavish), 0]));
    send(&node, &lavish);
    fails(&tx, -26, "insufficient fee");
    mine(&node, 1);
    fails(&lavish, -27, "already in utxo set");
}

#[test]
fn a_family_is_described_from_every_side() {
    let (node, [coin, ..]) = funded(&["-mocktime=1700000000"]);
    let mut parent = spend(&coin, 1000, &[]);
    parent.input[0].sequence = bitcoin::Sequence::ENABLE_RBF_NO_LOCKTIME;
    let child = spend(&parent, 2000, &[]);
    let (parent_id, child_id) = (txid(&parent), txid(&child));
    send(&node, &parent);
    send(&node, &child);

    let entry = node.call("getmempoolentry", json!([child_id]));
    let expected = format!(
        r#"{{"vsize": 96, "weight": 381, "time": 1700000000, "height": 103, "descendantcount": 1,
            "descendantsize": 96, "ancestorcount": 2, "ancestorsize": 192, "wtxid": "{}",
            "fees": {{"base": 0.00002000, "modified": 0.00002000, "ancestor": 0.00003000,
            "descendant": 0.00002000}}, "depends": ["{parent_id}"], "spentby": [],
            "bip125-replaceable": true, "unbroadcast": true}}"#,
        child.compute_wtxid()
    );
    assert_eq!(entry, expected.parse::<Value>().unwrap());
    assert_eq!(node.call("getrawmempool", json!([])), json!([parent_id, child_id]));
    assert_eq!(node.call("getrawmempool", json!([true]))[&child_id], entry);
    assert_eq!(node.call("getrawmempool", json!([false, true]))["txids"][1], child_id);
    assert_eq!(node.call("getmempoolancestors", json!([child_id])), json!([parent_id]));
    assert_eq!(
        node.call("getmempooldescendants", json!([parent_id, true])),
        json!({&child_id: entry})
    );
    let spending = node.call("gettxspendingprevout", json!([[{"txid": parent_id, "vout": 0}]]));
    assert_eq!(spending[0]["spendingtxid"], child_id);
    node.assert_fails("getmempoolentry", json!([txid(&coin)]), -5, "not in mempool");
    node.assert_fails("getrawmempool", json!([true, true]), -8, "cannot contain");

    let info = node.call("getmempoolinfo", json!([]));
    let figures = ["size", "bytes", "total_fee", "mempoolminfee"].map(|key| info[key].to_string());
    assert_eq!(figures, ["2", "192", "0.00003000", "0.00000100"]);
}

#[test]
fn a_list_is_tested_without_being_sent() {
    let (node, [coin, ..]) = funded(&[]);
    let parent = spend(&coin, 960, &[]);
    let (child, poor) = (spend(&parent, 1000, &[]), spend(&parent, 1, &[]));
    let test = |list: &[&Transaction]| {
        let list: Vec<_> = list.iter().map(serialize_hex).collect();
        node.call("testmempoolaccept", json!([list]))
    };

    let both = test(&[&parent, &child]);
    assert_eq!((&both[0]["allowed"], &both[1]["allowed"]), (&json!(true), &json!(true)));
    assert_eq!(both[0]["fees"]["effective-feerate"].to_string(), "0.00010000");
    assert_eq!(test(&[&child])[0]["reject-reason"], "missing-inputs");
    assert_eq!(test(&[&child, &parent])[1]["package-error"], "package-not-sorted");
    let failed = test(&[&parent, &poor]);
    assert_eq!(failed[0].get("allowed"), None);
    assert_eq!(failed[1]["reject-details"], "min relay fee not met, 1 < 10");
    let capped = node.call("testmempoolaccept", json!([[serialize_hex(&parent)], "0.00001"]));
    assert_eq!(capped[0]["reject-reason"], "max-fee-exceeded");
    node.assert_fails("testmempoolaccept", json!([[]]), -8, "between 1 and 25");
    assert_eq!(node.call("getrawmempool", json!([])), json!([]));
}

#[test]
fn a_fee_is_estimated_once_twenty_transactions_have_confirmed() {
    let (node, [mut coin, ..]) = funded(&[]);
    let none = json!({"errors": ["Insufficient data or no feerate found"], "blocks": 0});
    for _ in 0..20 {
        assert_eq!(node.call("estimatesmartfee", json!([6, "CONSERVATIVE"])), none);
        coin = spend(&coin, 960, &[]);
        send(&node, &coin);
        mine(&node, 1);
    }
    let estimate = node.call("estimatesmartfee", json!([6]));
    assert_eq!(estimate.to_string(), r#"{"feerate":0.00010000,"blocks":6}"#);
    node.assert_fails("estimatesmartfee", json!([1009]), -8, "between 1 and 1008");
    node.assert_fails("estimatesmartfee", json!([6, "fast"]), -8, "estimate_mode");
}

#[test]
fn flags_set_the_policy() {
    let (node, [coin, ..]) =
        funded(&["-datacarriersize=3", "-minrelaytxfee=0.00001", "-maxmempool=5"]);
    for (tx, reason) in [
        (spend(&coin, 95, &[]), "95 < 96"),
        (spend(&coin, 1000, &[data_output("6a020102")]), "datacarrier"),
    ] {
        node.assert_fails("sendrawtransaction", json!([serialize_hex(&tx)]), -26, reason);
    }
    assert_eq!(node.call("getmempoolinfo", json!([]))["maxmempool"], 5_000_000);
}

#[test]
fn an_edit_is_relayed_at_the_fee_that_the_flag_sets() {
    let (node, [first, second, _]) = funded(&["-redactfee=0.0005"]);
    let target = spend(&first, 1000, &[carrying(b"data")]);
    send(&node, &target);
    mine(&node, 1);
    let script = text(&node.call("createredaction", json!([txid(&target)]))["script"]);
    // The script ends with the candidate's id.
    let wrong = format!("{}{}", &script[..script.len() - 64], "00".repeat(32));
    let edit_tx = |script: &str, fee| spend(&second, fee, &[data_output(script)]);
    for (tx, reason) in [
        (edit_tx(&script, 49_999), "min redact fee not met, 49999 < 50000"),
        (edit_tx(&wrong, 50_000), "bad-edit-candidate, cutting those pockets gives"),
    ] {
        node.assert_fails("sendrawtransaction", json!([serialize_hex(&tx)]), -26, reason);
    }
    send(&node, &edit_tx(&script, 50_000));
}

#[test]
fn a_bad_flag_is_named() {
    for flag in ["-redactfee=-1", "-minrelaytxfee=cheap", "-maxmempool=4", "-datacarriersize=x"] {
        let error = TestNode::stopped().try_restart_with(&[flag]).unwrap_err().to_string();
        assert!(error.contains(flag.split_once('=').unwrap().0), "{error}");
    }
}
