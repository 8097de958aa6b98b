//! Whoever kept what was removed can prove it, and the proof leaves no trace.

use crate::support::*;

fn proves(node: &TestNode, target: &Tx, claim: &[u8]) -> bool {
    let params = json!([target.txid().to_string(), hex::encode(claim)]);
    node.call("verifyredactionclaim", params)["valid"].as_bool().unwrap()
}

#[test]
fn the_original_or_the_removed_bytes_prove_a_claim_and_no_changed_bit_does() {
    let (mut chain, first, second) = (Chain::new(), Payload::new("first"), Payload::new("second"));
    let target = chain.publish(&[&first, &second]);
    let witness = node_on(&chain);
    assert!(!proves(&witness, &target, &target.to_bytes()), "nothing is removed yet");
    first.assert_stored(&witness);

    let once = Proposal::new(&target, &[FIRST]);
    chain.approve(&[&once]);
    witness.follow(&chain);
    assert!(proves(&witness, &target, &first.0) && !proves(&witness, &target, &second.0));
    let twice = Proposal::after(&[&once], &once.candidate, &[SECOND]);
    chain.approve(&[&twice]);
    witness.follow(&chain);
    witness.wait_until_erased(&twice.id());

    let mut late = TestNode::stopped();
    late.import(&witness.dump(), &RULES);
    for mut node in [witness, late] {
        for claim in [target.to_bytes(), [&first.0[..], &second.0].concat()] {
            assert!(proves(&node, &target, &claim));
            for index in 0..claim.len() {
                let mut changed = claim.clone();
                changed[index] ^= 1 << (index % 8);
                assert!(!proves(&node, &target, &changed), "with byte {index} changed");
            }
        }
        assert!(!proves(&node, &target, &twice.candidate.to_bytes()));
        assert!(!proves(&node, &target, &[]));
        node.stop();
        [&first, &second].iter().for_each(|payload| payload.assert_gone(&node));
    }
}
