//! The mempool is no way back to the disk for redacted data.

use std::path::Path;

use redact_harness::wait_until;

use super::*;

const PAYLOAD: &[u8] = b"waiting for a block, and then for a vote";
const SHORT_VOTE: [&str; 2] = ["-redactwindow=4", "-redactdepth=2"];

/// Mines `target`, redacts it, and gives its block as mined.
fn mine_and_redact(node: &TestNode, target: &Transaction, coin: &Transaction) -> Block {
    send(node, target);
    let holder = block(node, &mine(node, 1)[0]);
    assert!(!node.files_containing(PAYLOAD).is_empty());
    let id = propose(node, target, coin);
    mine(node, 9);
    node.wait_until_erased(&id);
    holder
}

/// Starts `node` on the chain of `source`.
fn catch_up(node: &mut TestNode, source: &TestNode) {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("chain");
    source.call("dumpchain", json!([file]));
    node.restart_with(&[SHORT_VOTE[0], SHORT_VOTE[1], &format!("-loadblock={}", file.display())]);
    wait_until("the import", || node.height() == source.height());
}

#[track_caller]
fn assert_only_saved_in_the_mempool(node: &mut TestNode) {
    node.stop();
    assert_eq!(node.files_containing(PAYLOAD), [Path::new("regtest/mempool.dat")]);
}

#[test]
fn an_unconfirmed_transaction_is_on_disk_only_while_the_node_is_down() {
    let (mut node, [coin, ..]) = funded(&[]);
    let tx = spend(&coin, 1000, &[carrying(PAYLOAD)]);
    send(&node, &tx);
    assert_only_saved_in_the_mempool(&mut node);

    node.restart();
    assert_eq!(node.call("getrawmempool", json!([])), json!([txid(&tx)]));
    node.kill();
    assert!(node.files_containing(PAYLOAD).is_empty());
}

#[test]
fn a_saved_transaction_goes_when_the_node_learns_of_its_redaction() {
    let (miner, [first, second, third]) = funded(&SHORT_VOTE);
    let (target, bystander) = (spend(&first, 1000, &[carrying(PAYLOAD)]), spend(&third, 1000, &[]));
    let mut sleeper = TestNode::stopped();
    catch_up(&mut sleeper, &miner);
    send(&sleeper, &target);
    send(&sleeper, &bystander);
    assert_only_saved_in_the_mempool(&mut sleeper);

    mine_and_redact(&miner, &target, &second);
    catch_up(&mut sleeper, &miner);
    assert_eq!(sleeper.call("getrawmempool", json!([])), json!([txid(&bystander)]));
    sleeper.stop();
    assert!(sleeper.files_containing(PAYLOAD).is_empty());
}

#[test]
fn an_original_that_is_sent_again_never_reaches_the_disk() {
    let (witness, [first, second, _]) = funded(&[SHORT_VOTE[0], SHORT_VOTE[1], "-debug=1"]);
    let target = spend(&first, 1000, &[carrying(PAYLOAD)]);
    let (hex, payee) = (serialize_hex(&target), address().to_string());
    let holder = mine_and_redact(&witness, &target, &second);
    let mut latecomer = TestNode::stopped();
    catch_up(&mut latecomer, &witness);

    for mut node in [witness, latecomer] {
        node.assert_fails("sendrawtransaction", json!([hex]), -27, "already in utxo set");
        node.assert_fails("generateblock", json!([payee, [hex]]), -25, "TestBlockValidity failed");
        assert_eq!(node.call("submitblock", json!([serialize_hex(&holder)])), "duplicate");

        // Without its block, the original is a valid payment again.
        node.call("invalidateblock", json!([holder.block_hash().to_string()]));
        node.assert_fails("sendrawtransaction", json!([hex]), -26, "txn-redacted");
        node.assert_fails("generateblock", json!([payee, [hex]]), -25, "txn-redacted");
        let tested = node.call("testmempoolaccept", json!([[hex]]));
        assert_eq!(tested[0]["reject-reason"], "txn-redacted");
        mine(&node, 1);
        node.stop();
        assert!(node.files_containing(PAYLOAD).is_empty());
    }
}
