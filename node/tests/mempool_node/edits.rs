//! Which editTxs are relayed.

use redact_node::mempool::RejectionKind::{Invalid, Policy};
use redact_primitives::redaction::{Edit, EditList, MAX_ENTRIES, Pocket, reason};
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

/// Mines `count` transactions with data, and gives an entry for each.
fn entries(rig: &mut Rig, count: usize) -> Vec<Edit> {
    let funding = seal(draft(&[rig.coin()], count, 0));
    let with_data = |vout| spend_with(utxo(&funding, vout), 0, |tx| tx.outputs.push(data(9)));
    let targets: Vec<Tx> = (0..count as u32).map(with_data).collect();
    rig.mine_only(&[&funding].into_iter().chain(&targets).collect::<Vec<_>>());
    let wanted: Vec<_> = targets.iter().map(|target| (target.txid(), Vec::new())).collect();
    rig.node.view().propose_entries(&wanted).map(|(_, draft)| draft.unwrap().edit).collect()
}

fn list_tx(rig: &mut Rig, entries: &[Edit], fee: i64) -> Tx {
    let list = EditList::new(entries.to_vec()).unwrap().to_script();
    let why = reason::to_script(&"x".repeat(reason::MAX_LEN)).unwrap();
    spend_with(rig.coin(), fee, |tx| tx.outputs.extend([output(0, list), output(0, why)]))
}

#[test]
fn the_longest_list_with_the_longest_reason_is_standard_and_pays_for_each_entry() {
    let mut rig = Rig::new();
    let mut entries = entries(&mut rig, MAX_ENTRIES);
    let cheap = list_tx(&mut rig, &entries, 9_999_999);
    rig.refuses(&cheap, Policy, "min redact fee not met");
    let paid = list_tx(&mut rig, &entries, 10_000_000);
    rig.accept(paid.clone());
    {
        let pool = rig.node.mempool().read();
        let listed = pool.edit_lists().map(|(entry, list)| (entry.txid(), list.entries().len()));
        assert_eq!(listed.collect::<Vec<_>>(), [(paid.txid(), 1000)]);
        assert_eq!(pool.edits().count(), 0, "an entry's own id is no proposal");
    }

    // Pockets can make the list longer still. It fails on them, and not on its form.
    entries[0].pockets = (0..4096).map(Pocket::witness).collect();
    let longest = list_tx(&mut rig, &entries, 10_000_000);
    let rejection = rig.refuses(&longest, Policy, "bad-edit-candidate");
    assert!(rejection.to_string().contains(&format!("the entry for {}", entries[0].target)));

    assert_eq!(rig.mine_pool(), [paid.txid()]);
    assert_eq!(rig.node.mempool().read().usage(), 0);
}

#[test]
fn an_edit_leaves_when_an_approval_outdates_an_entry_or_a_reorg_undoes_that() {
    let mut rig = Rig::new();
    let target = spend_with(rig.coin(), 0, |tx| tx.outputs.extend([data(9), data(10)]));
    rig.mine_only(&[&target]);
    let cut = |rig: &Rig, vout| {
        rig.node.view().propose_edit(target.txid(), &[Pocket::output(vout)]).unwrap().edit
    };
    let (winner, rival, other) = (cut(&rig, 1), cut(&rig, 2), entries(&mut rig, 1).remove(0));
    let winner_tx = rig.edit_tx(&winner, 10_000);
    rig.mine_only(&[&winner_tx]);
    rig.node.set_vote(winner.id(), true).unwrap();
    rig.mine(2 * DEPTH + WINDOW - 1);

    let outdated = list_tx(&mut rig, &[rival, other.clone()], 20_000);
    let unaffected = list_tx(&mut rig, &[other], 10_000);
    for tx in [&outdated, &spend(utxo(&outdated, 0), 1000), &unaffected] {
        rig.accept(tx.clone());
    }
    let decision = rig.mine_only(&[]);
    assert_eq!(rig.pool(), [unaffected.txid()]);
    rig.refuses(&outdated, Policy, "bad-edit-candidate");

    let follow_up = rig.edit_tx(&cut(&rig, 2), 10_000);
    rig.accept(follow_up);
    rig.invalidate(decision);
    assert_eq!(rig.pool(), [unaffected.txid()]);
}
