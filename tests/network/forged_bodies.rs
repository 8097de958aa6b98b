//! A peer that has an honest chain's headers, forges its bodies, and withholds the last, so that
//! none of them can be refuted yet.

use std::fs;
use std::sync::Arc;

use redact_harness::{TestNode, json, wait_until};
use redact_primitives::hashes::sha256;
use redact_primitives::redaction::{Pocket, Residue, cut};
use redact_primitives::{Block, Height, ProposalId};

use crate::support::liar::Liar;
use crate::support::socket::{extend, genesis};
use crate::support::*;

/// An honest chain, and a liar that forges its first `count` bodies with about `size` bytes each.
fn forgery(count: usize, size: usize) -> (Vec<Block>, Liar) {
    let mut chain = genesis();
    (0..count + 1 + SPAN as usize).for_each(|_| extend(&mut chain, b"data"));
    let history: Vec<_> = (0..size / 32).map(|n| ProposalId(sha256(&n.to_le_bytes()))).collect();
    let mut liar = Liar::new(&chain);
    for block in &chain[1..=count] {
        let padded =
            cut(&block.transactions[0], &[Pocket::output(0)], &history, Residue::default());
        let forged = Block::assemble(block.header, vec![Arc::new(padded.unwrap())]);
        liar.offer(Block { hints: vec![Height(count as u32 + 1)], ..forged });
    }
    liar.answers.remove(&chain.last().unwrap().hash());
    (chain, liar)
}

fn meet(node: &TestNode, peer: Liar) -> String {
    let address = peer.listen().to_string();
    node.call("addnode", json!([address, "onetry"]));
    address
}

fn stored_bodies(node: &TestNode, blocks: &[Block]) -> usize {
    let has_body = |block: &&Block| node.call("getblockheader", json!([block.hash()]))["nTx"] != 0;
    blocks.iter().filter(has_body).count()
}

/// An honest peer brings the node to the tip over one connection, and nothing is held against it.
fn assert_recovers(node: &TestNode, chain: &[Block]) {
    let honest = meet(node, Liar::new(chain));
    wait_for_block(node, chain.last().unwrap());
    assert!(node.peers().iter().any(|peer| peer["addr"] == honest));
    let refusals = node.log().matches("refused a block").count();
    assert!((1..=3).contains(&refusals), "{refusals} copies were refuted one by one");
}

#[test]
fn one_refuted_copy_drops_all_that_its_sender_left_even_before_a_restart() {
    for restarts in [false, true] {
        let (chain, liar) = forgery(500, 0);
        let mut node = start(&[PATIENT]);
        let liar = meet(&node, liar);
        wait_for_warning(&node, &["redacted block 1 awaits", "does not serve block 508"]);
        node.call("disconnectnode", json!([liar]));
        if restarts {
            node.restart();
        }
        assert_recovers(&node, &chain);
    }
}

#[test]
fn a_peer_may_leave_only_its_share_waiting() {
    let (chain, liar) = forgery(24, 99_000);
    let node = start(&["-maxunproven=2", PATIENT]);
    meet(&node, liar);
    wait_for_warning(&node, &["block 11 redacted, for which -maxunproven leaves no room"]);
    assert_eq!(stored_bodies(&node, &chain[1..=24]), 10);
    assert_recovers(&node, &chain);
}

#[test]
#[ignore = "slow: cargo test --workspace --test network forged_bodies -- --ignored"]
fn padded_bodies_cost_bounded_memory_and_leave_with_their_sender() {
    for (count, size, stored) in [(24, 15_900_000, 1), (4, 11_900_000, 2), (6, 7_900_000, 4)] {
        survive_padding(count, size, stored);
    }
}

fn survive_padding(count: usize, size: usize, stored: usize) {
    let (chain, liar) = forgery(count, size);
    let mut node = start(&[PATIENT]);
    let liar = meet(&node, liar);
    wait_for_warning(&node, &["-maxunproven leaves no room"]);
    assert_eq!(stored_bodies(&node, &chain[1..=count]), stored);
    node.call("disconnectnode", json!([liar]));
    wait_until("the bodies to go", || stored_bodies(&node, &chain[1..=count]) == 0);
    let disk = || {
        let files = fs::read_dir(node.datadir().join("regtest/chain")).unwrap().flatten();
        files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum::<u64>()
    };
    wait_until("the disk to be freed", || disk() < 5_000_000);
    meet(&node, Liar::new(&chain));
    wait_for_block(&node, chain.last().unwrap());
    assert_memory_is_bounded(&mut node);
}

#[test]
#[ignore = "slow: cargo test --workspace --test network forged_bodies -- --ignored"]
fn many_bodies_of_ordinary_size_go_some_time_after_their_sender() {
    let (chain, liar) = forgery(24, 3_900_000);
    let mut node = start(&["-peertimeout=20"]);
    let liar = meet(&node, liar);
    wait_for_warning(&node, &["does not serve block 32"]);
    assert_eq!(stored_bodies(&node, &chain[1..=24]), 24);
    node.call("disconnectnode", json!([liar]));
    wait_until("the bodies to go", || stored_bodies(&node, &chain[1..=24]) == 0);
    assert_memory_is_bounded(&mut node);
}
