//! Who connects to whom, and the methods that tell and change it.

use std::fs;
use std::io::Read;
use std::net::{TcpListener, TcpStream};
use std::time::Instant;

use redact_harness::{PATIENCE, TestNode, Value, json, wait_until};
use redact_node::p2p::wire::{Inventory, Message, Services};

use crate::support::socket::{Socket, extend, genesis};
use crate::support::*;

fn wait_until_closed(mut stream: TcpStream) {
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
}

#[test]
fn peers_with_different_policies_part_and_both_say_why() {
    let node = start(&[]);
    let other = newcomer(&[node.p2p_address()], &["-redactthreshold=4"]);
    let terms = |threshold| format!("(depth 1, window 5, threshold {threshold})");
    let reason =
        |theirs, ours| format!("policy {} differs from this node's {}", terms(theirs), terms(ours));
    wait_for_log(&node, &reason(4, 3));
    wait_for_warning(&other, &["No peer is left", &reason(3, 4)]);
    assert!(node.peers().is_empty() && other.peers().is_empty());
}

#[test]
fn a_node_does_not_keep_itself_company() {
    let node = start(&[]);
    node.call("addnode", json!([node.p2p_address(), "onetry"]));
    wait_for_log(&node, "it is this node itself");
    assert!(node.peers().is_empty());
}

#[test]
fn a_named_peer_is_dialled_again_and_catches_up() {
    let source = start(&[]);
    let node = newcomer(&[source.p2p_address()], &[]);
    wait_for_peers(&node, 1);
    source.call("setnetworkactive", json!([false]));
    wait_for_peers(&node, 0);
    source.generate(20);
    source.call("setnetworkactive", json!([true]));
    node.wait_for_tip_of(&source);

    wait_for_log(&node, "Syncing: block 0 of 20 (0.0 %)");
    wait_for_log(&node, "Synced to block 20");

    // Either end announces.
    node.generate(1);
    source.wait_for_tip_of(&node);
}

#[test]
fn a_block_that_the_operator_invalidated_costs_no_peer() {
    let (source, node) = (start(&[]), start(&[]));
    node.connect(&source);
    let hashes = source.generate(5);
    node.wait_for_tip_of(&source);
    node.call("invalidateblock", json!([hashes[2]]));
    let heard = || node.peers()[0]["bytesrecv_per_msg"]["headers"].as_u64();
    let before = heard();
    source.generate(1);
    wait_until("the next header", || heard() > before);
    assert_eq!(node.height(), 2);
    node.call("reconsiderblock", json!([hashes[2]]));
    node.wait_for_tip_of(&source);
    assert_eq!(node.peers()[0]["id"], 0);
}

#[test]
fn a_ban_closes_connections_and_outlives_a_restart() {
    let mut node = start(&[]);
    let mut peer = Socket::connect(&node);
    node.call("setban", json!(["127.0.0.0/8", "add", 1000]));
    peer.wait_until_dropped();
    node.assert_fails("setban", json!(["127.0.0.9/8", "add"]), -23, "already banned");

    node.restart();
    let bans = node.call("listbanned", json!([]));
    assert_eq!(
        (&bans[0]["address"], &bans[0]["ban_duration"]),
        (&json!("127.0.0.0/8"), &json!(1000))
    );
    wait_until_closed(TcpStream::connect(node.p2p_address()).unwrap());
    node.call("setban", json!(["127.0.0.0/8", "remove"]));
    Socket::connect(&node).settle();
}

#[test]
fn connections_are_limited_and_a_silent_one_gives_its_place_up() {
    let node = start(&["-maxconnections=1"]);
    let _first = Socket::connect(&node);
    wait_until_closed(TcpStream::connect(node.p2p_address()).unwrap());

    let node = start(&["-peertimeout=1"]);
    wait_until_closed(TcpStream::connect(node.p2p_address()).unwrap());
    wait_for_log(&node, "took too long over the handshake");
}

#[test]
fn idle_connections_make_room_for_a_new_peer_and_a_useful_one_stays() {
    let node = start(&[PATIENT]);
    let mut chain = genesis();
    extend(&mut chain, b"");
    // Of the 125 places, the youngest goes to a peer that brings a block.
    let silent: Vec<_> = (0..62).map(|_| TcpStream::connect(node.p2p_address()).unwrap()).collect();
    let mut idle: Vec<_> = (0..62).map(|_| Socket::connect(&node)).collect();
    let mut useful = Socket::connect(&node);
    useful.send(Message::Block(chain[1].clone()));
    useful.settle();

    let honest = newcomer(&[node.p2p_address()], &[]);
    honest.wait_for_tip_of(&node);
    idle[61].wait_until_dropped();
    wait_for_log(&node, "its place was needed for a new connection");
    useful.settle();
    assert_eq!(silent.len() + node.peers().len(), 125);
}

#[test]
fn connections_that_never_speak_are_evicted_too() {
    let node = start(&["-maxconnections=21", PATIENT]);
    let silent = || TcpStream::connect(node.p2p_address()).unwrap();
    let _older: Vec<_> = (0..20).map(|_| silent()).collect();
    let youngest = silent();
    Socket::connect(&node).settle();
    wait_until_closed(youngest);
}

#[test]
fn a_damaged_list_of_bans_or_addresses_is_a_warning() {
    let mut node = start(&[]);
    let path = |node: &TestNode, name| node.datadir().join("regtest").join(name);
    for content in ["", r#"{"version":1,"entries":[{"sub"#] {
        node.stop();
        for name in ["banlist.json", "peers.json"] {
            fs::write(path(&node, name), content).unwrap();
        }
        node.restart();
        assert_eq!(node.call("listbanned", json!([])), json!([]));
        node.call("setban", json!(["192.0.2.1", "add"]));
        assert_eq!(fs::read_to_string(path(&node, "banlist.json.bak")).unwrap(), content);
    }
    for warning in ["Starting with no bans", "Ignoring the saved addresses"] {
        assert_eq!(node.log().matches(warning).count(), 2);
    }
}

#[test]
fn the_operator_can_fetch_a_stale_block() {
    let node = start(&[]);
    let active = node.generate(2);
    let mut stale = genesis();
    extend(&mut stale, b"");
    let hash = stale[1].hash();
    let mut peer = Socket::connect(&node);
    node.assert_fails("getblockfrompeer", json!([hash, 0]), -1, "Block header missing");
    peer.send(Message::Headers(vec![stale[1].header]));
    peer.settle();
    node.assert_fails("getblockfrompeer", json!([hash, -1]), -1, "Peer does not exist");
    node.assert_fails("getblockfrompeer", json!([active[0], 0]), -1, "Block already downloaded");

    assert_eq!(node.call("getblockfrompeer", json!([hash, 0])), json!({}));
    assert_eq!(peer.settle(), [Message::GetData(vec![Inventory::WitnessBlock(hash)])]);
    peer.send(Message::Block(stale[1].clone()));
    peer.settle();
    assert_eq!(node.call("getblock", json!([hash]))["confirmations"], -1);
}

#[test]
fn addresses_are_passed_on_and_dialled_only_on_request() {
    let (hub, known) = (start(&[]), start(&[]));
    known.connect(&hub);
    let port = known.p2p_address().port();
    let has_learned = |node: &TestNode| {
        let addresses = node.call("getnodeaddresses", json!([0]));
        addresses.as_array().unwrap().iter().any(|address| address["port"] == port)
    };
    wait_until("the hub to learn", || has_learned(&hub));

    let add_hub = format!("-addnode={}", hub.p2p_address());
    let plain = start(&[&add_hub, "-listen=0"]);
    wait_until("an address", || has_learned(&plain));
    let explorer = start(&[&add_hub, "-listen=0", "-maxoutbound=1"]);
    wait_for_peers(&explorer, 2);
    assert_eq!(explorer.peers()[1]["addr"], json!(known.p2p_address()));
    assert_eq!(plain.peers().len(), 1);
}

#[test]
fn bad_requests_and_flags_are_named() {
    let node = start(&[]);
    let address = node.p2p_address();
    node.assert_fails("addnode", json!(["no host", "add"]), -8, "is not HOST or HOST:PORT");
    node.assert_fails("addnode", json!([address, "remove"]), -24, "has not been added");
    node.assert_fails("addnode", json!([address, "keep"]), -1, "onetry");
    node.call("addnode", json!([address, "add"]));
    node.assert_fails("addnode", json!([address, "add"]), -23, "already added");
    node.assert_fails("disconnectnode", json!(["", 99]), -29, "not found");
    node.assert_fails("disconnectnode", json!([address, 0]), -32602, "Only one");
    node.assert_fails("setban", json!(["localhost", "add"]), -30, "Invalid IP/Subnet");
    node.assert_fails("setban", json!(["192.0.2.1", "remove"]), -30, "Unban failed");
    node.assert_fails("setban", json!(["192.0.2.1", "add", 1, true]), -8, "in the past");

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = format!("-port={}", taken.local_addr().unwrap().port());
    for (flags, message) in [
        (&[port.as_str()][..], "cannot listen for peers on 127.0.0.1:"),
        (&["-connect=host:port"], "is not HOST or HOST:PORT"),
        (&["-bind=127.0.0.1", "-listen=0"], "contradicts"),
    ] {
        let error = TestNode::stopped().try_restart_with(flags).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn the_methods_describe_a_connection() {
    let (source, node) = (start(&[]), start(&[]));
    source.generate(3);
    let address = source.p2p_address();
    let fields =
        |of: &Value, keys: &[&str]| keys.iter().map(|key| of[key].clone()).collect::<Value>();
    let ask = |method| node.call(method, json!([]));
    node.call("addnode", json!([address, "add"]));
    node.wait_for_tip_of(&source);
    ask("ping");
    wait_until("a pong", || node.peers()[0]["pingtime"].is_number());

    let peer = &node.peers()[0];
    assert_eq!(
        fields(peer, &["addr", "inbound", "version", "services"]),
        json!([address, false, 70016, "0000000030000009"])
    );
    assert_eq!(
        fields(peer, &["startingheight", "synced_headers", "synced_blocks"]),
        json!([3, 3, 3])
    );
    let info = ask("getnetworkinfo");
    assert_eq!(
        fields(&info, &["version", "connections", "connections_out"]),
        json!([310_000, 1, 1])
    );
    assert_eq!(info["relayfee"].to_string(), "0.00000100");
    assert_eq!(ask("getaddednodeinfo")[0]["connected"], true);
    assert!(ask("getnettotals")["totalbytesrecv"].as_u64() >= peer["bytesrecv"].as_u64());
    assert_eq!(ask("getnodeaddresses")[0]["port"], address.port());
    let known = ask("getaddrmaninfo");
    assert_eq!(known["ipv4"], json!({"new": 1, "tried": 0, "total": 1}));
    assert_eq!([&known["ipv6"]["total"], &known["all_networks"]["total"]], [0, 1]);

    node.call("setban", json!(["192.0.2.1", "add"]));
    assert_eq!(ask("listbanned")[0]["address"], "192.0.2.1/32");
    ask("clearbanned");
    assert_eq!(ask("listbanned"), json!([]));
    node.call("addnode", json!([address, "remove"]));
    node.call("disconnectnode", json!(["", 0]));
    assert_eq!(ask("getconnectioncount"), 0);
}

#[test]
fn onetry_gives_up_waiting_after_2_seconds_and_the_handshake_goes_on() {
    let (node, silent) = (start(&[PATIENT]), TcpListener::bind("127.0.0.1:0").unwrap());
    let called = Instant::now();
    node.call("addnode", json!([silent.local_addr().unwrap(), "onetry"]));
    assert!(called.elapsed().as_secs() >= 2);
    let _late = Socket::greet(silent.accept().unwrap().0, Services::LOCAL).unwrap();
    wait_for_peers(&node, 1);
}
