//! Of chains with equal work, the one that was whole first wins, as in Bitcoin Core.

use std::path::Path;
use std::sync::Arc;

use redact_node::chain::Submitted;
use redact_node::consensus::Params;
use redact_node::{Config, Node};
use redact_primitives::{Block, SealedTx};

use crate::support::{mine, submit};

fn open(dir: &Path) -> Arc<Node> {
    Node::open(Config::new(dir)).unwrap()
}

/// Genesis, a block that all branches share, and one that `tag` sets apart.
fn branch(tag: u32) -> Vec<Block> {
    let mut chain = vec![Block::clone(&Params::regtest().genesis)];
    for tag in [0, tag] {
        chain.push(mine(&chain, tag, &[], &[]));
    }
    chain
}

/// A block on `chain` that spends a coin too young, which only connecting it shows.
fn failing(chain: &[Block]) -> Block {
    let mut tx = chain[1].transactions[0].transaction().clone();
    tx.inputs[0].prevout.txid = tx.compute_txid();
    tx.inputs[0].prevout.vout = 0;
    mine(chain, 0, &[], &[Arc::new(SealedTx::new(tx))])
}

#[test]
fn a_failed_reorg_goes_back_to_the_first_chain() {
    let dir = tempfile::tempdir().unwrap();
    let (node, first, second) = (open(dir.path()), branch(1), branch(2));
    submit(&node, &first[1..]);
    let bad = failing(&second);
    node.submit_headers(&[second[2].header]).unwrap();
    assert_eq!(node.submit_block(bad).unwrap(), Submitted::Stored);
    assert_eq!(node.submit_block(second[2].clone()).unwrap(), Submitted::Connected);
    assert_eq!(node.view().tip().hash, first[2].hash());
}

#[test]
fn bodies_that_waited_for_their_parent_keep_their_order() {
    let branches = [branch(1), branch(2)];
    for (first, second) in [(0, 1), (1, 0)] {
        let dir = tempfile::tempdir().unwrap();
        let node = open(dir.path());
        node.submit_headers(&[&branches[0][1], &branches[0][2], &branches[1][2]].map(|b| b.header))
            .unwrap();
        submit(
            &node,
            &[&branches[first][2], &branches[second][2], &branches[0][1]].map(Block::clone),
        );
        assert_eq!(node.view().tip().hash, branches[first][2].hash());
    }
}

#[test]
fn the_first_chain_stays_first_when_reconsidered_and_after_a_restart() {
    for (first, second) in [(branch(1), branch(2)), (branch(2), branch(1))] {
        let dir = tempfile::tempdir().unwrap();
        submit(&open(dir.path()), &[&first[1..], &second[2..]].concat());
        let node = open(dir.path());
        assert_eq!(node.view().tip().hash, first[2].hash());
        node.invalidate_block(first[2].hash()).unwrap();
        assert_eq!(node.view().tip().hash, second[2].hash());
        node.reconsider_block(first[2].hash()).unwrap();
        assert_eq!(node.view().tip().hash, first[2].hash());
    }
}
