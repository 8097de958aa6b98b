//! `submitblock`, `submitheader` and `setmocktime`.

use super::*;

/// The first blocks of a chain that another node has mined.
fn foreign_blocks<const N: usize>() -> [Block; N] {
    let miner = TestNode::start(&[]);
    let hashes = mine(&miner, N as u32);
    std::array::from_fn(|index| block(&miner, &hashes[index]))
}

fn altered(block: &Block, alter: impl Fn(&mut Block)) -> Block {
    let mut block = block.clone();
    alter(&mut block);
    block.header.merkle_root = block.compute_merkle_root().unwrap();
    while !block.header.target().is_met_by(block.block_hash()) {
        block.header.nonce += 1;
    }
    block
}

fn submit(node: &TestNode, block: &Block) -> Value {
    node.call("submitblock", json!([serialize_hex(block)]))
}

fn tips(node: &TestNode) -> Vec<String> {
    let describe =
        |tip: &Value| format!("{} {} {}", tip["height"], tip["branchlen"], text(&tip["status"]));
    list(&node.call("getchaintips", json!([]))).iter().map(describe).collect()
}

#[test]
fn submitblock_answers_as_bip22_says() {
    let (node, [first, second]) = (TestNode::start(&[]), foreign_blocks());
    assert_eq!(submit(&node, &second), "prev-blk-not-found");
    node.assert_fails("submitblock", json!(["00"]), -22, "Block decode failed");
    let trailing = serialize_hex(&first) + "0";
    node.assert_fails("submitblock", json!([trailing]), -22, "Block decode failed");

    let greedy = altered(&first, |it| it.txdata[0].output[0].value += Amount::ONE_SAT);
    assert_eq!(submit(&node, &greedy), "bad-cb-amount");
    assert_eq!(submit(&node, &greedy), "duplicate-invalid");

    // A bad copy does not condemn its block, and a miner may leave out the coinbase's witness.
    let mut copy = first.clone();
    copy.txdata[0].version = Version::non_standard(9);
    assert_eq!(submit(&node, &copy), "bad-txnmrklroot");
    assert_eq!(
        submit(&node, &altered(&first, |it| it.txdata[0].input[0].witness.clear())),
        json!(null)
    );
    assert_eq!(submit(&node, &first), "duplicate");
    assert_eq!(block(&node, &hash_at(&node, 1)), first);

    assert_eq!(submit(&node, &second), Value::Null);
    assert_eq!(submit(&node, &altered(&first, |it| it.header.time += 1)), "inconclusive");
    let mut tips = tips(&node);
    tips.sort();
    assert_eq!(tips, ["1 1 invalid", "1 1 valid-headers", "2 0 active"]);
}

#[test]
fn headers_may_run_ahead_of_their_blocks() {
    let (node, [first, second]) = (TestNode::start(&[]), foreign_blocks());
    let header = |block: &Block| json!([serialize_hex(&block.header)]);
    node.assert_fails("submitheader", header(&second), -25, "Must submit previous header");
    node.assert_fails("submitheader", json!(["00"]), -22, "Block header decode failed");
    let early = altered(&first, |it| it.header.time = 1);
    node.assert_fails("submitheader", header(&early), -25, "time-too-old");
    for block in [&first, &second, &second] {
        assert_eq!(node.call("submitheader", header(block)), Value::Null);
    }

    let hash = second.block_hash().to_string();
    assert_eq!(tips(&node), ["2 2 headers-only", "0 0 active"]);
    assert_has(&node.call("getblockchaininfo", json!([])), json!({"blocks": 0, "headers": 2}));
    assert_has(&node.call("getblockheader", json!([hash])), json!({"confirmations": -1, "nTx": 0}));
    node.assert_fails("getblock", json!([hash]), -1, "Block not available");

    assert_eq!(submit(&node, &second), "inconclusive");
    assert_eq!(submit(&node, &first), Value::Null);
    assert_eq!(tips(&node), ["2 0 active"]);
}

#[test]
fn the_mock_time_stamps_and_judges_blocks() {
    const NOW: u32 = 1_600_000_000;
    let (node, [present]) = (TestNode::start(&[]), foreign_blocks());
    assert_eq!(node.call("setmocktime", json!([NOW])), Value::Null);
    let stamped = |time| altered(&present, |it| it.header.time = time);
    assert_eq!(submit(&node, &stamped(NOW + 7201)), "time-too-new");
    assert_eq!(block(&node, &mine(&node, 1)[0]).header.time, NOW);
    assert_eq!(submit(&node, &stamped(NOW + 7200)), "inconclusive");

    assert_eq!(submit(&node, &present), "time-too-new");
    node.call("setmocktime", json!([0]));
    assert_eq!(submit(&node, &present), "inconclusive");
    node.assert_fails("setmocktime", json!([-1]), -8, "Mocktime must be in the range");
}

#[test]
fn a_redacted_block_needs_its_full_form_and_then_its_votes() {
    let scene = Scene::new();
    let id = scene.redact(json!(null));
    let node = TestNode::start(POLICY);
    let pass_on = |height, full| {
        let hex = scene.node.call("getblock", json!([hash_at(&scene.node, height), 0, full]));
        node.call("submitblock", json!([hex]))
    };
    (1..=101).for_each(|height| assert_eq!(pass_on(height, true), Value::Null));
    assert_eq!(pass_on(102, false), "bad-txnmrklroot");
    (102..=110).for_each(|height| assert_eq!(pass_on(height, true), "inconclusive", "{height}"));
    assert_eq!(node.height(), 101);

    assert_eq!(pass_on(111, true), Value::Null);
    assert_has(
        &node.call("getredaction", json!([id])),
        json!({"status": "applied", "erased": true}),
    );
    for (method, params) in [("getblock", json!([scene.block, 3])), ("gettxoutsetinfo", json!([]))]
    {
        assert_eq!(node.call(method, params.clone()), scene.node.call(method, params));
    }
}
