//! The operator's deltas.

use redact_node::mempool::RejectionKind::Policy;
use redact_primitives::Amount;

use crate::support::*;

fn prioritise(rig: &Rig, tx: &Tx, delta: i64) {
    rig.node.mempool().prioritise(tx.txid(), Amount::from_sat(delta)).unwrap();
}

#[test]
fn a_delta_decides_admission_and_replacement() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    let free = spend(coin, 0);
    rig.refuses(&free, Policy, "min relay fee not met");
    prioritise(&rig, &free, 5000);
    rig.accept(free.clone());
    rig.refuses(&spend(coin, 4000), Policy, "insufficient fee");
    prioritise(&rig, &free, -5000);
    rig.accept(spend(coin, 4000));
    assert_eq!(rig.node.mempool().read().fee_deltas().count(), 0);
}

#[test]
fn a_delta_orders_the_block_lasts_until_it_is_mined_and_earns_the_miner_nothing() {
    let mut rig = Rig::new();
    let (rich, parent, shunned) = (rig.pay(5000), rig.pay(1000), rig.pay(9000));
    let child = rig.accept(spend(utxo(&parent, 0), 1000));
    prioritise(&rig, &child, 50_000);
    prioritise(&rig, &shunned, i64::MIN);
    assert_eq!(rig.entry(&parent).descendants.fee.to_sat(), 52_000);

    rig.invalidate(rig.mine_only(&[]));
    let rig = rig.restart(|_| {});
    assert_eq!(rig.entry(&child).modified_fee().to_sat(), 51_000);
    assert_eq!(rig.node.mempool().read().totals().fee.to_sat(), 7000);
    assert_eq!(rig.mine_pool(), ids([&parent, &child, &rich]));
    assert_eq!(rig.coinbase(rig.height()).value, 50 * 100_000_000 + 7000);
    let left: Vec<_> = rig.node.mempool().read().fee_deltas().map(|(txid, _)| txid).collect();
    assert_eq!(left, [shunned.txid()]);
}
