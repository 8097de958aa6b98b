//! A newcomer with a liar alone, and with an honest node beside it.

use std::sync::Arc;

use redact_harness::{TestNode, json, wait_until};
use redact_node::p2p::wire::Services;
use redact_primitives::payments::TrailerPart;
use redact_primitives::redaction::{Pocket, Residue, cut};
use redact_primitives::{Amount, Block, Height, SealedTx};

use crate::support::liar::Liar;
use crate::support::socket::{VERSION_1, chain_of, extend, headers_after};
use crate::support::*;

/// The height of the block that held the payload.
const TARGET: usize = 104;

/// An honest node after a redaction.
struct World {
    honest: TestNode,
    id: String,
    chain: Vec<Block>,
    original: Block,
}

impl World {
    fn new() -> Self {
        Self::of(funded_with(&[PLAIN]))
    }

    fn committed() -> Self {
        Self::of(funded())
    }

    fn of(honest: TestNode) -> Self {
        let txid = honest.send_data(PAYLOAD);
        honest.generate(1);
        let original = chain_of(&honest).remove(TARGET);
        let id = redact(&honest, &txid, json!(null));
        Self { chain: chain_of(&honest), honest, id, original }
    }

    fn liar_with(&self, block: Block) -> Liar {
        let mut liar = Liar::new(&self.chain);
        liar.offer(block);
        liar
    }

    /// The redacted block with one satoshi less in the payment, and roots that match.
    fn forged(&self) -> Block {
        let honest = &self.chain[TARGET];
        let mut tx = honest.transactions[1].transaction().clone();
        let paid = tx.outputs.iter_mut().find(|output| output.value > Amount::ZERO).unwrap();
        paid.value = Amount::from_sat(paid.value.to_sat() - 1);
        let tx = SealedTx::redacted(tx, honest.transactions[1].record().unwrap().clone()).unwrap();
        let transactions = vec![honest.transactions[0].clone(), Arc::new(tx)];
        Block { hints: honest.hints.clone(), ..Block::assemble(honest.header, transactions) }
    }

    fn with_hint(&self, hint: usize) -> Block {
        Block { hints: vec![Height(hint as u32)], ..self.chain[TARGET].clone() }
    }

    /// With the liar alone a node stops at `height` and names `cause`. An honest peer then
    /// brings it to the honest state, as it does a node that has both from the start.
    fn defeat(&self, liar: Liar, flags: &[&str], height: usize, cause: &str) {
        let liar = liar.listen();
        let first = newcomer(&[liar], flags);
        wait_for_warning(&first, &[&format!("Sync has stopped at height {height} of"), cause]);
        assert_eq!(first.height(), height as u64);
        first.call("addnode", json!([self.honest.p2p_address(), "add"]));

        let second = newcomer(&[liar, self.honest.p2p_address()], flags);
        for mut node in [first, second] {
            assert_agree(&node, &self.honest);
            assert_erased(&node, &self.id);
            assert_eq!(node.call("verifychain", json!([4, 0])), true);
            assert_memory_is_bounded(&mut node);
        }
    }
}

#[test]
fn a_forged_redacted_body_condemns_its_sender_and_not_the_block() {
    let world = World::new();
    world.defeat(world.liar_with(world.forged()), &[], TARGET - 1, "redaction-not-approved");
}

#[test]
fn a_redaction_that_nobody_proposed_is_refuted() {
    let world = World::new();
    let mut chain = world.chain.clone();
    extend(&mut chain, b"inconvenient");
    (0..2 * SPAN).for_each(|_| extend(&mut chain, b""));
    for block in &chain[world.chain.len()..] {
        world
            .honest
            .call("submitblock", json!([hex::encode(redact_primitives::Encode::to_bytes(block))]));
    }
    let (height, victim) = (world.chain.len(), &chain[world.chain.len()]);
    let censored = cut(&victim.transactions[0], &[Pocket::output(0)], &[], Residue::default());
    let censored = Block::assemble(victim.header, vec![Arc::new(censored.unwrap())]);

    let mut liar = Liar::new(&chain);
    liar.offer(Block { hints: vec![Height(height as u32 + 1)], ..censored });
    world.defeat(liar, &[], height - 1, "redaction-not-approved");
}

#[test]
fn a_body_that_does_not_match_its_root_is_refused_at_once() {
    let world = World::new();
    let forged = Block { header: world.chain[TARGET].header, ..world.forged() };
    world.defeat(world.liar_with(forged), &[], TARGET - 1, "bad-redacted-merkle-root");
}

#[test]
fn a_hint_that_falls_short_is_refuted() {
    let world = World::new();
    world.defeat(
        world.liar_with(world.with_hint(TARGET)),
        &[],
        TARGET - 1,
        "redaction-not-approved",
    );
}

#[test]
fn a_hint_past_the_headers_is_not_waited_for() {
    let world = World::new();
    world.defeat(world.liar_with(world.with_hint(4_000_000)), &[], TARGET - 1, "past its headers");
}

#[test]
fn a_hint_into_headers_without_bodies_is_given_up() {
    let world = World::new();
    let mut liar = world.liar_with(Block { hints: vec![Height(150)], ..world.forged() });
    liar.headers.extend(headers_after(*liar.headers.last().unwrap()).take(100));
    world.defeat(liar, &[], TARGET - 1, "redacted block 104 awaits the blocks through 157");
}

#[test]
fn a_peer_that_stalls_is_passed_over_and_dropped() {
    let world = World::new();
    let mut liar = Liar::new(&world.chain);
    liar.answers.insert(world.chain[50].hash(), Vec::new());
    // The longer chain makes it the peer that a newcomer likes best.
    liar.headers.extend(headers_after(*liar.headers.last().unwrap()).take(1));
    world.defeat(liar, &["-peertimeout=2"], 49, "took too long to send a block");
}

#[test]
fn garbage_ends_the_connection() {
    let world = World::new();
    let mut liar = Liar::new(&world.chain);
    liar.answers.insert(world.chain[50].hash(), b"HTTP/1.1 400 Bad Request\r\n\r\n".repeat(9));
    world.defeat(liar, &[], 49, "does not start with this network's magic");
}

#[test]
fn an_unredacted_body_is_cured_at_the_decision() {
    let world = World::new();
    let liar = world.liar_with(world.original.clone()).listen();
    for peers in [&[liar][..], &[liar, world.honest.p2p_address()]] {
        let mut node = newcomer(peers, &[]);
        assert_agree(&node, &world.honest);
        assert_erased(&node, &world.id);
        assert_eq!(chain_of(&node), world.chain);
        assert_memory_is_bounded(&mut node);
    }
}

#[test]
fn a_peer_without_the_service_bit_is_asked_last() {
    let world = World::new();
    let mut stock = world.liar_with(world.original.clone());
    stock.services = Services(Services::NETWORK.0 | Services::WITNESS.0);
    let stock = proxy::Proxy::to(stock.listen());
    let node = newcomer(&[stock.address, world.honest.p2p_address()], &[PATIENT]);
    assert_agree(&node, &world.honest);
    assert!(stock.saw(&world.original.header.old_merkle_root.0), "it offered the block");
    assert!(!stock.saw(PAYLOAD));
}

#[test]
fn a_forged_trailer_or_payment_of_a_committed_block_costs_its_sender_at_once() {
    let world = World::committed();
    let honest = &world.chain[TARGET];
    let with_trailer = |block: &Block, part: TrailerPart| {
        let mut block = block.clone();
        let tx = SealedTx::clone(&block.transactions[1]).with_trailer_part(part).unwrap();
        block.transactions[1] = Arc::new(tx);
        block
    };
    let true_part = honest.transactions[1].trailer_part().unwrap().clone();
    let forgeries = [
        with_trailer(honest, TrailerPart::new(vec![[7; 32]], None)),
        with_trailer(&world.forged(), true_part),
        without_trailer(honest),
    ];
    let node = start(&[]);
    for (dropped, forged) in (1..).zip(forgeries) {
        node.call("addnode", json!([world.liar_with(forged).listen(), "onetry"]));
        wait_until("the liar to go", || {
            node.log().matches("is bad: bad-payment-commitment").count() == dropped
        });
        wait_for_peers(&node, 0);
    }
    assert!(node.height() < TARGET as u64);
    node.connect(&world.honest);
    assert_agree(&node, &world.honest);
    assert_erased(&node, &world.id);
}

#[test]
fn a_peer_of_version_1_that_has_no_trailer_just_lacks_the_block() {
    let world = World::committed();
    let mut old = world.liar_with(without_trailer(&world.chain[TARGET]));
    old.services = VERSION_1;
    let node = newcomer(&[old.listen()], &[]);
    wait_for_warning(&node, &["at height 103", "does not serve block 104"]);
    node.connect(&world.honest);
    assert_agree(&node, &world.honest);
    assert!(!node.log().contains("Dropping"));
}

/// The redacted `block` as a node of version 1 would have cut it.
fn without_trailer(block: &Block) -> Block {
    let (mut block, tx) = (block.clone(), &block.transactions[1]);
    let bare = SealedTx::redacted(tx.transaction().clone(), tx.record().unwrap().clone());
    block.transactions[1] = Arc::new(bare.unwrap());
    assert!(block.lacks_trailer());
    block
}
