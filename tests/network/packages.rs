//! `submitpackage` and `prioritisetransaction`, from the caller to another node's block.

use redact_harness::{json, text};
use redact_primitives::Encode;

use crate::support::anyone::{fund, spend};
use crate::support::*;

#[test]
fn a_parent_without_a_fee_reaches_the_miner_with_its_child() {
    let node = start(&[]);
    let miner = newcomer(&[node.p2p_address()], &[]);
    let parent = spend(fund(&node, 1)[0], 0, vec![]);
    let child = spend((&*parent, 0).into(), 1920, vec![]);
    miner.wait_for_tip_of(&node);
    let [first, second] = [&parent, &child].map(|tx| hex::encode(tx.to_bytes()));
    node.assert_fails("submitpackage", json!([[second, first]]), -25, "topology disallowed");
    node.assert_fails("submitpackage", json!([[]]), -8, "between 1 and 25");
    let capped = node.call("submitpackage", json!([[first, second], "0.00001"]));
    assert_eq!(capped["package_msg"], "transaction failed");
    assert_eq!(capped["tx-results"][child.wtxid().to_string()]["error"], "max feerate exceeded");

    let result = node.call("submitpackage", json!([[first, second]]));
    assert_eq!(result["package_msg"], "success");
    let fees = &result["tx-results"][parent.wtxid().to_string()]["fees"];
    assert_eq!(fees["effective-feerate"].to_string(), "0.00010000");
    assert_eq!(fees["effective-includes"], json!([parent.wtxid(), child.wtxid()]));

    miner.wait_for_transaction(&child.txid().to_string());
    let block = miner.call("getblock", json!([miner.generate(1)[0]]));
    assert_eq!(block["tx"].as_array().unwrap()[1..], [json!(parent.txid()), json!(child.txid())]);
}

#[test]
fn a_prioritised_transaction_needs_no_fee() {
    let node = start(&[]);
    let tx = spend(fund(&node, 1)[0], 0, vec![]);
    let (txid, raw) = (tx.txid().to_string(), hex::encode(tx.to_bytes()));
    node.assert_fails("sendrawtransaction", json!([raw]), -26, "min relay fee not met");
    node.assert_fails("prioritisetransaction", json!([txid, 1, 700]), -8, "must be 0");
    node.call("prioritisetransaction", json!({"txid": txid, "fee_delta": 700}));
    assert_eq!(text(&node.call("sendrawtransaction", json!([raw]))), txid);

    let fees = &node.call("getmempoolentry", json!([txid]))["fees"];
    assert_eq!(
        [&fees["base"], &fees["modified"]].map(|it| it.to_string()),
        ["0.00000000", "0.00000700"]
    );
    let listed = json!({&txid: {"fee_delta": 700, "in_mempool": true, "modified_fee": 700}});
    assert_eq!(node.call("getprioritisedtransactions", json!([])), listed);
    node.generate(1);
    assert_eq!(node.call("getprioritisedtransactions", json!([])), json!({}));
}
