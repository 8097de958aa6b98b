//! Editing without approval. `-verifyfile` names it, and `-loadblock` never makes it active.

use redact_primitives::ProposalId;

use crate::support::*;

const NOT_APPROVED: &str = "redaction-not-approved";
/// Where [`start`] puts the target.
const TARGET_HEIGHT: usize = 102;

/// A chain that ends with a target of two pockets, and a proposal for each.
fn start() -> (Chain, Proposal, Proposal) {
    let mut chain = Chain::new();
    let target = chain.publish(&[&Payload::new("first"), &Payload::new("second")]);
    (chain, Proposal::new(&target, &[FIRST]), Proposal::new(&target, &[SECOND]))
}

#[track_caller]
fn assert_named(offered: &Chain, reason: &str, height: usize) {
    let (said, hash) = (verdict(&offered.file(), &RULES), offered.hash(height));
    let expected = format!("invalid: {reason} at height {height} (block {hash})");
    assert!(said.starts_with(&expected), "{said}");
}

/// `forged` is `mined` with other bodies, from the target's on.
#[track_caller]
fn assert_refused(mined: &Chain, forged: &Chain, reason: &str, height: usize) {
    assert_named(forged, reason, height);
    let honest = node_on(mined);
    let connected = format!("connected a block height={TARGET_HEIGHT} ");
    assert!(honest.log().contains(&connected));

    let mut node = TestNode::stopped();
    node.import(&forged.file(), &RULES);
    assert_eq!(node.tip(), mined.hash(TARGET_HEIGHT - 1));
    assert!(!node.log().contains(&connected));
    node.import(&honest.dump(), &RULES);
    assert_eq!(node.state(), honest.state());

    // Nor does it displace the honest bodies.
    node.import(&forged.file(), &RULES);
    assert_eq!(node.state(), honest.state());
}

#[track_caller]
fn assert_not_approved(mined: &Chain, offered: &Proposal, edit_height: usize) {
    let forged = mined.clone().replace(&offered.candidate, edit_height);
    assert_refused(mined, &forged, NOT_APPROVED, TARGET_HEIGHT);
}

#[test]
fn votes_without_an_edit_tx() {
    let (mut chain, proposal, _) = start();
    chain.vote(12, &[&proposal]);
    assert_not_approved(&chain, &proposal, TARGET_HEIGHT + 1);
}

#[test]
fn no_hint_or_one_past_the_tip() {
    let (mut chain, proposal, _) = start();
    chain.idle(12);
    assert_not_approved(&chain, &proposal, u32::MAX as usize);

    let mut forged = chain.clone().replace(&proposal.candidate, 0);
    forged.blocks[TARGET_HEIGHT].hints.clear();
    assert_refused(&chain, &forged, NOT_APPROVED, TARGET_HEIGHT);
}

#[test]
fn too_few_votes_however_many_lie_outside_the_window_or_in_one_block() {
    let (mut chain, proposal, _) = start();
    chain.propose(&[&proposal]);
    chain.vote(DEPTH + THRESHOLD - 1, &[&proposal, &proposal]);
    chain.idle(WINDOW - THRESHOLD + 1);
    chain.vote(DEPTH, &[&proposal]);
    assert_not_approved(&chain, &proposal, TARGET_HEIGHT + 1);
}

#[test]
fn enough_votes_but_no_decision_yet() {
    let (mut chain, proposal, _) = start();
    let edit_height = chain.approve(&[&proposal]);
    chain.blocks.pop();
    assert_not_approved(&chain, &proposal, edit_height);
}

#[test]
fn votes_for_another_candidate() {
    let (mut chain, proposal, other) = start();
    chain.propose(&[&proposal, &other]);
    chain.decide(WINDOW, &[&other]);
    assert_not_approved(&chain, &proposal, TARGET_HEIGHT + 1);
}

#[test]
fn an_approved_cut_with_a_payment_changed() {
    let (mut chain, proposal, _) = start();
    let edit_height = chain.approve(&[&proposal]);
    let theft = proposal.forged(|tx, _| tx.outputs[0].script_pubkey[2] ^= 1);
    let forged = chain.clone().replace(&theft.candidate, edit_height);
    assert_refused(&chain, &forged, NOT_APPROVED, TARGET_HEIGHT);
}

#[test]
fn a_history_that_invents_an_approval() {
    let (mut chain, proposal, _) = start();
    let forged = proposal.forged(|_, record| {
        record.history.push(ProposalId([7; 32]));
        record.cuts[0].step = 1;
    });
    let edit_height = chain.approve(&[&forged]);
    assert_not_approved(&chain, &forged, edit_height);
}

#[test]
fn a_history_that_credits_a_cut_to_a_rejected_proposal() {
    let (mut chain, rejected, _) = start();
    chain.propose(&[&rejected]);
    chain.decide(THRESHOLD - 1, &[&rejected]);
    let forged = Proposal::after(&[&rejected], &rejected.candidate, &[SECOND]);
    let edit_height = chain.approve(&[&forged]);
    assert_not_approved(&chain, &forged, edit_height);
}

#[test]
fn the_rival_that_was_approved_second() {
    let (mut chain, winner, loser) = start();
    let mut same_block = chain.clone();
    let edit_height = same_block.approve(&[&winner, &loser]);
    assert_not_approved(&same_block, &loser, edit_height);

    chain.approve(&[&winner]);
    let edit_height = chain.approve(&[&loser]);
    assert_not_approved(&chain, &loser, edit_height);
}

/// Proof of work does not cover a redacted coinbase, so a forger can write votes into one. Here
/// such votes approve the target, later ones approve those coinbases, and the last coinbases
/// vote for one another.
#[test]
fn redacted_coinbases_that_approve_each_other() {
    let (mut chain, proposal, _) = start();
    let with_votes = |coinbase: &Tx, proposals: &[Proposal]| {
        let votes = proposals.iter().map(Proposal::vote);
        Proposal::new(coinbase, &[Pocket::COINBASE]).forged(|tx, _| tx.outputs.extend(votes))
    };
    let mut replacements = Vec::new();
    let mut layer = vec![proposal];
    for _ in 0..2 {
        chain.propose(&Vec::from_iter(&layer));
        let edit_height = chain.height();
        chain.decide(0, &[]);
        replacements.extend(layer.iter().map(|it| (it.candidate.clone(), edit_height)));
        let mut voters = Vec::new();
        for height in (1..=THRESHOLD).rev().map(|n| edit_height + DEPTH + n) {
            voters.push(with_votes(&chain.coinbase(height), &[&layer[..], &voters].concat()));
        }
        layer = voters;
    }
    chain.propose(&Vec::from_iter(&layer));
    replacements.extend(layer.iter().map(|it| (it.candidate.clone(), chain.height())));
    chain.decide(0, &[]);

    let forged = replacements.iter().fold(chain.clone(), |it, (tx, hint)| it.replace(tx, *hint));
    let lowest_of_the_last = chain.height_of(layer[THRESHOLD - 1].edit.target);
    assert_refused(&chain, &forged, NOT_APPROVED, lowest_of_the_last);
}

#[test]
fn a_wrong_merkle_root() {
    let (mut chain, proposal, _) = start();
    let edit_height = chain.approve(&[&proposal]);
    let mut forged = chain.clone().replace(&proposal.candidate, edit_height);
    let header = &mut forged.blocks[TARGET_HEIGHT].header;
    header.merkle_root = header.old_merkle_root;
    assert_refused(&chain, &forged, "bad-redacted-merkle-root", TARGET_HEIGHT);
}

#[test]
fn an_approved_redaction_left_undone_is_named_and_an_import_performs_it() {
    let (mut chain, once, _) = start();
    let twice = Proposal::after(&[&once], &once.candidate, &[SECOND]);
    let (first, second) = (chain.approve(&[&once]), chain.approve(&[&twice]));
    let half_done = chain.clone().replace(&once.candidate, first);
    let done = half_done.clone().replace(&twice.candidate, second);
    for offered in [&chain, &half_done] {
        assert_named(offered, "redaction-not-performed", TARGET_HEIGHT);
        let node = node_on(offered);
        assert!(node.dump() == done.file());
        node.wait_until_erased(&twice.id());
        ["first", "second"].iter().for_each(|name| Payload::new(name).assert_gone(&node));
    }
}
