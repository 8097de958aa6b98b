//! `-whitelist` and `-uacomment`.

use std::io::Write;

use redact_harness::{TestNode, json, text};
use redact_node::p2p::wire::{Address, Message, Services};

use crate::support::socket::{Socket, extend, frame, genesis};
use crate::support::*;

#[test]
fn a_peer_with_noban_outlasts_its_faults_and_a_ban() {
    let node = start(&["-whitelist=noban,addr@127.0.0.1"]);
    let mut peer = Socket::connect(&node);
    assert_eq!(node.peers()[0]["permissions"], json!(["noban", "download", "addr"]));
    let mut chain = genesis();
    (0..2).for_each(|_| extend(&mut chain, b""));
    let mut mutated = chain[1].clone();
    mutated.transactions = chain[2].transactions.clone();
    // This one fails only in the chain, on the height in its coinbase.
    let mut wrong_height = vec![chain[0].clone(); 2];
    extend(&mut wrong_height, b"");
    let mut corrupt = frame(&Message::Ping(0));
    corrupt[24] ^= 1;

    peer.stream.write_all(&corrupt).unwrap();
    peer.send(Message::Headers(vec![chain[2].header, chain[1].header]));
    peer.send(Message::Block(mutated));
    peer.send(Message::Block(wrong_height.remove(2)));
    node.call("setban", json!(["127.0.0.1", "add"]));
    peer.send(Message::Block(chain[1].clone()));
    let address = |port| Address {
        time: u32::MAX,
        services: Services::LOCAL,
        socket: ([192, 0, 2, 1], port).into(),
    };
    peer.send(Message::Addr((1..=100).map(address).collect()));
    peer.settle();
    assert_eq!((node.height(), &node.peers()[0]["addr_processed"]), (1, &json!(100)));
    assert_eq!(node.log().matches("which has the noban permission").count(), 4);
    Socket::connect(&node).settle();
}

#[test]
fn comments_reach_peers_and_bad_flags_are_named() {
    let node = start(&["-uacomment=one", "-uacomment=two 2", "-permitbaremultisig=0"]);
    let agent = text(&node.call("getnetworkinfo", json!([]))["subversion"]);
    assert!(agent.starts_with("/Redactchain:") && agent.ends_with("(one; two 2)/"), "{agent}");
    assert_eq!(node.call("getmempoolinfo", json!([]))["permitbaremultisig"], false);
    let other = start(&[]);
    other.connect(&node);
    assert_eq!(other.peers()[0]["subver"], agent);

    for (flag, message) in [
        ("-uacomment=a/b", "contains unsafe characters"),
        ("-whitelist=oops@127.0.0.1", "Invalid P2P permission: 'oops'"),
    ] {
        let error = TestNode::stopped().try_restart_with(&[flag]).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
