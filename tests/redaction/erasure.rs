//! The bytes leave every file, wherever they had got to, and do not come back.

use std::fs;

use redact_harness::wait_until;

use crate::support::*;

/// Has the node apply a redaction of `target`, and checks every file the moment it says `erased`.
#[track_caller]
fn redact(node: &TestNode, chain: &mut Chain, target: &Tx, payload: &Payload) -> Proposal {
    let proposal = Proposal::new(target, &[FIRST]);
    chain.approve(&[&proposal]);
    node.follow(&chain.fork(chain.height() - 1));
    payload.assert_stored(node);
    assert_eq!(node.redaction(&proposal)["erased"], false);
    node.follow(chain);
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(node);
    proposal
}

fn extensions_of_files_with(node: &TestNode, payload: &Payload) -> Vec<String> {
    let files = node.files_containing(payload.mark());
    files.iter().map(|file| file.extension().unwrap().display().to_string()).collect()
}

#[test]
fn a_fresh_payload_of_any_size_leaves_the_log() {
    let mut chain = Chain::new();
    let node = node_on(&chain);
    for size in [32, 100_000, 900_000] {
        let payload = Payload::sized(&size.to_string(), size);
        let target = chain.publish(&[&payload]);
        node.follow(&chain);
        assert_eq!(extensions_of_files_with(&node, &payload), ["log"]);
        redact(&node, &mut chain, &target, &payload);
    }
    node.assert_reproducible(&chain);
}

#[test]
fn an_old_payload_of_any_size_leaves_its_table() {
    let mut chain = Chain::new();
    let payloads = [32, 100_000, 900_000].map(|size| Payload::sized(&size.to_string(), size));
    let targets = payloads.each_ref().map(|payload| chain.publish(&[payload]));
    let (mut node, filler) = (node_on(&chain), Payload::sized("filler", 900_000));
    // Each restart adds a table to every family, and four of them start a compaction.
    for _ in 0..5 {
        chain.publish(&[&filler]);
        node.follow(&chain);
        node.restart_with(&RULES);
    }
    for (target, payload) in targets.iter().zip(&payloads) {
        assert_eq!(extensions_of_files_with(&node, payload), ["sst"]);
        redact(&node, &mut chain, target, payload);
    }
    assert_eq!(node.call("verifychain", json!([])), true);
}

/// RocksDB leaves a log with so high a number alone, which holds the erasure up at will.
#[test]
fn blocks_do_not_wait_for_an_erasure_and_erased_does() {
    let (mut chain, payload) = (Chain::new(), Payload::new("lingers"));
    let proposal = Proposal::new(&chain.publish(&[&payload]), &[FIRST]);
    let node = node_on(&chain);
    let dir = node.datadir().join("regtest/chain");
    fs::write(dir.join("999999.log"), &payload.0).unwrap();
    fs::write(dir.join("notes.log"), "an operator's own file holds nothing up").unwrap();

    chain.approve(&[&proposal]);
    chain.idle(20);
    node.follow(&chain);
    wait_until("all other copies to go", || node.files_containing(payload.mark()).len() == 1);
    let redaction = node.redaction(&proposal);
    assert_eq!(json!([redaction["status"], redaction["erased"]]), json!(["applied", false]));
    assert_eq!(node.transaction(&proposal.candidate), to_hex(&*proposal.candidate));

    fs::remove_file(dir.join("999999.log")).unwrap();
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
}

#[test]
fn copies_in_stale_invalid_and_unconnected_blocks_go_too() {
    let (mut chain, payload) = (Chain::new(), Payload::new("everywhere"));
    let target = chain.pay(&[payload.script()]);
    let branch_with_a_copy = |gap| {
        let mut branch = chain.fork(chain.height());
        branch.idle(gap);
        branch.mine(std::slice::from_ref(&target));
        branch
    };
    let [once_active, ruled_out, never_active, orphaned] = [0, 1, 0, 1].map(branch_with_a_copy);
    let mut node = node_on(&once_active);
    node.follow(&ruled_out);
    node.call("invalidateblock", json!([ruled_out.hash(ruled_out.height())]));
    node.offer(&never_active);
    node.restart_with(&RULES);
    node.call("submitheader", json!([to_hex(&orphaned.blocks[orphaned.height() - 1].header)]));
    assert_eq!(node.submit(orphaned.tip()), "inconclusive");

    let stale = [once_active, ruled_out, never_active, orphaned];
    let bodies = stale.each_ref().map(|it| json!([it.hash(it.height()), 0]));
    assert!(bodies.iter().all(|params| payload.is_in(&node.call("getblock", params.clone()))));
    chain.mine(std::slice::from_ref(&target));
    redact(&node, &mut chain, &target, &payload);
    assert!(bodies.into_iter().all(|params| node.try_call("getblock", params).is_err()));
    node.assert_reproducible(&chain);
}

/// Such a block is invalid, but the node cannot know while it waits for an earlier one's votes.
#[test]
fn a_copy_in_a_block_that_waits_beyond_the_decision_goes_too() {
    let (mut chain, payload) = (Chain::new(), Payload::new("ahead"));
    let target = chain.publish(&[&payload]);
    let proposal = Proposal::new(&target, &[FIRST]);
    chain.approve(&[&proposal]);
    let mut ahead = chain.clone();
    let blocker = Proposal::new(&ahead.publish(&[&Payload::new("blocker")]), &[FIRST]);
    ahead.mine(&[target]);
    let ahead = ahead.replace(&blocker.candidate, 1000);

    let node = node_on(&chain.fork(chain.height() - 1));
    node.call("submitheader", json!([to_hex(&chain.tip().header)]));
    for block in &ahead.blocks[chain.height() + 1..] {
        assert_eq!(node.submit(block), "inconclusive");
    }
    node.follow(&chain);
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
}

#[test]
fn a_payload_sent_again_after_its_redaction_never_reaches_the_disk() {
    let (mut chain, payload) = (Chain::new(), Payload::sized("again", 50_000));
    let target = chain.publish(&[&payload]);
    let (mut node, height) = (node_on(&chain), chain.height());
    let proposal = redact(&node, &mut chain, &target, &payload);
    let state = node.state();

    let (mut stale, mut invalid) = (chain.fork(height - 1), chain.fork(chain.height()));
    stale.mine(std::slice::from_ref(&target));
    invalid.mine(std::slice::from_ref(&target));
    for invalid_answer in ["bad-txns-BIP30", "duplicate-invalid"] {
        node.assert_fails("sendrawtransaction", json!([to_hex(&*target)]), -27, "already");
        assert_eq!(node.submit(&chain.blocks[height]), "duplicate");
        assert_eq!(node.submit(stale.tip()), "inconclusive");
        assert_eq!(node.submit(invalid.tip()), invalid_answer);
        payload.assert_gone(&node);
        assert!(
            !node
                .try_call("getblock", json!([stale.hash(height), 0]))
                .is_ok_and(|it| payload.is_in(&it))
        );
        node.import(&chain.file(), &RULES);
        payload.assert_gone(&node);
    }
    assert_eq!(node.state(), state);
    assert_eq!(node.redaction(&proposal)["erased"], true);
}

#[test]
fn a_payload_of_the_nodes_own_wallet_leaves_every_file_and_answer() {
    let (mut node, payload) = (TestNode::start(&RULES), Payload::sized("wallet", 20_000));
    node.generate(102);
    let txid = node.send_data(&payload.0);
    node.restart();
    let hash = node.generate(1).remove(0);
    let id = text(&node.call("proposeredaction", json!([txid]))["id"]);
    node.call("voteredaction", json!([id]));
    node.generate((WINDOW + 2 * DEPTH) as u64);

    let questions = [
        ("getblock", json!([hash, 0])),
        ("getblock", json!({"blockhash": hash, "verbosity": 0, "full": true})),
        ("getblock", json!([hash, 2])),
        ("getrawtransaction", json!([txid])),
        ("getrawtransaction", json!([txid, 1, hash])),
        ("gettransaction", json!([txid])),
        ("getcandidate", json!([id])),
    ];
    let returning_it = |node: &TestNode| {
        let answers =
            questions.iter().map(|(method, params)| node.try_call(method, params.clone()));
        answers.flatten().filter(|answer| payload.is_in(answer)).count()
    };
    assert_eq!(returning_it(&node), questions.len());
    payload.assert_stored(&node);

    node.generate(1);
    assert_eq!(returning_it(&node), 0);
    node.wait_until_erased(&id);
    payload.assert_gone(&node);
    node.restart();
    assert_eq!(node.call("gettransaction", json!([txid]))["confirmations"], WINDOW + 2 * DEPTH + 2);
    assert_eq!(node.call("verifychain", json!([])), true);
    node.stop();
    payload.assert_gone(&node);
}
