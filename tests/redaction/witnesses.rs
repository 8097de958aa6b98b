//! Data in a witness, from the vote to the disk and on to a node that syncs later.

use bitcoin::consensus::encode::deserialize_hex;

use crate::support::*;

struct Story {
    chain: Chain,
    file: Payload,
    text: Payload,
    /// It has the file in its witness and the text in an output.
    reveal: Tx,
}

fn inscribed(commits: bool) -> Story {
    let (mut chain, file, text) =
        (Chain::of_kind(commits, 8), Payload::sized("file", 5000), Payload::new("text"));
    let [commit, reveal] = chain.inscribe(&file, &[text.script()]);
    chain.mine(&[commit, reveal.clone()]);
    Story { chain, file, text, reveal }
}

#[test]
fn one_vote_takes_a_file_and_a_text_from_every_file_and_a_late_node_never_sees_them() {
    let Story { mut chain, file, text, reveal } = inscribed(true);
    let node = node_on(&chain);
    // A stale block holds the same transaction.
    let mut stale = chain.fork(101);
    stale.mine(&chain.tip().transactions[1..]);
    node.offer(&stale);
    file.assert_stored(&node);

    let proposal = Proposal::list_of(&chain, &[(&reveal, &[])]);
    chain.approve(&[&proposal]);
    node.follow(&chain);
    node.wait_until_erased(&proposal.id());
    assert_eq!(node.transaction(&reveal), to_hex(&*proposal.candidate));
    node.assert_reproducible(&chain);
    let late = TestNode::start(&RULES);
    late.connect(&node);
    late.wait_for_tip_of(&node);
    assert_eq!(late.state(), node.state());

    for node in [&node, &late] {
        file.assert_gone(node);
        text.assert_gone(node);
        let claim = |bytes: String| {
            node.call("verifyredactionclaim", json!([reveal.txid().to_string(), bytes]))
        };
        assert_eq!(claim(to_hex(&*reveal))["valid"], true);
        assert_eq!(claim(hex::encode(&file.0))["valid"], false);
        // Another file has the same txid, but not the same leaf.
        let mut other = reveal.transaction().clone();
        other.inputs[0].witness = Payload::sized("other", 5000).inscription().1;
        assert_eq!(claim(to_hex(&other))["valid"], false);
    }
}

#[test]
fn after_a_cut_of_witnesses_alone_a_stock_library_finds_the_same_txid_and_merkle_root() {
    let Story { mut chain, file, reveal, .. } = inscribed(false);
    let proposal = Proposal::list_of(&chain, &[(&reveal, &[INSCRIPTION])]);
    chain.approve(&[&proposal]);
    let node = node_on(&chain);
    node.wait_until_erased(&proposal.id());
    file.assert_gone(&node);

    let tx: bitcoin::Transaction = deserialize_hex(&node.transaction(&reveal)).unwrap();
    assert_eq!(tx.compute_txid().to_string(), reveal.txid().to_string());
    let block = text(&node.call("getblock", json!([chain.hash(102), 0])));
    let block: bitcoin::Block = deserialize_hex(&block).unwrap();
    assert!(block.check_merkle_root() && block.txdata[2] == tx);
    node.assert_reproducible(&chain);
}

#[test]
fn a_plain_block_gives_up_a_transactions_script_or_its_outputs_but_not_both() {
    let Story { mut chain, file, text, reveal } = inscribed(false);
    let both = Proposal::list_of(&chain, &[(&reveal, &[])]);
    let forged = {
        let mut chain = chain.clone();
        let edit_height = chain.approve(&[&both]);
        chain.redact(&both, edit_height)
    };
    assert!(verdict(&forged.file(), &RULES).starts_with("invalid: bad-redacted-witness"));

    chain.approve(&[&both]);
    let node = node_on(&chain);
    assert_eq!(node.status(&both), "void");
    file.assert_stored(&node);
    text.assert_stored(&node);
    node.assert_reproducible(&chain);
}

#[test]
fn version_1_cannot_name_a_witness_and_leaves_it_for_a_later_vote() {
    let Story { mut chain, file, text, reveal } = inscribed(true);
    let by_number = Proposal::list_of(&chain, &[(&reveal, &[INSCRIPTION])]).edit;
    let mut named = Proposal::new(&reveal, &[FIRST]);
    named.edit = by_number;
    let mut all = Proposal::after(&[&named], &reveal, &[FIRST]);
    all.edit.pockets.clear();
    chain.approve(&[&named, &all]);
    let node = node_on(&chain);
    assert_eq!([node.status(&named), node.status(&all)], ["void", "applied"]);
    node.wait_until_erased(&all.id());
    text.assert_gone(&node);
    file.assert_stored(&node);
    node.assert_reproducible(&chain);
}

#[test]
fn a_node_says_what_it_checked_each_cut_against() {
    for (commits, pocket, basis, trusted) in
        [(false, INSCRIPTION, "txid", 0), (true, FIRST, "commitment", 0), (false, FIRST, "vote", 1)]
    {
        let Story { mut chain, reveal, .. } = inscribed(commits);
        let proposal = Proposal::list_of(&chain, &[(&reveal, &[pocket])]);
        let edit_height = chain.approve(&[&proposal]);
        let said = |node: TestNode| {
            let count = node.call("getblockchaininfo", json!([]))["trustedredactions"].take();
            json!([node.redaction(&proposal)["targets"][0]["checkedagainst"], count])
        };
        assert_eq!(said(node_on(&chain)), json!(["original", 0]));
        assert_eq!(said(node_on(&chain.redact(&proposal, edit_height))), json!([basis, trusted]));
    }
}
