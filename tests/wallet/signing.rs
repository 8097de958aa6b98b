//! Signing raw transactions, with given keys and with the wallet's.

use bitcoin::secp256k1::{Message, Secp256k1};
use bitcoin::sighash::{EcdsaSighashType, SighashCache};
use bitcoin::{Amount, CompressedPublicKey, KnownHrp, PrivateKey, ScriptBuf, Witness, ecdsa};

use super::*;

const HASH_TYPES: [&str; 8] = [
    "DEFAULT",
    "ALL",
    "NONE",
    "SINGLE",
    "ALL|ANYONECANPAY",
    "NONE|ANYONECANPAY",
    "SINGLE|ANYONECANPAY",
    "TXID",
];

fn key(seed: u8) -> (PrivateKey, CompressedPublicKey) {
    let private = PrivateKey::from_slice(&[seed; 32], Network::Regtest).unwrap();
    (private, CompressedPublicKey(private.public_key(&Secp256k1::new()).inner))
}

/// Pays 1 BTC to `address`, and describes that coin as `prevtxs` does.
fn coin_at(node: &TestNode, address: &str) -> Value {
    let txid = node.call("sendtoaddress", json!([address, 1]));
    let info = node.call("gettransaction", json!([txid]));
    let script = node.call("validateaddress", json!([address]))["scriptPubKey"].take();
    json!({"txid": txid, "vout": info["details"][0]["vout"], "scriptPubKey": script, "amount": 1})
}

fn spending(node: &TestNode, coins: &[Value]) -> Value {
    let amount = format!("{}.999", coins.len() - 1);
    node.call("createrawtransaction", json!([coins, [{stranger(): amount}, {"data": "c0ffee"}]]))
}

fn is_accepted(node: &TestNode, signed: &Value) -> bool {
    let allowed = node.call("testmempoolaccept", json!([[signed["hex"]]]))[0]["allowed"] == true;
    assert_eq!(signed["complete"], allowed, "{signed}");
    allowed
}

#[test]
fn a_key_signs_for_each_address_type_with_each_hash_type() {
    let node = funded(1, &[]);
    let (private, public) = key(1);
    for address in [
        Address::p2pkh(public, Network::Regtest),
        Address::p2shwpkh(&public, Network::Regtest),
        Address::p2wpkh(&public, KnownHrp::Regtest),
        Address::p2tr(&Secp256k1::new(), public.0.into(), None, KnownHrp::Regtest),
    ] {
        let hex = spending(&node, &[coin_at(&node, &address.to_string())]);
        let sign = |key: PrivateKey, hash_type| {
            node.call("signrawtransactionwithkey", json!([hex, [key.to_wif()], [], hash_type]))
        };
        for hash_type in HASH_TYPES {
            let is_possible = !(hash_type == "TXID" && address.script_pubkey().is_p2pkh());
            assert_eq!(is_accepted(&node, &sign(private, hash_type)), is_possible, "{address}");
        }
        let unsigned = sign(key(2).0, "ALL");
        assert!(!is_accepted(&node, &unsigned) && unsigned["errors"][0]["error"].is_string());
    }
}

#[test]
fn a_coin_that_the_node_never_saw_is_signed_as_the_bitcoin_crate_signs_it() {
    let node = TestNode::start(&[]);
    let (private, public) = key(1);
    let script = ScriptBuf::new_p2wpkh(&public.wpubkey_hash());
    let mut coin =
        json!({"txid": "11".repeat(32), "vout": 0, "scriptPubKey": script.to_hex_string()});
    let (hex, keys) = (spending(&node, &[coin.clone()]), [private.to_wif()]);
    let method = "signrawtransactionwithkey";
    let unknown = node.call(method, json!([hex, keys]));
    assert_eq!(unknown["errors"][0]["error"], "Input not found or already spent");
    node.assert_fails(method, json!([hex, keys, [coin]]), -3, "Missing amount");
    node.assert_fails(method, json!([hex, ["key"]]), -5, "Invalid private key");

    let (mut expected, all) = (decode(&hex), EcdsaSighashType::All);
    let digest =
        SighashCache::new(&expected).p2wpkh_signature_hash(0, &script, Amount::ONE_BTC, all);
    let signature =
        Secp256k1::new().sign_ecdsa_low_r(&Message::from(digest.unwrap()), &private.inner);
    expected.input[0].witness =
        Witness::p2wpkh(&ecdsa::Signature::sighash_all(signature), &public.0);
    coin["amount"] = 1.into();
    assert_eq!(decode(&node.call(method, json!([hex, keys, [coin]]))["hex"]), expected);
}

#[test]
fn two_signers_of_a_multisig_take_turns() {
    let node = funded(1, &[]);
    let keys = [1, 2, 3].map(key);
    let pushes = keys.map(|(_, public)| format!("21{public}")).concat();
    let script = ScriptBuf::from_hex(&format!("52{pushes}53ae")).unwrap();
    for (address, field, second_hash_type) in [
        (Address::p2sh(&script, Network::Regtest).unwrap(), "redeemScript", "NONE"),
        (Address::p2wsh(&script, Network::Regtest), "witnessScript", "TXID"),
        (Address::p2shwsh(&script, Network::Regtest), "witnessScript", "TXID"),
    ] {
        let mut coin = coin_at(&node, &address.to_string());
        coin[field] = script.to_hex_string().into();
        let hex = spending(&node, &[coin.clone()]);
        let half =
            node.call("signrawtransactionwithkey", json!([hex, [keys[2].0.to_wif()], [coin]]));
        assert!(!is_accepted(&node, &half), "{address}");
        assert!(text(&half["errors"][0]["error"]).contains("need more signatures"), "{half}");
        let rest = json!([half["hex"], [keys[0].0.to_wif()], [], second_hash_type]);
        assert!(is_accepted(&node, &node.call("signrawtransactionwithkey", rest)), "{address}");
    }
}

#[test]
fn sighash_txid_waits_for_every_script_sig() {
    let node = funded(4, &[]);
    let foreign = coin_at(&node, &Address::p2pkh(key(1).1, Network::Regtest).to_string());
    let mut coins = vec![foreign];
    for kind in &ADDRESS_TYPES[1..] {
        coins.push(coin_at(&node, &new_address(&node, kind)));
        node.call("lockunspent", json!([false, [coins.last()]]));
    }
    let sign = |hex: &Value| node.call("signrawtransactionwithwallet", json!([hex, [], "TXID"]));
    let early = sign(&spending(&node, &coins));
    assert!(text(&early["errors"][1]["error"]).contains("finish that of input 0 first"), "{early}");

    let half = node.call("signrawtransactionwithkey", json!([early["hex"], [key(1).0.to_wif()]]));
    let signed = sign(&half["hex"]);
    assert!(is_accepted(&node, &signed));
    let inputs = decode(&signed["hex"]).input;
    assert!(inputs[1..].iter().all(|input| input.witness[0].last() == Some(&0x21)));
}
