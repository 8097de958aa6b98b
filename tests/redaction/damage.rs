//! A directory that cannot be used gets a clear message, and is none the worse for the attempt.

use std::fs;
use std::path::PathBuf;

use crate::support::*;

const CORRUPT: &str = "the chain database is corrupt";

/// A stopped node, and its state.
fn stopped() -> (TestNode, Payload, Value) {
    let (mut chain, payload) = (Chain::new(), Payload::sized("stored", 10_000));
    chain.publish(&[&payload]);
    chain.idle(20);
    let mut node = node_on(&chain);
    let state = node.state();
    node.stop();
    (node, payload, state)
}

fn files_named(node: &TestNode, part: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(node.datadir().join("regtest/chain")).unwrap().map(Result::unwrap);
    let named = entries.filter(|entry| entry.file_name().to_str().unwrap().contains(part));
    let files: Vec<_> = named.map(|entry| entry.path()).collect();
    assert!(!files.is_empty(), "no {part} file");
    files
}

#[track_caller]
fn assert_refuses(node: &mut TestNode, flags: &[&str], message: &str) {
    let said = node.try_restart_with(flags).expect_err(message).to_string();
    assert!(said.contains(message), "{said}");
}

#[test]
fn a_second_node_on_the_directory() {
    let (mut node, _, state) = stopped();
    node.restart_with(&RULES);
    let second = redact_harness::run(&mut node.command("redactd"), b"");
    second.assert_fails(1, "another redactd is probably already running there");
    assert_eq!(node.state(), state);
    assert_eq!(node.cli(&["getbestblockhash"]).ok(), state["tip"]);
}

#[test]
fn other_policy_flags() {
    let (mut node, _, state) = stopped();
    for flag in ["-redactdepth=3", "-redactwindow=5", "-redactthreshold=1000"] {
        let message = "was made with -redactdepth=2 -redactwindow=4 -redactthreshold=3";
        assert_refuses(&mut node, &[flag], message);
    }
    node.restart_with(&["-redactthreshold=3"]);
    assert_eq!(node.state(), state);
}

#[test]
fn a_newer_format() {
    let (mut node, _, state) = stopped();
    let file = files_named(&node, "FORMAT").remove(0);
    let before = files_named(&node, "");
    fs::write(&file, "3\n").unwrap();
    assert_refuses(&mut node, &[], "format version 3, but this release reads up to version 2");
    assert_eq!(files_named(&node, ""), before);
    fs::write(&file, "2\n").unwrap();
    node.restart_with(&[]);
    assert_eq!(node.state(), state);
}

#[test]
fn a_file_that_is_missing_empty_or_overwritten() {
    let (mut node, _, state) = stopped();
    let files = ["CURRENT", "MANIFEST", ".sst"].map(|part| files_named(&node, part)).concat();
    for file in files {
        let good = fs::read(&file).unwrap();
        for bad in [None, Some(Vec::new()), Some(vec![0x55; good.len()])] {
            println!("{file:?} with {:?} bytes", bad.as_ref().map(Vec::len));
            bad.map_or_else(|| fs::remove_file(&file), |bad| fs::write(&file, bad)).unwrap();
            assert_refuses(&mut node, &[], CORRUPT);
            fs::write(&file, &good).unwrap();
        }
    }
    node.restart_with(&[]);
    assert_eq!(node.state(), state);
}

/// A compaction that a stop cut short can have left a second file with the payload.
fn flip_a_bit(node: &TestNode, payload: &Payload) {
    for file in node.files_containing(payload.mark()).iter().map(|it| node.datadir().join(it)) {
        let mut bytes = fs::read(&file).unwrap();
        let at = memchr::memmem::find(&bytes, payload.mark()).unwrap();
        bytes[at] ^= 1;
        fs::write(file, bytes).unwrap();
    }
}

#[test]
fn a_changed_bit_in_an_old_block() {
    let (mut node, payload, _) = stopped();
    flip_a_bit(&node, &payload);
    node.restart_with(&[]);
    let hash = node.call("getblockhash", json!([102]));
    node.assert_fails("getblock", json!([hash]), -20, CORRUPT);
    assert_eq!(node.call("verifychain", json!({"verbose": true}))["reason"], "corrupt-database");
}

#[test]
fn a_changed_bit_in_the_log_is_not_taken_for_a_crash() {
    let (mut chain, payload) = (Chain::new(), Payload::new("logged"));
    chain.publish(&[&payload]);
    chain.idle(5);
    let mut node = node_on(&chain);
    node.kill();
    flip_a_bit(&node, &payload);
    assert_refuses(&mut node, &[], CORRUPT);
}
