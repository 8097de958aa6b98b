//! A wallet follows the real body of a block when it takes the place of a forged one.

use crate::support::*;

#[test]
fn a_forged_coin_leaves_the_wallet_though_no_block_hash_changes() {
    let mut node = TestNode::start(&RULES);
    let address = node.call("getnewaddress", json!([]));
    let script = text(&node.call("getaddressinfo", json!([address]))["scriptPubKey"]);
    let mut chain = Chain::of_kind(false, 8);
    let target = chain.publish(&[&Payload::new("pretext")]);
    let theft = Proposal::new(&target, &[FIRST])
        .forged(|tx, _| tx.outputs[0].script_pubkey = hex::decode(&script).unwrap());
    let edit_height = chain.approve(&[&theft]);
    node.follow(&chain.clone().redact(&theft, edit_height));
    let coins = |node: &TestNode| node.call("listunspent", json!([]));
    assert_eq!(coins(&node)[0]["txid"], target.txid().to_string());

    // A branch without the votes makes the node drop its copy, and then the first branch wins again.
    let height = chain.height_of(target.txid());
    let mut rival = chain.fork(height);
    rival.overtake(&chain);
    for block in rival.blocks[height + 1..].iter().chain([&chain.blocks[height]]) {
        node.submit(block);
    }
    chain.overtake(&rival);
    node.follow(&chain);
    for _ in 0..2 {
        assert_eq!(
            (coins(&node), node.call("listtransactions", json!([]))),
            (json!([]), json!([]))
        );
        node.restart();
    }
}
