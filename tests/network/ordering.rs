//! A `pong` tells that all which came before its `ping` has been dealt with.

use redact_node::p2p::wire::{Inventory, Message};

use crate::support::socket::{Socket, extend, genesis};
use crate::support::*;

#[test]
fn a_block_is_connected_before_the_pong_even_if_another_peer_sent_it_first() {
    let node = start(&[]);
    let (mut first, mut second) = (Socket::connect(&node), Socket::connect(&node));
    let mut chain = genesis();
    for height in 1..=40 {
        extend(&mut chain, b"");
        let block = Message::Block(chain[height].clone());
        if height % 4 != 0 {
            first.send(block.clone());
        }
        second.send(block);
        second.settle();
        assert_eq!(node.height(), height as u64);
    }
}

#[test]
fn an_announced_block_is_asked_for_before_the_pong() {
    let node = start(&[]);
    let mut peer = Socket::connect(&node);
    let mut chain = genesis();
    for height in 1..=40 {
        extend(&mut chain, b"");
        peer.send(Message::Headers(vec![chain[height].header]));
        let request = Message::GetData(vec![Inventory::WitnessBlock(chain[height].hash())]);
        assert!(peer.settle().contains(&request), "{height}");
        peer.send(Message::Block(chain[height].clone()));
        peer.settle();
    }
}
