//! Blocks off the active chain bring no erased data back, and cost a decision nothing.

use std::fs;

use redact_harness::wait_until;
use redact_primitives::{CandidateId, script};

use crate::support::*;

const LARGE: usize = 900_000;

#[test]
fn an_original_on_a_leading_branch_with_a_missing_body_is_never_served_or_kept() {
    let (mut chain, payload) = (Chain::new(), Payload::sized("erased", LARGE));
    let target = chain.publish(&[&payload]);
    let proposal = Proposal::new(&target, &[FIRST]);
    chain.approve(&[&proposal]);
    let mut node = node_on(&chain);
    node.wait_until_erased(&proposal.id());

    // More of these come than the node holds in memory.
    let mut fork = chain.fork(chain.height() - 1);
    fork.idle(1);
    let withheld = fork.height();
    (0..24).for_each(|_| fork.mine(std::slice::from_ref(&target)));
    let offer = |node: &TestNode| {
        for block in &fork.blocks[withheld..] {
            node.call("submitheader", json!([to_hex(&block.header)]));
        }
        for block in &fork.blocks[withheld + 1..] {
            assert_eq!(node.submit(block), "inconclusive");
            assert!(node.try_call("getblock", json!([block.hash().to_string(), 0])).is_err());
        }
        assert!(!node.files_containing(payload.mark()).is_empty());
    };
    let await_erasure = |node: &TestNode| {
        wait_until("the original to go", || node.files_containing(payload.mark()).is_empty());
    };

    offer(&node);
    node.restart_with(&RULES);
    await_erasure(&node);
    offer(&node);
    chain.idle(24);
    node.follow(&chain);
    await_erasure(&node);
}

#[test]
fn a_decision_reads_only_the_stale_bodies_that_hold_its_targets() {
    let (mut chain, payload) = (Chain::new(), Payload::new("also stale"));
    let target = chain.publish(&[&payload]);
    let proposal = Proposal::new(&target, &[FIRST]);
    chain.approve(&[&proposal]);
    let mut node = node_on(&chain.fork(chain.height() - 1));

    let mut holder = chain.fork(101);
    holder.mine(&[target]);
    node.offer(&holder);
    for _ in 0..30 {
        let mut stale = chain.fork(101);
        let filler = stale.pay(&[script::op_return(&vec![7; LARGE])]);
        stale.mine(&[filler]);
        node.offer(&stale);
    }
    // RocksDB's own threads read whole files for the erasure, so they are left out.
    let reads = |node: &mut TestNode| -> u64 {
        let threads = fs::read_dir(format!("/proc/{}/task", node.pid())).unwrap().flatten();
        let is_ours = |task: &fs::DirEntry| {
            fs::read_to_string(task.path().join("comm")).is_ok_and(|name| !name.contains("rocksdb"))
        };
        let accounts =
            threads.filter(is_ours).flat_map(|task| fs::read_to_string(task.path().join("io")));
        let rchar = |text: String| text.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap();
        accounts.map(rchar).sum()
    };
    let before = reads(&mut node);
    node.follow(&chain);
    // Reading a small body can take in the large one that lies next to it in its file.
    assert!(reads(&mut node).saturating_sub(before) < 8 * LARGE as u64);
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
}

/// The megabytes by which a reorg of one block raises the peak of memory, and that peak.
fn memory_of_a_reorg(blocks: u32) -> (u64, u64) {
    let rules = ["-redactdepth=2", "-redactwindow=100"];
    let mut chain = Chain::with_coins(blocks + 1);
    let mut edit = Proposal::new(&chain.publish(&[&Payload::new("target")]), &[FIRST]).edit;
    for block in 0..blocks {
        let mut transactions = vec![chain.pay(&[])];
        for index in 0..5400_u32 {
            edit.candidate = CandidateId::default();
            edit.candidate.0[..4].copy_from_slice(&(block << 16 | index).to_le_bytes());
            let coin = OutPoint { txid: transactions[index as usize].txid(), vout: 0 };
            transactions.push(spend(coin, vec![spendable(0), free_output(edit.to_script())]));
        }
        chain.mine(&transactions);
    }
    chain.idle(1);
    let mut node = TestNode::stopped();
    node.import(&chain.file(), &rules);
    node.restart_with(&rules);

    let before = node.peak_megabytes();
    let mut rival = chain.fork(chain.height() - 1);
    rival.idle(2);
    node.follow(&rival);
    let peak = node.peak_megabytes();
    println!("{blocks} blocks of editTxs: from {before} to {peak} MB");
    (peak - before, peak)
}

#[test]
#[ignore = "slow: cargo test --workspace --test redaction side_branches -- --ignored"]
fn a_reorg_after_60_blocks_of_edit_txs_loads_no_proposal_again() {
    let (growth, peak) = memory_of_a_reorg(60);
    assert!(growth < 20 && peak < 250);
}
