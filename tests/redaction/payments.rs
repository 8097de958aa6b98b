//! The payment commitment holds on every way into the node.

use redact_primitives::Amount;

use crate::support::*;

const BAD: &str = "bad-payment-commitment";
const TARGET: usize = 102;

/// A chain whose miners approve a candidate with another payment: as mined, and with that body.
fn stolen(commits: bool) -> (Chain, Chain) {
    let mut chain = Chain::of_kind(commits, 8);
    let honest = Proposal::new(&chain.publish(&[&Payload::new("pretext")]), &[FIRST]);
    let theft = honest.forged(|tx, _| tx.outputs[0].script_pubkey[2] ^= 1);
    let edit_height = chain.approve(&[&theft]);
    (chain.clone(), chain.redact(&theft, edit_height))
}

#[test]
fn a_majority_redirects_a_payment_only_in_a_plain_block() {
    let (mined, forged) = stolen(false);
    assert_ne!(node_on(&forged).utxo_hash(), node_on(&mined).utxo_hash());

    let (mined, forged) = stolen(true);
    let said = verdict(&forged.file(), &RULES);
    assert!(said.starts_with(&format!("invalid: {BAD} at height {TARGET}")), "{said}");
    let mut late = TestNode::stopped();
    late.import(&forged.file(), &RULES);
    assert_eq!(late.tip(), mined.hash(TARGET - 1));
    assert_eq!(late.submit(&forged.blocks[TARGET]), BAD);

    // Only the copy was at fault.
    late.follow(&mined);
    assert_eq!(late.state(), node_on(&mined).state());
}

#[test]
fn a_block_that_is_mined_with_a_false_commitment_is_invalid() {
    let mut chain = Chain::of_kind(true, 8);
    let node = node_on(&chain);
    chain.publish(&[&Payload::new("unbound")]);
    let spoilers: [fn(&mut Transaction); 4] = [
        |coinbase| *coinbase.outputs[2].script_pubkey.last_mut().unwrap() ^= 1,
        |coinbase| coinbase.outputs[2].value = Amount::from_sat(1),
        |coinbase| coinbase.outputs.swap(1, 2),
        |coinbase| coinbase.outputs.truncate(2),
    ];
    for spoil in spoilers {
        let mut spoiled = chain.clone();
        spoiled.alter_tip(spoil);
        assert_eq!(node.submit(spoiled.tip()), BAD);
        assert_eq!(node.submit(spoiled.tip()), "duplicate-invalid");
        assert!(verdict(&spoiled.file(), &RULES).starts_with(&format!("invalid: {BAD}")));
    }
    node.follow(&chain);
}

#[test]
fn a_later_cut_of_a_block_keeps_the_hashes_of_the_earlier_ones() {
    let mut chain = Chain::of_kind(true, 8);
    let payloads = [Payload::new("first"), Payload::new("second")];
    let target = chain.publish(&[&payloads[0], &payloads[1]]);
    let second = Proposal::new(&target, &[SECOND]);
    let first = Proposal::after(&[&second], &second.candidate, &[FIRST]);
    let coinbase = Proposal::new(&chain.coinbase(TARGET), &[Pocket::COINBASE]);
    let edit_height = chain.approve(&[&second]);

    // This node never sees the bytes of the first cut, and makes the later ones itself.
    let mut node = node_on(&chain.clone().redact(&second, edit_height));
    node.restart_with(&RULES);
    chain.approve(&[&first, &coinbase]);
    node.follow(&chain);
    node.wait_until_erased(&first.id());
    payloads.iter().for_each(|payload| payload.assert_gone(&node));
    node.assert_reproducible(&chain);
}

#[test]
fn a_chain_that_requires_commitments_takes_no_plain_block_and_keeps_that_rule() {
    let required = [&RULES[..], &["-requirecommitments"]].concat();
    let mut chain = Chain::of_kind(true, 8);
    let mut node = TestNode::stopped();
    node.import(&chain.file(), &required);
    assert!(verdict(&chain.file(), &required).starts_with("valid"));

    chain.commits = false;
    chain.idle(1);
    assert!(verdict(&chain.file(), &RULES).starts_with("valid"));
    assert!(verdict(&chain.file(), &required).starts_with(&format!("invalid: {BAD}")));
    let refusal = node.try_restart_with(&["-requirecommitments=0"]).unwrap_err().to_string();
    assert!(refusal.contains("was made with -requirecommitments"), "{refusal}");
    node.restart_with(&["-commitpayments=0"]);
    assert_eq!(node.submit(chain.tip()), BAD);
    node.assert_fails("submitheader", json!([to_hex(&chain.tip().header)]), -25, BAD);
    assert_eq!(node.generate(1).len(), 1);
}

#[test]
fn the_nodes_own_blocks_commit_unless_it_is_told_otherwise() {
    let version = |node: &TestNode| {
        node.call("getblockheader", json!([node.generate(1)[0]]))["versionHex"].take()
    };
    let mut node = TestNode::start(&[]);
    assert_eq!(version(&node), "20000800");
    node.restart_with(&["-commitpayments=0"]);
    assert_eq!(version(&node), "20000000");
    let refusal = node.try_restart_with(&["-requirecommitments"]).unwrap_err().to_string();
    assert!(refusal.contains("was made without -requirecommitments"), "{refusal}");
}
