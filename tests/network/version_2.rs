//! Committed blocks, witness cuts and many targets, between nodes of both versions.

use redact_harness::{TestNode, Value, json, text};
use redact_node::p2p::wire::Inventory;

use crate::support::proxy::Proxy;
use crate::support::socket::{Socket, VERSION_1};
use crate::support::*;

const IN_COINBASE: &[u8] = b"a miner's own harmful text";
const IN_WITNESS: &[u8] = b"an inscription that must go as well";

/// Mines an inscription, and gives its txid and its block.
fn inscribe(miner: &TestNode) -> (String, String) {
    let txid = text(&miner.call("inscribe", json!([hex::encode(IN_WITNESS)]))["txid"]);
    (txid, miner.generate(1).remove(0))
}

/// Takes one proposal for all of `targets` through its vote. The editTx must reach `miner` as a
/// relayed transaction, if that is not the `sender`.
fn redact_all(sender: &TestNode, miner: &TestNode, targets: Value) -> String {
    let proposal = sender.call("proposeredaction", json!([targets]));
    let id = text(&proposal["id"]);
    miner.wait_for_transaction(&text(&proposal["edittxid"]));
    miner.call("voteredaction", json!([id]));
    miner.generate(1 + SPAN);
    miner.wait_until_erased(&id);
    id
}

#[test]
fn a_late_node_syncs_every_kind_of_cut_and_takes_none_on_the_vote_alone() {
    let sender = funded();
    let mut targets: Vec<_> = (0..3).map(|_| sender.send_data(PAYLOAD)).collect();
    let data = format!("raw(6a{:02x}{})", IN_COINBASE.len(), hex::encode(IN_COINBASE));
    let block = sender.call("generatetodescriptor", json!([1, data]))[0].clone();
    targets.push(text(&sender.call("getblock", json!([block]))["tx"][0]));
    targets.push(inscribe(&sender).0);
    let miner = newcomer(&[sender.p2p_address()], &[]);
    miner.wait_for_tip_of(&sender);
    let id = redact_all(&sender, &miner, json!(targets));

    let proxy = Proxy::to(miner.p2p_address());
    let late = newcomer(&[proxy.address], &["-requirecommitments"]);
    assert_agree(&late, &miner);
    assert_erased(&late, &id);
    for data in [PAYLOAD, IN_COINBASE, IN_WITNESS] {
        assert!(!proxy.saw(data) && late.files_containing(data).is_empty());
    }
    assert_eq!(late.call("verifychain", json!([4, 0])), true);
    assert_eq!(late.call("getblockchaininfo", json!([]))["trustedredactions"], 0);

    // What it was sent is enough for the next node.
    assert_agree(&newcomer(&[late.p2p_address()], &[]), &miner);
}

#[test]
fn a_peer_of_version_1_gets_only_plain_blocks_without_witness_cuts() {
    let mut node = funded();
    let with_data = |node: &TestNode| (node.send_data(PAYLOAD), node.generate(1).remove(0));
    let committed = with_data(&node);
    node.restart_with(&[&POLICY[..], &[PLAIN]].concat());
    let (plain, inscribed) = (with_data(&node), inscribe(&node));
    redact_all(&node, &node, json!([committed.0, plain.0, inscribed.0]));

    let served = |mut peer: Socket| {
        [&committed, &plain, &inscribed]
            .map(|(_, block)| peer.fetch(Inventory::WitnessBlock(block.parse().unwrap())).is_some())
    };
    assert_eq!(served(Socket::connect_as(&node, VERSION_1)), [false, true, false]);
    assert_eq!(served(Socket::connect(&node)), [true, true, true]);
}
