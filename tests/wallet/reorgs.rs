//! The wallet follows the chain and the mempool, wherever they go while it is not looking.

use std::collections::BTreeSet;

use bitcoin::secp256k1::rand::rngs::StdRng;
use bitcoin::secp256k1::rand::{Rng, SeedableRng};

use super::*;

fn confirmations(node: &TestNode, txid: &Value) -> Value {
    node.call("gettransaction", json!([txid]))["confirmations"].take()
}

#[test]
fn a_payment_is_unconfirmed_then_beaten_then_confirmed_again() {
    let node = funded(1, &[]);
    let coins = node.call("listunspent", json!([]));
    let rival = node.call("createrawtransaction", json!([coins, {stranger(): 49.99}]));
    let rival = node.call("signrawtransactionwithwallet", json!([rival]))["hex"].take();
    let rival_txid = json!(decode(&rival).compute_txid().to_string());
    let txid = node.call("sendtoaddress", json!([stranger(), 1]));
    let block = mine(&node, 1).remove(0);
    let paid = balance(&node);
    assert_eq!(confirmations(&node, &txid), 1);

    node.call("invalidateblock", json!([block]));
    assert_eq!((confirmations(&node, &txid), balance(&node)), (json!(0), paid));

    node.call("sendrawtransaction", json!([rival]));
    let info = node.call("gettransaction", json!([txid]));
    assert_eq!((&info["mempoolconflicts"], balance(&node)), (&json!([rival_txid]), 0));
    let branch = mine(&node, 2);
    assert_eq!((confirmations(&node, &txid), balance(&node)), (json!(-2), 0));

    node.call("reconsiderblock", json!([block]));
    node.call("invalidateblock", json!([branch[0]]));
    assert_eq!((confirmations(&node, &txid), balance(&node)), (json!(1), paid));
    assert_eq!(confirmations(&node, &rival_txid), -1);
}

#[test]
fn a_reorg_from_before_the_wallet_was_made_is_followed_after_a_restart() {
    let mut node = TestNode::start(&[]);
    let first = mine(&node, 3).remove(0);
    let address = new_address(&node, "bech32");
    node.call("generatetoaddress", json!([1, address]));
    assert_eq!(column(&node.call("listtransactions", json!([])), "blockheight"), json!([4]));
    node.call("invalidateblock", json!([first]));
    node.call("generatetoaddress", json!([1, address]));
    mine(&node, 100);
    node.restart();
    let history = node.call("listtransactions", json!([]));
    assert_eq!(column(&history, "category"), json!(["orphan", "generate"]));
    assert_eq!(balance(&node), 50 * COIN);
}

/// The default wallet's mature coins, recounted from the UTXO set by its descriptors. The mempool
/// must be empty.
fn recount(node: &TestNode) -> BTreeSet<String> {
    let chains = list(node.call("listdescriptors", json!([]))["descriptors"].take());
    let scan = |chain: &Value| json!({"desc": chain["desc"], "range": chain["next"]});
    let mut found =
        node.call("scantxoutset", json!(["start", Vec::from_iter(chains.iter().map(scan))]));
    let height = node.height();
    let is_mature = |coin: &&Value| {
        coin["coinbase"] == false || coin["height"].as_u64().unwrap() + 100 <= height
    };
    list(found["unspents"].take()).iter().filter(is_mature).map(name).collect()
}

fn name(coin: &Value) -> String {
    format!("{}:{} {}", coin["txid"], coin["vout"], coin["amount"])
}

#[test]
fn after_random_payments_forks_and_crashes_its_coins_are_those_of_the_utxo_set() {
    let mut random = StdRng::seed_from_u64(1);
    let mut node = funded(4, &[]);
    let floor = node.height();
    let mut undone = Vec::new();
    for round in 0..12 {
        for _ in 0..8 {
            let own = new_address(&node, ADDRESS_TYPES[random.gen_range(0..4)]);
            match random.gen_range(0..16) {
                0..=3 => drop(node.call("sendtoaddress", json!([own, random.gen_range(1..60)]))),
                4..=5 => drop(node.call("sendtoaddress", json!([stranger(), 0.5]))),
                6..=7 => drop(node.send_data(b"data")),
                8..=10 => drop(node.call("generatetoaddress", json!([1, own]))),
                11..=13 if node.height() > floor => {
                    let height = random.gen_range(floor.max(node.height() - 4)..node.height()) + 1;
                    undone.push(node.call("getblockhash", json!([height])));
                    node.call("invalidateblock", json!([undone.last()]));
                    // A fresh address, or this block could be the one just invalidated.
                    node.call("generateblock", json!([own, []]));
                }
                14 if !undone.is_empty() => {
                    drop(node.call("reconsiderblock", json!([undone.pop()])))
                }
                15 => {
                    node.kill();
                    node.restart();
                }
                _ => {}
            }
        }
        node.generate(1);
        assert!(mempool(&node).is_empty());
        let coins = list(node.call("listunspent", json!([0])));
        assert_eq!(BTreeSet::from_iter(coins.iter().map(name)), recount(&node), "round {round}");
        assert_eq!(balance(&node), coins.iter().map(|coin| sat(&coin["amount"])).sum::<i64>());
    }
}
