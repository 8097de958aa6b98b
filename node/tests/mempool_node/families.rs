//! Chains of unconfirmed transactions.

use redact_node::mempool::RejectionKind::Policy;

use crate::support::*;

const TOO_LONG: &str = "too-long-mempool-chain";

fn sized(input: Utxo, version: u32, data_len: usize) -> Tx {
    spend_with(input, 20_000, |tx| {
        tx.version = version;
        tx.outputs.push(data(data_len));
    })
}

fn truc(inputs: &[Utxo], fee: i64) -> Tx {
    seal(redact_primitives::Transaction { version: 3, ..draft(inputs, 2, fee) })
}

#[test]
fn a_chain_ends_at_25_and_grows_again_as_it_confirms() {
    let mut rig = Rig::new();
    let first = rig.pay(1000);
    let last = (1..25).fold(first.clone(), |tx, _| rig.accept(spend(utxo(&tx, 0), 1000)));
    let next = spend(utxo(&last, 0), 1000);
    rig.refuses(&next, Policy, TOO_LONG);
    assert_eq!(rig.entry(&first).descendants.fee.to_sat(), 25_000);

    rig.mine_only(&[&first]);
    assert_eq!(rig.entry(&rig.accept(next)).ancestors.count, 25);
}

#[test]
fn ancestors_are_limited_in_number_and_size() {
    let mut rig = Rig::new();
    let parents: Vec<_> = (0..25).map(|_| utxo(&rig.pay(1000), 0)).collect();
    rig.allows(&seal(draft(&parents[..24], 1, 1000)));
    rig.refuses(&seal(draft(&parents, 1, 1000)), Policy, TOO_LONG);

    let big = sized(rig.coin(), 2, 60_000);
    let big = utxo(&rig.accept(big), 0);
    assert_eq!(
        rig.node.mempool().read().totals().vsize - 25 * 96 + sized(big, 2, 40_778).vsize(),
        101_000
    );
    rig.allows(&sized(big, 2, 40_778));
    rig.refuses(&sized(big, 2, 40_779), Policy, TOO_LONG);
}

#[test]
fn descendants_are_limited_in_size() {
    let mut rig = Rig::new();
    let parent = seal(draft(&[rig.coin()], 2, 1000));
    rig.accept(parent.clone());
    rig.accept(sized(utxo(&parent, 0), 2, 60_000));
    let room = 101_000 - rig.entry(&parent).descendants.vsize - 111;
    rig.allows(&sized(utxo(&parent, 1), 2, room));
    rig.refuses(&sized(utxo(&parent, 1), 2, room + 1), Policy, TOO_LONG);
}

#[test]
fn one_small_child_may_pass_the_descendant_limit() {
    let mut rig = Rig::new();
    let parent = seal(draft(&[rig.coin()], 26, 1000));
    rig.accept(parent.clone());
    let children: Vec<_> = (0..24).map(|i| rig.accept(spend(utxo(&parent, i), 1000))).collect();

    rig.refuses(&spend(utxo(&children[0], 0), 1000), Policy, TOO_LONG);
    rig.allows(&sized(utxo(&parent, 24), 2, 9889));
    rig.refuses(&sized(utxo(&parent, 24), 2, 9890), Policy, TOO_LONG);
    rig.accept(spend(utxo(&parent, 24), 1000));
    rig.refuses(&spend(utxo(&parent, 25), 1000), Policy, TOO_LONG);
    // A replacement frees its rival's place.
    rig.accept(spend(utxo(&parent, 3), 2000));
}

#[test]
fn version_3_is_one_parent_and_one_small_child() {
    let mut rig = Rig::new();
    let (coin, plain) = (rig.coin(), utxo(&rig.pay(1000), 0));
    let (first, second) = (truc(&[rig.coin()], 1000), truc(&[rig.coin()], 1000));
    let (first, second) = (utxo(&rig.accept(first), 0), utxo(&rig.accept(second), 0));
    assert_eq!((sized(coin, 3, 9889).vsize(), sized(first, 3, 889).vsize()), (10_000, 1000));
    rig.allows(&sized(coin, 3, 9889));
    rig.allows(&sized(first, 3, 889));
    for tx in [
        sized(coin, 3, 9890),
        sized(first, 3, 890),
        truc(&[plain], 1000),
        spend(first, 1000),
        truc(&[first, second], 1000),
    ] {
        rig.refuses(&tx, Policy, "TRUC-violation");
    }
    let child = rig.accept(truc(&[first], 1000));
    rig.refuses(&truc(&[utxo(&child, 0)], 1000), Policy, "TRUC-violation");
}

#[test]
fn a_version_3_child_outbids_its_sibling() {
    let mut rig = Rig::new();
    let parent = truc(&[rig.coin()], 1000);
    rig.accept(parent.clone());
    rig.accept(truc(&[utxo(&parent, 0)], 1000));
    let poor = truc(&[utxo(&parent, 1)], 1000);
    rig.refuses(&poor, Policy, "insufficient fee (including sibling eviction)");
    let rich = rig.accept(truc(&[utxo(&parent, 1)], 2000));
    assert_eq!(rig.pool(), ids([&parent, &rich]));
}
