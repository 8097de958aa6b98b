//! Validity, fees, and what a caller learns.

use redact_node::mempool::FeeRate;
use redact_node::mempool::RejectionKind::*;
use redact_primitives::opcodes::{OP_1, OP_DROP, OP_NOP4};
use redact_primitives::{Amount, OutPoint, TxIn, Txid, Witness};

use crate::support::*;

#[test]
fn an_accepted_transaction_can_be_found_every_way_and_is_announced() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    let (tx, mempool) = (spend(coin, 960), rig.node.mempool());
    let mut announcements = mempool.subscribe();

    let tested = mempool.test_accept(&tx).unwrap();
    assert_eq!((tested.fee, tested.vsize), (Amount::from_sat(960), 96));
    assert!(rig.pool().is_empty() && announcements.is_empty());

    let before = mempool.read().sequence();
    assert_eq!(mempool.submit(tx.clone()), Ok(tested));
    let heard = announcements.try_recv().unwrap();
    assert_eq!((heard.wtxid, heard.fee_rate), (tx.wtxid(), FeeRate::from_sat_per_kvb(10_000)));
    let pool = mempool.read();
    assert_eq!(pool.get_by_wtxid(&tx.wtxid()).unwrap().tx, tx);
    assert_eq!(pool.spender(&coin.outpoint).unwrap().tx, tx);
    assert_eq!(pool.coin(&utxo(&tx, 0).outpoint).unwrap().unwrap().output, tx.outputs[0]);
    assert_eq!((pool.since(before).count(), pool.since(pool.sequence()).count()), (1, 0));
}

#[test]
fn only_own_transactions_are_unbroadcast_until_fetched() {
    let mut rig = Rig::new();
    let (own, relayed) = (rig.pay(1000), spend(rig.coin(), 1000));
    let mempool = rig.node.mempool();
    mempool.submit_relayed(relayed).unwrap();
    assert_eq!(ids(mempool.read().unbroadcast().map(|entry| &entry.tx)), [own.txid()]);
    mempool.mark_relayed(&own.txid());
    assert_eq!(mempool.read().unbroadcast().count(), 0);
}

#[test]
fn consensus_faults_are_invalid() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    rig.refuses(&seal(draft(&[coin, coin], 1, 1000)), Invalid, "bad-txns-inputs-duplicate");
    rig.refuses(&spend(coin, -1), Invalid, "bad-txns-in-belowout");
    rig.refuses(&spend_with(coin, 0, |tx| tx.outputs.clear()), Invalid, "bad-txns-vout-empty");
    let coinbase = rig.node.block_template().block(&anyone()).transactions[0].clone();
    rig.refuses(&coinbase, Invalid, "coinbase");
}

#[test]
fn a_script_that_only_policy_refuses_is_not_invalid() {
    let mut rig = Rig::new();
    let script = [OP_NOP4, OP_1];
    let coin = rig.coin_of(p2wsh(&script));
    let wrong = "mempool-script-verify-flag-failed (Witness program hash mismatch)";
    let bad = spend(coin, 1000);
    let (txid, wtxid, parent) = (bad.txid(), bad.wtxid(), coin.outpoint.txid);
    assert_eq!(
        rig.refuses(&bad, Invalid, wrong).to_string(),
        format!("{wrong}, input 0 of {txid} (wtxid {wtxid}), spending {parent}:0")
    );

    let tx = spend_with(coin, 1000, |tx| tx.inputs[0].witness = Witness::from_iter([script]));
    let reserved = "mempool-script-verify-flag-failed (NOPx reserved for soft-fork upgrades)";
    rig.refuses(&tx, NonStandard, reserved);
    rig.mine_only(&[&tx]);
}

#[test]
fn an_orphan_names_its_missing_parents() {
    let mut rig = Rig::new();
    let parent = seal(draft(&[rig.coin()], 2, 1000));
    let child = seal(draft(&[utxo(&parent, 0), rig.coin(), utxo(&parent, 1)], 1, 1000));
    let rejection = rig.refuses(&child, MissingInputs, "bad-txns-inputs-missingorspent");
    assert_eq!(rejection.missing_parents(), [parent.txid()]);
    rig.accept(parent.clone());
    rig.accept(child);

    for outpoint in
        [OutPoint { txid: parent.txid(), vout: 2 }, OutPoint { txid: Txid([1; 32]), vout: 0 }]
    {
        let tx = spend(Utxo { outpoint, value: 5000 }, 1000);
        rig.refuses(&tx, MissingInputs, "bad-txns-inputs-missingorspent");
    }
}

#[test]
fn a_known_transaction_is_told_apart_by_where_it_is() {
    let mut rig = Rig::new();
    let script = [OP_DROP, OP_1];
    let coin = rig.coin_of(p2wsh(&script));
    let with = |item: &[u8]| {
        spend_with(coin, 1000, |tx| tx.inputs[0].witness = Witness::from_iter([item, &script]))
    };
    let tx = rig.accept(with(b"a"));
    rig.refuses(&tx, InMempool, "txn-already-in-mempool");
    rig.refuses(&with(b"b"), InMempool, "txn-same-nonwitness-data-in-mempool");

    rig.accept(spend(utxo(&tx, 0), 1000));
    rig.mine(1);
    rig.refuses(&tx, InChain, "txn-already-known");
}

#[test]
fn locks_and_maturity_are_judged_for_the_next_block() {
    let mut rig = Rig::new();
    let (coin, height) = (rig.coin(), rig.height());
    let locked = |lock_time, sequence| {
        spend_with(coin, 1000, |tx| (tx.lock_time, tx.inputs[0].sequence) = (lock_time, sequence))
    };
    rig.allows(&locked(height, 0));
    rig.refuses(&locked(height + 1, 0), Premature, "non-final");
    let median_time = rig.node.view().tip().median_time;
    rig.allows(&locked(median_time - 1, 0));
    rig.refuses(&locked(median_time, 0), Premature, "non-final");
    rig.allows(&locked(0, 1));
    rig.refuses(&locked(0, 2), Premature, "non-BIP68-final");
    rig.refuses(&locked(0, TxIn::SEQUENCE_TIME_FLAG | 1), Premature, "non-BIP68-final");

    rig.allows(&spend(rig.coinbase(height - 99), 1000));
    let young = spend(rig.coinbase(height - 98), 1000);
    rig.refuses(&young, Premature, "bad-txns-premature-spend-of-coinbase");

    let unconfirmed = utxo(&rig.pay(1000), 0);
    let child = spend_with(unconfirmed, 1000, |tx| tx.inputs[0].sequence = 1);
    rig.refuses(&child, Premature, "non-BIP68-final");
}

#[test]
fn the_fee_lies_between_the_relay_minimum_and_the_callers_cap() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    let rejection = rig.refuses(&spend(coin, 9), Policy, "min relay fee not met");
    assert_eq!(rejection.to_string(), "min relay fee not met, 9 < 10");
    rig.allows(&spend(coin, 10));

    let capped =
        |fee| rig.node.mempool().submit_capped(spend(coin, fee), FeeRate::from_sat_per_kvb(1000));
    assert_eq!(capped(97).unwrap_err().kind(), FeeCap);
    capped(96).unwrap();
}

#[test]
fn a_package_is_tested_in_order_and_leaves_no_trace() {
    let mut rig = Rig::new();
    let held = rig.pay(1000);
    let parent = spend(utxo(&held, 0), 1000);
    let (child, poor) = (spend(utxo(&parent, 0), 2000), spend(utxo(&parent, 0), 0));
    let unsigned = spend_with(utxo(&parent, 0), 1000, |tx| tx.inputs[0].witness.push([2]));
    let rival = spend_with(rig.coin(), 50_000, |tx| tx.inputs.push(held.inputs[0].clone()));
    let test = |package: &[&Tx]| {
        let package: Vec<_> = package.iter().copied().cloned().collect();
        let verdicts = rig.node.mempool().test_package(&package, FeeRate::ZERO);
        let words =
            verdicts.map_err(|error| error.reason().to_owned())?.into_iter().map(|it| match it {
                Some(Ok(accepted)) => accepted.fee.to_sat().to_string(),
                Some(Err(rejection)) => rejection.reason().split(" (").next().unwrap().to_owned(),
                None => "?".to_owned(),
            });
        Ok::<_, String>(words.collect::<Vec<_>>().join("|"))
    };
    let sequence = rig.node.mempool().read().sequence();

    assert_eq!(test(&[&parent, &child]).unwrap(), "1000|2000");
    assert_eq!(test(&[&parent, &poor]).unwrap(), "?|min relay fee not met");
    assert_eq!(test(&[&parent, &unsigned]).unwrap(), "1000|mempool-script-verify-flag-failed");
    assert_eq!(test(&[&parent, &rival]).unwrap(), "?|bip125-replacement-disallowed");
    assert_eq!(test(&[&child, &parent]).unwrap_err(), "package-not-sorted");
    assert_eq!(test(&[&parent, &parent]).unwrap_err(), "package-contains-duplicates");
    assert_eq!(test(&[&parent, &child, &poor]).unwrap_err(), "conflict-in-package");

    assert_eq!(rig.pool(), [held.txid()]);
    assert_eq!(rig.entry(&held).descendants.count, 1);
    assert_eq!(rig.node.mempool().read().sequence(), sequence);
}
