//! Honest nodes through a vote: together, late, offline and apart.

use redact_harness::{TestNode, json, text, wait_until};
use redact_node::p2p::wire::Inventory;

use crate::support::proxy::Proxy;
use crate::support::socket::Socket;
use crate::support::*;

/// Nodes in a line, so that everything has to be passed on. The first has the coins.
fn line(count: usize) -> Vec<TestNode> {
    let nodes: Vec<_> = [funded()].into_iter().chain((1..count).map(|_| start(&[]))).collect();
    nodes.windows(2).for_each(|pair| pair[1].connect(&pair[0]));
    nodes.iter().for_each(|node| node.wait_for_tip_of(&nodes[0]));
    nodes
}

fn mine(miner: &TestNode, blocks: u64, followers: &[TestNode]) {
    miner.generate(blocks);
    followers.iter().for_each(|node| node.wait_for_tip_of(miner));
}

/// The first node sends the payload and the editTx, and the last mines them. The next block
/// opens the window. Gives the target's txid and the proposal's id.
fn open_vote(nodes: &[TestNode]) -> (String, String) {
    let (sender, miner) = (&nodes[0], &nodes[nodes.len() - 1]);
    let txid = sender.send_data(PAYLOAD);
    miner.wait_for_transaction(&txid);
    mine(miner, 1, nodes);
    let (id, edit) = propose(sender, &txid, json!(null));
    miner.wait_for_transaction(&edit);
    mine(miner, 2, nodes);
    nodes.iter().for_each(|node| assert!(!node.files_containing(PAYLOAD).is_empty()));
    (txid, id)
}

/// Each of five nodes mines one block of the window, and the first `voters` vote.
fn hold_vote(nodes: &[TestNode], id: &str, voters: usize) {
    nodes[..voters].iter().for_each(|node| _ = node.call("voteredaction", json!([id])));
    nodes.iter().for_each(|miner| mine(miner, 1, nodes));
    for node in nodes {
        assert_eq!(
            (&redaction(node, id)["status"], &redaction(node, id)["votes"]),
            (&json!("voting"), &json!(voters))
        );
    }
    mine(&nodes[2], 1, nodes);
}

fn sync_through_proxy(source: &TestNode) -> (TestNode, Proxy) {
    let proxy = Proxy::to(source.p2p_address());
    let node = newcomer(&[proxy.address], &[]);
    assert_agree(&node, source);
    (node, proxy)
}

#[test]
fn three_of_five_redact_everywhere_and_a_sixth_never_sees_the_data() {
    let nodes = line(5);
    let (txid, id) = open_vote(&nodes);
    let (_witness, before) = sync_through_proxy(&nodes[0]);
    assert!(before.saw(PAYLOAD));

    hold_vote(&nodes, &id, 3);
    for node in &nodes {
        assert_erased(node, &id);
        assert_eq!(redaction(node, &id)["decisionheight"], node.height());
        assert_agree(node, &nodes[0]);
    }
    assert_eq!(Socket::connect(&nodes[0]).fetch(Inventory::WitnessTx(txid.parse().unwrap())), None);

    let (sixth, after) = sync_through_proxy(&nodes[4]);
    assert!(after.saw(b"redactblock") && !after.saw(PAYLOAD));
    assert_erased(&sixth, &id);
}

#[test]
fn two_of_five_redact_nowhere() {
    let nodes = line(5);
    let (_, id) = open_vote(&nodes);
    hold_vote(&nodes, &id, 2);
    for node in &nodes {
        assert_eq!(redaction(node, &id)["status"], "rejected");
        assert!(!node.files_containing(PAYLOAD).is_empty());
        assert_agree(node, &nodes[0]);
    }
}

#[test]
fn a_newcomer_counts_the_votes_in_a_redacted_coinbase() {
    const IN_COINBASE: &[u8] = b"a miner's own harmful text";
    let miner = funded();
    let txid = miner.send_data(PAYLOAD);
    miner.generate(1);
    let (first, _) = propose(&miner, &txid, json!(null));
    miner.call("voteredaction", json!([first]));
    miner.generate(2);
    // Exactly three votes, so that the one in this coinbase decides.
    let data = format!("raw(6a{:02x}{})", IN_COINBASE.len(), hex::encode(IN_COINBASE));
    let block = miner.call("generatetodescriptor", json!([1, data]))[0].clone();
    miner.generate(2);
    miner.call("voteredaction", json!([first, false]));
    miner.generate(3);
    assert_eq!(redaction(&miner, &first)["votes"], 3);
    assert!(sync_through_proxy(&miner).1.saw(IN_COINBASE));

    let coinbase = text(&miner.call("getblock", json!([block]))["tx"][0]);
    let second = redact(&miner, &coinbase, json!([0]));
    let (node, proxy) = sync_through_proxy(&miner);
    assert!(!proxy.saw(PAYLOAD) && !proxy.saw(IN_COINBASE));
    assert_erased(&node, &first);
    assert_erased(&node, &second);
    assert!(node.files_containing(IN_COINBASE).is_empty());
}

#[test]
fn a_newcomer_runs_ahead_as_far_as_the_evidence_is() {
    let miner = funded();
    let txid = miner.send_data(PAYLOAD);
    // More than one `headers` message, and than Bitcoin Core's download window.
    miner.generate(2100);
    let id = redact(&miner, &txid, json!(null));

    let proxy = Proxy::to(miner.p2p_address());
    let node = newcomer(&[proxy.address], &[]);
    node.wait_for_tip_of(&miner);
    assert_erased(&node, &id);
    assert!(!proxy.saw(PAYLOAD) && !node.log().contains("Dropping"));
}

#[test]
fn a_node_that_was_offline_catches_up_and_erases_and_leaks_nothing_meanwhile() {
    let mut nodes = line(2);
    let txid = nodes[0].send_data(PAYLOAD);
    mine(&nodes[0], 1, &nodes);
    nodes[1].stop();
    let id = redact(&nodes[0], &txid, json!(null));
    nodes[1].restart();
    assert!(!nodes[1].files_containing(PAYLOAD).is_empty());

    // A newcomer hears of both, and takes nothing from the one that is behind.
    let proxies = [1, 0].map(|index| Proxy::to(nodes[index].p2p_address()));
    let node = newcomer(&[proxies[0].address, proxies[1].address], &[PATIENT]);
    assert_agree(&node, &nodes[0]);
    assert_erased(&node, &id);

    assert_agree(&nodes[1], &nodes[0]);
    assert_erased(&nodes[1], &id);
    assert!(!proxies.iter().any(|proxy| proxy.saw(PAYLOAD)));
}

/// Splits four nodes at the window's start. The left two vote and mine `left` blocks, and the
/// right two abstain and mine `right`. Then they meet again.
fn partition(left: u64, right: u64) -> (Vec<TestNode>, String) {
    let nodes = line(4);
    let (_, id) = open_vote(&nodes);
    nodes[2].disconnect(&nodes[1]);
    wait_for_peers(&nodes[1], 1);
    nodes[0].call("voteredaction", json!([id]));
    mine(&nodes[0], left, &nodes[..2]);
    mine(&nodes[3], right, &nodes[2..]);
    assert_eq!(
        [1, 2].map(|side| redaction(&nodes[side], &id)["votes"].clone()),
        [left.min(WINDOW), 0]
    );

    nodes[2].connect(&nodes[1]);
    let winner = &nodes[if left > right { 0 } else { 3 }];
    nodes.iter().for_each(|node| node.wait_for_tip_of(winner));
    (nodes, id)
}

#[test]
fn a_partition_heals_to_the_side_that_approved() {
    let (nodes, id) = partition(4, 3);
    mine(&nodes[3], 2, &nodes);
    for node in &nodes {
        assert_erased(node, &id);
        assert_agree(node, &nodes[0]);
    }
}

#[test]
fn a_partition_heals_to_the_side_that_rejected() {
    let (nodes, id) = partition(4, 6);
    for node in &nodes {
        assert_eq!(redaction(node, &id)["status"], "rejected");
        assert!(!node.files_containing(PAYLOAD).is_empty());
        assert_agree(node, &nodes[0]);
    }
}

#[test]
fn a_block_whose_approval_is_lost_comes_only_from_a_node_that_kept_it() {
    let (nodes, id) = partition(6, 7);
    assert_eq!(redaction(&nodes[0], &id)["status"], "unbacked");
    let node = newcomer(&[nodes[0].p2p_address()], &[]);
    wait_for_warning(&node, &["does not serve block 104"]);
    assert_eq!(node.height(), 103);

    node.connect(&nodes[3]);
    assert_agree(&node, &nodes[3]);
    wait_until("the warning to go", || {
        node.call("getnetworkinfo", json!([]))["warnings"] == json!([])
    });
}

#[test]
fn a_newcomer_fetches_from_several_peers_at_once() {
    let nodes = line(2);
    let node = newcomer(&[nodes[0].p2p_address(), nodes[1].p2p_address()], &[PATIENT]);
    assert_agree(&node, &nodes[0]);
    let sent_blocks = node.peers().iter().map(|peer| peer["last_block"] != 0).collect::<Vec<_>>();
    assert_eq!(sent_blocks, [true, true]);
}

#[test]
fn a_block_is_served_again_once_it_is_approved_again() {
    let (nodes, id) = partition(6, 7);
    let node = newcomer(&[nodes[0].p2p_address()], &[]);
    wait_for_warning(&node, &["does not serve block 104"]);

    let (_, edit) = propose(&nodes[0], &text(&redaction(&nodes[3], &id)["txid"]), json!(null));
    nodes[3].wait_for_transaction(&edit);
    nodes[3].call("voteredaction", json!([id]));
    mine(&nodes[3], 1 + SPAN, &nodes);
    for node in nodes.iter().chain([&node]) {
        assert_agree(node, &nodes[3]);
        assert_erased(node, &id);
    }
}
