//! `-approvelist`, `-proposalnotify` and `-redactnotify`.
#![cfg(unix)]

use std::fs;
use std::path::Path;

use bitcoin::hashes::{Hash, sha256};
use redact_harness::{TestNode, Value, json, text, wait_until};
use tempfile::TempDir;

/// Two votes of three pass. The decision comes 5 blocks after the editTx.
const POLICY: [&str; 2] = ["-redactwindow=3", "-redactdepth=1"];

fn start(flags: &[&str]) -> TestNode {
    let node = TestNode::start(&[&POLICY, flags].concat());
    node.generate(110);
    node
}

fn propose(node: &TestNode, txids: &[&String]) -> String {
    text(&node.call("proposeredaction", json!([txids]))["id"])
}

fn listing(files: &[&str]) -> String {
    files
        .iter()
        .map(|file| format!("{}  {file}.png\r\n", sha256::Hash::hash(file.as_bytes())))
        .collect()
}

fn lines(path: &Path) -> Vec<String> {
    let mut lines =
        Vec::from_iter(fs::read_to_string(path).unwrap_or_default().lines().map(str::to_owned));
    lines.sort();
    lines
}

fn sorted<const N: usize>(mut ids: [&String; N]) -> Vec<String> {
    ids.sort();
    ids.map(String::clone).into()
}

#[test]
fn the_list_votes_only_for_what_removes_listed_files_and_nothing_else() {
    let dir = TempDir::new().unwrap();
    let list = dir.path().join("known.txt");
    fs::write(&list, listing(&["one", "two", "three", "four", "five"])).unwrap();
    let node = start(&[&format!("-approvelist={}", list.display())]);
    let [one, two, three, four, five, unlisted, no_file] =
        ["one", "two", "three", "four", "five", "innocent", ""]
            .map(|it| node.send_data(it.as_bytes()));
    node.generate(1);

    let listed = propose(&node, &[&one, &two]);
    let mixed = propose(&node, &[&three, &unlisted]);
    let with_an_empty_pocket = propose(&node, &[&three, &no_file]);
    let declined = propose(&node, &[&four]);
    node.call("voteredaction", json!([declined, false]));
    // Only a miner can confirm an editTx that has a wrong candidate, or an entry to ignore.
    let alter = |txids: Value, from: &str, to: &str| {
        let script = text(&node.call("createredaction", json!([txids]))["script"]);
        let payload = script[script.find("45444954").unwrap()..].replace(from, to);
        let unfunded = node.call("createrawtransaction", json!([[], [{"data": payload}]]));
        let funded = node.call("fundrawtransaction", json!([unfunded, {"lockUnspents": true}]));
        node.call("signrawtransactionwithwallet", json!([funded["hex"]]))["hex"].take()
    };
    let wire =
        |hash: &str| hex::encode(Vec::from_iter(hex::decode(hash).unwrap().into_iter().rev()));
    node.generate(1);
    let candidate = text(&node.call("createredaction", json!([five]))["candidateid"]);
    let void = alter(json!([five]), &wire(&candidate), &"00".repeat(32));
    let last = wire(&four).max(wire(&five));
    let ignoring = alter(json!([four, five]), &last, &"ff".repeat(32));
    node.call("generateblock", json!([node.call("getnewaddress", json!([])), [void, ignoring]]));

    let of = |id: &str| node.call("getredaction", json!([id]));
    assert_eq!((&of(&listed)["voting"], &of(&listed)["choice"]), (&json!(true), &Value::Null));
    node.generate(5);
    let all = node.call("listredactions", json!([]));
    assert_eq!(all.as_array().unwrap().len(), 6);
    for proposal in all.as_array().unwrap() {
        let expected =
            if proposal["id"] == listed { json!(["applied", 3]) } else { json!(["rejected", 0]) };
        assert_eq!(json!([proposal["status"], proposal["votes"]]), expected, "{proposal:#}");
    }
    assert!([mixed, with_an_empty_pocket].iter().all(|id| of(id)["voting"] == false));
}

#[test]
fn the_list_is_read_again_when_it_changes_and_a_bad_line_is_named() {
    let dir = TempDir::new().unwrap();
    let list = dir.path().join("known.txt");
    let flag = format!("-approvelist={}", list.display());
    let refusal = |node: &mut TestNode| node.try_restart_with(&[&flag]).unwrap_err().to_string();
    assert!(refusal(&mut TestNode::stopped()).contains("known.txt: No such file"));
    fs::write(&list, "# known files\n\nnot a hash\n").unwrap();
    let mut refused = TestNode::stopped();
    assert!(refusal(&mut refused).contains("known.txt: line 3 does not start with"));
    assert!(!refused.datadir().join("regtest/chain").exists());

    fs::write(&list, listing(&["two"])).unwrap();
    let node = start(&[&flag]);
    let txid = node.send_data(b"one");
    node.generate(1);
    let id = propose(&node, &[&txid]);
    node.generate(2);
    let votes_with = |content: String| {
        fs::write(&list, content).unwrap();
        node.generate(1);
        node.call("getredaction", json!([id]))["votes"].take()
    };
    assert_eq!(votes_with(listing(&["one"])), 1);
    assert_eq!(votes_with(listing(&["two"])), 1);
    assert_eq!(votes_with(format!("oops\n{}", listing(&["one"]))), 2);
    assert!(node.log().contains("line 1 does not start with"));
    assert!(node.cli(&["-getinfo"]).ok().contains("known.txt: line 1"));
    fs::remove_file(&list).unwrap();
    assert_eq!(node.call("getredaction", json!([id]))["voting"], false);
}

#[test]
fn the_list_stops_voting_for_an_entry_that_a_rival_has_made_void() {
    let dir = TempDir::new().unwrap();
    let list = dir.path().join("known.txt");
    fs::write(&list, listing(&["one", "two"])).unwrap();
    let node = start(&[&format!("-approvelist={}", list.display())]);
    let [one, two] = [b"one", b"two"].map(|file| node.send_data(file));
    node.generate(1);
    propose(&node, &[&one]);
    node.generate(3);
    let second = propose(&node, &[&one, &two]);
    node.generate(6);
    let second = node.call("getredaction", json!([second]));
    assert_eq!(json!([second["status"], second["votes"]]), json!(["rejected", 1]));
}

#[test]
fn commands_get_ids_and_one_that_hangs_holds_up_nothing_and_is_run_again_after_a_crash() {
    let dir = TempDir::new().unwrap();
    let [proposals, erasures, gate] =
        ["proposals", "erasures", "gate"].map(|name| dir.path().join(name));
    // Each command hangs for as long as the gate exists, so none outlives this test's folder.
    let command = |flag: &str, path: &Path| {
        format!(
            "-{flag}=echo %s >> '{}'; while [ -e '{}' ]; do sleep 0.2; done",
            path.display(),
            gate.display()
        )
    };
    fs::write(&gate, "").unwrap();
    let mut node =
        start(&[&command("proposalnotify", &proposals), &command("redactnotify", &erasures)]);
    let [one, two, three] =
        [b"$(first text)", b"$(other text)", b"$(third text)"].map(|it| node.send_data(it));
    node.generate(1);
    let [id, unwanted] = [propose(&node, &[&one, &two]), propose(&node, &[&three])];
    node.call("voteredaction", json!([id]));
    node.generate(1);
    wait_until("-proposalnotify", || lines(&proposals) == sorted([&id, &unwanted]));
    assert!(
        node.log().contains(&format!("proposal {id} is confirmed, and blocks 114 to 116 vote"))
    );
    node.generate(5);
    wait_until("-redactnotify", || lines(&erasures) == sorted([&one, &two]));
    assert!(node.files_containing(b"$(first text)").is_empty());

    node.kill();
    fs::remove_file(&gate).unwrap();
    node.restart();
    wait_until("both again", || {
        lines(&erasures) == sorted([&one, &one, &two, &two]) && lines(&proposals).len() == 4
    });

    // These commands end, so after the node has seen that, a restart repeats neither.
    let repeats = || {
        [(&proposals, &id), (&erasures, &one)]
            .map(|(path, id)| lines(path).iter().filter(|it| *it == id).count())
    };
    wait_until("a restart that repeats nothing", || {
        let before = repeats();
        node.restart();
        let txid = node.send_data(b"more");
        node.generate(1);
        let next = propose(&node, &[&txid]);
        node.generate(1);
        wait_until("the next proposal", || lines(&proposals).contains(&next));
        repeats() == before
    });
}
