//! The node's own miner.

use super::*;

/// The curve's generator.
const KEY: &str = "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798";
const KEY_HASH: &str = "751e76e8199196d454941c45d1b3a323f1433bd6";

#[test]
fn a_descriptor_names_who_is_paid() {
    let node = TestNode::start(&[]);
    for (descriptor, script) in [
        (format!("wpkh({KEY})"), format!("0014{KEY_HASH}")),
        (format!("combo({KEY})"), format!("0014{KEY_HASH}")),
        (format!("addr({})", address()), address().script_pubkey().to_hex_string()),
        ("raw(51)".to_owned(), "51".to_owned()),
    ] {
        let mined = block(&node, &node.call("generatetodescriptor", json!([1, descriptor]))[0]);
        assert_eq!(mined.txdata[0].output[0].script_pubkey.to_hex_string(), script);
        assert!(mined.check_merkle_root() && mined.check_witness_commitment());
    }
    node.assert_fails("generatetodescriptor", json!([1, "raw(51)#00000000"]), -5, "checksum");
    node.assert_fails("generatetoaddress", json!([1, "nobody"]), -5, "Invalid address");
    assert_eq!(mine(&node, 0), json!([]));
}

#[test]
fn a_block_holds_exactly_the_listed_transactions() {
    let (node, [first, second, _]) = funded(&[]);
    let (listed, left_out) = (spend(&first, 1000, &[]), spend(&second, 1000, &[]));
    let free = spend(&listed, 0, &[]);
    send(&node, &listed);
    send(&node, &left_out);
    let payee = address().to_string();
    let (in_order, reversed) =
        ([txid(&listed), serialize_hex(&free)], [serialize_hex(&free), txid(&listed)]);

    for submit in [true, false] {
        let reason = "TestBlockValidity failed: bad-txns-inputs-missingorspent";
        node.assert_fails("generateblock", json!([payee, reversed, submit]), -25, reason);
    }
    node.assert_fails("generateblock", json!([payee, [txid(&free)]]), -5, "not in mempool");
    node.assert_fails("generateblock", json!([payee, ["00"]]), -22, "decode failed");
    node.assert_fails("generateblock", json!(["nobody", []]), -5, "Invalid address or descriptor");
    assert_eq!(node.call("getchaintips", json!([])).as_array().unwrap().len(), 1);

    let kept = node.call("generateblock", json!([payee, in_order, false]));
    let kept: Block = deserialize_hex(&text(&kept["hex"])).unwrap();
    assert_eq!((kept.txdata.len(), node.height()), (3, 103));
    let mined = block(&node, &node.call("generateblock", json!([payee, in_order]))["hash"]);
    assert_eq!(mined.txdata[1..], [listed, free]);
    assert_eq!(node.call("getrawmempool", json!([])), json!([txid(&left_out)]));
}

#[test]
fn the_hash_rate_is_work_over_time() {
    let node = TestNode::start(&[]);
    assert_eq!(node.call("getnetworkhashps", json!([])).as_f64(), Some(0.0));
    for time in [1_700_000_000, 1_700_000_004, 1_700_000_020] {
        node.call("setmocktime", json!([time]));
        mine(&node, 1);
    }
    // Each block of regtest is two hashes of work.
    assert_eq!(node.call("getnetworkhashps", json!([2])).as_f64(), Some(0.2));
    assert_eq!(node.call("getnetworkhashps", json!([1, 2])).as_f64(), Some(0.5));
    node.assert_fails("getnetworkhashps", json!([0]), -8, "Invalid nblocks");
    node.assert_fails("getnetworkhashps", json!([1, 4]), -8, "does not exist");

    let info = node.call("getmininginfo", json!([]));
    assert_eq!((&info["blocks"], &info["next"]["height"]), (&json!(3), &json!(4)));
    assert_eq!((&info["bits"], &info["chain"]), (&json!("207fffff"), &json!("regtest")));
}

#[test]
fn mined_blocks_survive_a_kill() {
    let mut node = TestNode::start(&[]);
    let hashes = mine(&node, 50);
    node.kill();
    node.restart();
    assert_eq!(node.call("getbestblockhash", json!([])), hashes[49]);
}
