//! A damaged directory is repaired, or gets a clear message and is none the worse for the attempt.

mod reindex;

use std::fs;
use std::path::PathBuf;

use redact_harness::wait_until;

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

/// Changes the first copy of `payload` in each file that has one.
fn flip_a_bit(node: &TestNode, payload: &Payload) {
    for file in node.files_containing(payload.mark()).iter().map(|it| node.datadir().join(it)) {
        let mut bytes = fs::read(&file).unwrap();
        let at = memchr::memmem::find(&bytes, payload.mark()).unwrap();
        bytes[at] ^= 1;
        fs::write(file, bytes).unwrap();
    }
}

/// A node on `chain` that has been started again with a bit of `payload` changed.
fn damaged_node(chain: &Chain, payload: &Payload) -> TestNode {
    let mut node = node_on(chain);
    node.stop();
    flip_a_bit(&node, payload);
    node.restart_with(&RULES);
    node
}

#[test]
fn a_changed_bit_in_an_old_block_costs_only_that_block_until_a_good_copy_comes() {
    let (mut chain, [payload, cut]) = (Chain::new(), ["damaged", "cut"].map(Payload::new));
    chain.publish(&[&payload]);
    let height = chain.height();
    let proposal = Proposal::new(&chain.publish(&[&cut]), &[FIRST]);
    let mut node = damaged_node(&chain, &payload);
    node.assert_fails("getblock", json!([chain.hash(height)]), -20, CORRUPT);
    assert_eq!(node.call("verifychain", json!({"verbose": true}))["reason"], "corrupt-database");

    chain.approve(&[&proposal]);
    node.follow(&chain);
    node.wait_until_erased(&proposal.id());
    cut.assert_gone(&node);
    node.restart_with(&RULES);

    // A copy with another witness has the same hash.
    let mut malleated = chain.blocks[height].clone();
    let mut tx = malleated.transactions[1].transaction().clone();
    tx.inputs[0].witness.push([1]);
    malleated.transactions[1] = redact_primitives::SealedTx::new(tx).into();
    assert_eq!(node.submit(&malleated), "bad-witness-merkle-match");
    assert_eq!(node.submit(&chain.blocks[height]), Value::Null);
    assert_eq!(node.submit(&chain.blocks[height]), "duplicate");
    node.assert_reproducible(&chain);
}

#[test]
fn a_decision_waits_for_a_good_copy_of_its_target_whether_cut_or_not() {
    let (mut chain, payload) = (Chain::of_kind(true, 4), Payload::new("damaged target"));
    let (other, target) = (chain.publish(&[&Payload::new("other")]), chain.publish(&[&payload]));
    let height = chain.height();
    let proposal = Proposal::list_of(&chain, &[(&other, &[FIRST]), (&target, &[FIRST])]);
    let edit_height = chain.approve(&[&proposal]);
    for copies in [chain.clone(), chain.clone().redact(&proposal, edit_height)] {
        let mut node = damaged_node(&chain.fork(edit_height), &payload);
        node.offer(&chain);
        node.restart_with(&RULES);
        assert_eq!(node.height() as usize, chain.height() - 1);
        assert_eq!(node.transaction(&other), to_hex(&*other));
        assert!(node.log().contains(&format!("for a good copy of block {height}")));

        assert_eq!(node.submit(&copies.blocks[height]), Value::Null);
        node.wait_until_erased(&proposal.id());
        payload.assert_gone(&node);
        node.assert_reproducible(&chain);
    }
}

#[test]
fn an_index_waits_for_a_good_copy() {
    let (mut chain, payload) = (Chain::new(), Payload::new("not yet indexed"));
    chain.publish(&[&payload]);
    let mut node = damaged_node(&chain, &payload);
    node.restart_with(&["-txospenderindex"]);
    let index = || node.call("getindexinfo", json!([]))["txospenderindex"].take();
    wait_until("the index", || index()["best_block_height"] == chain.height() - 1);
    assert_eq!(node.submit(chain.tip()), Value::Null);
    wait_until("the index", || index()["best_block_height"] == chain.height());
}

#[test]
fn a_damaged_body_does_not_let_erased_data_back_in() {
    let (mut chain, [cut, kept]) = (Chain::of_kind(true, 4), ["cut", "kept"].map(Payload::new));
    let proposal = Proposal::new(&chain.publish(&[&cut, &kept]), &[FIRST]);
    let (height, edit_height) = (chain.height(), chain.approve(&[&proposal]));
    let node = damaged_node(&chain, &kept);
    assert_eq!(node.submit(&chain.blocks[height]), "duplicate");
    assert!(node.files_containing(cut.mark()).is_empty());
    assert_eq!(node.submit(&chain.redact(&proposal, edit_height).blocks[height]), Value::Null);
    assert_eq!(node.call("verifychain", json!([])), true);
}

#[test]
fn a_reorg_waits_for_a_damaged_block_and_a_damaged_stale_one_is_dropped() {
    let (mut chain, payload) = (Chain::new(), Payload::new("on both branches"));
    let mut stale = chain.fork(chain.height());
    let target = chain.pay(&[payload.script()]);
    stale.mine(std::slice::from_ref(&target));
    chain.idle(2);
    let mut node = damaged_node(&stale, &payload);
    node.offer(&chain);
    assert_eq!(node.tip(), stale.hash(stale.height()));
    node.submit(stale.tip());
    assert_eq!(node.tip(), chain.hash(chain.height()));

    node.stop();
    flip_a_bit(&node, &payload);
    node.restart_with(&RULES);
    chain.mine(std::slice::from_ref(&target));
    let proposal = Proposal::new(&target, &[FIRST]);
    chain.approve(&[&proposal]);
    node.follow(&chain);
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
}

/// Kills a node once RocksDB has flushed some families by itself, and empties its logs.
fn lose_the_logs(mut node: TestNode, is_flushed: impl Fn(&TestNode) -> bool) -> TestNode {
    wait_until("a flush", || is_flushed(&node));
    node.kill();
    files_named(&node, ".log").iter().for_each(|log| fs::write(log, []).unwrap());
    node
}

/// Whether the manifest lists a file of `family` that was written after the file `after`.
fn has_flushed(node: &TestNode, family: &str, after: &str) -> bool {
    let (options, dir) = (rocksdb::Options::default(), node.datadir().join("regtest/chain"));
    let files = rocksdb::DB::list_cf(&options, &dir)
        .and_then(|names| rocksdb::DB::open_cf_for_read_only(&options, &dir, names, false))
        .and_then(|db| db.live_files());
    files.is_ok_and(|all| all.iter().any(|it| it.column_family_name == family && *it.name > *after))
}

fn newest_table(node: &TestNode) -> String {
    format!("/{}", files_named(node, ".sst").iter().max().unwrap().file_name().unwrap().display())
}

#[test]
fn coins_that_outlast_their_log_are_noticed_and_a_reindex_puts_them_right() {
    let mut chain = Chain::new();
    let mut node = node_on(&chain);
    node.restart_with(&["-dbcache=4"]);
    let before = newest_table(&node);
    let coin = OutPoint { txid: chain.publish(&[]).txid(), vout: 0 };
    chain.mine(&[spend(coin, vec![spendable(0); 8000])]);
    chain.idle(2);
    node.follow(&chain);
    let mut node = lose_the_logs(node, |node| has_flushed(node, "coins", &before));
    let advice =
        "as when a write-ahead log is lost): if nothing else mends it, start with -reindex";
    assert_refuses(&mut node, &[], advice);

    node.restart_with(&["-reindex"]);
    node.follow(&chain);
    assert_eq!(node.call("verifychain", json!([])), true);
}

#[test]
fn a_body_that_outlasts_its_header_is_erased() {
    let (mut chain, payload) = (Chain::new(), Payload::new("in an orphan"));
    let mut node = node_on(&chain);
    node.restart_with(&RULES);
    let (before, height) = (newest_table(&node), node.height());
    chain.publish(&[&payload]);
    (0..11).for_each(|_| _ = chain.publish(&[&Payload::sized("filler", 900_000)]));
    node.follow(&chain);
    let mut node = lose_the_logs(node, |node| has_flushed(node, "bodies", &before));
    assert!(!node.files_containing(payload.mark()).is_empty());

    node.restart_with(&RULES);
    assert_eq!(node.height(), height);
    payload.assert_gone(&node);
}

#[test]
fn zeros_in_place_of_the_last_pages_of_the_log_are_a_power_cut() {
    let mut chain = Chain::new();
    let mut node = node_on(&chain);
    let state = node.state();
    let log = files_named(&node, ".log").into_iter().max().unwrap();
    let acknowledged = fs::read(&log).unwrap().len();
    chain.publish(&[&Payload::sized("torn", 100_000)]);
    node.follow(&chain);
    node.kill();
    let mut bytes = fs::read(&log).unwrap();
    bytes[(acknowledged + 20_000).next_multiple_of(4096)..].fill(0);
    fs::write(log, bytes).unwrap();

    node.restart_with(&RULES);
    assert_eq!(node.state(), state);
    node.follow(&chain);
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
    node.restart_with(&["-reindex"]);
    node.follow(&chain);
}
