//! What the wallet has acknowledged survives `kill -9`.

use std::collections::HashSet;
use std::sync::mpsc;
use std::thread;

use super::*;

#[test]
fn every_address_given_out_is_kept_and_none_is_given_twice() {
    let mut node = TestNode::start(&[]);
    let mut given = HashSet::new();
    // The last round goes past the keys that a wallet watches unasked.
    for kill_after in [1, 2, 7, 120] {
        let (client, (sender, addresses)) = (node.client(), mpsc::channel());
        let asker = thread::spawn(move || {
            while let Ok(address) = client.call("getnewaddress", json!(["kept"])) {
                sender.send(address).unwrap();
            }
        });
        let mut fresh: Vec<_> = addresses.iter().take(kill_after).collect();
        assert_eq!(fresh.len(), kill_after);
        node.kill();
        asker.join().unwrap();
        fresh.extend(addresses);
        assert!(fresh.into_iter().all(|address| given.insert(address)));

        node.restart();
        for address in &given {
            assert_eq!(node.call("getaddressinfo", json!([address]))["labels"], json!(["kept"]));
        }
    }
}

#[test]
fn unconfirmed_payments_are_sent_again() {
    let mut node = funded(1, &[]);
    let pay = |comment| node.call("sendtoaddress", json!([stranger(), 1, comment]));
    let txids = [pay("parent"), pay("child")];
    let before = balance(&node);
    crash(&mut node);

    mine(&node, 1);
    let info = node.call("gettransaction", json!([txids[1]]));
    assert_eq!((&info["confirmations"], &info["comment"]), (&json!(1), &json!("child")));
    assert_eq!(balance(&node), before);
    let outbox = node.datadir().join("regtest/wallets/outbox.dat");
    assert!(outbox.exists());
    mine(&node, 99);
    assert_eq!((balance(&node), outbox.exists()), (before, false));
}

/// Mines `count` blocks, undoes them and crashes. Returns the balance at their tip. Asking for it
/// makes the wallet see them.
fn mine_undo_and_crash(node: &mut TestNode, count: u32) -> i64 {
    let first = mine(node, count).remove(0);
    let at_tip = balance(node);
    node.call("invalidateblock", json!([first]));
    crash(node);
    at_tip
}

#[test]
fn a_mined_payment_is_sent_again_after_a_reorg_and_a_kill() {
    let mut node = funded(1, &[]);
    let txid = node.call("sendtoaddress", json!([stranger(), 1]));
    let paid = mine_undo_and_crash(&mut node, 3);
    assert_eq!((mempool(&node), balance(&node)), (vec![txid], paid));
}

#[test]
fn an_edittx_is_sent_again_with_its_parent_and_child() {
    let mut node = funded(1, &[]);
    let target = node.send_data(b"data");
    mine(&node, 1);
    node.call("sendtoaddress", json!([stranger(), 1]));
    node.call("proposeredaction", json!([target]));
    node.call("sendtoaddress", json!([stranger(), 1]));
    let waiting = |node: &TestNode| HashSet::<Value>::from_iter(mempool(node));
    let sent = waiting(&node);
    assert_eq!(sent.len(), 3);
    crash(&mut node);
    assert_eq!(waiting(&node), sent);

    mine_undo_and_crash(&mut node, 1);
    assert_eq!(waiting(&node), sent);
}

#[test]
fn a_payment_and_an_edittx_are_sent_again_until_they_have_been_100_deep() {
    // By default a vote takes far more than 100 blocks.
    let mut node = funded(2, &[]);
    let target = node.send_data(b"data");
    mine(&node, 1);
    node.call("sendtoaddress", json!([stranger(), 1]));
    node.call("proposeredaction", json!([target]));
    let has_no_parent = |txid| node.call("getmempoolancestors", json!([txid])) == json!([]);
    assert!(mempool(&node).into_iter().all(has_no_parent));
    for (depth, sent_again) in [(99, 2), (100, 0)] {
        mine_undo_and_crash(&mut node, depth);
        assert_eq!(mempool(&node).len(), sent_again, "{depth} deep");
    }
}

#[test]
fn a_payment_once_shown_as_abandoned_never_returns() {
    let mut node = funded(1, &[]);
    let txid = node.call("sendtoaddress", json!([stranger(), 1]));
    node.kill();
    node.restart_with(&["-minrelaytxfee=0.001"]);
    assert_eq!(node.call("gettransaction", json!([txid]))["details"][0]["abandoned"], true);
    node.kill();
    node.restart_with(&[]);
    assert_eq!((mempool(&node), balance(&node)), (vec![], 50 * COIN));
}

#[test]
fn unconfirmed_data_is_not_kept_and_its_coins_are_free_again() {
    const DATA: &[u8] = b"never written to the wallet";
    let mut node = funded(1, &["-persistmempool=0"]);
    let txid = node.send_data(DATA);
    assert!(node.files_containing(DATA).is_empty());
    crash(&mut node);
    assert_eq!(node.call("gettransaction", json!([txid]))["details"][0]["abandoned"], true);
    assert_eq!(balance(&node), 50 * COIN);
    node.send_data(DATA);
}
