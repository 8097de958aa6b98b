//! The flags that say which wallets there are, and how they pay.

use super::*;

#[test]
fn with_a_wallet_flag_there_is_no_default_wallet() {
    let mut node = TestNode::start(&[]);
    let loaded = |node: &TestNode| node.call("listwallets", json!([]));
    node.call("createwallet", json!({"wallet_name": "marked", "load_on_startup": true}));
    node.call("createwallet", json!(["app"]));
    node.restart_with(&["-wallet=app", "-wallet=absent"]);
    assert_eq!(loaded(&node), json!(["app", "marked"]));
    assert!(node.log().contains("skipping -wallet"));

    node.restart_with(&["-nowallet"]);
    assert_eq!(loaded(&node), json!([]));
    node.assert_fails("getnewaddress", json!([]), -18, "No wallet is loaded");
    node.assert_fails("loadwallet", json!([""]), -18, "does not exist");
    // The empty name is then a name like any other, and stands aside for none.
    node.call("createwallet", json!([""]));
    node.call("loadwallet", json!(["app"]));
    node.assert_fails("getbalance", json!([]), -19, "Multiple wallets");

    node.restart_with(&["-disablewallet", "-wallet=app"]);
    for (method, params) in
        [("listwallets", json!([])), ("getbalance", json!([])), ("createwallet", json!(["w"]))]
    {
        node.assert_fails(method, params, -32601, "Method not found");
    }
    mine(&node, 1);
}

#[test]
fn address_types_and_the_highest_fee_can_be_set() {
    let mut node = funded(1, &["-addresstype=legacy", "-maxtxfee=0.00001"]);
    let pay = |node: &TestNode| {
        let result = node.call("send", json!({"outputs": {stranger(): 1}, "change_position": 0}));
        sent(node, &result["txid"]).0.output.remove(0).script_pubkey
    };
    assert!(text(&node.call("getnewaddress", json!([]))).starts_with(['m', 'n']));
    assert!(pay(&node).is_p2pkh());
    let costly = json!({"address": stranger(), "amount": 1, "fee_rate": 10});
    node.assert_fails("sendtoaddress", costly, -6, "is above 0.00001000 BTC");

    node.restart_with(&["-changetype=bech32m"]);
    assert!(text(&node.call("getrawchangeaddress", json!([]))).starts_with("bcrt1p"));
    assert!(pay(&node).is_p2tr());
    let refusal = node.try_restart_with(&["-addresstype=bech33"]).unwrap_err().to_string();
    assert!(refusal.contains("expected legacy"), "{refusal}");
}
