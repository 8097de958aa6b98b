//! A worked example of every encoding of the payment commitment, witness pockets and editTxs
//! with many targets.

use redact_primitives::{Block, Decode, payments};
use serde_json::Value;

use crate::folder::{self, unhex};

fn example() -> (Value, Vec<Block>) {
    let example = folder::json("version2.json");
    let blocks = example["blocks"].as_array().unwrap().iter();
    let blocks = blocks.map(|block| Block::from_bytes(&unhex(block)).unwrap()).collect();
    (example, blocks)
}

/// The chain starts at height 1.
fn block_at<'a>(blocks: &'a [Block], height: &Value) -> &'a Block {
    &blocks[height.as_u64().unwrap() as usize - 1]
}

pub(crate) fn commitments_match() {
    let (example, blocks) = example();
    for block in &blocks {
        assert!(block.header.is_committed());
        assert_eq!(payments::verify(block), Ok(()));
    }
    let target = &block_at(&blocks, &example["target_height"]).transactions;
    assert_eq!(target.len(), 4);
    for (tx, expected) in target.iter().zip(example["transactions"].as_array().unwrap()) {
        assert_eq!(tx.txid().0[..], unhex(&expected["old_txid"]));
        if !expected["outline"].is_null() {
            let mut outline = Vec::new();
            payments::encode_outline(tx, &mut outline).unwrap();
            assert_eq!(outline, unhex(&expected["outline"]));
        }
        if !tx.is_coinbase() {
            let leaf = payments::leaf(tx).unwrap().map(hex::encode);
            assert_eq!(leaf.as_deref(), expected["payment_leaf"].as_str());
        }
    }
    let root = payments::root(&target[1..]).unwrap();
    assert_eq!(root.0[..], unhex(&example["payment_root"]));
    assert_eq!(payments::commitment(&target[0], root).unwrap()[..], unhex(&example["commitment"]));
}
