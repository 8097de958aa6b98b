//! How `redactd` starts and stops.

use std::fs;
use std::process::Command;

use redact_harness::{TestNode, Value, json, run, wait_until};

#[test]
fn a_signal_stops_the_node_cleanly() {
    let mut node = TestNode::stopped();
    for (signal, height) in [("TERM", 1), ("INT", 2)] {
        node.restart();
        node.generate(1);
        run(Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", node.pid())), b"").ok();
        let (status, stderr) = node.wait_for_exit();
        assert!(status.success(), "{status}: {stderr}");
        assert!(node.log().ends_with("stopped\n") && !node.cookie_path().exists());
        node.restart();
        assert_eq!(node.height(), height);
    }
}

#[test]
fn a_second_node_is_refused_and_harms_nothing() {
    let node = TestNode::start(&[]);
    run(&mut node.command("redactd"), b"").assert_fails(1, "already running");
    run(node.command("redactd").arg("-daemon"), b"").assert_fails(1, "already running");

    let elsewhere = TestNode::stopped();
    let taken = format!("-rpcport={}", node.rpc_address().port());
    run(elsewhere.command("redactd").arg(taken), b"").assert_fails(1, "give -rpcport");
    assert_eq!(node.cli(&["getblockcount"]).ok(), "0");
}

#[test]
fn daemon_returns_once_the_node_answers() {
    let node = TestNode::stopped();
    let said = run(node.command("redactd").arg("-daemon"), b"").ok();
    let file = node.datadir().join("regtest/addresses.json");
    let addresses: Value = fs::read_to_string(&file).unwrap().parse().unwrap();
    assert_eq!(node.cli(&["stop"]).ok(), "Redactchain stopping");
    assert!(said.contains(&format!("process {},", addresses["pid"])), "{said}");
    wait_until("the node to stop", || node.log().ends_with("stopped\n"));
    assert!(!file.exists());
}

#[test]
fn the_voting_rule_is_fixed_when_the_directory_is_made() {
    let mut node = TestNode::start(&["-redactwindow=8", "-redactdepth=2", "-redactthreshold=7"]);
    let policy = node.call("getredactionpolicy", json!([]));
    for flag in ["-redactwindow=9", "-redactwindow=0", "-redactdepth=6", "-redactthreshold=5"] {
        let error = node.try_restart_with(&[flag]).unwrap_err().to_string();
        assert!(error.contains("-redactdepth=2 -redactwindow=8 -redactthreshold=7"), "{error}");
    }
    for flags in [&[][..], &["-redactthreshold=7"]] {
        node.restart_with(flags);
        assert_eq!(node.call("getredactionpolicy", json!([])), policy);
    }
}
