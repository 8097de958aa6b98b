//! A full disk stops the node cleanly, and it recovers. A limit on the size of the node's files,
//! set with util-linux's `prlimit`, stands in for the disk.

use std::process::Command;

use redact_harness::run;

use crate::support::*;

const FULL: &str = "the disk is full";

fn limit_files(node: &mut TestNode, bytes: usize) {
    let flags = [format!("--pid={}", node.pid()), format!("--fsize={bytes}")];
    run(Command::new("prlimit").args(flags), b"").ok();
}

#[track_caller]
fn assert_stops(node: &mut TestNode) {
    let (status, said) = node.wait_for_exit();
    assert!(status.code() == Some(1) && said.contains(FULL), "{status}: {said}");
}

#[track_caller]
fn assert_cannot_run(node: &TestNode, bytes: usize) {
    let redactd = node.command("redactd");
    let mut limited = Command::new("prlimit");
    limited.arg(format!("--fsize={bytes}")).arg(redactd.get_program()).args(redactd.get_args());
    run(&mut limited, b"").assert_fails(1, FULL);
}

#[test]
fn while_a_block_is_written() {
    let mut chain = Chain::new();
    let mut node = node_on(&chain);
    let acknowledged = node.state();
    limit_files(&mut node, 300_000);
    chain.publish(&[&Payload::sized("too much", 900_000)]);
    node.assert_fails("submitblock", json!([to_hex(chain.tip())]), -20, FULL);
    assert_stops(&mut node);
    assert_cannot_run(&node, 1000);

    node.restart_with(&RULES);
    assert_eq!(node.state(), acknowledged);
    node.follow(&chain);
    node.assert_reproducible(&chain);
}

#[test]
fn while_a_table_is_rewritten_for_an_erasure() {
    let (mut chain, payload) = (Chain::new(), Payload::new("waits for room"));
    let proposal = Proposal::new(&chain.publish(&[&payload]), &[FIRST]);
    chain.publish(&[&Payload::sized("neighbour", 900_000)]);
    chain.approve(&[&proposal]);
    let mut node = node_on(&chain.fork(chain.height() - 1));
    node.restart_with(&RULES);
    limit_files(&mut node, 300_000);
    // The node may stop before it has answered.
    let _ = node.client().call("submitblock", json!([to_hex(chain.tip())]));
    assert_stops(&mut node);
    assert_cannot_run(&node, 300_000);
    payload.assert_stored(&node);

    node.restart_with(&RULES);
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
    node.assert_reproducible(&chain);
}
