//! Many redactions, in every arrangement. Each ends the same on a node that comes later.

use redact_primitives::script;

use crate::support::*;

#[track_caller]
fn assert_applied(node: &TestNode, proposal: &Proposal) {
    assert_eq!(node.status(proposal), "applied");
    assert_eq!(node.transaction(&proposal.candidate), to_hex(&*proposal.candidate));
    node.wait_until_erased(&proposal.id());
}

fn statuses(node: &TestNode) -> Vec<String> {
    let list = node.call("listredactions", json!([]));
    list.as_array().unwrap().iter().map(|proposal| text(&proposal["status"])).collect()
}

#[test]
fn several_transactions_of_one_block() {
    let mut chain = Chain::new();
    let payloads = ["one", "two", "later", "kept"].map(Payload::new);
    let txs = payloads.each_ref().map(|payload| chain.pay(&[payload.script()]));
    chain.mine(&txs);
    let node = node_on(&chain);
    payloads.iter().for_each(|payload| payload.assert_stored(&node));

    let [one, two, later] = [0, 1, 2].map(|index| Proposal::new(&txs[index], &[FIRST]));
    let (together, alone) = (chain.approve(&[&one, &two]), chain.approve(&[&later]));
    node.follow(&chain);
    for (proposal, payload) in [&one, &two, &later].into_iter().zip(&payloads) {
        assert_applied(&node, proposal);
        payload.assert_gone(&node);
    }
    payloads[3].assert_stored(&node);
    node.assert_reproducible(&chain);

    let expected = chain.replace(&one.candidate, together).replace(&two.candidate, together);
    assert!(node.dump() == expected.replace(&later.candidate, alone).file());
}

#[test]
fn one_transaction_twice() {
    let (mut chain, first, second) = (Chain::new(), Payload::new("first"), Payload::new("second"));
    let target = chain.publish(&[&first, &second]);
    let once = Proposal::new(&target, &[FIRST]);
    chain.approve(&[&once]);
    let node = node_on(&chain);
    assert_applied(&node, &once);
    first.assert_gone(&node);
    second.assert_stored(&node);

    let twice = Proposal::after(&[&once], &once.candidate, &[SECOND]);
    let drafted = node.call("createredaction", json!([target.txid().to_string(), [2]]));
    assert_eq!(drafted["id"], twice.id());
    chain.approve(&[&twice]);
    node.follow(&chain);
    assert_applied(&node, &twice);
    assert_eq!(node.status(&once), "applied");
    second.assert_gone(&node);
    node.assert_reproducible(&chain);
}

#[test]
fn a_coinbases_script_sig_data_output_and_commitment_tail() {
    let mut chain = Chain::new();
    let [tag, tail, data] = ["tag", "tail", "data"].map(Payload::new);
    let payment = chain.pay(&[]);
    chain.mine_with(&[payment], |coinbase| {
        script::push_data(&mut coinbase.inputs[0].script_sig, &tag.0);
        coinbase.outputs[1].script_pubkey.extend(&tail.0);
        coinbase.outputs.push(free_output(data.script()));
    });
    let (node, coinbase) = (node_on(&chain), chain.coinbase(chain.height()));
    [&tag, &tail, &data].iter().for_each(|payload| payload.assert_stored(&node));

    let proposal = Proposal::new(&coinbase, &[Pocket::COINBASE, FIRST, SECOND]);
    chain.approve(&[&proposal]);
    chain.idle(100);
    chain.mine(&[spend(OutPoint { txid: coinbase.txid(), vout: 0 }, vec![spendable(0)])]);
    node.follow(&chain);
    assert_applied(&node, &proposal);
    [&tag, &tail, &data].iter().for_each(|payload| payload.assert_gone(&node));
    node.assert_reproducible(&chain);
}

#[test]
fn a_coinbase_that_holds_a_deciding_vote_keeps_it() {
    let (mut chain, graffiti) = (Chain::new(), Payload::new("graffiti"));
    let earlier = Proposal::new(&chain.publish(&[&Payload::new("earlier")]), &[FIRST]);
    chain.propose(&[&earlier]);
    chain.idle(DEPTH);
    chain.mine_with(&[], |it| it.outputs.extend([earlier.vote(), free_output(graffiti.script())]));
    let voter = chain.coinbase(chain.height());
    chain.vote(THRESHOLD - 1, &[&earlier]);
    let node = node_on(&chain);
    graffiti.assert_stored(&node);

    let mut all_but_votes = Proposal::new(&voter, &[Pocket::COINBASE, Pocket::output(3)]);
    all_but_votes.edit.pockets.clear();
    let drafted = node.call("createredaction", json!([voter.txid().to_string()]));
    assert_eq!(drafted["id"], all_but_votes.id());
    chain.approve(&[&all_but_votes]);
    node.follow(&chain);
    assert_applied(&node, &earlier);
    assert_applied(&node, &all_but_votes);
    graffiti.assert_gone(&node);
    node.assert_reproducible(&chain);
}

#[test]
fn of_two_rivals_the_second_is_void_and_can_be_proposed_afresh() {
    for gap in [None, Some(0), Some(WINDOW)] {
        let mut chain = Chain::new();
        let (first, second) = (Payload::new("first"), Payload::new("second"));
        let target = chain.publish(&[&first, &second]);
        let [winner, loser] = [FIRST, SECOND].map(|pocket| Proposal::new(&target, &[pocket]));
        if let Some(gap) = gap {
            chain.propose(&[&winner]);
            chain.vote(gap, &[&winner]);
            chain.propose(&[&loser]);
        } else {
            chain.propose(&[&winner, &loser]);
        }
        chain.vote(WINDOW + 2 * DEPTH, &[&winner, &loser]);
        let node = node_on(&chain);
        assert_applied(&node, &winner);
        assert_eq!(node.status(&loser), "void");
        second.assert_stored(&node);
        node.assert_reproducible(&chain);

        let afresh = Proposal::after(&[&winner, &loser], &winner.candidate, &[SECOND]);
        chain.approve(&[&afresh]);
        node.follow(&chain);
        assert_applied(&node, &afresh);
        assert_eq!(statuses(&node), ["applied", "void", "applied"]);
        second.assert_gone(&node);
        node.assert_reproducible(&chain);
    }
}

#[test]
fn a_repeated_edit_tx_has_a_window_of_its_own() {
    let mut chain = Chain::new();
    let proposal = Proposal::new(&chain.publish(&[&Payload::new("repeated")]), &[FIRST]);
    chain.propose(&[&proposal]);
    chain.decide(THRESHOLD - 1, &[&proposal]);
    let deciding = chain.propose(&[&proposal, &proposal]);
    chain.approve(&[&proposal]);
    chain.approve(&[&proposal]);

    let node = node_on(&chain);
    // The id tells one story, and each block that proposed it has its own count.
    assert_eq!(statuses(&node), ["applied"]);
    let edit_txs = node.call("getredaction", json!([proposal.id(), true]))["edittxs"].take();
    let votes = Value::from_iter(edit_txs.as_array().unwrap().iter().map(|it| it["votes"].clone()));
    assert_eq!(votes, json!([THRESHOLD - 1, THRESHOLD, THRESHOLD, THRESHOLD]));
    assert_eq!(node.redaction(&proposal)["edittxid"], deciding[0].txid().to_string());
    assert_applied(&node, &proposal);
    node.assert_reproducible(&chain);
}

#[test]
fn a_thousand_open_proposals() {
    let mut chain = Chain::with_coins(2000);
    let (doomed, kept) = (Payload::new("doomed"), Payload::new("kept"));
    let targets: Vec<_> =
        (0..1000).map(|n| chain.pay(&[[&doomed, &kept][n % 2].script()])).collect();
    targets.chunks(100).for_each(|block| chain.mine(block));
    let proposals: Vec<_> = targets.iter().map(|tx| Proposal::new(tx, &[FIRST])).collect();
    let all: Vec<_> = proposals.iter().collect();
    chain.propose(&all);
    chain.idle(DEPTH);
    chain.vote(THRESHOLD - 1, &all);
    let mut node = node_on(&chain);
    node.restart_with(&RULES);
    assert_eq!(statuses(&node), ["voting"; 1000]);
    doomed.assert_stored(&node);

    chain.vote(1, &Vec::from_iter(proposals.iter().step_by(2)));
    chain.idle(WINDOW - THRESHOLD + DEPTH);
    node.follow(&chain);
    assert_eq!(statuses(&node), ["applied", "rejected"].repeat(500));
    assert_applied(&node, &proposals[998]);
    doomed.assert_gone(&node);
    kept.assert_stored(&node);
    node.assert_reproducible(&chain);
}
