//! `-loadblock` beside the network.

use std::fs::{self, File};
use std::io::Write;
use std::process::Command;
use std::thread;
use std::time::Duration;

use redact_harness::{json, wait_until};

use crate::support::*;

#[test]
fn a_slow_import_is_not_taken_for_a_sync_that_has_stopped() {
    let (source, dir) = (start(&[]), tempfile::tempdir().unwrap());
    let (chain, pipe) = (dir.path().join("chain"), dir.path().join("pipe"));
    source.generate(20);
    source.call("dumpchain", json!([chain]));
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    // While this is open the import waits for more, with its last blocks not yet connected.
    let mut feed = File::options().read(true).write(true).open(&pipe).unwrap();
    feed.write_all(&fs::read(&chain).unwrap()).unwrap();

    let node = start(&[&format!("-loadblock={}", pipe.display())]);
    let info = || node.call("getblockchaininfo", json!([]));
    wait_until("the headers", || info()["headers"] == 20);
    thread::sleep(Duration::from_millis(1500));
    assert!(node.height() < 20);
    assert_eq!(info()["warnings"], json!([]));

    drop(feed);
    wait_until("the import", || node.height() == 20);
    assert!(!node.log().contains("Sync has stopped"), "{}", node.log());
}
