//! `-reindex` rebuilds the store from its bodies, and keeps what does not follow from them.

use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use redact_harness::wait_until;

use super::{files_named, flip_a_bit};
use crate::support::*;

const REINDEX: [&str; 1] = ["-reindex"];

fn in_dir(node: &TestNode, name: &str) -> PathBuf {
    node.datadir().join("regtest").join(name)
}

/// All that a user can ask about the chain and its redactions.
fn everything(node: &TestNode) -> Value {
    let trusted = node.call("getblockchaininfo", json!([]))["trustedredactions"].take();
    json!([node.state(), node.call("listredactions", json!([])), trusted])
}

/// A chain in which one vote has cut an output and an inscription from committed blocks, and an
/// output from a plain one.
fn redacted_chain(payload: &Payload) -> (Chain, Proposal, usize) {
    let mut chain = Chain::new();
    let plain = chain.publish(&[payload, &Payload::new("second")]);
    chain.commits = true;
    let [commit, reveal] = chain.inscribe(payload, &[]);
    chain.mine(&[commit, reveal.clone()]);
    let committed = chain.publish(&[payload]);
    let targets = [(&plain, &[FIRST][..]), (&reveal, &[INSCRIPTION]), (&committed, &[FIRST])];
    let proposal = Proposal::list_of(&chain, &targets);
    let edit_height = chain.approve(&[&proposal]);
    (chain, proposal, edit_height)
}

#[test]
fn own_and_received_cuts_come_out_as_they_went_in() {
    let payload = Payload::new("cut before the reindex");
    let (mut chain, proposal, edit_height) = redacted_chain(&payload);
    // A later vote cuts the first target further, and a late node does that itself.
    let late = chain.clone().redact(&proposal, edit_height);
    let further = Proposal::after(&[&proposal], &proposal.candidate, &[SECOND]);
    let early = chain.clone();
    chain.approve(&[&further]);

    for (first, trusted) in [(early, 0), (late, 1)] {
        let mut node = node_on(&first);
        node.follow(&chain);
        [&proposal, &further].iter().for_each(|it| node.wait_until_erased(&it.id()));
        let before = everything(&node);
        assert_eq!(before[2], trusted);
        node.restart_with(&REINDEX);
        assert_eq!(everything(&node), before);
        payload.assert_gone(&node);
        assert!(node.log().contains("reindexing: connecting blocks"));
        assert_eq!(node.call("verifychain", json!([])), true);
    }
}

#[test]
fn a_lone_node_keeps_its_chain_past_an_unbacked_cut_and_its_tip_in_a_tie() {
    let payload = Payload::new("unbacked");
    let (chain, proposal, edit_height) = redacted_chain(&payload);
    let mut node = node_on(&chain);
    let mut rivals = [(); 3].map(|()| chain.fork(edit_height - 1));
    rivals.iter_mut().for_each(|rival| rival.overtake(&chain));
    rivals.sort_by_key(|rival| rival.tip().hash());
    [1, 0, 2].iter().for_each(|&index| node.offer(&rivals[index]));
    node.wait_until_erased(&proposal.id());
    let before = everything(&node);
    assert_eq!(node.status(&proposal), "unbacked");

    node.restart_with(&REINDEX);
    assert_eq!(everything(&node), before);
    assert_eq!(node.submit(&chain.blocks[edit_height - 1]), "duplicate");
    payload.assert_gone(&node);
}

#[test]
fn the_rules_and_the_votes_outlast_a_reindex_and_the_loss_of_the_store() {
    let flags = ["-redactdepth=3", "-redactwindow=9", "-redactthreshold=7", "-requirecommitments"];
    let mut node = TestNode::start(&flags);
    let mut chain = Chain::of_kind(true, 2);
    let proposal = Proposal::new(&chain.publish(&[&Payload::new("voted on")]), &[FIRST]);
    chain.propose(&[&proposal]);
    node.import(&chain.file(), &[]);
    node.call("voteredaction", json!([proposal.id()]));
    let policy = node.call("getredactionpolicy", json!([]));
    assert_eq!(json!([policy["window"], policy["requirecommitments"]]), json!([9, true]));

    let refusal = node.try_restart_with(&["-reindex", "-redactwindow=5"]).unwrap_err();
    assert!(refusal.to_string().contains("-redactwindow=9"), "{refusal}");
    assert!(!in_dir(&node, "chain.reindex-new").exists());
    node.restart_with(&REINDEX);
    assert_eq!(node.call("getredactionpolicy", json!([])), policy);
    assert_eq!(node.redaction(&proposal)["choice"], "approve");

    node.stop();
    fs::remove_dir_all(in_dir(&node, "chain")).unwrap();
    for flag in ["-redactwindow=5", "-requirecommitments=0"] {
        assert!(node.try_restart_with(&[flag]).is_err() && !in_dir(&node, "chain").exists());
    }
    node.import(&chain.file(), &["-redactthreshold=7"]);
    assert_eq!(node.call("getredactionpolicy", json!([])), policy);
    assert_eq!(node.redaction(&proposal)["choice"], "approve");
}

#[test]
fn a_store_that_rocksdb_refuses_is_rebuilt() {
    let payload = Payload::new("cut before the damage");
    let (chain, proposal, _) = redacted_chain(&payload);
    let mut node = node_on(&chain);
    node.wait_until_erased(&proposal.id());
    let before = everything(&node);
    for name in ["CURRENT", "MANIFEST", "FORMAT"] {
        node.stop();
        files_named(&node, name).iter().for_each(|file| fs::write(file, [0x55; 64]).unwrap());
        let refusal = node.try_restart_with(&[]).unwrap_err().to_string();
        assert!(refusal.contains("-reindex"), "{refusal}");
        node.restart_with(&REINDEX);
        assert_eq!(everything(&node), before, "{name}");
    }

    // With every table but those of bodies lost, the cuts are proven as a late node's are.
    node.stop();
    let has_bodies =
        |file: &PathBuf| memchr::memmem::find(&fs::read(file).unwrap(), b"bodies").is_some();
    let others = files_named(&node, ".sst").into_iter().filter(|file| !has_bodies(file));
    others.for_each(|file| fs::remove_file(file).unwrap());
    node.restart_with(&REINDEX);
    assert_eq!(everything(&node)[0], before[0]);
    assert_eq!(everything(&node)[2], 1);
    payload.assert_gone(&node);
}

#[test]
fn a_damaged_body_is_fetched_again_and_those_after_it_are_kept() {
    let (mut chain, payload) = (Chain::new(), Payload::new("damaged"));
    chain.publish(&[&payload]);
    let height = chain.height();
    chain.idle(5);
    let mut node = node_on(&chain);
    node.stop();
    flip_a_bit(&node, &payload);
    node.restart_with(&REINDEX);
    assert_eq!(node.height() as usize, height - 1);
    assert!(node.log().contains("must be fetched again"));
    node.submit(&chain.blocks[height]);
    assert_eq!(node.tip(), chain.hash(chain.height()));
}

#[test]
fn a_received_cut_whose_evidence_is_lost_waits_for_it() {
    let (mut chain, payload) = (Chain::new(), Payload::new("in a voting block"));
    let target = chain.publish(&[&Payload::new("cut")]);
    let proposal = Proposal::new(&target, &[FIRST]);
    chain.propose(&[&proposal]);
    let edit_height = chain.height();
    chain.publish(&[&payload]);
    chain.idle(DEPTH - 1);
    chain.vote(WINDOW, &[&proposal]);
    chain.idle(DEPTH);
    let mut node = node_on(&chain.clone().redact(&proposal, edit_height));
    node.stop();
    flip_a_bit(&node, &payload);
    node.restart_with(&REINDEX);
    assert_eq!(node.height() as usize, chain.height_of(target.txid()) - 1);
    node.submit(&chain.blocks[edit_height + 1]);
    assert_eq!(node.status(&proposal), "applied");
}

#[test]
fn a_plain_start_finishes_a_reindex_wherever_it_was_cut_short() {
    let payload = Payload::new("cut after the reindex");
    let (chain, proposal, _) = redacted_chain(&payload);
    let mut node = node_on(&chain.fork(chain.height() - 1));
    let state = node.state();
    let [current, new, old] =
        ["chain", "chain.reindex-new", "chain.reindex-old"].map(|name| in_dir(&node, name));
    let copy_to = |folder: &PathBuf| {
        fs::create_dir(folder).unwrap();
        for file in fs::read_dir(&current).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), folder.join(file.file_name())).unwrap();
        }
    };

    node.stop();
    let mut child = node.command("redactd").arg("-reindex").stdout(Stdio::null()).spawn().unwrap();
    wait_until("the reindex to begin", || node.log().contains("reindexing"));
    child.kill().unwrap();
    child.wait().unwrap();
    let between_renames = || {
        copy_to(&new);
        fs::rename(&current, &old).unwrap();
    };
    for leave in [&|| (), &|| copy_to(&new), &between_renames, &|| copy_to(&old)] as [&dyn Fn(); 4]
    {
        leave();
        let finished = |node: &TestNode| node.log().matches("reindexed the chain").count();
        let (before, must_begin_again) = (finished(&node), new.exists() && !old.exists());
        node.restart_with(&[]);
        assert_eq!(finished(&node), before + usize::from(must_begin_again));
        assert!(!new.exists() && !old.exists());
        assert_eq!(node.state(), state);
        node.stop();
    }
    node.restart_with(&[]);
    node.follow(&chain);
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
}

#[test]
#[cfg(unix)]
fn a_store_on_another_disk_is_rebuilt_there() {
    let (mut node, elsewhere) = (TestNode::start(&RULES), tempfile::tempdir().unwrap());
    let mined = node.generate(2);
    node.stop();
    fs::rename(in_dir(&node, "chain"), elsewhere.path().join("store")).unwrap();
    std::os::unix::fs::symlink(elsewhere.path().join("store"), in_dir(&node, "chain")).unwrap();
    node.restart_with(&REINDEX);
    assert!(node.tip() == mined[1] && in_dir(&node, "chain").is_symlink());
    assert_eq!(fs::read_dir(elsewhere.path()).unwrap().count(), 1);
}
