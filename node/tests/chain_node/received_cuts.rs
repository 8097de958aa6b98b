//! A node keeps a cut that it did not make itself only while its best branch holds the evidence.

use std::sync::Arc;

use redact_node::Node;
use redact_node::chain::{ChainError, CheckedAgainst};
use redact_node::redaction::Majority;
use redact_primitives::redaction::{EditList, Pocket, Residue, cut, cut_with_witnesses};
use redact_primitives::{Amount, Block, Height, OutPoint, SealedTx, Transaction, TxIn, script};
use tempfile::TempDir;

use crate::support::*;

const TARGET: usize = 102;
const WINDOW_END: usize = TARGET + 1 + 2 + 3;
const FIRST: Pocket = Pocket::output(1);

/// A chain that approves a candidate for the transaction at `TARGET`, and a node that has synced it
/// without ever seeing the original.
struct Story {
    /// As mined.
    chain: Vec<Block>,
    list: EditList,
    node: Option<Arc<Node>>,
    dir: TempDir,
}

fn synced(kind: Kind, forge: fn(&mut Transaction)) -> Story {
    let mut chain = funded_chain();
    let target = payment(&chain, 0, &[script::op_return(b"first"), script::op_return(b"second")]);
    chain.push(mine_as(kind, &chain, 0, &[], std::slice::from_ref(&target)));
    let honest = cut(&target, &[FIRST], &[], Residue::default()).unwrap();
    let mut tx = honest.transaction().clone();
    forge(&mut tx);
    let candidate = SealedTx::redacted(tx, honest.record().unwrap().clone()).unwrap();
    let candidate = candidate.with_trailer_part(honest.trailer_part().unwrap().clone()).unwrap();
    let list = EditList::from(entry_for(&candidate));
    Story::new(chain, list, &[candidate])
}

fn lower_payment(tx: &mut Transaction) {
    tx.outputs[0].value = Amount::from_sat(1);
}

/// A block on `chain` that spends all of the target's real payment.
fn spend_real_coin(chain: &[Block]) -> Block {
    let target = &chain[TARGET].transactions[1];
    let inputs =
        vec![TxIn { prevout: OutPoint { txid: target.txid(), vout: 0 }, ..TxIn::default() }];
    let tx =
        Transaction { inputs, outputs: target.outputs[..1].to_vec(), ..Transaction::default() };
    mine(chain, 1, &[], &[Arc::new(SealedTx::new(tx))])
}

impl Story {
    fn new(mut chain: Vec<Block>, list: EditList, candidates: &[SealedTx]) -> Self {
        let edit_height = approve(&mut chain, rules(), 10, &list);
        let mut offered = chain.clone();
        offered[TARGET] = with_candidates(&chain[TARGET], candidates, edit_height);
        let dir = TempDir::new().unwrap();
        let story = Self { node: Some(open(dir.path(), Majority(rules()))), dir, chain, list };
        story.offer(&offered[1..]);
        story
    }

    fn node(&self) -> &Node {
        self.node.as_ref().unwrap()
    }

    fn restart(&mut self) {
        self.node = None;
        self.node = Some(open(self.dir.path(), Majority(rules())));
    }

    /// Returns the reasons for which bodies were refused meanwhile.
    fn offer(&self, blocks: &[Block]) -> Vec<String> {
        let check =
            |it: &Block| redact_node::consensus::check_block(it.clone(), self.node().params());
        let refused = self.node().submit_blocks(blocks.iter().map(|block| check(block).unwrap()));
        refused.unwrap().iter().map(|rejection| rejection.error.reason()).collect()
    }

    fn height(&self) -> usize {
        self.node().view().tip().height.0 as usize
    }

    /// Extends `branch` with empty blocks until it is longer than the story's chain.
    fn overtake(&self, mut branch: Vec<Block>) -> Vec<Block> {
        while branch.len() <= self.chain.len() {
            branch.push(mine(&branch, 1, &[], &[]));
        }
        branch
    }

    fn checked_against(&self) -> Option<CheckedAgainst> {
        self.node().view().checked_against(self.list.entries()[0].target, self.list.id()).unwrap()
    }

    #[track_caller]
    fn assert_asks_again(&self, branch: &[Block]) {
        assert_eq!(self.height(), TARGET - 1);
        let missing = self.node().view().missing_bodies(branch.last().unwrap().hash(), 100, 1);
        assert_eq!(missing[0].height, Height(TARGET as u32));
    }

    /// The node is where a new one would be that had been given `branch` as mined.
    #[track_caller]
    fn assert_as_new_on(&self, branch: &[Block]) {
        let dir = TempDir::new().unwrap();
        let new = open(dir.path(), Majority(rules()));
        submit(&new, &branch[1..]);
        let (view, expected) = (self.node().view(), new.view());
        assert_eq!(view.tip().hash, expected.tip().hash);
        assert_eq!(view.utxo_summary(), expected.utxo_summary());
        assert_eq!((view.unbacked(), view.trusted_redactions()), (Ok(Vec::new()), Ok(0)));
        assert_eq!(view.block(branch[TARGET].hash()), expected.block(branch[TARGET].hash()));
        assert_eq!(self.node().verify_chain(), Ok(Ok(tip_height(branch))));
    }
}

#[test]
fn a_forged_body_goes_when_a_branch_without_its_votes_wins() {
    for restarts in [false, true] {
        let mut story = synced(Kind::Plain, lower_payment);
        assert_eq!(story.height(), story.chain.len() - 1);
        assert_eq!(story.node().view().trusted_redactions(), Ok(1));
        if restarts {
            story.restart();
        }
        let mut honest = story.chain[..=TARGET].to_vec();
        honest.push(spend_real_coin(&honest));
        let honest = story.overtake(honest);
        assert_eq!(story.offer(&honest[TARGET + 1..]), ["redaction-not-approved"]);
        if restarts {
            story.restart();
        }
        story.assert_asks_again(&honest);
        assert_eq!(story.node().view().withdrawn_bodies(), Ok(vec![Height(TARGET as u32)]));
        assert!(story.offer(&honest[TARGET..=TARGET]).is_empty());
        story.assert_as_new_on(&honest);
    }
}

#[test]
fn an_import_of_the_better_chain_brings_the_body_that_it_makes_the_node_drop() {
    let story = synced(Kind::Plain, lower_payment);
    let (dir, honest) = (TempDir::new().unwrap(), story.overtake(story.chain[..=TARGET].to_vec()));
    let (source, file) =
        (open(&dir.path().join("node"), Majority(rules())), dir.path().join("file"));
    submit(&source, &honest[1..]);
    source.export_chain(&file).unwrap();
    story.node().import_file(&file).unwrap();
    story.assert_as_new_on(&honest);
}

#[test]
fn a_verdict_that_rested_on_the_forged_body_is_forgotten_with_it() {
    let story = synced(Kind::Plain, lower_payment);
    let mut first = story.chain.clone();
    first.push(spend_real_coin(&first));
    assert_eq!(story.offer(&first[story.chain.len()..]), ["bad-txns-in-belowout"]);
    let is_condemned = || story.node().view().info(first.last().unwrap().hash()).unwrap().failed;
    assert!(is_condemned());

    let rival = story.overtake(story.chain[..=TARGET].to_vec());
    story.offer(&rival[TARGET + 1..]);
    assert!(!is_condemned());
    story.offer(&rival[TARGET..=TARGET]);
    first.push(mine(&first, 1, &[], &[]));
    assert!(story.offer(&first[story.chain.len()..]).is_empty());
    story.assert_as_new_on(&first);
}

#[test]
fn a_verdict_is_kept_across_a_restart_only_if_no_coin_rests_on_a_vote() {
    for (kind, is_kept) in [(Kind::Plain, false), (Kind::Committed, true)] {
        let mut story = synced(kind, |_| ());
        let invalid = mine(&story.chain, 1, &[], &[payment(&story.chain, 0, &[])]);
        assert!(matches!(story.node().submit_block(invalid.clone()), Err(ChainError::Rejected(_))));
        story.restart();
        assert_eq!(story.node().view().info(invalid.hash()).unwrap().failed, is_kept);
    }
}

#[test]
fn a_reorg_costs_stepping_back_only_if_it_reaches_into_the_window() {
    for kind in [Kind::Plain, Kind::Committed] {
        let mut story = synced(kind, |_| ());
        let basis = story.checked_against();
        story.node().invalidate_block(story.chain[WINDOW_END + 1].hash()).unwrap();
        story.restart();
        assert_eq!(story.height(), WINDOW_END);
        let shallow = story.overtake(story.chain[..=WINDOW_END].to_vec());
        assert!(story.offer(&shallow[WINDOW_END + 1..]).is_empty());
        assert_eq!((story.height(), story.checked_against()), (shallow.len() - 1, basis));

        story.chain = shallow;
        let deep = story.overtake(story.chain[..WINDOW_END].to_vec());
        story.offer(&deep[WINDOW_END..]);
        story.assert_asks_again(&deep);
        story.offer(&deep[TARGET..=TARGET]);
        story.assert_as_new_on(&deep);
    }
}

#[test]
fn a_branch_with_votes_of_its_own_keeps_the_cut_and_is_then_what_it_rests_on() {
    let mut story = synced(Kind::Committed, |_| ());
    let mut moved = story.chain[..=TARGET].to_vec();
    moved.push(mine(&moved, 1, &[], &[]));
    approve(&mut moved, rules(), 10, &story.list);
    assert!(story.offer(&moved[TARGET + 1..]).is_empty());
    assert_eq!(story.height(), moved.len() - 1);
    assert_eq!(story.checked_against(), Some(CheckedAgainst::Commitment));

    story.chain = moved;
    let without = story.overtake(story.chain[..=WINDOW_END].to_vec());
    story.offer(&without[WINDOW_END + 1..]);
    story.assert_asks_again(&without);
}

#[test]
fn a_cut_of_its_own_on_top_of_a_received_one_may_go_unbacked() {
    let mut story = synced(Kind::Plain, |_| ());
    let (txid, before) = (story.list.entries()[0].target, story.chain.clone());
    let own = EditList::from(story.node().view().propose_edit(txid, &[]).unwrap().edit);
    approve(&mut story.chain, rules(), 11, &own);
    assert!(story.offer(&story.chain[before.len()..]).is_empty());
    let view = story.node().view();
    assert_eq!(view.checked_against(txid, own.id()), Ok(Some(CheckedAgainst::Original)));
    assert_eq!(
        (story.checked_against(), view.trusted_redactions()),
        (Some(CheckedAgainst::Vote), Ok(1))
    );

    let rival = story.overtake(before);
    assert!(story.offer(&rival[TARGET + 1..]).is_empty());
    assert_eq!((story.height(), story.node().view().unbacked()), (rival.len() - 1, Ok(vec![txid])));

    story.chain = rival;
    let deep = story.overtake(story.chain[..WINDOW_END].to_vec());
    story.offer(&deep[WINDOW_END..]);
    story.assert_asks_again(&deep);
}

/// The votes are there, but only the coins show that the entry cuts more than the body has lost.
#[test]
fn a_body_whose_approval_turns_out_void_is_dropped() {
    let mut chain = funded_chain();
    let [commit, reveal] = inscription(&chain, 0, b"file", &[script::op_return(b"text")]);
    chain.push(mine_as(Kind::Committed, &chain, 0, &[], &[commit, reveal.clone()]));
    let candidate = cut(&reveal, &[FIRST], &[], Residue::default()).unwrap();
    let mut entry = entry_for(&candidate);
    entry.pockets.clear();
    let story = Story::new(chain, EditList::new(vec![entry]).unwrap(), &[candidate]);
    story.assert_asks_again(&story.chain);
    story.offer(&story.chain[TARGET..=TARGET]);
    story.assert_as_new_on(&story.chain);
}

#[test]
fn a_cut_of_witnesses_alone_is_checked_against_the_txid() {
    let mut chain = funded_chain();
    let [commit, reveal] = inscription(&chain, 0, b"file", &[]);
    let spent = spent_by(&reveal, [&*commit].into_iter());
    chain.push(mine(&chain, 0, &[], &[commit, reveal.clone()]));
    let pockets = [Pocket::witness(0)];
    let candidate = cut_with_witnesses(&reveal, &spent, &pockets, &[], Residue::default()).unwrap();
    let story =
        Story::new(chain, EditList::new(vec![entry_for(&candidate)]).unwrap(), &[candidate]);
    assert_eq!(story.checked_against(), Some(CheckedAgainst::Txid));
    assert_eq!(story.node().view().trusted_redactions(), Ok(0));
}
