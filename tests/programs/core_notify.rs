//! `-blocknotify`, `-walletnotify` and `-startupnotify`.
#![cfg(unix)]

use std::fs;
use std::path::Path;

use redact_harness::{TestNode, json, text, wait_until};

/// Starts a node whose command for `flag` appends `words` to a file, as one line.
fn start(flag: &str, words: &str, file: &Path) -> TestNode {
    TestNode::start(&[&format!("-{flag}=echo {words} >> '{}'", file.display())])
}

/// Waits for these lines and no others, in any order, since commands run side by side.
#[track_caller]
fn assert_lines(file: &Path, wanted: &[String]) {
    let lines = || fs::read_to_string(file).unwrap_or_default();
    wait_until("the commands to run", || lines().lines().count() >= wanted.len());
    let (mut found, mut wanted) =
        (Vec::from_iter(lines().lines().map(String::from)), wanted.to_vec());
    found.sort();
    wanted.sort();
    assert_eq!(found, wanted);
}

#[test]
fn blocknotify_runs_for_each_tip_after_the_initial_download() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let node = start("blocknotify", "%s", file.path());
    let old = TestNode::start(&["-mocktime=1700000000"]);
    let hash = &old.generate(1)[0];
    node.call("submitblock", json!([old.call("getblock", json!([hash, 0]))]));
    assert_eq!(node.call("getblockchaininfo", json!([]))["initialblockdownload"], true);
    assert_lines(file.path(), &node.generate(3));
}

#[test]
fn walletnotify_follows_a_payment_and_keeps_the_wallets_name_as_text() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let node = start("walletnotify", "%s %b %h %w", file.path());
    let name = "it's $(echo no) `echo` %s;";
    node.call("createwallet", json!([name]));
    let wallet = node.client().wallet(name);
    let address = wallet.call("getnewaddress", json!([])).unwrap();
    let mine = |count: u32| node.call("generatetodescriptor", json!([count, "raw(51)"]));

    let block = text(&node.call("generatetoaddress", json!([1, address]))[0]);
    let coinbase = text(&node.call("getblock", json!([block]))["tx"][0]);
    let mut lines = vec![format!("{coinbase} {block} 1 {name}")];
    assert_lines(file.path(), &lines);

    mine(100);
    let txid = text(&wallet.call("sendtoaddress", json!([address, 1])).unwrap());
    lines.push(format!("{txid} unconfirmed -1 {name}"));
    assert_lines(file.path(), &lines);
    lines.push(format!("{txid} {} 102 {name}", text(&mine(1)[0])));
    assert_lines(file.path(), &lines);
}

#[test]
fn startupnotify_runs_once() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let _node = start("startupnotify", "up", file.path());
    assert_lines(file.path(), &["up".into()]);
}
