//! Building and reading raw transactions and scripts.

use bitcoin::ScriptBuf;

use super::*;

const KEY: &str = "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798";

#[test]
fn a_created_transaction_decodes_to_what_was_asked() {
    let node = TestNode::start(&[]);
    let txid = format!("{:064x}", 7);
    let inputs = json!([{"txid": txid, "vout": 3}, {"txid": txid, "vout": 4, "sequence": 9}]);
    let outputs = json!([{"data": "c0ffee"}, {stranger(): "20999999.99999999"}, {"data": ""}]);
    let hex = node.call("createrawtransaction", json!([inputs, outputs, 500]));

    let tx = decode(&hex);
    assert_eq!((tx.version.0, tx.lock_time.to_consensus_u32()), (2, 500));
    assert_eq!(tx.input[0].previous_output.to_string(), format!("{txid}:3"));
    assert_eq!((tx.input[0].sequence.0, tx.input[1].sequence.0), (0xffff_fffd, 9));
    assert_eq!(tx.output[1].value.to_sat(), 2_099_999_999_999_999);

    let decoded = node.call("decoderawtransaction", json!([hex]));
    assert_eq!(decoded["txid"], tx.compute_txid().to_string());
    assert_eq!(decoded["weight"], tx.weight().to_wu());
    let scripts = column(&decoded["vout"], "scriptPubKey");
    assert_eq!(column(&scripts, "address"), json!([null, stranger(), null]));
    assert_eq!((&scripts[0]["hex"], &scripts[2]["hex"]), (&json!("6a03c0ffee"), &json!("6a00")));

    // With no input and one output, it starts like a transaction with witnesses.
    let empty = node.call("createrawtransaction", json!([[], {stranger(): 1}]));
    let decoded = node.call("decoderawtransaction", json!([empty]));
    assert_eq!((&decoded["vin"], sat(&decoded["vout"][0]["value"])), (&json!([]), COIN));

    let hex = text(&hex);
    for bad in ["", "zz", &hex[..hex.len() - 2], &format!("{hex}00"), "02000000feffffffff"] {
        node.assert_fails("decoderawtransaction", json!([bad]), -22, "TX decode failed");
    }
}

#[test]
fn bad_parts_get_cores_errors() {
    let node = TestNode::start(&[]);
    let txid = "11".repeat(32);
    for (params, code, error) in [
        (json!([[{"txid": "11", "vout": 0}], {}]), -8, "txid must be of length 64"),
        (json!([[{"txid": txid}], {}]), -8, "missing vout key"),
        (json!([[{"txid": txid, "vout": -1}], {}]), -8, "vout cannot be negative"),
        (json!([[{"txid": txid, "vout": 0, "sequence": -1}], {}]), -8, "sequence number is out"),
        (json!([[], {"data": "text"}]), -8, "Data must be hexadecimal string"),
        (json!([[], {"nowhere": 1}]), -5, "Invalid Bitcoin address"),
        (json!([[], {stranger(): -1}]), -3, "Amount out of range"),
        (json!([[], [{stranger(): 1}, {stranger(): 2}]]), -8, "duplicated address"),
        (json!([[], [{stranger(): 1, "data": "00"}]]), -8, "exactly one key"),
        (json!([[], [[]]]), -8, "not an object"),
        (json!([[], {}, 1_u64 << 32]), -8, "locktime out of range"),
    ] {
        node.assert_fails("createrawtransaction", params, code, error);
    }
}

#[test]
fn a_script_is_shown_with_the_outputs_that_could_wrap_it() {
    let node = TestNode::start(&[]);
    let show = |hex: &str| node.call("decodescript", json!([hex]));
    let script = ScriptBuf::from_hex(&format!("5121{KEY}51ae")).unwrap();
    let info = show(&script.to_hex_string());
    assert_eq!(
        (&info["type"], &info["asm"]),
        (&json!("multisig"), &json!(format!("1 {KEY} 1 OP_CHECKMULTISIG")))
    );
    assert_eq!(info["p2sh"], Address::p2sh(&script, Network::Regtest).unwrap().to_string());
    let segwit = &info["segwit"];
    assert_eq!(segwit["address"], Address::p2wsh(&script, Network::Regtest).to_string());
    assert_eq!(segwit["p2sh-segwit"], Address::p2shwsh(&script, Network::Regtest).to_string());
    assert!(text(&segwit["desc"]).starts_with(&format!("wsh(multi(1,{KEY}))#")));

    for (hex, kind, asm) in
        [("6a0101", "nulldata", "OP_RETURN 1"), ("4c", "nonstandard", "[error]")]
    {
        let info = show(hex);
        assert_eq!(
            (&info["type"], &info["asm"], info.get("p2sh")),
            (&json!(kind), &json!(asm), None)
        );
    }
}
