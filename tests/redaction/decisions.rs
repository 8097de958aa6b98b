//! A decision stays small, however many targets it has and in whatever order.

use std::sync::Arc;

use redact_primitives::opcodes::{OP_1, OP_CHECKSIG};
use redact_primitives::{Amount, SealedTx, TxIn, TxOut, script};

use crate::support::*;

const BLOCK_BYTES: usize = 990_000;

/// A node that has every block of `chain` but the last, and none of them in memory.
fn before_the_tip(chain: &Chain) -> TestNode {
    let mut node = node_on(&chain.fork(chain.height() - 1));
    node.restart_with(&RULES);
    node
}

/// Mines a full block with `count` targets, and returns them.
fn full_block(chain: &mut Chain, count: usize) -> Vec<Tx> {
    let mut targets = vec![chain.pay(&[Payload::new("target").script()])];
    while targets.len() < count {
        let coin = OutPoint { txid: targets[targets.len() - 1].txid(), vout: 0 };
        targets.push(spend(coin, vec![spendable(0), free_output(script::op_return(b"more"))]));
    }
    let filler = chain.pay(&[script::op_return(&vec![7; BLOCK_BYTES - 120 * count])]);
    chain.mine(&[&targets[..], &[filler]].concat());
    targets
}

/// The megabytes by which a decision on one target in each of `blocks` full blocks raises the
/// node's peak of memory, and that peak.
fn memory_of_a_decision(blocks: u32) -> (u64, u64) {
    let mut chain = Chain::of_kind(true, 2 * blocks + 1);
    let entry = |_| Proposal::new(&full_block(&mut chain, 1)[0], &[FIRST]);
    let proposal = Proposal::joining((0..blocks).map(entry).collect());
    chain.approve(&[&proposal]);

    let mut node = before_the_tip(&chain);
    let before = node.peak_megabytes();
    node.follow(&chain);
    for candidate in proposal.candidates() {
        assert_eq!(node.transaction(candidate), to_hex(&**candidate));
    }
    node.wait_until_erased(&proposal.id());
    let peak = node.peak_megabytes();
    println!("{blocks} blocks: from {before} to {peak} MB");
    (peak - before, peak)
}

#[test]
fn a_decision_takes_less_memory_than_the_blocks_that_it_rewrites() {
    assert!(memory_of_a_decision(100).0 < 80);
}

#[test]
#[ignore = "slow: cargo test --workspace --test redaction decisions -- --ignored"]
fn a_thousand_targets_in_a_thousand_full_blocks_take_under_300_mb() {
    assert!(memory_of_a_decision(1000).1 < 300);
}

#[test]
fn approvals_that_alternate_among_blocks_read_and_rewrite_each_once() {
    const EACH: usize = 40;
    let mut chain = Chain::with_coins(200);
    let blocks = [(); 3].map(|()| full_block(&mut chain, EACH));
    let alternating = (0..EACH).flat_map(|index| blocks.iter().map(move |block| &block[index]));
    let proposals: Vec<_> = alternating.map(|tx| Proposal::new(tx, &[FIRST])).collect();
    chain.approve(&Vec::from_iter(&proposals));

    let mut node = before_the_tip(&chain);
    let before = node.bytes_read();
    node.follow(&chain);
    node.wait_until_erased(&proposals[0].id());
    // The erasure reads them too, and RocksDB moves the new ones.
    assert!(node.bytes_read() - before < 5 * 3 * BLOCK_BYTES as u64);
    assert_eq!(node.log().matches("redacted a block").count(), 3);

    let before = node.bytes_read();
    assert_eq!(node.call("verifychain", json!([])), true);
    assert!(node.bytes_read() - before < 3 * 3 * BLOCK_BYTES as u64);
}

/// Kept whole, the residue of this transaction would take its block's full form past the limit.
#[test]
#[ignore = "slow: cargo test --workspace --test redaction decisions -- --ignored"]
fn a_transaction_with_240_000_failing_checks_is_redacted_and_synced() {
    let mut script_pubkey = Vec::new();
    for hash_type in (0..=u8::MAX).filter(|byte| !matches!(byte & 0x1f, 2 | 3)).take(201) {
        script::push_data(&mut script_pubkey, &[0x30, 6, 2, 1, 1, 2, 1, 1, hash_type]);
        script_pubkey.extend([OP_1, OP_CHECKSIG]);
    }
    script_pubkey.push(OP_1);

    let (mut chain, mut inputs) = (Chain::of_kind(true, 16), Vec::new());
    for _ in 0..12 {
        let mut parent = chain.pay(&[]).transaction().clone();
        parent.outputs =
            vec![TxOut { value: Amount::ZERO, script_pubkey: script_pubkey.clone() }; 99];
        let parent = Arc::new(SealedTx::new(parent));
        let prevouts = (0..99).map(|vout| OutPoint { txid: parent.txid(), vout });
        inputs.extend(prevouts.map(|prevout| TxIn { prevout, ..TxIn::default() }));
        chain.mine(&[parent]);
    }
    let payload = Payload::new("behind many checks");
    let outputs = vec![free_output(payload.script())];
    let target = Arc::new(SealedTx::new(Transaction { version: 1, inputs, outputs, lock_time: 0 }));
    chain.mine(std::slice::from_ref(&target));
    let proposal = Proposal::list_of(&chain, &[(&target, &[])]);
    chain.approve(&[&proposal]);

    let node = node_on(&chain);
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
    node.assert_reproducible(&chain);
}
