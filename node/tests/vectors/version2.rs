//! A worked example of every encoding of the payment commitment, witness pockets and editTxs
//! with many targets.

use std::sync::Arc;

use redact_node::redaction::{Majority, Parameters};
use redact_node::{Config, Node};
use redact_primitives::redaction::{EditList, cut_with_witnesses, default_pockets_with_witnesses};
use redact_primitives::{Block, Coin, Decode, Encode, Height, OutPoint, SealedTx, payments};
use redact_script::{Flags, derive_residue, verify_transaction};
use serde_json::Value;

use crate::coin;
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

/// The coins that `tx` spends, from the transactions of `blocks`.
fn coins_of(tx: &SealedTx, blocks: &[Block]) -> Vec<Coin> {
    let all = || blocks.iter().flat_map(|block| &block.transactions);
    let find = |OutPoint { txid, vout }| {
        let output = &all().find(|parent| parent.txid() == txid)?.outputs[vout as usize];
        Some(coin(output.value.to_sat(), output.script_pubkey.clone()))
    };
    tx.inputs.iter().filter_map(|input| find(input.prevout)).collect()
}

pub(crate) fn edit_derives_to_the_full_form() {
    let (example, blocks) = example();
    let edit_block = block_at(&blocks, &example["edit_height"]);
    let mut edits = edit_block.transactions.iter().filter_map(|tx| EditList::from_transaction(tx));
    let (_, list) = edits.next().unwrap();
    assert_eq!(list.to_script(), unhex(&example["edit_script"]));
    assert_eq!(list.id().0[..], unhex(&example["proposal_id"]));
    assert_eq!((list.version(), list.entries().len()), (2, 3));

    let target = block_at(&blocks, &example["target_height"]);
    let mut transactions = target.transactions.clone();
    for entry in list.entries() {
        let position = transactions.iter().position(|tx| tx.txid() == entry.target).unwrap();
        let (tx, expected) = (&transactions[position], &example["transactions"][position]);
        let spent = coins_of(tx, &blocks);
        let chosen = match &entry.pockets[..] {
            [] => default_pockets_with_witnesses(tx, &spent),
            listed => listed.to_vec(),
        };
        let residue = derive_residue(tx, &spent).unwrap();
        let candidate = cut_with_witnesses(tx, &spent, &chosen, &[], residue).unwrap();
        assert_eq!(candidate.to_bytes(), unhex(&expected["cut"]));
        assert_eq!(candidate.full_record().unwrap().to_bytes(), unhex(&expected["record"]));
        assert_eq!(entry.candidate.0[..], unhex(&expected["candidate_id"]));
        assert_eq!(candidate.candidate_id(), Some(entry.candidate));
        let hashes = candidate.trailer_part().unwrap().pocket_hashes().iter().map(hex::encode);
        assert_eq!(Value::from_iter(hashes), expected["pocket_hashes"]);
        transactions[position] = Arc::new(candidate);
    }
    let midstate = transactions[0].trailer_part().unwrap().midstate().unwrap();
    assert_eq!(midstate[..], unhex(&example["midstate"]));

    let hints = vec![Height(example["edit_height"].as_u64().unwrap() as u32)];
    let redacted = Block { hints, ..Block::assemble(target.header, transactions) };
    assert_eq!(redacted.to_bytes(), unhex(&example["full_form"]));
}

pub(crate) fn full_form_verifies() {
    let (example, blocks) = example();
    let original = block_at(&blocks, &example["target_height"]);
    let block = Block::from_bytes(&unhex(&example["full_form"])).unwrap();
    assert_eq!(block.to_bytes(), unhex(&example["full_form"]));
    assert_eq!((block.hash(), block.weight()), (original.hash(), original.weight()));
    assert_eq!(payments::verify(&block), Ok(()));
    for tx in &block.transactions {
        assert_eq!(verify_transaction(tx, &coins_of(tx, &blocks), Flags::CONSENSUS), Ok(()));
    }
}

/// A node with the originals makes the example's full form, and a node that is given that form
/// reaches the same coins.
pub(crate) fn chain_is_redacted_and_synced() {
    let (example, mut blocks) = example();
    let number = |name: &str| example["policy"][name].as_u64().unwrap() as u32;
    let policy = Parameters::new(number("depth"), number("window"), Some(number("threshold")));
    let target = block_at(&blocks, &example["target_height"]).hash();
    let full_form = unhex(&example["full_form"]);
    let follow = |blocks: &[Block]| {
        let dir = tempfile::tempdir().unwrap();
        let mut config = Config::new(dir.path());
        (config.policy, config.require_commitments) =
            (Arc::new(Majority(policy.unwrap())), Some(true));
        let node = Node::open(config).unwrap();
        let check =
            |block: &Block| redact_node::consensus::check_block(block.clone(), node.params());
        assert_eq!(node.submit_blocks(blocks.iter().map(|it| check(it).unwrap())), Ok(Vec::new()));
        assert_eq!(node.verify_chain(), Ok(Ok(Height(blocks.len() as u32))));
        assert!(node.view().servable_block(target).unwrap().unwrap().bytes == full_form);
        node.view().utxo_summary().unwrap()
    };
    let coins = follow(&blocks);
    *blocks.iter_mut().find(|block| block.hash() == target).unwrap() =
        Block::from_bytes(&full_form).unwrap();
    assert_eq!(follow(&blocks), coins);
}
