//! The size cap, expiry and fee estimates.

use redact_node::mempool::FeeRate;
use redact_node::mempool::RejectionKind::Policy;

use crate::support::*;

const HOUR: u64 = 3600;

/// 10,000 virtual bytes, of which four fit in [`small_pool`].
fn bulky(input: Utxo, fee: i64) -> Tx {
    spend_with(input, fee, |tx| tx.outputs.push(data(9889)))
}

fn small_pool() -> (Rig, Vec<Tx>) {
    let mut rig = Rig::with(|config| config.max_usage = 50_000);
    let held: Vec<_> = (1..=4).map(|rate| bulky(rig.coin(), rate * 10_000)).collect();
    held.iter().for_each(|tx| drop(rig.accept(tx.clone())));
    (rig, held)
}

fn minimum(rig: &Rig) -> i64 {
    rig.node.mempool().min_fee_rate().to_sat_per_kvb()
}

#[test]
fn the_cheapest_package_is_evicted_and_sets_the_minimum() {
    let (mut rig, held) = small_pool();
    let rescuer = rig.accept(spend(utxo(&held[0], 0), 90_000));
    assert_eq!(minimum(&rig), 100);

    let (newcomer, coin) = (bulky(rig.coin(), 50_000), rig.coin());
    rig.accept(newcomer.clone());
    assert_eq!(rig.pool(), ids([&held[0], &held[2], &held[3], &rescuer, &newcomer]));
    assert_eq!(minimum(&rig), 2100);
    rig.refuses(&held[1], Policy, "mempool min fee not met");

    rig.refuses(&bulky(coin, 25_000), Policy, "mempool full");
    assert_eq!(minimum(&rig), 2600);
    assert!(rig.node.mempool().read().usage() <= 50_000);
}

#[test]
fn the_minimum_decays_only_after_a_block() {
    let (mut rig, _) = small_pool();
    let newcomer = bulky(rig.coin(), 50_000);
    rig.accept(newcomer);
    rig.set_time(START + 24 * HOUR);
    assert_eq!(minimum(&rig), 1100);

    rig.mine_only(&[]);
    rig.set_time(START + 36 * HOUR);
    assert_eq!(minimum(&rig), 550);

    // An empty pool forgets four times as fast.
    rig.mine_only(&[]);
    rig.mine(1);
    rig.set_time(START + 39 * HOUR);
    assert_eq!(minimum(&rig), 275);
    rig.set_time(START + 48 * HOUR);
    assert_eq!(minimum(&rig), 100);
}

#[test]
fn a_transaction_expires_with_its_descendants() {
    let mut rig = Rig::new();
    let old = rig.pay(1000);
    rig.set_time(START + 336 * HOUR);
    rig.accept(spend(utxo(&old, 0), 1000));
    assert_eq!(rig.pool().len(), 2);

    rig.set_time(START + 336 * HOUR + 1);
    let new = rig.pay(1000);
    assert_eq!(rig.pool(), [new.txid()]);
}

#[test]
fn estimates_come_from_what_was_mined_and_what_still_waits() {
    let mut rig = Rig::new();
    let mut batch = |fee| (0..20).map(|_| rig.pay(fee)).collect::<Vec<_>>();
    let (rich, middling, _poor) = (batch(960), batch(480), batch(96));
    let estimate =
        |blocks| rig.node.mempool().estimate_fee_rate(blocks).map(FeeRate::to_sat_per_kvb);

    rig.mine_only(&rich[..19].iter().collect::<Vec<_>>());
    assert_eq!((estimate(1), estimate(2)), (Some(10_000), None));
    rig.mine_only(&rich[19..].iter().chain(&middling).collect::<Vec<_>>());
    assert_eq!((estimate(1), estimate(2)), (Some(10_000), Some(5000)));
    rig.mine(1);
    assert_eq!((estimate(2), estimate(3)), (Some(5000), Some(1000)));
}

#[test]
fn an_estimate_rests_on_the_last_1008_blocks() {
    let mut rig = Rig::new();
    (0..20).for_each(|_| drop(rig.pay(960)));
    rig.mine(1008);
    assert!(rig.node.mempool().estimate_fee_rate(1).is_some());
    rig.mine(1);
    assert_eq!(rig.node.mempool().estimate_fee_rate(1), None);
}

#[test]
fn a_block_takes_nothing_below_the_miners_least_rate() {
    let mut rig = Rig::with(|config| config.block_min_fee = FeeRate::from_sat_per_kvb(1000));
    let (_, enough) = (rig.pay(95), rig.pay(96));
    assert_eq!(rig.mine_pool(), [enough.txid()]);
}

#[test]
fn twenty_megabytes_return_from_a_reorg_lowest_block_first() {
    let mut rig = Rig::with(|config| config.require_standard = false);
    let mut sized = |len| spend_with(rig.coin(), 0, |tx| tx.outputs.push(data(len)));
    let mut txs: Vec<_> = (0..21).map(|_| sized(950_000)).collect();
    let left = 20_000_000 - txs.iter().map(|tx| tx.total_size()).sum::<usize>();
    txs.extend([sized(left - 114), sized(1)]);
    assert_eq!(txs[21].total_size(), left);
    let blocks: Vec<_> = txs.iter().map(|tx| rig.mine_only(&[tx])).collect();
    rig.invalidate(blocks[0]);
    assert_eq!(rig.pool(), ids(&txs[..22]));
}
