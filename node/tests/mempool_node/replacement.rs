//! Replacement by fee.

use redact_node::mempool::RejectionKind::{Invalid, Policy};

use crate::support::*;

#[test]
fn a_replacement_pays_for_all_that_it_evicts_and_for_its_own_relay() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    let old = rig.accept(spend(coin, 1000));
    let child = rig.accept(spend(utxo(&old, 0), 500));
    for (fee, why) in
        [(999, "new feerate"), (1499, "less fees than"), (1509, "not enough additional fees")]
    {
        let rejection = rig.refuses(&spend(coin, fee), Policy, "insufficient fee");
        assert!(rejection.to_string().contains(why), "{rejection}");
    }
    let new = spend(coin, 1510);
    assert_eq!(rig.node.mempool().submit(new.clone()).unwrap().replaced, ids([&old, &child]));
    assert_eq!(rig.pool(), [new.txid()]);
}

#[test]
fn a_higher_fee_at_a_lower_rate_does_not_replace() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    rig.accept(spend(coin, 1000));
    rig.refuses(
        &spend_with(coin, 5000, |tx| tx.outputs.push(data(1000))),
        Policy,
        "insufficient fee",
    );
}

#[test]
fn a_replacement_with_a_bad_script_evicts_nothing() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    rig.accept(spend(coin, 1000));
    let forged = spend_with(coin, 9000, |tx| tx.inputs[0].witness.push([2]));
    let reason = "mempool-script-verify-flag-failed (Witness program hash mismatch)";
    rig.refuses(&forged, Invalid, reason);
}

#[test]
fn a_replacement_brings_no_new_unconfirmed_parent() {
    let mut rig = Rig::new();
    let (coin, confirmed, unconfirmed) = (rig.coin(), rig.coin(), utxo(&rig.pay(1000), 0));
    let old = rig.accept(spend(coin, 1000));
    let with = |other| seal(draft(&[coin, other], 1, 9000));
    rig.refuses(&with(unconfirmed), Policy, "replacement-adds-unconfirmed");
    rig.refuses(&with(utxo(&old, 0)), Invalid, "bad-txns-spends-conflicting-tx");
    rig.allows(&with(confirmed));
}

#[test]
fn a_replacement_evicts_at_most_100() {
    let mut rig = Rig::new();
    let coins: Vec<_> = (0..101).map(|_| rig.coin()).collect();
    for coin in &coins {
        rig.accept(spend(*coin, 100));
    }
    rig.refuses(&seal(draft(&coins, 1, 90_000)), Policy, "too many potential replacements");
    rig.accept(seal(draft(&coins[1..], 1, 90_000)));
    assert_eq!(rig.pool().len(), 2);
}

#[test]
fn of_rivals_that_arrive_together_the_best_stays() {
    let mut rig = Rig::new();
    let coins: Vec<_> = (0..40).map(|_| rig.coin()).collect();
    std::thread::scope(|scope| {
        for fee in [1000, 4000, 2000, 3000] {
            let (mempool, coins) = (rig.node.mempool(), &coins);
            scope.spawn(move || {
                coins.iter().for_each(|coin| drop(mempool.submit(spend(*coin, fee))))
            });
        }
    });
    let totals = rig.node.mempool().read().totals();
    assert_eq!((totals.count, totals.fee.to_sat()), (40, 40 * 4000));
}
