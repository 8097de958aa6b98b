//! A miner that knows only `getblocktemplate` and `submitblock`.

use bitcoin::block::{Header, Version as BlockVersion};
use bitcoin::consensus::serialize;
use bitcoin::hashes::{Hash, sha256};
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

fn tagged(tag: &str, message: &[u8]) -> Vec<u8> {
    let tag = sha256::Hash::hash(tag.as_bytes()).to_byte_array();
    sha256::Hash::hash(&[&tag, &tag, message].concat())[..].to_vec()
}

/// The outline of a coinbase that has no payment commitment yet.
fn outline(coinbase: &Transaction) -> Vec<u8> {
    let mut outline = coinbase.clone();
    outline.input[0] = TxIn::default();
    for (index, output) in outline.output.iter_mut().enumerate().skip(1) {
        // The pocket of a vote follows `OP_RETURN`. That of the witness commitment is empty.
        let is_vote = index + 1 < coinbase.output.len();
        let (kept, pocket) = output.script_pubkey.as_bytes().split_at(if is_vote { 1 } else { 38 });
        let length = (pocket.len() as u32).to_le_bytes();
        output.script_pubkey = [kept, &length, &tagged("redact/pocket", pocket)].concat().into();
    }
    serialize(&outline)
}

/// Commits to the payments once, and then rolls only the extranonce until the work is done.
fn mine_committed(node: &TestNode) -> Block {
    let template = node.call("getblocktemplate", json!([{"rules": ["segwit", "payments"]}]));
    let mut block = build(&template);
    let root = hex::decode(text(&template["paymentroot"])).unwrap();
    let commitment = tagged("redact/payments", &[&root[..], &outline(&block.txdata[0])].concat());
    let script = [b"\x6a\x4c\x53redact/payments", &[0; 36][..], &commitment].concat();
    block.txdata[0].output.push(TxOut { value: Amount::ZERO, script_pubkey: script.into() });
    for extranonce in 0_u32.. {
        let height = Builder::new().push_int(template["height"].as_i64().unwrap());
        block.txdata[0].input[0].script_sig =
            height.push_slice(extranonce.to_le_bytes()).into_script();
        block.header.merkle_root = block.compute_merkle_root().unwrap();
        if block.header.target().is_met_by(block.block_hash()) {
            break;
        }
    }
    assert_eq!(node.call("submitblock", json!([serialize_hex(&block)])), Value::Null);
    block
}

#[test]
fn it_commits_to_payments_where_a_stock_block_is_refused() {
    let flags = ["-requirecommitments", "-redactwindow=4", "-redactdepth=2"];
    let (node, [first, second, _]) = funded(&flags);
    let stock = template(&node);
    assert!(stock.get("paymentroot").is_none() && stock["version"] == 0x2000_0000);
    assert_eq!(stock["rules"], json!(["csv", "!segwit", "taproot", "!payments"]));
    let refused = node.call("submitblock", json!([serialize_hex(&grind(build(&stock), true))]));
    assert_eq!(refused, "bad-payment-commitment");

    let target = spend(&first, 1000, &[carrying(b"data in a committed block")]);
    send(&node, &target);
    let holder = mine_committed(&node).block_hash().to_string();
    let id = propose(&node, &target, &second);
    (0..9).for_each(|_| drop(mine_committed(&node)));
    node.wait_until_erased(&id);
    let header = node.call("getblockheader", json!([holder]));
    assert!(header["committed"] == true && header["redacted"] == true, "{header}");
    assert_eq!(node.call("verifychain", json!([])), true);
}

#[test]
fn a_latecomer_counts_a_cut_in_a_stock_block_as_trusted() {
    let flags = ["-redactwindow=4", "-redactdepth=2"];
    let (node, [first, second, _]) = funded(&flags);
    let target = spend(&first, 1000, &[carrying(b"data in a plain block")]);
    send(&node, &target);
    let holder = mine_outside(&node).block_hash().to_string();
    assert!(node.call("getblockheader", json!([holder])).get("committed").is_none());
    propose(&node, &target, &second);
    mine(&node, 9);

    let dir = tempfile::tempdir().unwrap();
    node.call("dumpchain", json!([dir.path().join("chain")]));
    let load = format!("-loadblock={}", dir.path().join("chain").display());
    let latecomer = TestNode::start(&[flags[0], flags[1], &load]);
    latecomer.call("waitforblockheight", json!([node.height()]));
    let trusted = [node, latecomer]
        .map(|it| it.call("getblockchaininfo", json!([]))["trustedredactions"].take());
    assert_eq!(trusted, [0, 1]);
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
