//! A majority cannot make a node that holds the original do more than empty a pocket.

use redact_primitives::{Amount, CandidateId};

use crate::support::*;

/// With the default rules: a depth of 6, and a window of 1,024.
#[test]
fn a_unanimous_vote_for_an_illegal_candidate_is_void() {
    let (mut chain, payload) = (Chain::new(), Payload::new("innocent"));
    let mut fresh = || Proposal::new(&chain.publish(&[&payload]), &[FIRST]);
    let (earlier, control) = (fresh(), fresh());
    let mut cheats = vec![
        fresh().forged(|tx, _| tx.outputs[0].value = Amount::from_sat(1)),
        fresh().forged(|tx, _| tx.outputs[1].value = Amount::from_sat(1)),
        fresh().forged(|tx, _| tx.outputs[0].script_pubkey = vec![0x51]),
        fresh().forged(|tx, _| tx.inputs[0].prevout.vout = 0),
        fresh().forged(|tx, _| tx.inputs[0].witness.push([1])),
        fresh().forged(|tx, _| tx.lock_time = 1),
        fresh().forged(|_, record| record.cuts[0].len += 1),
        fresh().forged(|_, record| record.residue.outputs = Some([1; 32])),
    ];
    let (mut missing, mut burning) = (fresh(), fresh());
    missing.edit.candidate = CandidateId([7; 32]);
    burning = burning.forged(|tx, record| {
        tx.outputs[0].script_pubkey = vec![0x6a];
        record.cuts[0].pocket = Pocket::output(0);
    });
    burning.edit.pockets = vec![Pocket::output(0)];

    let edit_tx = chain.propose(&[&earlier]).remove(0);
    chain.vote(7, &[&earlier]);
    let voter = chain.coinbase(chain.height());
    let evidence = [Proposal::new(&edit_tx, &[FIRST]), Proposal::new(&voter, &[SECOND])];
    cheats.extend([missing, burning].into_iter().chain(evidence));

    let all: Vec<_> = cheats.iter().chain([&earlier, &control]).collect();
    chain.propose(&all[..cheats.len()].iter().copied().chain([&control]).collect::<Vec<_>>());
    let edit_height = chain.height();
    chain.vote(6 + 1024 + 6, &all);
    chain.idle(1);

    let mut node = TestNode::stopped();
    node.import(&chain.file(), &[]);
    assert_eq!(node.tip(), chain.hash(chain.height()));
    for (index, cheat) in cheats.iter().enumerate() {
        let outcome = node.redaction(cheat);
        let seen = json!([outcome["status"], outcome["votes"], outcome["erased"]]);
        assert_eq!(seen, json!(["void", 1024, false]), "cheat {index}");
    }
    let expected = chain.clone().replace(&control.candidate, edit_height);
    let expected = expected.replace(&earlier.candidate, chain.height_of(edit_tx.txid()));
    assert!(node.dump() == expected.file(), "only the two honest proposals change a body");
    node.assert_reproducible_with(&chain, &[]);
}
