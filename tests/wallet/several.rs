//! Several wallets on one node, and which of them a call reaches.

use super::*;

fn reached(node: &TestNode) -> Value {
    node.call("getwalletinfo", json!([]))["walletname"].take()
}

#[test]
fn an_unused_default_wallet_stands_aside_as_if_this_were_core() {
    let node = TestNode::start(&[]);
    assert_eq!((node.call("listwallets", json!([])), reached(&node)), (json!([""]), json!("")));
    node.call("createwallet", json!(["alice"]));
    assert_eq!(reached(&node), "alice");
    node.call("createwallet", json!(["bob"]));
    node.assert_fails("getbalance", json!([]), -19, "Multiple wallets");
    assert_eq!(node.cli(&["-rpcwallet=bob", "getbalance"]).stdout.trim(), "0.00000000");

    for name in ["", "alice", "bob"] {
        node.call("unloadwallet", json!([name]));
    }
    node.assert_fails("getbalance", json!([]), -18, "No wallet is loaded");
}

#[test]
fn a_default_wallet_in_use_keeps_the_calls_that_name_none() {
    let node = TestNode::start(&[]);
    let address = new_address(&node, "bech32");
    for name in ["alice", "b\u{f6}b %2F?"] {
        node.call("createwallet", json!([name]));
        assert_eq!(reached(&node), "");
        assert_eq!(call_in(&node, name, "getwalletinfo", json!([]))["walletname"], name);
        assert_eq!(call_in(&node, name, "getaddressinfo", json!([address]))["ismine"], false);
    }
    let error = node.client().wallet("carol").call("getbalance", json!([])).unwrap_err();
    assert!(error.to_string().contains("does not exist or is not loaded"), "{error}");
}

#[test]
fn loading_a_wallet_warns_if_calls_that_name_none_will_miss_it() {
    let mut node = TestNode::start(&[]);
    let warning = |result: Value| text(&result["warnings"][0]);
    assert_eq!(node.call("createwallet", json!(["app"])), json!({"name": "app"}));
    assert!(warning(node.call("createwallet", json!(["second"]))).contains("they fail"));
    node.restart();
    node.call("getnewaddress", json!([]));
    let loaded = warning(node.call("loadwallet", json!(["app"])));
    assert!(loaded.contains("the default wallet") && loaded.contains("-rpcwallet=app"), "{loaded}");
    assert!(warning(node.call("createwallet", json!(["third"]))).contains("the default wallet"));
}

#[test]
fn a_wallet_is_loaded_on_request_and_catches_up() {
    let mut node = TestNode::start(&[]);
    node.call("createwallet", json!({"wallet_name": "always", "load_on_startup": true}));
    node.call("createwallet", json!(["sometimes"]));
    let address = call_in(&node, "sometimes", "getnewaddress", json!([]));
    node.restart();
    assert_eq!(node.call("listwallets", json!([])), json!(["", "always"]));
    node.call("generatetoaddress", json!([102, address]));

    node.assert_fails("createwallet", json!(["sometimes"]), -4, "already exists");
    assert_eq!(node.call("loadwallet", json!(["sometimes"]))["name"], "sometimes");
    assert_eq!(sat(&call_in(&node, "sometimes", "getbalance", json!([]))), 100 * COIN);
    node.assert_fails("loadwallet", json!(["sometimes"]), -35, "already loaded");
    node.assert_fails("loadwallet", json!(["never"]), -18, "does not exist");
    node.call("unloadwallet", json!(["always", false]));
    node.restart();
    assert_eq!(node.call("listwallets", json!([])), json!([""]));
}

#[test]
fn a_name_is_no_path_and_no_option_is_silently_ignored() {
    let node = TestNode::start(&[]);
    let absolute = node.datadir().join("outside").display().to_string();
    for name in
        ["..", "../up", &absolute, "a\\b", "a\nb", "wallet.dat", "outbox.dat", &"x".repeat(101)]
    {
        node.assert_fails("createwallet", json!([name]), -8, "Invalid wallet name");
        node.assert_fails("loadwallet", json!([name]), -8, "Invalid wallet name");
    }
    node.assert_fails(
        "createwallet",
        json!({"wallet_name": "w", "avoid_reuse": true}),
        -4,
        "is not",
    );
    node.assert_fails(
        "createwallet",
        json!(["w", false, false, "secret"]),
        -4,
        "encryption is not",
    );
    assert!(!node.datadir().join("regtest/wallets").exists());
}
