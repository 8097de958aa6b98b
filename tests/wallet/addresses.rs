//! Keys, addresses and descriptors.

use bitcoin::bip32::{DerivationPath, Xpriv};
use bitcoin::secp256k1::Secp256k1;
use bitcoin::{CompressedPublicKey, KnownHrp};

use super::*;

/// The master key of BIP32's first test vector, as a test network writes it.
const XPUB: &str = "tpubD6NzVbkrYhZ4XgiXtGrdW5XDAPFCL9h7we1vwNCpn8tGbBcgfVYjXyhWo4E1xkh56hjod1RhGjxbaTLV3X4FyWuejifB9jusQ46QzG87VKp";

#[test]
fn addresses_follow_bips_44_49_84_and_86_from_one_master_key() {
    let node = TestNode::start(&[]);
    let private = node.call("listdescriptors", json!([true]))["descriptors"][0]["desc"].take();
    let private = text(&private);
    let master = private.split(['(', '/']).find(|word| word.starts_with("tprv")).unwrap();
    let (master, secp) = (master.parse::<Xpriv>().unwrap(), Secp256k1::new());

    for (kind, purpose) in ADDRESS_TYPES.into_iter().zip([44, 49, 84, 86]) {
        let change = text(&node.call("getrawchangeaddress", json!([kind])));
        let given = [new_address(&node, kind), new_address(&node, kind), change];
        for (address, steps) in given.into_iter().zip(["0/0", "0/1", "1/0"]) {
            let path = format!("m/{purpose}h/1h/0h/{steps}");
            let key = master.derive_priv(&secp, &path.parse::<DerivationPath>().unwrap()).unwrap();
            let key = CompressedPublicKey(key.private_key.public_key(&secp));
            let expected = match purpose {
                44 => Address::p2pkh(key, Network::Regtest),
                49 => Address::p2shwpkh(&key, Network::Regtest),
                84 => Address::p2wpkh(&key, KnownHrp::Regtest),
                _ => Address::p2tr(&secp, key.0.into(), None, KnownHrp::Regtest),
            };
            assert_eq!(address, expected.to_string(), "{path}");

            let info = node.call("getaddressinfo", json!([address]));
            assert_eq!((&info["ismine"], &info["hdkeypath"]), (&json!(true), &json!(path)));
            assert_eq!(info["ischange"], steps == "1/0");
            assert_eq!(node.call("deriveaddresses", json!([info["desc"]])), json!([address]));
            let chain = list(node.call("deriveaddresses", json!([info["parent_desc"], 1])));
            assert!(chain.contains(&json!(address)), "{path}");
        }
    }
    let public = node.call("listdescriptors", json!([]));
    assert_eq!(public["descriptors"].as_array().unwrap().len(), 8);
    assert!(!public.to_string().contains("tprv") && !node.log().contains("tprv"));
    assert_eq!(node.call("getaddressinfo", json!([stranger()]))["ismine"], false);
    node.assert_fails("getnewaddress", json!(["", "bech33"]), -5, "Unknown address type 'bech33'");
}

#[test]
fn a_label_is_any_short_text_and_is_kept() {
    let mut node = TestNode::start(&[]);
    let label = "\"rent\"\n<b>\u{1f3e0}\0";
    let address = node.call("getnewaddress", json!([label]));
    node.assert_fails("getnewaddress", json!(["x".repeat(1001)]), -8, "at most 1000 bytes");
    node.assert_fails("getnewaddress", json!(["*"]), -11, "Invalid label name");
    node.restart();
    assert_eq!(node.call("getaddressinfo", json!([address]))["labels"], json!([label]));
}

#[test]
fn addresses_and_descriptors_are_checked() {
    let node = TestNode::start(&[]);
    let validate = |address: &str| node.call("validateaddress", json!([address]));
    let info = validate(&stranger().to_uppercase());
    assert_eq!((&info["isvalid"], &info["address"]), (&json!(true), &json!(stranger())));
    assert_eq!((&info["isscript"], &info["witness_version"]), (&json!(true), &json!(0)));
    let mainnet = Address::p2wsh(Script::new(), Network::Bitcoin).to_string();
    for bad in ["", "bcrt1", &mainnet, &stranger().replace('q', "p"), &"1".repeat(100_000)] {
        let info = validate(bad);
        assert!(info["isvalid"] == false && info["error"].is_string(), "{info}");
    }

    let body = format!("wpkh({XPUB}/0/*)");
    let info = node.call("getdescriptorinfo", json!([body]));
    assert_eq!((&info["isrange"], &info["hasprivatekeys"]), (&json!(true), &json!(false)));
    let descriptor = &info["descriptor"];
    assert_eq!(list(node.call("deriveaddresses", json!([descriptor, [3, 5]]))).len(), 3);
    node.assert_fails("deriveaddresses", json!([body, 1]), -5, "Missing checksum");
    node.assert_fails("deriveaddresses", json!([descriptor]), -8, "Range must be specified");
    for (range, error) in [
        (json!([2, 1]), "begin after end"),
        (json!([-1, 1]), "greater or equal than 0"),
        (json!(1_000_000), "too large"),
        (json!(i64::MAX), "too high"),
    ] {
        node.assert_fails("deriveaddresses", json!([descriptor, range]), -8, error);
    }
}
