//! EditTxs and votes are no place to keep data for ever.

use redact_primitives::redaction::Edit;
use redact_primitives::{CandidateId, ProposalId, Txid};

use crate::support::*;

fn fake_vote(payload: &Payload) -> Vec<u8> {
    vote::to_script(ProposalId(payload.0[..].try_into().unwrap()))
}

fn fake_edit(target: Txid, payload: &Payload) -> Vec<u8> {
    let candidate = CandidateId(payload.0[..].try_into().unwrap());
    Edit { target, candidate, pockets: Vec::new() }.to_script()
}

/// Redacts each pocket, which holds `payload`, and checks the outcome.
#[track_caller]
fn assert_removable(mut chain: Chain, payload: &Payload, places: &[(&Tx, Pocket)]) {
    let node = node_on(&chain);
    payload.assert_stored(&node);
    let proposals: Vec<_> = places.iter().map(|(tx, at)| Proposal::new(tx, &[*at])).collect();
    chain.approve(&Vec::from_iter(&proposals));
    node.follow(&chain);
    for proposal in &proposals {
        assert_eq!(node.status(proposal), "applied");
        node.wait_until_erased(&proposal.id());
    }
    payload.assert_gone(&node);
    node.assert_reproducible(&chain);
}

#[test]
fn fake_votes_can_be_redacted() {
    let (mut chain, payload) = (Chain::new(), Payload::new("fake vote"));
    let payment = chain.pay(&[fake_vote(&payload)]);
    let add_vote = |it: &mut Transaction| it.outputs.push(free_output(fake_vote(&payload)));
    chain.mine_with(std::slice::from_ref(&payment), add_vote);
    let coinbase = chain.coinbase(chain.height());
    assert_removable(chain, &payload, &[(&payment, FIRST), (&coinbase, SECOND)]);
}

#[test]
fn fake_edit_txs_can_be_redacted() {
    let (mut chain, payload) = (Chain::new(), Payload::new("fake editTx"));
    let real = chain.publish(&[&Payload::new("bystander")]).txid();
    let no_target = chain.pay(&[fake_edit(Txid(payload.0[..].try_into().unwrap()), &payload)]);
    let not_first = chain.pay(&[Payload::new("cover").script(), fake_edit(real, &payload)]);
    let rejected = chain.pay(&[fake_edit(real, &payload)]);
    chain.mine(&[no_target.clone(), not_first.clone(), rejected.clone()]);
    chain.decide(0, &[]);
    let places = [(&no_target, FIRST), (&not_first, SECOND), (&rejected, FIRST)];
    assert_removable(chain, &payload, &places);
}

#[test]
fn a_vote_is_protected_only_while_it_serves_a_proposal() {
    let mut chain = Chain::new();
    let doomed = Proposal::new(&chain.publish(&[&Payload::new("stays")]), &[FIRST]);
    let edit_tx = chain.propose(&[&doomed]).remove(0);
    chain.vote(DEPTH + 1, &[&doomed]);
    let [early, counted] = [1, 0].map(|back| chain.coinbase(chain.height() - back));
    let node = node_on(&chain);
    let asking = |tx: &Tx, output: u32| json!([tx.txid().to_string(), [output]]);
    node.call("createredaction", asking(&early, 2));
    node.assert_fails("createredaction", asking(&counted, 2), -8, "is protected");
    node.assert_fails("createredaction", asking(&edit_tx, 1), -8, "is protected");

    chain.idle(WINDOW - 1 + DEPTH);
    let cuts = [(&early, SECOND), (&counted, SECOND), (&edit_tx, FIRST)];
    let cuts = cuts.map(|(tx, pocket)| Proposal::new(tx, &[pocket]));
    chain.approve(&cuts.each_ref());
    node.follow(&chain);
    assert_eq!(cuts.each_ref().map(|cut| node.status(cut)), ["applied"; 3]);
    node.assert_reproducible(&chain);
}
