//! A new node's first peer gives it a forged body, and a short side branch that approves it.

use std::sync::Arc;

use redact_harness::{TestNode, json};
use redact_primitives::redaction::{Edit, Pocket, Residue, cut};
use redact_primitives::{Block, Height, SealedTx, script};

use crate::support::anyone::{fund, mine, output, p2wsh, spend};
use crate::support::liar::Liar;
use crate::support::socket::chain_of;
use crate::support::*;

/// The height of the payment that is forged.
const TARGET: usize = 103;

/// An honest node whose chain goes on to spend a payment, and the forger's shorter branch.
struct Fork {
    honest: TestNode,
    side: Vec<Block>,
}

impl Fork {
    /// `forge` turns the payment, as an honest vote would have cut it, into the forger's copy.
    fn new(flags: &[&str], forge: impl Fn(SealedTx) -> SealedTx) -> Self {
        let (honest, forger) = (start(flags), start(flags));
        let coins = fund(&honest, 2);
        let payment = spend(coins[0], 1000, vec![output(0, script::op_return(PAYLOAD))]);
        mine(&honest, &[&payment]);
        forger.connect(&honest);
        forger.wait_for_tip_of(&honest);
        forger.call("setnetworkactive", json!([false]));

        let forged = forge(cut(&payment, &[Pocket::output(1)], &[], Residue::default()).unwrap());
        let candidate = forged.candidate_id().unwrap();
        let edit = Edit { target: payment.txid(), candidate, pockets: Vec::new() };
        let mut side = chain_of(&honest);
        mine(&forger, &[&spend(coins[1], 10_000, vec![output(0, edit.to_script())])]);
        forger.call("voteredaction", json!([edit.id()]));
        forger.generate(SPAN);
        // The honest chain also spends the editTx's coin, so that it cannot return to a mempool.
        let spends = [(&*payment, 0).into(), coins[1]].map(|coin| spend(coin, 1000, Vec::new()));
        mine(&honest, &spends.each_ref());
        honest.generate(2 * SPAN);

        forger.call("setnetworkactive", json!([true]));
        side.extend(chain_of(&forger).split_off(TARGET + 1));
        let transactions = vec![side[TARGET].transactions[0].clone(), Arc::new(forged)];
        let hints = vec![Height(TARGET as u32 + 1)];
        side[TARGET] = Block { hints, ..Block::assemble(side[TARGET].header, transactions) };
        Self { honest, side }
    }

    fn meet_forger(&self) -> TestNode {
        let node = start(&[]);
        node.call("addnode", json!([Liar::new(&self.side).listen(), "onetry"]));
        node
    }

    /// A node follows the side branch, and then ends with the honest chain's blocks and coins,
    /// whether or not it is restarted in between.
    fn assert_heals(&self) {
        for restarts in [false, true] {
            let mut node = self.meet_forger();
            wait_for_block(&node, self.side.last().unwrap());
            assert!(node.files_containing(PAYLOAD).is_empty());
            if restarts {
                node.restart();
            }
            node.connect(&self.honest);
            assert_agree(&node, &self.honest);
            assert!(!node.log().contains(&format!("({}): its copy", self.honest.p2p_address())));
            node.restart();
            assert_agree(&node, &self.honest);
            assert_eq!(node.call("verifychain", json!([4, 0])), true);
        }
    }
}

/// The same record and trailer, on a transaction that pays the forger.
fn redirect(honest: SealedTx) -> SealedTx {
    let mut tx = honest.transaction().clone();
    tx.outputs[0].script_pubkey = p2wsh(b"the forger's script");
    let forged = SealedTx::redacted(tx, honest.record().unwrap().clone()).unwrap();
    forged.with_trailer_part(honest.trailer_part().unwrap().clone()).unwrap()
}

#[test]
fn a_payment_redirected_in_a_plain_block_is_undone_by_the_longer_chain() {
    Fork::new(&[PLAIN], redirect).assert_heals();
}

#[test]
fn a_cut_in_a_committed_block_that_only_the_side_branch_approves_is_undone() {
    Fork::new(&[], |cut| cut).assert_heals();
}

#[test]
fn a_payment_redirected_in_a_committed_block_is_never_taken() {
    let fork = Fork::new(&[], redirect);
    let node = fork.meet_forger();
    wait_for_log(&node, "bad-payment-commitment");
    assert!(node.height() < TARGET as u64);
    node.connect(&fork.honest);
    assert_agree(&node, &fork.honest);
}
