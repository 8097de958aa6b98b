//! A redaction makes no coin, and brings none back.

use redact_primitives::Txid;

use crate::support::*;

#[track_caller]
fn assert_unspendable(node: &TestNode, chain: &Chain, coin: OutPoint) {
    let theft = spend(coin, vec![spendable(1000)]);
    assert_eq!(node.call("gettxout", json!([coin.txid.to_string(), coin.vout])), Value::Null);
    node.assert_fails("sendrawtransaction", json!([to_hex(&*theft)]), -25, "missingorspent");
    let mut branch = chain.fork(chain.height());
    branch.mine(&[theft]);
    assert_eq!(node.submit(branch.tip()), "bad-txns-inputs-missingorspent");
}

#[test]
fn an_output_is_spent_once_and_only_by_its_old_txid() {
    let mut chain = Chain::new();
    let [spent, unspent] = ["spent", "unspent"].map(|name| chain.publish(&[&Payload::new(name)]));
    let first_of = |txid| OutPoint { txid, vout: 0 };
    chain.mine(&[spend(first_of(spent.txid()), vec![spendable(2000)])]);
    let proposals = [&spent, &unspent].map(|tx| Proposal::new(tx, &[FIRST]));
    chain.approve(&proposals.each_ref());

    let witness = node_on(&chain);
    let mut late = TestNode::stopped();
    late.import(&witness.dump(), &RULES);
    let mut outvoted = TestNode::stopped();
    outvoted.import(&chain.file(), &[&RULES[..], &["-redactthreshold=4"]].concat());
    assert_eq!(outvoted.status(&proposals[0]), "rejected");

    let mut longer = chain.clone();
    longer.mine(&[spend(first_of(unspent.txid()), vec![spendable(2000)])]);
    for node in [&witness, &late] {
        assert_eq!(node.utxo_hash(), outvoted.utxo_hash());
        assert_unspendable(node, &chain, first_of(spent.txid()));
        assert_unspendable(node, &chain, spent.inputs[0].prevout);
        for proposal @ Proposal { edit, candidate, .. } in &proposals {
            assert_eq!(node.status(proposal), "applied");
            for alias in [Txid(edit.candidate.0), candidate.compute_txid(), Txid(candidate.leaf())]
            {
                assert_unspendable(node, &chain, first_of(alias));
            }
            assert_unspendable(node, &chain, OutPoint { txid: edit.target, vout: 1 });
        }
    }

    let before = outvoted.utxo_hash();
    outvoted.follow(&longer);
    assert_ne!(outvoted.utxo_hash(), before);
    for node in [&witness, &late] {
        node.follow(&longer);
        assert_eq!(node.utxo_hash(), outvoted.utxo_hash());
    }
}
