//! `inscribe`.

use bitcoin::script::Instruction;

use super::*;

const FILE: &[u8] = b"a file that is inscribed, and never written to the wallet";

/// The pushes of the tapscript that a reveal transaction runs, after its key.
fn envelope(reveal: &Transaction) -> Vec<Vec<u8>> {
    let script = reveal.input[0].witness.taproot_leaf_script().unwrap().script;
    let push = |op: Instruction| Some(op.push_bytes()?.as_bytes().to_vec());
    script.instructions().flatten().filter_map(push).skip(1).collect()
}

#[test]
fn a_file_goes_in_an_ord_envelope_and_costs_only_the_two_fees() {
    let node = funded(1, &[]);
    let file = FILE.repeat(10);
    let inscribed = node.call("inscribe", json!([hex::encode(&file), "text/plain"]));
    let [(commit, commit_fee), (reveal, reveal_fee)] =
        ["commit", "txid"].map(|field| sent(&node, &inscribed[field]));
    assert_eq!(reveal.input[0].previous_output.txid, commit.compute_txid());
    let expected = [&b""[..], b"ord", &[1], b"text/plain", b"", &file[..520], &file[520..]];
    assert_eq!(envelope(&reveal), expected);
    assert_eq!(reveal_fee, reveal.vsize() as i64);
    assert!(node.files_containing(FILE).is_empty());
    mine(&node, 1);
    assert_eq!((mempool(&node), balance(&node)), (vec![], 50 * COIN - commit_fee - reveal_fee));
}

#[test]
fn the_commits_coin_is_spendable_if_the_reveal_is_lost() {
    let mut node = funded(1, &[]);
    let commit = node.call("inscribe", json!([hex::encode(FILE)]))["commit"].take();
    crash(&mut node);
    assert_eq!(mempool(&node), std::slice::from_ref(&commit));
    assert_eq!(balance(&node), 50 * COIN - sent(&node, &commit).1);
    let all = node.call("getbalance", json!([]));
    let sweep = node.call("sendtoaddress", json!([stranger(), all, "", "", true]));
    assert_eq!((sent(&node, &sweep).0.input.len(), balance(&node)), (2, 0));
    assert!(node.files_containing(FILE).is_empty());
}

#[test]
fn a_refused_inscription_sends_nothing() {
    let node = funded(1, &["-limitancestorcount=3"]);
    let error = node.try_call("inscribe", json!(["ab".repeat(400_000)])).unwrap_err().message;
    let most: usize = error.split(['.', ' ']).filter_map(|word| word.parse().ok()).nth(1).unwrap();
    node.assert_fails("inscribe", json!(["ab".repeat(most + 1)]), -8, &format!("at most {most}."));
    node.assert_fails("inscribe", json!(["ab", "x".repeat(521)]), -8, "520");
    assert!(mempool(&node).is_empty());
    node.call("inscribe", json!(["ab".repeat(most)]));
    mine(&node, 1);

    // The commit would be the last that the mempool takes in this chain, and the reveal one more.
    let all = node.call("getbalance", json!([]));
    node.call("sendtoaddress", json!([new_address(&node, "bech32"), all, "", "", true]));
    node.call("sendtoaddress", json!([stranger(), 1]));
    node.assert_fails("inscribe", json!(["ab"]), -6, "Wait for a block");
    assert_eq!(mempool(&node).len(), 2);
}
