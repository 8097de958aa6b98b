//! The stream of changes.

use redact_node::mempool::FeeRate;
use redact_node::mempool::MempoolEvent::{
    Added, BlockConnected, BlockDisconnected, NewTip, Removed,
};

use crate::support::*;

#[test]
fn every_change_is_told_once_and_numbered_as_in_bitcoin_core() {
    let mut rig = Rig::new();
    let mut events = rig.node.mempool().events();
    let mut told = || std::iter::from_fn(|| events.try_recv().ok()).collect::<Vec<_>>();
    let added = |tx: &Tx, sequence| Added { txid: tx.txid(), sequence };
    let removed = |tx: &Tx, sequence| Removed { txid: tx.txid(), sequence };

    let (coin, other_coin) = (rig.coin(), rig.coin());
    let [first, second] = [1000, 2000].map(|fee| rig.accept(spend(coin, fee)));
    assert_eq!(told(), [added(&first, 1), removed(&first, 2), added(&second, 3)]);

    let loser = spend(other_coin, 1000);
    let package = [loser.clone(), spend(utxo(&loser, 0), 1000)];
    rig.node.mempool().test_package(&package, FeeRate::ZERO).unwrap();
    rig.accept(loser.clone());
    assert_eq!(told(), [added(&loser, 4)]);

    // A mined transaction takes a number and has no event.
    let winner = spend(other_coin, 500);
    let block = rig.mine_only(&[&second, &winner]);
    assert_eq!(told(), [removed(&loser, 6), BlockConnected(block), NewTip(block)]);

    let unmoved = rig.pay(1000);
    rig.invalidate(block);
    let returned =
        [added(&unmoved, 7), BlockDisconnected(block), added(&second, 8), added(&winner, 9)];
    assert_eq!(told(), returned);
    assert_eq!(rig.node.mempool().read().event_sequence(), 10);
}
