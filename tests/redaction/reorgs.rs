//! Reorgs at every stage of a redaction.

use crate::support::*;

const TARGET: usize = 102;
const EDIT: usize = TARGET + 1;
const LAST_VOTE: usize = EDIT + DEPTH + THRESHOLD;
const DECISION: usize = EDIT + WINDOW + 2 * DEPTH;

struct Story {
    /// It ends with the decision.
    chain: Chain,
    payload: Payload,
    proposal: Proposal,
    node: TestNode,
}

/// A redaction with just enough votes, and a node that has followed it to `height`.
fn followed_to(height: usize) -> Story {
    let (mut chain, payload) = (Chain::new(), Payload::new("contested"));
    let proposal = Proposal::new(&chain.publish(&[&payload]), &[FIRST]);
    assert_eq!((chain.approve(&[&proposal]), chain.height()), (EDIT, DECISION));
    let node = node_on(&chain.fork(TARGET));
    payload.assert_stored(&node);
    node.follow(&chain.fork(height));
    Story { chain, payload, proposal, node }
}

impl Story {
    /// Moves the node to a longer branch of empty blocks, which lacks those from `height` on.
    fn replace_from(&self, height: usize) -> Chain {
        let mut rival = self.chain.fork(height - 1);
        rival.overtake(&self.chain);
        self.node.follow(&rival);
        rival
    }

    fn return_from(&mut self, rival: &Chain) {
        self.chain.overtake(rival);
        self.node.follow(&self.chain);
        self.assert_applied(&self.chain);
    }

    #[track_caller]
    fn assert_applied(&self, chain: &Chain) {
        assert_eq!(self.node.status(&self.proposal), "applied");
        assert!(!self.warns());
        self.node.wait_until_erased(&self.proposal.id());
        self.payload.assert_gone(&self.node);
        self.node.assert_reproducible(chain);
    }

    #[track_caller]
    fn assert_unbacked(&self) {
        assert_eq!(self.node.status(&self.proposal), "unbacked");
        assert!(self.warns());
        let verdict = self.node.call("verifychain", json!({"verbose": true}));
        let named = json!([verdict["reason"], verdict["height"]]);
        assert_eq!(named, json!(["redaction-not-approved", TARGET]));
        self.node.wait_until_erased(&self.proposal.id());
        self.payload.assert_gone(&self.node);
    }

    fn warns(&self) -> bool {
        self.node.call("getblockchaininfo", json!([]))["warnings"].to_string().contains("unbacked")
    }
}

#[test]
fn before_the_decision_the_tally_follows_the_best_chain() {
    for (from, outcome) in [
        (TARGET, None),
        (EDIT, None),
        (EDIT + 1, Some(json!(["rejected", 0]))),
        (LAST_VOTE, Some(json!(["rejected", THRESHOLD - 1]))),
    ] {
        let mut story = followed_to(DECISION - 1);
        let rival = story.replace_from(from);
        let mined = &story.node.state()["proposals"][0];
        let redaction = mined.is_object().then(|| story.node.redaction(&story.proposal));
        assert_eq!(redaction.map(|it| json!([it["status"], it["votes"]])), outcome);
        story.payload.assert_stored(&story.node);
        story.node.assert_reproducible(&rival);
        story.return_from(&rival);
    }
}

#[test]
fn a_branch_that_moves_the_target_and_the_edit_tx_moves_the_window() {
    let story = followed_to(DECISION - 1);
    let mut rival = story.chain.fork(TARGET - 1);
    rival.idle(2);
    rival.mine(&story.chain.blocks[TARGET].transactions[1..]);
    rival.mine(&story.chain.blocks[EDIT].transactions[1..]);
    rival.decide(THRESHOLD, &[&story.proposal]);
    story.node.follow(&rival);
    assert_eq!(story.node.redaction(&story.proposal)["decisionheight"], DECISION + 2);
    story.assert_applied(&rival);
}

#[test]
fn a_reorg_within_the_depth_keeps_the_redaction() {
    for from in DECISION - DEPTH + 1..=DECISION {
        let story = followed_to(DECISION);
        story.assert_applied(&story.replace_from(from));
    }
}

#[test]
fn a_deeper_reorg_leaves_it_unbacked_until_it_is_approved_again() {
    for from in [LAST_VOTE, EDIT] {
        let mut story = followed_to(DECISION);
        let mut rival = story.replace_from(from);
        story.assert_unbacked();
        assert_eq!(story.node.utxo_hash(), node_on(&rival).utxo_hash());
        story.node.restart_with(&RULES);
        story.assert_unbacked();

        rival.approve(&[&story.proposal]);
        story.node.follow(&rival);
        story.assert_applied(&rival);
    }
}

#[test]
fn the_return_of_the_old_branch_backs_it_again() {
    for from in [LAST_VOTE, EDIT, TARGET] {
        let mut story = followed_to(DECISION);
        let rival = story.replace_from(from);
        story.return_from(&rival);
    }
}

#[test]
fn a_node_that_never_saw_the_original_gets_past_an_unbacked_block_only_with_it() {
    let story = followed_to(DECISION);
    let rival = story.replace_from(LAST_VOTE);
    let mut late = TestNode::stopped();
    late.import(&story.node.dump(), &RULES);
    assert_eq!(late.tip(), rival.hash(TARGET - 1));
    late.follow(&rival);
    assert_eq!(late.status(&story.proposal), "rejected");
}

#[test]
fn a_reorg_across_a_redacted_target_drops_it_for_good() {
    let mut story = followed_to(DECISION);
    let rival = story.replace_from(TARGET);
    assert!(!story.warns());
    let waiting = story.node.call("getrawmempool", json!([])).to_string();
    assert!(!waiting.contains(&story.proposal.edit.target.to_string()));
    story.node.assert_reproducible(&rival);
    story.node.stop();
    story.payload.assert_gone(&story.node);
}

#[test]
fn an_original_that_the_best_chain_mines_anew_needs_a_new_vote() {
    let story = followed_to(DECISION);
    let mut rival = story.chain.fork(TARGET - 1);
    rival.mine(&story.chain.blocks[TARGET].transactions[1..]);
    rival.overtake(&story.chain);
    assert!(!story.node.log().contains("needs a new vote"));
    story.node.follow(&rival);
    story.payload.assert_stored(&story.node);
    assert!(story.node.log().contains("needs a new vote"));
    let claimed = story.node.try_call("getredaction", json!([story.proposal.id()]));
    assert!(!claimed.is_ok_and(|redaction| redaction["erased"] == true));
    story.node.assert_reproducible(&rival);

    rival.approve(&[&story.proposal]);
    story.node.follow(&rival);
    story.assert_applied(&rival);
}

#[test]
fn an_original_on_a_branch_that_wins_and_loses_again_is_erased_again() {
    let mut story = followed_to(DECISION);
    let mut rival = story.chain.fork(TARGET - 1);
    rival.mine(&story.chain.blocks[TARGET].transactions[1..]);
    rival.overtake(&story.chain);
    story.node.follow(&rival);
    story.payload.assert_stored(&story.node);
    story.return_from(&rival);
}

#[test]
fn a_stale_block_that_was_deleted_is_taken_again_when_its_branch_wins() {
    let story = followed_to(DECISION - 1);
    let mut rival = story.chain.fork(TARGET - 1);
    rival.mine(&story.chain.blocks[TARGET].transactions[1..]);
    rival.idle(1);
    rival.approve(&[&story.proposal]);
    story.node.offer(&rival.fork(TARGET));
    story.node.follow(&story.chain);
    story.assert_applied(&story.chain);

    for block in &rival.blocks[TARGET + 1..] {
        assert_eq!(story.node.submit(block), "inconclusive");
    }
    assert_eq!(story.node.submit(&rival.blocks[TARGET]), Value::Null);
    story.assert_applied(&rival);
}
