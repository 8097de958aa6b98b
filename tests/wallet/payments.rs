//! Balances, payments and their history.

use std::collections::HashSet;
use std::thread;

use super::*;

#[test]
fn a_coinbase_is_spendable_after_100_more_blocks() {
    let node = TestNode::start(&[]);
    let category = || node.call("listtransactions", json!([]))[0]["category"].take();
    node.generate(1);
    mine(&node, 99);
    let balances = node.call("getbalances", json!([]));
    assert_eq!((balance(&node), sat(&balances["mine"]["immature"])), (0, 50 * COIN));
    assert_eq!((category(), node.call("listunspent", json!([]))), (json!("immature"), json!([])));
    node.assert_fails("sendtoaddress", json!([stranger(), 1]), -6, "Insufficient funds");

    mine(&node, 1);
    assert_eq!((category(), balance(&node)), (json!("generate"), 50 * COIN));
    assert_eq!(column(&node.call("listunspent", json!([])), "confirmations"), json!([101]));
}

#[test]
fn a_payment_shows_on_both_sides() {
    let node = funded(1, &[]);
    node.call("createwallet", json!(["bob"]));
    let bob = |method, params| call_in(&node, "bob", method, params);
    let address = bob("getnewaddress", json!(["wages"]));
    let txid = node.call("sendtoaddress", json!([address, 1.23456789, "May", "Bob"]));

    let (tx, fee) = sent(&node, &txid);
    // The fee allows for the longest signature, and about one in a hundred is shorter.
    assert!(fee == 141 && (140..=141).contains(&tx.vsize()), "{fee} for {}", tx.vsize());
    assert_eq!(balance(&node), 50 * COIN - 123_456_789 - fee);
    assert_eq!(sat(&node.call("getbalance", json!(["*", 1]))), 0);
    let info = node.call("gettransaction", json!([txid]));
    assert_eq!((sat(&info["amount"]), &info["confirmations"]), (-123_456_789, &json!(0)));
    assert_eq!((&info["comment"], &info["to"]), (&json!("May"), &json!("Bob")));
    assert_eq!(column(&info["details"], "address"), json!([address]));

    let pending = bob("getbalances", json!([]))["mine"].take();
    assert_eq!((sat(&pending["trusted"]), sat(&pending["untrusted_pending"])), (0, 123_456_789));
    assert_eq!(column(&bob("listunspent", json!([0])), "safe"), json!([false]));
    let block = mine(&node, 1).remove(0);
    assert_eq!(sat(&bob("getbalance", json!([]))), 123_456_789);
    assert_eq!(sat(&bob("getreceivedbyaddress", json!([address]))), 123_456_789);
    let receipts = bob("listtransactions", json!(["wages"]));
    assert_eq!(column(&receipts, "category"), json!(["receive"]));
    assert_eq!((&receipts[0]["blockhash"], &receipts[0]["txid"]), (&block, &txid));
    assert!(receipts[0].get("comment").is_none() && receipts[0].get("fee").is_none());

    let page = |count: u32, skip: u32| {
        column(&node.call("listtransactions", json!(["*", count, skip])), "category")
    };
    assert_eq!(page(10, 0), json!(["generate", "send"]));
    assert_eq!((page(1, 0), page(1, 1)), (json!(["send"]), json!(["generate"])));
    node.assert_fails("gettransaction", json!([block]), -5, "non-wallet transaction");
}

#[test]
fn coins_of_every_type_are_swept_at_the_rate_asked() {
    let node = funded(1, &[]);
    let addresses = ADDRESS_TYPES.map(|kind| new_address(&node, kind));
    let amounts: Value = addresses.iter().map(|address| (address.clone(), 10)).collect();
    let txid = node.call("sendmany", json!({"amounts": amounts, "subtractfeefrom": addresses}));
    let (tx, fee) = sent(&node, &txid);
    assert!(tx.output.iter().any(|output| output.value.to_sat() as i64 == 10 * COIN - fee / 4));

    let all = node.call("getbalance", json!([]));
    let sweep = json!({
        "address": stranger(), "amount": all, "subtractfeefromamount": true, "fee_rate": 10
    });
    let (tx, fee) = sent(&node, &node.call("sendtoaddress", sweep));
    assert_eq!((tx.input.len(), tx.output.len(), balance(&node)), (5, 1, 0));
    assert_eq!(tx.output[0].value.to_sat() as i64 + fee, sat(&all));
    // A signature may come out a byte or so shorter than allowed for.
    assert!((0..5).contains(&(fee / 10 - tx.vsize() as i64)), "{fee} for {}", tx.vsize());
    mine(&node, 1);
    assert!(mempool(&node).is_empty());
}

#[test]
fn a_bad_payment_is_refused_and_costs_nothing() {
    let node = funded(1, &[]);
    let pay = |amount: Value, rate: Value| json!({"address": stranger(), "amount": amount, "fee_rate": rate});
    for (params, code, error) in [
        (json!(["nowhere", 1]), -5, "Invalid Bitcoin address: nowhere"),
        (json!([stranger(), 50]), -6, "Insufficient funds"),
        (json!([stranger(), 21_000_001]), -3, "Amount out of range"),
        (json!([stranger(), -1]), -3, "Amount out of range"),
        (json!([stranger(), "0.000000001"]), -3, "Invalid amount"),
        (json!([stranger(), "0.00000329"]), -6, "amount too small"),
        (json!([stranger(), "0.00000400", "", "", true]), -6, "too small to pay the fee"),
        (json!([stranger(), 1, "x".repeat(1001)]), -8, "at most 1000 bytes"),
        (pay(json!(1), json!(0.001)), -6, "lower than the minimum"),
        (pay(json!(1), json!(100_000)), -6, "Fee exceeds maximum"),
        (pay(json!(1), json!(2_100_000_000_000_u64)), -6, "Insufficient funds"),
    ] {
        node.assert_fails("sendtoaddress", params, code, error);
    }
    node.assert_fails("sendmany", json!(["", {}]), -6, "at least one recipient");
    assert_eq!((balance(&node), mempool(&node)), (50 * COIN, vec![]));
}

#[test]
fn payments_at_once_never_share_a_coin_and_stop_at_the_chain_limit() {
    let node = funded(1, &[]);
    let pay = || node.call("sendtoaddress", json!([stranger(), 1]));
    let txids: HashSet<_> = thread::scope(|scope| {
        let payers: Vec<_> = (0..5).map(|_| scope.spawn(|| [(); 5].map(|()| pay()))).collect();
        payers.into_iter().flat_map(|payer| payer.join().unwrap()).collect()
    });
    assert_eq!((txids.len(), &txids), (25, &mempool(&node).into_iter().collect()));
    node.assert_fails("sendtoaddress", json!([stranger(), 1]), -6, "Wait for a block");
    mine(&node, 1);
    pay();
}

#[test]
fn a_locked_coin_is_left_alone() {
    let node = funded(1, &[]);
    let coin = json!([{"txid": node.call("listunspent", json!([]))[0]["txid"], "vout": 0}]);
    node.call("lockunspent", json!([false, coin]));
    assert_eq!(node.call("listlockunspent", json!([])), coin);
    node.assert_fails("lockunspent", json!([false, coin]), -8, "already locked");
    node.assert_fails("sendtoaddress", json!([stranger(), 1]), -6, "Insufficient funds");
    node.call("lockunspent", json!([true]));
    node.call("sendtoaddress", json!([stranger(), 1]));
}
