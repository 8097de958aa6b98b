//! The command that runs a network on one machine.

#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use redact_harness::{Ran, program, run, wait_until};
use tempfile::TempDir;

/// Stops its nodes when dropped, also if the test fails.
struct Localnet(TempDir);

impl Localnet {
    fn run(&self, args: &[&str]) -> Ran {
        let mut command =
            Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/localnet"));
        command.env("REDACT_BIN", program("redactd").parent().unwrap());
        run(command.env("LOCALNET_DIR", self.0.path().join("a net")).args(args), b"")
    }
}

impl Drop for Localnet {
    fn drop(&mut self) {
        self.run(&["stop"]);
    }
}

#[test]
fn it_starts_connected_nodes_and_stops_them_cleanly() {
    let net = Localnet(TempDir::new().unwrap());
    net.run(&["start", "0"]).assert_fails(1, "must be 1 to 100");
    assert_eq!(net.run(&["start", "3", "-redactwindow=5"]).ok().matches("http://").count(), 3);
    net.run(&["start"]).assert_fails(1, "A network is running");
    net.run(&["cli", "1", "-generate", "2"]).ok();
    wait_until("two blocks", || net.run(&["cli", "3", "getblockcount"]).ok() == "2");

    assert!(net.run(&["stop"]).ok().starts_with("Stopped 3 nodes"));
    for node in 1..=3 {
        let log = std::fs::read_to_string(
            net.0.path().join(format!("a net/node{node}/regtest/debug.log")),
        );
        assert!(log.unwrap().trim_end().ends_with("stopped"));
    }
    net.run(&["status"]).assert_fails(1, "No node is running");
}
