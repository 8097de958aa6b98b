//! The records of one block stay within their bound, so that its full form can always be synced.

use std::sync::Arc;

use redact_node::redaction::{Majority, Parameters, Refusal};
use redact_primitives::redaction::{Edit, EditList, MAX_BLOCK_RECORDS_SIZE, vote};
use redact_primitives::{CandidateId, OutPoint, SealedTx, script};
use tempfile::TempDir;

use crate::support::*;

const TARGETS: usize = 1000;
/// Each takes 32 bytes in every record.
const VOID_APPROVALS: u32 = 250;

#[test]
#[ignore = "slow: cargo test --workspace --test chain_node records -- --ignored"]
fn entries_are_applied_in_order_until_the_records_reach_their_bound() {
    let rules = Parameters::new(0, 1, None).unwrap();
    let mut chain = funded_chain();
    let mut targets = vec![payment(&chain, 0, &[script::op_return(b"data")])];
    while targets.len() < TARGETS {
        let mut next = targets[0].transaction().clone();
        next.inputs[0].prevout = OutPoint { txid: targets[targets.len() - 1].txid(), vout: 0 };
        targets.push(Arc::new(SealedTx::new(next)));
    }
    chain.push(mine_as(Kind::Committed, &chain, 0, &[], &targets));
    let target_block = chain[102].hash();

    for vouts in Vec::from_iter(1..=VOID_APPROVALS).chunks(10) {
        let void_list = |&vout: &u32| {
            let candidate = CandidateId([vout as u8; 32]);
            let entry = |tx: &Arc<SealedTx>| Edit { target: tx.txid(), candidate, pockets: vec![] };
            EditList::new(targets.iter().map(entry).collect()).unwrap()
        };
        let lists: Vec<_> = vouts.iter().map(void_list).collect();
        let edits =
            vouts.iter().zip(&lists).map(|(&vout, it)| payment(&chain, vout, &[it.to_script()]));
        chain.push(mine(&chain, 0, &[], &Vec::from_iter(edits)));
        chain.push(mine(
            &chain,
            0,
            &Vec::from_iter(lists.iter().map(|it| vote::to_script(it.id()))),
            &[],
        ));
    }
    let dir = TempDir::new().unwrap();
    let node = open(&dir.path().join("first"), Majority(rules));
    submit(&node, &chain[1..]);

    let wanted: Vec<_> = targets.iter().map(|tx| (tx.txid(), Vec::new())).collect();
    let entries =
        node.view().propose_entries(&wanted).map(|(_, draft)| draft.unwrap().edit).collect();
    let (list, start) = (EditList::new(entries).unwrap(), chain.len());
    approve(&mut chain, rules, VOID_APPROVALS + 1, &list);
    submit(&node, &chain[start..]);

    let view = node.view();
    let block = view.full_block(target_block).unwrap().unwrap();
    let is_cut = |entry: &Edit| view.transaction(entry.target).unwrap().unwrap().0.is_redacted();
    let (applied, void) = list.entries().split_at(list.entries().partition_point(is_cut));
    assert!(applied.iter().all(is_cut) && !void.iter().any(is_cut));
    let record_len = block.records_len() / applied.len();
    assert_eq!(applied.len(), MAX_BLOCK_RECORDS_SIZE / record_len);
    assert!(matches!(view.propose_edit(void[0].target, &[]), Err(Refusal::RecordsTooLarge(_))));

    let file = dir.path().join("file");
    node.export_chain(&file).unwrap();
    let late = open(&dir.path().join("late"), Majority(rules));
    assert_eq!(late.import_file(&file).unwrap().rejections, []);
    assert!(late.view().full_block(target_block) == Ok(Some(block)));
    assert_eq!(late.verify_chain(), Ok(Ok(tip_height(&chain))));
}
