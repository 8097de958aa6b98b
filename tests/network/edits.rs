//! A peer that sends editTxs whose candidates do not derive.

use std::sync::Arc;

use redact_harness::{TestNode, json};
use redact_node::p2p::wire::Message;
use redact_primitives::redaction::{Edit, Pocket, Residue, cut};
use redact_primitives::{CandidateId, SealedTx, script};

use crate::support::anyone::{Utxo, fund, mine, output, spend};
use crate::support::socket::Socket;
use crate::support::*;

/// A node with unspent coins, and the right edit for each of 12 confirmed targets.
fn setup() -> (TestNode, Vec<Utxo>, Vec<Edit>) {
    let node = start(&[]);
    let mut coins = fund(&node, 16);
    let with_data = |coin| spend(coin, 0, vec![output(0, script::op_return(PAYLOAD))]);
    let targets: Vec<_> = coins.split_off(4).into_iter().map(with_data).collect();
    mine(&node, &targets.iter().collect::<Vec<_>>());
    let edit = |target: &Arc<SealedTx>| {
        let candidate = cut(target, &[Pocket::output(1)], &[], Residue::default()).unwrap();
        Edit {
            target: target.txid(),
            candidate: candidate.candidate_id().unwrap(),
            pockets: vec![],
        }
    };
    (node, coins, targets.iter().map(edit).collect())
}

fn edit_tx(coin: Utxo, edit: &Edit) -> Arc<SealedTx> {
    spend(coin, 10_000, vec![output(0, edit.to_script())])
}

fn wrong(edit: &Edit, id: u8) -> Edit {
    Edit { candidate: CandidateId([id; 32]), ..edit.clone() }
}

/// Sends `tx`, and tells whether it is in the mempool when the next `pong` comes.
fn is_taken(node: &TestNode, peer: &mut Socket, tx: &Arc<SealedTx>) -> bool {
    peer.send(Message::Tx(tx.clone()));
    peer.settle();
    node.try_call("getmempoolentry", json!([tx.txid()])).is_ok()
}

#[test]
fn ten_failed_derivations_end_a_peers_edits_but_not_its_payments_or_anothers_edits() {
    let (node, coins, edits) = setup();
    let mut peer = Socket::connect(&node);
    for edit in &edits[..9] {
        assert!(!is_taken(&node, &mut peer, &edit_tx(coins[0], &wrong(edit, 0))));
    }
    assert!(is_taken(&node, &mut peer, &edit_tx(coins[1], &edits[9])));
    assert!(!is_taken(&node, &mut peer, &edit_tx(coins[0], &wrong(&edits[10], 0))));

    let right = edit_tx(coins[2], &edits[11]);
    assert!(!is_taken(&node, &mut peer, &right));
    assert!(is_taken(&node, &mut peer, &spend(coins[3], 1000, Vec::new())));
    assert!(is_taken(&node, &mut Socket::connect(&node), &right));
}

#[test]
fn other_ids_for_the_same_two_targets_are_refused_without_deriving() {
    let (node, coins, edits) = setup();
    let mut peer = Socket::connect(&node);
    for id in 0..40 {
        let edit = wrong(&edits[usize::from(id % 2)], id);
        assert!(!is_taken(&node, &mut peer, &edit_tx(coins[0], &edit)));
    }
    // Had each been derived, the peer would have no budget for this one.
    assert!(is_taken(&node, &mut peer, &edit_tx(coins[0], &edits[2])));
}
