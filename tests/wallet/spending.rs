//! `send`, `sendall`, fee bumps, and what a transaction would do.

use super::signers::{Named, address_of, checksummed, xpub};
use super::*;

#[test]
fn send_broadcasts_unless_it_is_asked_not_to() {
    let node = funded(2, &[]);
    let outputs = json!({stranger(): 1});
    let kept = node
        .call("send", json!({"outputs": outputs, "add_to_wallet": false, "lock_unspents": true}));
    assert_eq!(decode(&kept["hex"]).compute_txid().to_string(), kept["txid"]);
    assert!(kept["complete"] == true && kept["psbt"].is_string() && mempool(&node).is_empty());
    let locked = node.call("listlockunspent", json!([]));

    let result = node
        .call("send", json!([outputs, null, "unset", 7, {"change_position": 0, "locktime": 5}]));
    let (tx, fee) = sent(&node, &result["txid"]);
    assert_eq!((tx.output[1].value.to_sat(), tx.lock_time.to_consensus_u32()), (COIN as u64, 5));
    assert!((0..=1).contains(&(fee / 7 - tx.vsize() as i64)) && result.get("psbt").is_none());

    for (params, code, error) in [
        (json!([outputs, null, null, 1, {"fee_rate": 1}]), -8, "but not both"),
        (json!({"outputs": {stranger(): 60}, "inputs": locked}), -4, "Insufficient funds"),
        (json!({"outputs": outputs, "max_tx_weight": 400}), -4, "Transaction too large"),
        (json!({"outputs": outputs, "max_tx_weight": 1}), -4, "must be between"),
        (json!({"outputs": outputs, "minconf": 2, "maxconf": 1}), -8, "lower than minconf"),
        (json!([[]]), -8, "at least one output"),
    ] {
        node.assert_fails("send", params, code, error);
    }
}

#[test]
fn solving_data_weighs_an_input_of_someone_elses() {
    let node = funded(1, &[]);
    let descriptor = format!("sh(wpkh({}))", xpub(1));
    let outputs = json!({address_of(&node, &descriptor): 1});
    let txid = node.call("send", json!({"outputs": outputs, "change_position": 1}))["txid"].take();
    let inputs = json!([{"txid": txid, "vout": 0}]);
    let hex = node.call("createrawtransaction", json!([inputs, {stranger(): 2}]));
    node.assert_fails("fundrawtransaction", json!([hex]), -4, "Not solvable");
    let fee = |data: Value| {
        sat(&node.call("fundrawtransaction", json!([hex, {"solving_data": data}]))["fee"])
    };
    let by_key = fee(json!({"pubkeys": [xpub(1).public_key.to_string()]}));
    assert_eq!(
        (by_key, fee(json!({"descriptors": [checksummed(&node, &descriptor)]}))),
        (244, 244)
    );

    let inputs = json!([{"txid": txid, "vout": 0, "weight": 400}]);
    let partial = node
        .call("send", json!({"outputs": {stranger(): 2}, "inputs": inputs, "add_inputs": true}));
    let analysis = node.call("analyzepsbt", json!([partial["psbt"]]));
    assert_eq!(partial["complete"], false);
    assert_eq!(column(&analysis["inputs"], "is_final"), json!([false, true]));
}

#[test]
fn sendall_shares_what_the_fixed_amounts_leave() {
    let node = funded(2, &[]);
    let [a, b, c] = [1, 2, 3].map(|seed| address_of(&node, &format!("wpkh({})", xpub(seed))));
    let coins = node.call("listunspent", json!([]));
    for (params, code, error) in [
        (json!([[{&a: 1}]]), -8, "without a specified amount"),
        (json!([[{&a: 101}, b]]), -6, "more value to outputs"),
        (json!([[{&a: 100}, b]]), -6, "Insufficient funds for fees"),
        (json!([[{&a: "99.99999700"}, b]]), -6, "results in dust"),
        (json!([[{&a: "0.00000001"}, b]]), -8, "below dust threshold"),
        (json!({"recipients": [a], "inputs": coins, "send_max": true}), -8, "Cannot combine"),
        (
            json!({"recipients": [a], "inputs": [{"txid": "11".repeat(32), "vout": 0}]}),
            -8,
            "not part of",
        ),
        (json!({"recipients": [a], "minconf": 500}), -6, "too low to pay"),
    ] {
        node.assert_fails("sendall", params, code, error);
    }
    let (tx, fee) = sent(&node, &node.call("sendall", json!([[a, {&b: 10}, c]]))["txid"]);
    let values = Vec::from_iter(tx.output.iter().map(|output| output.value.to_sat() as i64));
    let share = (90 * COIN - fee) / 2;
    assert_eq!((values, balance(&node)), (vec![90 * COIN - fee - share, 10 * COIN, share], 0));
    node.assert_fails("sendall", json!({"recipients": [a], "inputs": coins}), -8, "already spent");
}

#[test]
fn a_sweep_that_is_too_large_says_so_though_a_coin_is_unconfirmed() {
    // Without the rules of standardness, a transaction may be as large as this limit.
    let node = funded(1, &["-acceptnonstdtxn", "-limitancestorsize=1"]);
    let amounts: Value = (0..16).map(|_| (new_address(&node, "bech32"), 3)).collect();
    node.call("sendmany", json!(["", amounts]));
    mine(&node, 1);
    node.call("sendtoaddress", json!([stranger(), 1]));
    let all = node.call("getbalance", json!([]));
    node.assert_fails("sendtoaddress", json!([stranger(), all, "", "", true]), -6, "too large");
    node.assert_fails("sendall", json!([[stranger()]]), -4, "too large");
}

#[test]
fn a_bump_replaces_a_payment_once_and_outlasts_a_kill() {
    let mut node = funded(2, &[]);
    let txid = node.call("sendtoaddress", json!([stranger(), 1, "rent"]));
    node.assert_fails("abandontransaction", json!([txid]), -5, "not eligible");
    node.assert_fails("bumpfee", json!([txid, {"fee_rate": 1}]), -8, "Insufficient total fee");
    node.assert_fails("bumpfee", json!([txid, {"fee_rate": 100_000}]), -4, "Fee exceeds maximum");
    node.assert_fails("bumpfee", json!(["11".repeat(32)]), -5, "non-wallet");
    let old = sent(&node, &txid).0;
    let bump = node.call("bumpfee", json!([txid]));
    let (new, fee) = sent(&node, &bump["txid"]);
    assert_eq!((sat(&bump["origfee"]), sat(&bump["fee"])), (153, fee));
    assert!((6 * 153..7 * 153).contains(&fee), "{fee}");
    let scripts =
        |tx: &Transaction| Vec::from_iter(tx.output.iter().map(|it| it.script_pubkey.clone()));
    assert_eq!(scripts(&new), scripts(&old));

    crash(&mut node);
    assert_eq!(mempool(&node), std::slice::from_ref(&bump["txid"]));
    let info = node.call("gettransaction", json!([bump["txid"]]));
    assert_eq!((&info["replaces_txid"], &info["comment"]), (&txid, &json!("rent")));
    assert_eq!(node.call("gettransaction", json!([txid]))["replaced_by_txid"], bump["txid"]);
    node.assert_fails("bumpfee", json!([txid]), -4, "already bumped");
    assert_eq!(node.call("abandontransaction", json!([txid])), Value::Null);

    // Paying more than the first coin holds takes the second too.
    let larger = node.call("bumpfee", json!([bump["txid"], {"outputs": {stranger(): 60}}]));
    assert_eq!(sent(&node, &larger["txid"]).0.input.len(), 2);
    let child = node.call("sendall", json!([[stranger()]]))["txid"].take();
    node.assert_fails("bumpfee", json!([larger["txid"]]), -8, "descendants in the wallet");
    node.assert_fails("bumpfee", json!([child]), -4, "Insufficient funds");
    let smaller = node.call("bumpfee", json!([child, {"original_change_index": 0}]));
    mine(&node, 1);
    node.assert_fails("bumpfee", json!([smaller["txid"]]), -4, "has been mined");
    node.assert_fails("abandontransaction", json!([txid]), -5, "not eligible");
}

#[test]
fn a_watch_only_wallet_bumps_through_a_psbt_and_a_reveal_is_not_bumped() {
    let node = funded(2, &[]);
    let mut own = list(node.call("listdescriptors", json!([]))["descriptors"].take());
    own.retain(|it| text(&it["desc"]).starts_with("wpkh"));
    let watcher = Named::watch_only(&node, "watcher");
    watcher.call("importdescriptors", json!([own]));
    let txid = node.call("sendtoaddress", json!([stranger(), 1]));
    watcher.assert_fails("bumpfee", json!([txid]), -4, "Use psbtbumpfee");
    let bump = watcher.call("psbtbumpfee", json!([txid, {"fee_rate": 20}]));
    let signed = node.call("walletprocesspsbt", json!([bump["psbt"]]));
    let replacement = node.call("sendrawtransaction", json!([signed["hex"]]));
    assert_eq!(
        (sent(&node, &replacement).1, mempool(&node)),
        (sat(&bump["fee"]), vec![replacement])
    );

    let reveal = node.call("inscribe", json!(["c0ffee"]))["txid"].take();
    node.assert_fails("bumpfee", json!([reveal]), -4, "data in a witness");
}

#[test]
fn a_simulation_adds_up_what_transactions_would_do() {
    let node = funded(1, &[]);
    let coins = node.call("listunspent", json!([]));
    let parent =
        node.call("createrawtransaction", json!([coins, {new_address(&node, "bech32"): 30}]));
    let made = json!([{"txid": decode(&parent).compute_txid().to_string(), "vout": 0}]);
    let child = node.call("createrawtransaction", json!([made, {stranger(): 29}]));
    let change =
        |txs: Value| sat(&node.call("simulaterawtransaction", json!([txs]))["balance_change"]);
    assert_eq!((change(json!([parent])), change(json!([parent, child]))), (-20 * COIN, -50 * COIN));
    node.assert_fails("simulaterawtransaction", json!([[child]]), -8, "missing or have been spent");
    node.assert_fails("simulaterawtransaction", json!([[parent, parent]]), -8, "more than once");
}
