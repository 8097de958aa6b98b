//! Following blocks, forward and back.

use redact_node::mempool::RejectionKind::{InChain, Policy};

use crate::support::*;

#[test]
fn a_block_removes_what_it_confirms_and_what_it_contradicts() {
    let mut rig = Rig::new();
    let (confirmed, coin) = (rig.pay(1000), rig.coin());
    let survivor = rig.accept(spend(utxo(&confirmed, 0), 1000));
    let loser = rig.accept(spend(coin, 9000));
    rig.accept(spend(utxo(&loser, 0), 1000));

    let tip = rig.mine_only(&[&confirmed, &spend(coin, 0)]);
    assert_eq!(rig.pool(), [survivor.txid()]);
    assert!(rig.entry(&survivor).parents.is_empty());
    assert_eq!(rig.node.mempool().read().view().tip().hash, tip);
}

#[test]
fn transactions_return_ahead_of_their_children_whatever_they_pay() {
    let mut rig = Rig::new();
    let free = spend(rig.coin(), 0);
    let second = spend(utxo(&free, 0), 1000);
    let odd = spend_with(rig.coin(), 1000, |tx| tx.version = 9);
    let fork = rig.mine_only(&[&free, &odd]);
    rig.mine_only(&[&second]);
    let child = rig.accept(spend(utxo(&second, 0), 1000));
    rig.accept(spend(utxo(&odd, 0), 1000));

    rig.set_time(START + 60);
    rig.invalidate(fork);
    assert_eq!(rig.pool(), ids([&free, &second, &child]));
    assert_eq!((rig.entry(&child).ancestors.count, rig.entry(&child).time), (3, START));
    assert_eq!(rig.mine_pool(), ids([&free, &second, &child]));
}

#[test]
fn a_better_branch_keeps_out_what_it_holds_or_contradicts() {
    let mut rig = Rig::new();
    let (shared, only_old, coin) = (spend(rig.coin(), 1000), spend(rig.coin(), 1000), rig.coin());
    let winner = rig.mine_only(&[&shared, &spend(coin, 2000)]);
    let tip = rig.mine_only(&[]);
    rig.invalidate(winner);
    let loser = spend(coin, 1000);
    rig.mine_only(&[&shared, &only_old, &loser]);
    let child = rig.accept(spend(utxo(&shared, 0), 1000));
    rig.accept(spend(utxo(&loser, 0), 1000));

    rig.node.reconsider_block(winner).unwrap();
    assert_eq!(rig.node.view().tip().hash, tip);
    assert_eq!(rig.pool(), ids([&only_old, &child]));
}

#[test]
fn a_lower_tip_drops_what_is_no_longer_final_or_mature() {
    let mut rig = Rig::new();
    let (tip, coin) = (rig.mine(1)[0], rig.coin());
    let height = rig.height();
    let kept = rig.pay(1000);
    let mature = rig.accept(spend(rig.coinbase(height - 99), 1000));
    rig.accept(spend(utxo(&mature, 0), 1000));
    rig.accept(spend_with(coin, 1000, |tx| (tx.lock_time, tx.inputs[0].sequence) = (height, 0)));
    let relative = spend_with(rig.coin(), 1000, |tx| tx.inputs[0].sequence = 2);
    rig.accept(relative);

    rig.invalidate(tip);
    assert_eq!(rig.pool(), [kept.txid()]);
}

#[test]
fn a_redacted_transaction_never_returns_nor_what_depends_on_it() {
    let mut rig = Rig::new();
    let (target, block) = rig.target();
    let (child, bystander) = (rig.accept(spend(utxo(&target, 0), 1000)), rig.pay(1000));
    rig.redact(&target);
    rig.refuses(&target, InChain, "txn-already-known");
    let grandchild = rig.accept(spend(utxo(&child, 0), 1000));

    rig.invalidate(block);
    let pool = rig.pool();
    assert!(pool.contains(&bystander.txid()));
    assert!(ids([&target, &child, &grandchild]).iter().all(|txid| !pool.contains(txid)));

    // Its input is unspent again, and it is still kept out: also after a restart.
    rig.refuses(&target, Policy, "txn-redacted");
    rig.restart(|_| {}).refuses(&target, Policy, "txn-redacted");
}
