//! Reading blocks and transactions, before and after a redaction.

use std::thread;

use bitcoin::block::Header;
use bitcoin::{MerkleBlock, TxMerkleNode};

use super::*;

const GENESIS: &str = "0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206";
const HEADER_FIELDS: &str = "hash confirmations height version versionHex merkleroot oldmerkleroot \
                             time mediantime nonce bits target difficulty chainwork nTx";

#[test]
fn a_new_node_describes_cores_regtest_genesis() {
    let node = TestNode::start(&[]);
    let call = |method| node.call(method, json!([]));
    let info = call("getblockchaininfo");
    let expected = json!({
        "chain": "regtest", "blocks": 0, "headers": 0, "bestblockhash": GENESIS,
        "bits": "207fffff", "target": format!("{:0<64}", "7fffff"), "time": 1_296_688_602,
        "mediantime": 1_296_688_602, "initialblockdownload": true,
        "chainwork": format!("{:064x}", 2), "pruned": false, "trustedredactions": 0, "warnings": [],
    });
    assert_has(&info, expected);
    assert_eq!(info["verificationprogress"].as_f64(), Some(1.0));
    assert!(info["size_on_disk"].as_u64().unwrap() > 0);
    assert!((call("getdifficulty").as_f64().unwrap() / 4.656542373906925e-10 - 1.0).abs() < 1e-15);
    assert_eq!(call("getbestblockhash"), GENESIS);
    assert_eq!(fields(&node.call("getblockheader", json!([GENESIS]))), HEADER_FIELDS);
    assert_eq!(block(&node, GENESIS), bitcoin::constants::genesis_block(Network::Regtest));
    assert!(call("uptime").as_u64().unwrap() < 3600);

    let deployments = &call("getdeploymentinfo")["deployments"];
    assert_eq!(fields(deployments), "bip34 bip66 bip65 csv segwit taproot");
    assert_eq!(deployments["csv"], json!({"type": "buried", "active": true, "height": 1}));
    let tip = mine(&node, 2).remove(1);
    assert_has(&call("getdeploymentinfo"), json!({"hash": tip, "height": 2}));
    assert_eq!(node.call("getdeploymentinfo", json!([GENESIS]))["height"], 0);
    assert_eq!(call("getblockchaininfo")["initialblockdownload"], false);
    assert_eq!(call("getindexinfo"), json!({"txindex": {"synced": true, "best_block_height": 2}}));
    assert_eq!(node.call("getindexinfo", json!(["coinstatsindex"])), json!({}));

    for method in ["getblock", "getblockheader", "getdeploymentinfo", "invalidateblock"] {
        node.assert_fails(method, json!([UNKNOWN]), -5, "Block not found");
        node.assert_fails(method, json!(["00"]), -8, "must be of length 64");
    }
    for height in [-1, 3] {
        node.assert_fails("getblockhash", json!([height]), -8, "Block height out of range");
    }
}

#[test]
fn each_verbosity_adds_to_the_one_before() {
    let Scene { node, target, txid, block: hash } = Scene::new();
    let next = mine(&node, 1).remove(0);
    let at = |verbosity: Value| node.call("getblock", json!([hash, verbosity]));
    let mined: Block = decode(&at(json!(false)));
    assert!(mined.check_merkle_root() && mined.check_witness_commitment());
    assert_eq!(node.call("getblock", json!([hash, 0, true])), at(json!(0)));
    assert_eq!(decode::<Header>(&node.call("getblockheader", json!([hash, false]))), mined.header);

    let one = at(json!(true));
    assert_eq!(
        fields(&one),
        format!(
            "{HEADER_FIELDS} previousblockhash nextblockhash committed strippedsize size weight tx"
        )
    );
    assert_has(&one, node.call("getblockheader", json!([hash])));
    let root = mined.header.merkle_root.to_string();
    let expected = json!({
        "hash": mined.block_hash().to_string(), "confirmations": 2, "height": 102, "nTx": 2,
        "merkleroot": root, "oldmerkleroot": root, "chainwork": format!("{:064x}", 206),
        "previousblockhash": hash_at(&node, 101), "nextblockhash": next,
        "size": mined.total_size(), "weight": mined.weight().to_wu(),
        "tx": [mined.txdata[0].compute_txid().to_string(), txid],
    });
    assert_has(&one, expected);

    let (two, mut three) = (at(json!(2)), at(json!(3)));
    assert!(two["tx"][0].get("fee").is_none());
    assert_eq!(two["tx"][1]["fee"].to_string(), "0.00001000");
    assert_eq!(two["tx"][1]["hex"], serialize_hex(&target));
    assert_has(&node.call("getrawtransaction", json!([txid, 2])), three["tx"][1].clone());
    let prevout = three["tx"][1]["vin"][0].as_object_mut().unwrap().remove("prevout").unwrap();
    assert_has(&prevout, json!({"generated": true, "height": 2}));
    assert_eq!(prevout["scriptPubKey"]["address"], address().to_string());
    assert_eq!(three, two);

    let in_block = node.call("getrawtransaction", json!([txid, true, hash]));
    assert_has(&in_block, json!({"in_active_chain": true, "blockhash": hash, "confirmations": 2}));
    node.assert_fails("getrawtransaction", json!([txid, 0, next]), -5, "in the provided block");
    node.assert_fails("getrawtransaction", json!([UNKNOWN]), -5, "No such mempool or blockchain");
}

#[test]
fn a_redacted_block_keeps_its_ids_and_sizes_and_gains_a_root() {
    let scene = Scene::new();
    let (node, txid, hash) = (&scene.node, &scene.txid, &scene.block);
    let (mut mined, before) = (block(node, hash), node.call("getblock", json!([hash])));
    let proof = node.call("gettxoutproof", json!([[txid]]));
    let ids = [scene.redact(json!([2])), scene.redact(json!([1]))];

    mined.txdata[1] = scene.cut(&[1, 2]);
    assert_eq!(block(node, hash), mined);
    assert!(!mined.check_merkle_root() && !mined.check_witness_commitment());
    assert_eq!(node.call("getblockheader", json!([hash, false])), serialize_hex(&mined.header));
    assert_eq!(node.call("getrawtransaction", json!([txid])), serialize_hex(&mined.txdata[1]));
    assert_eq!(node.call("gettxoutproof", json!([[txid]])), proof);
    assert_eq!(node.call("verifytxoutproof", json!([proof])), json!([txid]));

    let candidate = node.call("getredaction", json!([ids[1]]))["candidateid"].take();
    let expected = json!({
        "txid": txid,
        "hash": scene.target.compute_wtxid().to_string(),
        "weight": scene.target.weight().to_wu(),
        "redacted": true,
        "redactions": [
            {"id": ids[0], "editheight": 103, "pockets": [2], "removedbytes": 28},
            {"id": ids[1], "editheight": 112, "pockets": [1], "removedbytes": 23,
             "candidateid": candidate},
        ],
    });
    assert_has(&node.call("getrawtransaction", json!([txid, true])), expected.clone());
    assert_has(&node.call("getblock", json!([hash, 3]))["tx"][1], expected);

    let leaf = tagged_hash("redact/leaf", &[wire(&json!(txid)), wire(&candidate)].concat());
    let root = TxMerkleNode::hash(&[wire(&before["tx"][0]), leaf].concat());
    let after = node.call("getblock", json!([hash]));
    assert_has(&after, json!({"merkleroot": root.to_string(), "redacted": true}));
    assert_has(&after, node.call("getblockheader", json!([hash])));
    for name in ["hash", "oldmerkleroot", "tx", "size", "strippedsize", "weight", "chainwork"] {
        assert_eq!(after[name], before[name], "{name}");
    }
    let full =
        text(&node.call("getblock", json!({"blockhash": hash, "verbosity": 0, "full": true})));
    assert!(full.contains(&serialize_hex(&root)));
    assert!(DATA.iter().all(|data| !full.contains(&hex::encode(data))));
}

#[test]
fn a_proof_holds_only_for_the_active_chain() {
    let Scene { node, txid, block: hash, .. } = Scene::new();
    let proof = node.call("gettxoutproof", json!([[txid], hash]));
    let wanted = |it: &bitcoin::Txid| it.to_string() == txid;
    let mut expected = MerkleBlock::from_block_with_predicate(&block(&node, &hash), wanted);
    assert_eq!(proof, serialize_hex(&expected));

    expected.header.merkle_root = TxMerkleNode::all_zeros();
    assert_eq!(node.call("verifytxoutproof", json!([serialize_hex(&expected)])), json!([]));
    node.assert_fails("verifytxoutproof", json!(["00"]), -1, "decode failed");
    node.assert_fails("gettxoutproof", json!([[]]), -8, "cannot be empty");
    node.assert_fails("gettxoutproof", json!([[txid, txid]]), -8, "duplicated txid");
    node.assert_fails("gettxoutproof", json!([[txid, UNKNOWN]]), -5, "Not all transactions");

    node.call("invalidateblock", json!([hash]));
    node.assert_fails("verifytxoutproof", json!([proof]), -5, "Block not found in chain");
    node.assert_fails("gettxoutproof", json!([[txid]]), -5, "not yet in block");
}

#[test]
fn a_wait_ends_with_its_block_or_its_time() {
    let node = TestNode::start(&[]);
    let genesis = json!({"hash": GENESIS, "height": 0});
    assert_eq!(node.call("waitfornewblock", json!([1])), genesis);
    assert_eq!(node.call("waitforblockheight", json!([1, 1])), genesis);
    assert_eq!(node.call("waitforblock", json!([UNKNOWN, 1])), genesis);
    assert_eq!(node.call("waitforblock", json!([GENESIS])), genesis);
    node.assert_fails("waitfornewblock", json!([-1]), -1, "Negative timeout");

    thread::scope(|scope| {
        let high = scope.spawn(|| node.call("waitforblockheight", json!([2])));
        let new = scope.spawn(|| node.call("waitfornewblock", json!([0, GENESIS])));
        let first = mine(&node, 1).remove(0);
        assert_eq!(new.join().unwrap(), json!({"hash": first, "height": 1}));
        let second = mine(&node, 1).remove(0);
        assert_eq!(high.join().unwrap(), json!({"hash": second, "height": 2}));
    });
}
