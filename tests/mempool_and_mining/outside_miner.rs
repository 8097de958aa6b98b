//! A miner that knows only `getblocktemplate` and `submitblock`.

use bitcoin::block::{Header, Version as BlockVersion};
use bitcoin::hashes::Hash;
use bitcoin::script::Builder;
use bitcoin::{CompactTarget, TxMerkleNode};

use super::*;

fn template(node: &TestNode) -> Value {
    node.call("getblocktemplate", json!([{"rules": ["segwit"]}]))
}

fn build(template: &Value) -> Block {
    let number = |key: &str| template[key].as_i64().unwrap();
    let list = |key: &str| template[key].as_array().unwrap().iter();
    let value = Amount::from_sat(number("coinbasevalue") as u64);
    let data = list("redactionvotes").chain([&template["default_witness_commitment"]]);
    let coinbase = Transaction {
        version: Version::TWO,
        lock_time: LockTime::ZERO,
        input: vec![TxIn {
            script_sig: Builder::new().push_int(number("height")).push_slice(b"pool").into_script(),
            witness: vec![vec![0; 32]].into(),
            ..TxIn::default()
        }],
        output: std::iter::once(TxOut { value, script_pubkey: address().script_pubkey() })
            .chain(data.map(|script| data_output(&text(script))))
            .collect(),
    };
    let others = list("transactions").map(|item| deserialize_hex(&text(&item["data"])).unwrap());
    let mut block = Block {
        header: Header {
            version: BlockVersion::from_consensus(number("version") as i32),
            prev_blockhash: text(&template["previousblockhash"]).parse().unwrap(),
            merkle_root: TxMerkleNode::all_zeros(),
            time: number("curtime") as u32,
            bits: CompactTarget::from_unprefixed_hex(&text(&template["bits"])).unwrap(),
            nonce: 0,
        },
        txdata: std::iter::once(coinbase).chain(others).collect(),
    };
    block.header.merkle_root = block.compute_merkle_root().unwrap();
    block
}

/// Steps the nonce until the hash meets the target, or does not.
fn grind(mut block: Block, meets: bool) -> Block {
    while block.header.target().is_met_by(block.block_hash()) != meets {
        block.header.nonce += 1;
    }
    block
}

fn mine_outside(node: &TestNode) -> Block {
    let block = grind(build(&template(node)), true);
    assert_eq!(node.call("submitblock", json!([serialize_hex(&block)])), Value::Null);
    block
}

#[test]
fn it_carries_a_vote_through() {
    let node = TestNode::start(&["-redactwindow=8", "-redactdepth=2"]);
    let coinbases: Vec<_> = (0..102).map(|_| mine_outside(&node).txdata.remove(0)).collect();
    let payload = b"data that an outside miner votes away";
    let target = spend(&coinbases[0], 1000, &[carrying(payload)]);
    send(&node, &target);
    let holder = json!(mine_outside(&node).block_hash().to_string());
    assert!(!node.files_containing(payload).is_empty());

    let id = propose(&node, &target, &coinbases[1]);
    // The editTx's block, the depth, the window, and the depth again.
    let votes: Vec<_> = (0..13).map(|_| mine_outside(&node).txdata[0].output.len() - 2).collect();
    assert_eq!(votes, [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0]);

    let proposal = node.call("getredaction", json!([id]));
    assert_eq!((&proposal["status"], &proposal["votes"]), (&json!("applied"), &json!(8)));
    assert_eq!(block(&node, &holder).txdata[1].output[1], data_output("6a"));
    node.wait_until_erased(&id);
    assert!(node.files_containing(payload).is_empty());
}

#[test]
fn a_template_gives_fees_and_dependencies() {
    let (node, [coin, ..]) = funded(&[]);
    let parent = spend(&coin, 1000, &[]);
    send(&node, &parent);
    send(&node, &spend(&parent, 2000, &[]));
    let template = template(&node);
    let child = &template["transactions"][1];
    assert_eq!((&child["depends"], &child["fee"]), (&json!([1]), &json!(2000)));
    assert_eq!(template["coinbasevalue"], 5_000_003_000_u64);
    node.assert_fails("getblocktemplate", json!([{}]), -8, "segwit rule set");
    node.assert_fails("getblocktemplate", json!([{"mode": "x"}]), -8, "Invalid mode");
}

#[test]
fn a_proposal_is_judged_without_its_work_and_not_kept() {
    let (node, [coin, ..]) = funded(&[]);
    let propose = |block: &Block| {
        node.call("getblocktemplate", json!([{"mode": "proposal", "data": serialize_hex(block)}]))
    };
    send(&node, &spend(&coin, 1000, &[]));
    let template = template(&node);
    let unsolved = grind(build(&template), false);
    assert_eq!((propose(&unsolved), node.height()), (Value::Null, 103));

    for (key, value, reason) in [
        ("coinbasevalue", json!(5_000_001_001_u64), "bad-cb-amount"),
        ("height", json!(105), "bad-cb-height"),
        ("curtime", json!(template["mintime"].as_u64().unwrap() - 1), "time-too-old"),
        ("transactions", json!([]), "bad-witness-merkle-match"),
    ] {
        let mut changed = template.clone();
        changed[key] = value;
        assert_eq!(propose(&build(&changed)), reason);
    }

    let mined = mine_outside(&node);
    assert_eq!(propose(&mined), "duplicate");
    assert_eq!(propose(&unsolved), "inconclusive-not-best-prevblk");
}

#[test]
fn a_long_poll_ends_with_the_next_block() {
    let node = TestNode::start(&[]);
    let request = json!([{"rules": ["segwit"], "longpollid": template(&node)["longpollid"]}]);
    let body = json!({"method": "getblocktemplate", "params": request}).to_string();
    let waiting = node.send_http("POST /", &[&node.cookie_auth()], &body);
    assert_eq!(template(&node)["height"], 1);

    let hash = mine_outside(&node).block_hash().to_string();
    assert_eq!(
        redact_harness::Response::read(&waiting).json()["result"]["previousblockhash"],
        hash
    );
    let bad = json!([{"rules": ["segwit"], "longpollid": "é"}]);
    node.assert_fails("getblocktemplate", bad, -8, "longpollid");
}
