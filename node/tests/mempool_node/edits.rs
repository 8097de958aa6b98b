//! Which editTxs are relayed.

use redact_node::mempool::RejectionKind::{Invalid, Policy};
use redact_primitives::redaction::{Edit, Pocket};
use redact_primitives::{CandidateId, Txid};

use crate::support::*;

#[test]
fn an_edit_pays_the_redaction_fee_and_is_listed_until_mined() {
    let mut rig = Rig::new();
    let (target, _) = rig.target();
    let edit = rig.edit_of(&target);
    let (cheap, paid) = (rig.edit_tx(&edit, 9999), rig.edit_tx(&edit, 10_000));
    rig.refuses(&cheap, Policy, "min redact fee not met");
    rig.pay(1000);
    rig.accept(paid.clone());

    let listed = || {
        let pool = rig.node.mempool().read();
        pool.edits().map(|(entry, edit)| (entry.txid(), edit.id())).collect::<Vec<_>>()
    };
    assert_eq!(listed(), [(paid.txid(), edit.id())]);
    rig.mine(1);
    assert_eq!(listed(), []);
}

#[test]
fn an_edit_whose_candidate_does_not_derive_is_refused() {
    let mut rig = Rig::new();
    let (target, _) = rig.target();
    let edit = rig.edit_of(&target);
    let unconfirmed = spend_with(rig.coin(), 1000, |tx| tx.outputs.push(data(50)));
    rig.accept(unconfirmed.clone());
    for bad in [
        Edit { candidate: CandidateId([1; 32]), ..edit.clone() },
        Edit { pockets: vec![Pocket::output(0)], ..edit.clone() },
        Edit { target: Txid([1; 32]), ..edit.clone() },
        Edit { target: unconfirmed.txid(), ..edit.clone() },
    ] {
        let tx = rig.edit_tx(&bad, 10_000);
        rig.refuses(&tx, Policy, "bad-edit-candidate");
    }
}

#[test]
fn fee_and_scripts_are_checked_before_deriving() {
    let mut rig = Rig::new();
    let bad = Edit { target: Txid([1; 32]), candidate: CandidateId::ZERO, pockets: Vec::new() };
    let cheap = rig.edit_tx(&bad, 1000);
    rig.refuses(&cheap, Policy, "min redact fee not met");
    let mut forged = rig.edit_tx(&bad, 10_000).transaction().clone();
    forged.inputs[0].witness.push([2]);
    let reason = "mempool-script-verify-flag-failed (Witness program hash mismatch)";
    rig.refuses(&seal(forged), Invalid, reason);
}

#[test]
fn a_look_alike_in_a_later_output_is_ordinary_data() {
    let mut rig = Rig::new();
    let bad = Edit { target: Txid([1; 32]), candidate: CandidateId::ZERO, pockets: Vec::new() };
    let tx =
        spend_with(rig.coin(), 1000, |tx| tx.outputs.extend([data(1), output(0, bad.to_script())]));
    rig.accept(tx);
    assert_eq!(rig.node.mempool().read().edits().count(), 0);
}

#[test]
fn an_edit_that_returns_with_its_target_is_mined_a_block_after_it() {
    let mut rig = Rig::new();
    let (target, block) = rig.target();
    let edit_tx = rig.edit_tx(&rig.edit_of(&target), 10_000);
    rig.mine_only(&[&edit_tx]);
    rig.invalidate(block);
    assert_eq!(rig.mine_pool(), [target.txid()]);
    assert_eq!(rig.mine_pool(), [edit_tx.txid()]);
}
