//! Whatever branches and bodies came first, a node ends on the best chain.

use std::fs;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use redact_node::Node;
use redact_node::redaction::{Majority, Parameters};
use redact_primitives::redaction::{EditList, Pocket, Record, Residue, cut, vote};
use redact_primitives::{Block, Height, SealedTx, Txid, script};
use tempfile::TempDir;

use crate::support::*;

const FIRST: Pocket = Pocket::output(1);

fn offer(node: &Node, blocks: &[Block]) -> Result<Vec<String>, String> {
    let check = |it: &Block| redact_node::consensus::check_block(it.clone(), node.params());
    let refused = node.submit_blocks(blocks.iter().map(|block| check(block).unwrap()));
    let refused = refused.map_err(|error| error.to_string())?;
    Ok(refused.iter().map(|rejection| rejection.error.reason()).collect())
}

fn grow(chain: &mut Vec<Block>, tag: u32, len: usize) {
    while chain.len() < len {
        chain.push(mine(chain, tag, &[], &[]));
    }
}

/// A chain whose last block, 102, is committed and holds a transaction with data.
fn chain_with_target() -> (Vec<Block>, Arc<SealedTx>) {
    let mut chain = funded_chain();
    let target = payment(&chain, 0, &[script::op_return(b"data")]);
    chain.push(mine_as(Kind::Committed, &chain, 0, &[], std::slice::from_ref(&target)));
    (chain, target)
}

fn cut_first(tx: &SealedTx) -> SealedTx {
    cut(tx, &[FIRST], &[], Residue::default()).unwrap()
}

fn with_coinbase_cut(block: &Block, hint: Height) -> Block {
    let coinbase = cut(&block.transactions[0], &[Pocket::COINBASE], &[], Residue::default());
    with_candidates(block, &[coinbase.unwrap()], hint)
}

#[test]
fn a_void_body_on_a_lesser_branch_does_not_make_the_node_loop() {
    let base = funded_chain();
    // The best branch can be connected up to 103, and then waits for evidence.
    let mut best = base.clone();
    grow(&mut best, 1, 120);
    best[104] = with_coinbase_cut(&best[104], Height(200));

    let mut lesser = base.clone();
    let [commit, reveal] = inscription(&lesser, 0, b"file", &[script::op_return(b"text")]);
    lesser.push(mine_as(Kind::Committed, &lesser, 0, &[], &[commit, reveal.clone()]));
    let candidate = cut_first(&reveal);
    let mut entry = entry_for(&candidate);
    entry.pockets.clear();
    let edit_height = approve(&mut lesser, rules(), 10, &EditList::new(vec![entry]).unwrap());
    lesser[102] = with_candidates(&lesser[102], &[candidate], edit_height);

    let dir = TempDir::new().unwrap();
    let node = open(dir.path(), Majority(rules()));
    submit(&node, &best[1..]);
    assert_eq!(node.view().tip().height, Height(103));
    let (done, wait) = mpsc::channel();
    std::thread::spawn(move || done.send(offer(&node, &lesser[102..])));
    assert!(wait.recv_timeout(Duration::from_secs(120)).is_ok(), "settle() never returns");
}

/// Extends `chain` with a committed block whose cut transaction claims `txid`, and approves it.
fn branch_that_repeats(chain: &[Block], txid: Txid) -> Vec<Block> {
    let mut own = payment(chain, 5, &[]).transaction().clone();
    own.outputs[0].script_pubkey = script::op_return(b"x");
    let honest = cut(&SealedTx::new(own), &[Pocket::output(0)], &[], Residue::default()).unwrap();
    let record = Record { old_txid: txid, ..honest.record().unwrap().clone() };
    let forged = SealedTx::redacted(honest.transaction().clone(), record).unwrap();
    let forged = forged.with_trailer_part(honest.trailer_part().unwrap().clone()).unwrap();
    let (mut side, at) = (chain.to_vec(), chain.len());
    side.push(mine_as(Kind::Committed, &side, 7, &[], &[Arc::new(forged.clone())]));
    side[at].hints = vec![approve(&mut side, rules(), 11, &EditList::from(entry_for(&forged)))];
    side
}

#[test]
fn a_side_branch_that_repeats_a_txid_leaves_the_index_whole() {
    let (mut chain, target) = chain_with_target();
    let side = branch_that_repeats(&chain, target.txid());
    let dir = TempDir::new().unwrap();
    let node = open(dir.path(), Majority(rules()));
    let _maybe_refused = offer(&node, &side[1..]).unwrap();

    grow(&mut chain, 1, side.len() + 1);
    approve(&mut chain, rules(), 10, &EditList::from(entry_for(&cut_first(&target))));
    offer(&node, &chain[103..]).unwrap();
    let view = node.view();
    assert_eq!(view.tip().hash, chain.last().unwrap().hash());
    let is_cut = view.block(chain[102].hash()).unwrap().unwrap().is_redacted();
    assert_eq!((view.locate(target.txid()).unwrap().is_some(), is_cut), (true, true));
}

#[test]
fn a_side_branch_that_repeats_the_txid_of_an_open_target_does_not_stop_the_node() {
    let (mut chain, target) = chain_with_target();
    let list = EditList::from(entry_for(&cut_first(&target)));
    approve(&mut chain, rules(), 10, &list);
    let side = branch_that_repeats(&chain[..104], target.txid());
    grow(&mut chain, 1, side.len() + 1);

    let dir = TempDir::new().unwrap();
    let node = open(dir.path(), Majority(rules()));
    let _maybe_refused = offer(&node, &side[1..]).unwrap();
    let outcome = offer(&node, &chain[104..]);
    drop(node);
    let mut config = redact_node::Config::new(dir.path());
    config.policy = Arc::new(Majority(rules()));
    let reopened = Node::open(config).map(|node| node.view().tip().height);
    assert_eq!(
        (outcome, reopened.map_err(|error| error.to_string())),
        (Ok(Vec::new()), Ok(tip_height(&chain)))
    );
}

#[test]
fn a_wait_on_a_side_branch_does_not_hold_back_the_best_one() {
    let (mut chain, target) = chain_with_target();
    let candidate = cut_first(&target);
    let list = EditList::from(entry_for(&candidate));
    let edit_height = approve(&mut chain, rules(), 10, &list);
    let (window_end, len) = (rules().schedule(edit_height).window_end.0 as usize, chain.len());
    let mut side = chain[..window_end].to_vec();
    side.push(mine(&side, 7, &[vote::to_script(list.id())], &[]));
    grow(&mut side, 7, len);
    side[window_end] = with_coinbase_cut(&side[window_end], Height(1_000_000));
    side[102] = with_candidates(&side[102], &[candidate], edit_height);
    grow(&mut chain, 1, len + 20);

    let dir = TempDir::new().unwrap();
    let node = open(dir.path(), Majority(rules()));
    offer(&node, &side[1..]).unwrap();
    offer(&node, &chain[window_end..]).unwrap();
    assert_eq!(node.view().tip().height, tip_height(&chain));
}

/// A majority approves cutting an approved editTx, which is void where the originals are.
#[test]
fn a_body_that_hides_evidence_does_not_keep_the_honest_body_out() {
    let (mut chain, target) = chain_with_target();
    let candidate = cut_first(&target);
    let list = EditList::from(entry_for(&candidate));
    let edit_tx = payment(&chain, 10, &[list.to_script()]);
    chain.push(mine_as(Kind::Committed, &chain, 0, &[], std::slice::from_ref(&edit_tx)));
    while tip_height(&chain) < rules().schedule(Height(103)).decision {
        chain.push(mine(&chain, 0, &[vote::to_script(list.id())], &[]));
    }
    let hidden = cut_first(&edit_tx);
    let second = approve(&mut chain, rules(), 11, &EditList::from(entry_for(&hidden)));
    let mut honest = chain.clone();
    honest[102] = with_candidates(&chain[102], &[candidate], Height(103));
    let mut offered = honest.clone();
    offered[103] = with_candidates(&chain[103], &[hidden], second);

    let dir = TempDir::new().unwrap();
    let node = open(dir.path(), Majority(rules()));
    let mut refused = offer(&node, &offered[1..]).unwrap();
    for _ in 0..5 {
        for missing in node.view().missing_bodies(chain.last().unwrap().hash(), 1000, 1000) {
            let at = missing.height.0 as usize;
            refused.extend(offer(&node, &honest[at..=at]).unwrap());
        }
    }
    assert_eq!(node.view().tip().height, tip_height(&chain), "{refused:?}");
}

#[test]
fn a_txid_that_is_claimed_first_and_mined_later_does_not_stop_the_node() {
    let base = funded_chain();
    let real = payment(&base, 0, &[script::op_return(b"data")]);
    let mut second = branch_that_repeats(&base, real.txid());
    let fork = second.len() + 1;
    approve(&mut second, rules(), 12, &EditList::from(entry_for(&cut_first(&real))));
    let mut first = second[..fork].to_vec();
    first.push(mine(&first, 9, &[], &[real]));

    let dir = TempDir::new().unwrap();
    let node = open(dir.path(), Majority(rules()));
    let _maybe_refused = offer(&node, &first[1..]).unwrap();
    assert!(node.view().info(first[fork].hash()).unwrap().failed);
    assert_eq!(offer(&node, &second[fork..]).err(), None);
    assert_eq!(node.view().tip().height, tip_height(&second));
}

/// A node that has redacted a transaction, the chain below that transaction, and its original.
fn after_a_redaction(dir: &TempDir) -> (Arc<Node>, Vec<Block>, Arc<SealedTx>) {
    let (rules, base) = (Parameters::new(1, 2, None).unwrap(), funded_chain());
    let target = payment(&base, 0, &[script::op_return(b"data")]);
    let mut chain = base.clone();
    chain.push(mine(&chain, 0, &[], std::slice::from_ref(&target)));
    let candidate = cut(&target, &[Pocket::output(1)], &[], Residue::default()).unwrap();
    approve(&mut chain, rules, 1, &EditList::from(entry_for(&candidate)));
    let node = open(dir.path(), Majority(rules));
    submit(&node, &chain[1..]);
    (node, base, target)
}

/// A block that repeats `original`, and is filled with `byte`. 16 such blocks fit in 16 MiB, and 33
/// in 32 MiB.
fn repeat(chain: &[Block], original: &Arc<SealedTx>, byte: u8) -> Block {
    mine(chain, 1, &[script::op_return(&vec![byte; 990_000])], std::slice::from_ref(original))
}

#[test]
fn held_bodies_take_at_most_32_mib_and_the_oldest_goes() {
    let dir = TempDir::new().unwrap();
    let (node, base, original) = after_a_redaction(&dir);
    let rivals = Vec::from_iter((0..34).map(|byte| repeat(&base, &original, byte)));
    let is_held = |block: &Block| node.view().info(block.hash()).unwrap().tx_count.is_some();
    submit(&node, &rivals[..33]);
    assert!(rivals[..33].iter().all(is_held));
    submit(&node, &rivals[33..]);
    assert!(!is_held(&rivals[0]) && rivals[1..].iter().all(is_held));
}

#[test]
fn held_bodies_of_a_leading_branch_go_to_the_disk_beyond_16_mib() {
    let dir = TempDir::new().unwrap();
    let (node, mut branch, original) = after_a_redaction(&dir);
    // The body of block 102 is withheld, so the branch is never connected.
    branch.push(mine(&branch, 1, &[], &[]));
    (1..=18).for_each(|byte| branch.push(repeat(&branch, &original, byte)));
    node.submit_headers(&Vec::from_iter(branch[102..].iter().map(|block| block.header))).unwrap();
    let is_any_on_disk = || {
        let files = fs::read_dir(dir.path().join("chain")).unwrap().flatten();
        files.flat_map(|file| file.metadata()).any(|file| file.len() > 990_000)
    };
    submit(&node, &branch[103..120]);
    assert!(!is_any_on_disk());
    submit(&node, &branch[120..]);
    assert!(is_any_on_disk());
}
