//! Messages, multisig, and the methods that test harnesses call.

use bitcoin::secp256k1::Secp256k1;
use bitcoin::sign_message::{MessageSignature, signed_msg_hash};
use bitcoin::{NetworkKind, PrivateKey};
use redact_harness::wait_until;

use super::*;

fn key(byte: u8) -> PrivateKey {
    PrivateKey::from_slice(&[byte; 32], NetworkKind::Test).unwrap()
}

fn public(key: PrivateKey) -> bitcoin::PublicKey {
    key.public_key(&Secp256k1::new())
}

#[test]
fn a_message_verifies_only_for_its_key_and_text() {
    let node = TestNode::start(&[]);
    let keys = [key(1), PrivateKey { compressed: false, ..key(1) }];
    let addresses = keys.map(|key| Address::p2pkh(public(key), NetworkKind::Test));
    for (index, key) in keys.iter().enumerate() {
        let signature = text(&node.call("signmessagewithprivkey", json!([key.to_wif(), " é\n"])));
        let outside = MessageSignature::from_base64(&signature).unwrap();
        assert_eq!(
            outside.recover_pubkey(&Secp256k1::new(), signed_msg_hash(" é\n")),
            Ok(public(*key))
        );
        let verify = |address: &Address, message| {
            node.call("verifymessage", json!([address.to_string(), signature, message]))
        };
        let (own, other) = (&addresses[index], &addresses[1 - index]);
        assert_eq!(
            [verify(own, " é\n"), verify(own, "é"), verify(other, " é\n")],
            [true, false, false]
        );
    }
    let own = addresses[0].to_string();
    assert_eq!(node.call("verifymessage", json!([own, "AAAA", ""])), false);
    node.assert_fails("verifymessage", json!([own, "!", ""]), -3, "Malformed base64");
    node.assert_fails(
        "verifymessage",
        json!([address().to_string(), "", ""]),
        -3,
        "not refer to key",
    );
    node.assert_fails("verifymessage", json!(["x", "", ""]), -5, "Invalid address");
    node.assert_fails("signmessagewithprivkey", json!(["x", ""]), -5, "Invalid private key");
}

#[test]
fn signatures_made_apart_combine_to_spend_each_kind_of_multisig() {
    let Scene { node, .. } = Scene::new();
    let keys = [1, 2, 3, 4].map(key);
    let publics = keys.map(|key| public(key).to_string());
    for kind in ["legacy", "p2sh-segwit", "bech32"] {
        let multisig = node.call("createmultisig", json!([3, publics, kind]));
        assert_eq!(fields(&multisig), "address redeemScript descriptor");
        assert_eq!(
            node.call("deriveaddresses", json!([multisig["descriptor"]]))[0],
            multisig["address"]
        );
        let txid = node.call("sendtoaddress", json!([multisig["address"], 1]));
        let outputs = node.call("getrawtransaction", json!([txid, 1]))["vout"].clone();
        let output = list(&outputs)
            .iter()
            .find(|it| it["scriptPubKey"]["address"] == multisig["address"])
            .unwrap();
        let prevtxs = json!([{
            "txid": txid, "vout": output["n"], "scriptPubKey": output["scriptPubKey"]["hex"],
            "witnessScript": multisig["redeemScript"],
        }]);
        let create = |amount| {
            node.call("createrawtransaction", json!([prevtxs, {address().to_string(): amount}]))
        };
        let unsigned = create("0.9999");
        let sign = |signers: &[usize]| {
            let wifs = Vec::from_iter(signers.iter().map(|&index| keys[index].to_wif()));
            node.call("signrawtransactionwithkey", json!([unsigned, wifs, prevtxs]))["hex"].clone()
        };
        let combine = |copies: Value| node.call("combinerawtransaction", json!([copies]));
        assert_eq!(combine(json!([unsigned, sign(&[3]), unsigned, sign(&[0])])), sign(&[0, 3]));
        let whole = combine(json!([sign(&[3]), sign(&[0, 3]), sign(&[1])]));
        assert_eq!(whole, sign(&[0, 1, 3]));
        assert_eq!(combine(json!([sign(&[2]), whole, sign(&[2])])), whole);
        node.assert_fails(
            "combinerawtransaction",
            json!([[whole, create("0.5")]]),
            -8,
            "number 2 not",
        );
        node.call("sendrawtransaction", json!([whole]));
        mine(&node, 1);
        node.assert_fails("combinerawtransaction", json!([[whole]]), -25, "already spent");
    }
    node.assert_fails("combinerawtransaction", json!([[]]), -22, "Missing transactions");
    node.assert_fails("combinerawtransaction", json!([["00"]]), -22, "failed for tx 0");
}

#[test]
fn createmultisig_keeps_to_the_limits_of_each_address_type() {
    let node = TestNode::start(&[]);
    let keys = |count| Vec::from_iter((1..=count).map(|byte| public(key(byte)).to_string()));
    node.call("createmultisig", json!([20, keys(20), "bech32"]));
    for (params, code, message) in [
        (json!([0, keys(1)]), -8, "at least one key"),
        (json!([2, keys(1)]), -8, "not enough keys"),
        (json!([1, keys(21), "bech32"]), -8, "> 20"),
        (json!([16, keys(20)]), -8, "exceeds size limit: 684 > 520"),
        (json!([1, keys(1), "bech32m"]), -5, "cannot create bech32m"),
        (json!([1, ["00"]]), -5, "33 or 65 bytes"),
    ] {
        node.assert_fails("createmultisig", params, code, message);
    }
    let long = [public(PrivateKey { compressed: false, ..key(1) }).to_string()];
    let [legacy, segwit] =
        ["legacy", "bech32"].map(|kind| node.call("createmultisig", json!([1, long, kind])));
    assert_has(&segwit, legacy);
    assert!(text(&segwit["warnings"][0]).contains("uncompressed"));
}

#[test]
fn the_last_precious_block_wins_a_tie() {
    let node = TestNode::start(&[]);
    let rivals =
        ["raw(51)", "raw(52)"].map(|to| node.call("generateblock", json!([to, [], false])));
    rivals.iter().for_each(|block| drop(node.call("submitblock", json!([block["hex"]]))));
    for index in [1, 0, 1] {
        node.call("preciousblock", json!([rivals[index]["hash"]]));
        assert_eq!(node.call("getbestblockhash", json!([])), rivals[index]["hash"]);
    }
    let tip = mine(&node, 1).remove(0);
    node.call("preciousblock", json!([rivals[0]["hash"]]));
    assert_eq!(node.call("getbestblockhash", json!([])), tip);
    node.assert_fails("preciousblock", json!([UNKNOWN]), -5, "Block not found");
}

#[test]
fn harnesses_get_their_answers() {
    let node = TestNode::start(&[]);
    assert_eq!(node.call("echo", json!([1, null, {"a": "é"}])), json!([1, null, {"a": "é"}]));
    assert_eq!(node.call("echo", json!({"arg1": 0})), json!([null, 0]));
    assert_eq!(node.call("syncwithvalidationinterfacequeue", json!([])), Value::Null);
    assert_eq!(node.call("mockscheduler", json!([3600])), Value::Null);
    node.assert_fails("mockscheduler", json!([3601]), -1, "between 1 and 3600");
    assert_eq!(node.call("getnetworkinfo", json!([]))["version"], 310_000);

    let active = || {
        let commands = node.call("getrpcinfo", json!([]))["active_commands"].clone();
        Vec::from_iter(list(&commands).iter().map(|command| text(&command["method"])))
    };
    let waiting =
        node.send_http("POST /", &[&node.cookie_auth()], r#"{"method":"waitfornewblock"}"#);
    wait_until("the call to show", || active() == ["waitfornewblock", "getrpcinfo"]);
    drop(waiting);
    wait_until("the call to be abandoned", || active() == ["getrpcinfo"]);
}

#[test]
fn logging_switches_a_category_while_the_node_runs() {
    let node = TestNode::start(&[]);
    let path = node.datadir().join("regtest/debug.log");
    assert_eq!(node.call("getrpcinfo", json!([]))["logpath"], json!(path));
    node.assert_fails("logging", json!([["rpc", "x"]]), -8, "unknown logging category x");
    node.call("uptime", json!([]));
    assert_has(
        &node.call("logging", json!([["all"], ["net"]])),
        json!({"rpc": true, "net": false}),
    );
    node.call("getblockcount", json!([]));
    node.call("logging", json!({"exclude": ["rpc"]}));
    node.call("getdifficulty", json!([]));
    let logged = ["uptime", "getblockcount", "getdifficulty"].map(|name| node.log().contains(name));
    assert_eq!(logged, [false, true, false]);
}
