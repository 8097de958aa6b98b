//! A child that pays for its parents.

use redact_node::mempool::{FeeRate, PackageOutcome, PackageResult};

use crate::support::*;

fn submit(rig: &Rig, package: &[&Tx]) -> PackageResult {
    let package: Vec<Tx> = package.iter().copied().cloned().collect();
    rig.node.mempool().submit_package(&package, FeeRate::ZERO).unwrap()
}

/// For each transaction, the number of those that it was judged with, or else why it is not new.
fn summary(result: &PackageResult) -> Vec<String> {
    let describe = |outcome: &PackageOutcome| match outcome {
        PackageOutcome::Accepted { judged_with, .. } => judged_with.len().to_string(),
        PackageOutcome::Rejected(why) => why.reason().into(),
        _ => "in the pool".into(),
    };
    result.outcomes.iter().map(describe).collect()
}

#[test]
fn a_child_pays_for_the_parents_that_need_it_also_across_a_restart() {
    let mut rig = Rig::new();
    let (known, paying, free) = (rig.pay(1000), spend(rig.coin(), 1000), spend(rig.coin(), 0));
    let child = |fee| seal(draft(&[&known, &paying, &free].map(|tx| utxo(tx, 0)), 1, fee));
    // The two together have 276 virtual bytes.
    let stingy = submit(&rig, &[&known, &paying, &free, &child(27)]);
    let too_low = "min relay fee not met";
    assert_eq!(summary(&stingy), ["in the pool", "1", too_low, too_low]);
    assert_eq!(rig.pool(), ids([&known, &paying]));

    assert_eq!(summary(&submit(&rig, &[&free, &child(28)])), ["2", "2"]);
    let rig = rig.restart(|_| {});
    assert_eq!(rig.pool(), ids([&known, &paying, &free, &child(28)]));
    assert_eq!(rig.mine_pool().len(), 4);
}

#[test]
fn a_parent_does_not_pay_for_its_child_and_a_bad_child_brings_no_parent_in() {
    let mut rig = Rig::new();
    let rich = spend(rig.coin(), 50_000);
    let result = submit(&rig, &[&rich, &spend(utxo(&rich, 0), 0)]);
    assert_eq!(summary(&result), ["1", "min relay fee not met"]);

    let free = spend(rig.coin(), 0);
    let forged = spend_with(utxo(&free, 0), 5000, |tx| tx.inputs[0].witness.push([2]));
    assert!(summary(&submit(&rig, &[&free, &forged]))[1].starts_with("mempool-script-verify"));
    assert_eq!(rig.pool(), [rich.txid()]);
}

#[test]
fn a_parent_and_its_child_replace_a_conflict_if_they_pay_for_it() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    let (old, parent) = (rig.accept(spend(coin, 1000)), spend(coin, 0));
    for (fee, why) in [(1019, "anti-DoS fees"), (2000, "feerate diagram")] {
        let result = submit(&rig, &[&parent, &spend(utxo(&parent, 0), fee)]);
        assert!(result.failure.unwrap().reason().ends_with(why));
        let pool = rig.node.mempool().read();
        assert_eq!((pool.len(), pool.spender(&coin.outpoint).unwrap().txid()), (1, old.txid()));
    }
    let child = spend(utxo(&parent, 0), 2001);
    assert_eq!(summary(&submit(&rig, &[&parent, &child])), ["2", "2"]);
    assert_eq!(rig.pool(), ids([&parent, &child]));
}

#[test]
fn only_a_child_with_independent_parents_is_a_package() {
    let mut rig = Rig::new();
    let first = seal(draft(&[rig.coin()], 2, 1000));
    let second = spend(utxo(&first, 0), 1000);
    let both = seal(draft(&[utxo(&first, 1), utxo(&second, 0)], 1, 1000));
    let stranger = spend(rig.coin(), 1000);
    for list in [vec![], vec![first.clone(), stranger], vec![first, second, both]] {
        let why = rig.node.mempool().submit_package(&list, FeeRate::ZERO).unwrap_err();
        assert_eq!(why.reason(), "package-not-child-with-parents");
    }
    assert_eq!(rig.pool(), []);
}

#[test]
fn a_package_has_at_most_25_transactions_and_404_000_weight_units() {
    let mut rig = Rig::new();
    let small: Vec<_> = (0..26).map(|_| spend(rig.coin(), 1000)).collect();
    let (first, second) = (rig.coin(), rig.coin());
    let padded = |coin, len| spend_with(coin, 20_000, |tx| tx.outputs.push(data(len)));
    let heavy = |len| [padded(first, 50_000), padded(second, len)];
    assert_eq!(heavy(50_779).iter().map(|tx| tx.weight()).sum::<usize>(), 403_998);
    let fault = |package: &[Tx]| {
        let verdicts = rig.node.mempool().test_package(package, FeeRate::ZERO);
        verdicts.err().map(|why| why.reason().to_owned())
    };
    assert_eq!([fault(&small[..25]), fault(&heavy(50_779))], [None, None]);
    assert_eq!(fault(&small).unwrap(), "package-too-many-transactions");
    assert_eq!(fault(&heavy(50_780)).unwrap(), "package-too-large");
}
