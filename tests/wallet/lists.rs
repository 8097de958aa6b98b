//! Labels, receipts, messages and locks.

use bitcoin::secp256k1::Secp256k1;
use bitcoin::sign_message::{MessageSignature, signed_msg_hash};

use super::*;

#[test]
fn labels_are_kept_for_own_addresses_and_others() {
    let mut node = funded(1, &[]);
    let own = text(&node.call("getnewaddress", json!(["old"])));
    node.call("setlabel", json!([own, "rent"]));
    node.call("setlabel", json!([stranger(), "landlord"]));
    node.assert_fails("setlabel", json!([own, "*"]), -11, "Invalid label name");
    crash(&mut node);
    assert_eq!(node.call("listlabels", json!([])), json!(["", "landlord", "rent"]));
    assert_eq!(node.call("listlabels", json!(["send"])), json!(["landlord"]));
    assert_eq!(
        node.call("getaddressesbylabel", json!(["rent"])),
        json!({&own: {"purpose": "receive"}})
    );
    node.assert_fails("getaddressesbylabel", json!(["old"]), -11, "No addresses with label old");

    let paid = node.call("sendmany", json!(["", {stranger(): 1, &own: 2}]));
    let details = node.call("gettransaction", json!([paid]))["details"].take();
    assert_eq!(column(&details, "label"), json!(["landlord", "rent", "rent"]));
    mine(&node, 1);
    let pending = node.call("sendtoaddress", json!([own, 3]));
    let received =
        |minconf: u32| node.call("listreceivedbyaddress", json!([minconf, false, false, own]));
    let [confirmed, all] = [1, 0].map(|minconf| received(minconf)[0].take());
    assert_eq!((sat(&confirmed["amount"]), &confirmed["confirmations"]), (2 * COIN, &json!(1)));
    assert_eq!((sat(&all["amount"]), &all["txids"]), (5 * COIN, &json!([paid, pending])));
    new_address(&node, "legacy");
    let count = |empty: bool| list(node.call("listreceivedbyaddress", json!([1, empty]))).len();
    assert_eq!((count(false), count(true)), (2, 3));
}

#[test]
fn listsinceblock_tells_what_a_reorg_removed() {
    let node = funded(1, &[]);
    let start = node.call("getbestblockhash", json!([]));
    let txid = node.call("sendtoaddress", json!([stranger(), 1]));
    let blocks = mine(&node, 2);
    let since = |params: Value| node.call("listsinceblock", params);
    assert_eq!(column(&since(json!([]))["transactions"], "category"), json!(["generate", "send"]));
    assert_eq!(column(&since(json!([start]))["transactions"], "txid"), json!([txid]));
    assert_eq!(list(since(json!([start, 1, true, true, true]))["transactions"].take()).len(), 3);
    let nothing = json!({"transactions": [], "removed": [], "lastblock": blocks[0]});
    assert_eq!(since(json!([blocks[0], 2])), nothing);

    node.call("invalidateblock", json!([blocks[0]]));
    let after = since(json!([blocks[1]]));
    assert_eq!((column(&after["removed"], "txid"), &after["lastblock"]), (json!([txid]), &start));
    assert_eq!(column(&after["transactions"], "confirmations"), json!([0]));
    node.assert_fails("listsinceblock", json!([txid]), -5, "Block not found");
    node.assert_fails("listsinceblock", json!([start, 0]), -8, "Invalid parameter");
}

#[test]
fn a_legacy_address_signs_a_message() {
    let node = TestNode::start(&[]);
    let address = new_address(&node, "legacy");
    let signature = text(&node.call("signmessage", json!([address, "hello"])));
    let signature = MessageSignature::from_base64(&signature).unwrap();
    let signer = signature.recover_pubkey(&Secp256k1::new(), signed_msg_hash("hello")).unwrap();
    assert_eq!(Address::p2pkh(signer, Network::Regtest).to_string(), address);

    let other = Address::p2pkh(signers::xpub(1).to_pub(), Network::Regtest).to_string();
    node.assert_fails("signmessage", json!([other, ""]), -4, "Private key not available");
    node.assert_fails("signmessage", json!([stranger(), ""]), -3, "does not refer to key");
    node.assert_fails("signmessage", json!(["nowhere", ""]), -5, "Invalid address");
}

#[test]
fn a_persistent_lock_and_a_larger_keypool_outlast_a_kill() {
    let mut node = funded(2, &[]);
    let name = |coin: &Value| json!([{"txid": coin["txid"], "vout": 0}]);
    let coins = Vec::from_iter(list(node.call("listunspent", json!([]))).iter().map(name));
    node.call("lockunspent", json!([false, coins[0], true]));
    node.call("lockunspent", json!([false, coins[1]]));
    node.call("keypoolrefill", json!([150]));
    node.assert_fails("keypoolrefill", json!([-1]), -8, "expected valid size");
    crash(&mut node);
    assert_eq!(node.call("listlockunspent", json!([])), coins[0]);
    assert_eq!(node.call("getwalletinfo", json!([]))["keypoolsize"], 600);
    node.call("lockunspent", json!([true]));
    crash(&mut node);
    assert_eq!(node.call("listlockunspent", json!([])), json!([]));
}
