//! A crash before the background write, which cannot be timed from outside the crate.

use std::path::Path;
use std::sync::Arc;

use redact_primitives::opcodes::{OP_1, OP_16};
use redact_primitives::{Block, BlockHash, OutPoint};
use redact_storage::Read;
use redact_storage::tables::Tip;

use crate::datadir::DataDir;
use crate::{Config, Node};

/// A node that writes a deferred batch only when it must write another.
fn open_without_batch_writer(dir: &Path) -> Arc<Node> {
    let node = Node::open(Config::new(dir)).unwrap();
    node.context().chain().handles().batch_writer.stop();
    node
}

fn next_block(node: &Node, payee: u8) -> Block {
    node.generate_unsubmitted(&[payee], &[]).unwrap()
}

fn stored_tip(dir: &Path) -> BlockHash {
    let (_lock, store) = DataDir::open(&Config::new(dir)).unwrap();
    store.get::<Tip>(&()).unwrap().unwrap()
}

#[test]
fn the_tip_is_written_with_no_further_call() {
    let dir = tempfile::tempdir().unwrap();
    let node = Node::open(Config::new(dir.path())).unwrap();
    let mined = node.generate(3, &[OP_1], u64::MAX).unwrap();
    drop(node);
    assert_eq!(stored_tip(dir.path()), mined[2]);
}

#[test]
fn a_block_whose_changes_were_lost_is_connected_again() {
    let dir = tempfile::tempdir().unwrap();
    let node = open_without_batch_writer(dir.path());
    let block = next_block(&node, OP_1);
    let reward = OutPoint { txid: block.transactions[0].txid(), vout: 0 };
    node.submit_block(block.clone()).unwrap();
    let coin = node.view().coin(&reward).unwrap().unwrap();
    drop(node);
    assert_eq!(stored_tip(dir.path()), block.header.prev_blockhash);

    let view = open_without_batch_writer(dir.path()).view();
    assert_eq!(view.tip().hash, block.hash());
    assert_eq!(view.coin(&reward), Ok(Some(coin)));
}

#[test]
fn the_first_of_two_equal_bodies_stays_the_tip() {
    let dir = tempfile::tempdir().unwrap();
    let miner = open_without_batch_writer(dir.path());
    let parent = next_block(&miner, OP_1);
    miner.submit_block(parent.clone()).unwrap();
    let rivals = [OP_1, OP_16].map(|payee| next_block(&miner, payee));

    for first in 0..2 {
        let dir = tempfile::tempdir().unwrap();
        let node = open_without_batch_writer(dir.path());
        node.submit_headers(&[parent.header, rivals[0].header, rivals[1].header]).unwrap();
        for block in [&rivals[first], &rivals[1 - first], &parent] {
            node.submit_block(block.clone()).unwrap();
        }
        drop(node);
        assert_eq!(open_without_batch_writer(dir.path()).view().tip().hash, rivals[first].hash());
    }
}
