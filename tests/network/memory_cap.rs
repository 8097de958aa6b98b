//! A node with a hard cap on its memory gets one input just past each limit on size.
#![cfg(target_os = "linux")]

use std::io::Write;
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use redact_harness::{Response, TestNode, json, program, run, text, wait_until};
use redact_node::p2p::wire::{
    Address, Inventory, Locator, Message, PROTOCOL_VERSION, Services, Version,
};
use redact_primitives::redaction::{Pocket, Residue, cut};
use redact_primitives::{
    Block, BlockHash, Encode, Header, Height, OutPoint, SealedTx, Transaction, TxIn, TxOut, script,
};

use crate::support::socket::{Socket, extend, frame, genesis};
use crate::support::*;

/// The cap is `RLIMIT_DATA`, which counts every private writable mapping, touched or not. An idle
/// node has about 250 MiB of those, in stacks and the allocator's reserve. `RLIMIT_AS` would also
/// count a gigabyte of addresses that are set aside and cannot be written.
const CAP_KIB: u64 = 512 << 10;

fn start_capped(tools: &Path) -> TestNode {
    // The numbers of threads are fixed, because their stacks count against the cap.
    let script = format!(
        "#!/bin/sh\nulimit -d {CAP_KIB} && TOKIO_WORKER_THREADS=2 exec {:?} -par=2 \"$@\"\n",
        program("redactd")
    );
    // A script cannot run while a process has it open for writing, as a fork of this one might.
    let (launcher, mut shell) = (tools.join("capped"), Command::new("sh"));
    run(shell.args(["-c", r#"cat >"$0" && chmod +x "$0""#]).arg(&launcher), script.as_bytes()).ok();
    let mut node = TestNode::stopped();
    node.launch_with(launcher);
    node.restart_with(&[POLICY[0], POLICY[1], PATIENT, "-rest", "-acceptnonstdtxn", "-debug=net"]);

    let limits = std::fs::read_to_string(format!("/proc/{}/limits", node.pid())).unwrap();
    let line = limits.lines().find(|line| line.starts_with("Max data size")).unwrap();
    assert_eq!(line.matches(&(CAP_KIB << 10).to_string()).count(), 2, "{line}");
    node
}

#[track_caller]
fn assert_refused(response: &Response, status: u16, reason: &str) {
    assert!(response.status == status && response.body.contains(reason), "{response:?}");
}

fn exceed_rpc_limits(node: &TestNode) {
    assert_refused(&node.post(&" ".repeat((32 << 20) + 1)), 413, "at most 33554432 bytes");
    let others = "POST / HTTP/1.1\r\nHost: h\r\nContent-Length: 0\r\nX: \r\n\r\n".len();
    let padding = format!("X: {}", "x".repeat((64 << 10) + 1 - others));
    assert_eq!(node.http("POST /", &["Host: h", &padding], "").status, 431);
    for (body, reason) in [
        (format!("[{}0]", "0,".repeat(10_000)), "at most 10000 calls"),
        ("[".repeat(65) + &"]".repeat(65), "at most 64 deep"),
        (format!("[[{}0]]", "0,".repeat(999_998)), "at most 1000000 values"),
    ] {
        assert_refused(&node.post(&body), 400, reason);
    }
    for (method, characters, reason) in [
        ("decoderawtransaction", 2 * 4_000_001, "over 4000000 bytes"),
        ("submitblock", 2 * 16_000_001, "over 16000000 bytes"),
        ("decodepsbt", 16_000_001, "longer than 16000000"),
        ("getdescriptorinfo", 32_769, "longer than 32768"),
        ("finddata", 100_001, "at most 100000 bytes"),
    ] {
        let body = format!(r#"{{"method":"{method}","params":["{}"]}}"#, "A".repeat(characters));
        assert_refused(&node.post(&body), 500, reason);
    }
}

/// Asks for the same large spender until the copies pass 64 MiB.
fn exceed_the_limit_on_spenders(node: &TestNode) {
    let hashes = node.call("generatetodescriptor", json!([101, "raw(51)"]));
    let txid = text(&node.call("getblock", json!([hashes[0]]))["tx"][0]);
    let prevout = OutPoint { txid: txid.parse().unwrap(), vout: 0 };
    let spender =
        Transaction { inputs: vec![TxIn { prevout, ..TxIn::default() }], ..carrier(500_000) };
    node.call("sendrawtransaction", json!([hex::encode(spender.to_bytes()), 0]));
    let outputs = vec![json!({"txid": txid, "vout": 0}); (64 << 20) / spender.encoded_len() + 1];
    let params = json!([outputs, {"return_spending_tx": true}]);
    node.assert_fails("gettxspendingprevout", params, -1, "over 67108864 bytes");
}

fn exceed_rest_limits(node: &TestNode) {
    let hash = genesis()[0].hash();
    for (path, reason) in [
        (format!("headers/{hash}.bin?count=2001"), "(1-2000): 2001"),
        (format!("getutxos{}.json", format!("/{hash}-0").repeat(16)), "max: 15, tried: 16"),
    ] {
        assert_refused(&node.http(&format!("GET /rest/{path}"), &[], ""), 400, reason);
    }
    let body = "0".repeat((64 << 10) + 1);
    assert_refused(&node.http("POST /rest/getutxos.bin", &[], &body), 413, "at most 65536 bytes");
}

/// A transaction with `len` bytes of data.
fn carrier(len: usize) -> Transaction {
    let output = TxOut { script_pubkey: script::op_return(&vec![0; len]), ..TxOut::default() };
    Transaction { version: 2, inputs: vec![TxIn::default()], outputs: vec![output], lock_time: 0 }
}

/// A redacted block whose list of transactions takes `len` bytes.
fn redacted_block(len: usize) -> Block {
    let mut chain = genesis();
    extend(&mut chain, b"data");
    let coinbase =
        cut(&chain[1].transactions[0], &[Pocket::output(0)], &[], Residue::default()).unwrap();
    let rest = 1 + coinbase.transaction().encoded_len() + carrier(100_000).encoded_len() - 100_000;
    let transactions = [coinbase, SealedTx::new(carrier(len - rest))].map(Arc::new).into();
    Block { header: chain[1].header, transactions, hints: vec![Height(2)] }
}

/// A frame with a payload of `len` zeros. Its checksum is wrong, but its length is judged first.
fn long_frame(command: &str, len: u32) -> Vec<u8> {
    let mut bytes = frame(&Message::Verack);
    bytes[4..16].copy_from_slice(format!("{command:\0<12}").as_bytes());
    bytes[16..20].copy_from_slice(&len.to_le_bytes());
    [bytes, vec![0; len as usize]].concat()
}

fn exceed_peer_limits(node: &TestNode) {
    let socket = node.p2p_address();
    let items = vec![Inventory::Block(BlockHash::ZERO); 50_001];
    let addresses = vec![Address { time: 0, services: Services::LOCAL, socket }; 1001];
    let locator = Locator { hashes: vec![BlockHash::ZERO; 102], stop: BlockHash::ZERO };
    let counted = [
        (Message::Inv(items.clone()), 50_000),
        (Message::GetData(items.clone()), 50_000),
        (Message::NotFound(items), 50_000),
        (Message::Headers(vec![Header::default(); 2001]), 2000),
        (Message::Addr(addresses.clone()), 1000),
        (Message::AddrV2(addresses), 1000),
        (Message::GetHeaders(locator.clone()), 101),
        (Message::GetBlocks(locator), 101),
    ]
    .map(|(message, limit)| {
        let command = message.command();
        (frame(&message), format!("{command} message: {} is above the limit of {limit}", limit + 1))
    });
    let sized = [
        (long_frame("block", 4_000_001), "4000001 bytes is above the limit of 4000000"),
        (long_frame("redactblock", 16_000_001), "16000001 bytes is above the limit of 16000000"),
        (frame(&Message::Block(redacted_block(4_000_001))), "longer than those of any block"),
    ]
    .map(|(bytes, reason)| (bytes, reason.to_owned()));
    for (bytes, reason) in counted.into_iter().chain(sized) {
        let mut peer = Socket::connect(node);
        // The node may hang up before the payload is written.
        let _ = peer.stream.write_all(&bytes);
        peer.wait_until_dropped();
        wait_for_log(node, &reason);
    }

    let version = Version {
        protocol: PROTOCOL_VERSION,
        services: Services::LOCAL,
        time: 0,
        receiver: socket,
        nonce: 1,
        user_agent: "a".repeat(257),
        start_height: 0,
        relay: true,
    };
    let mut stream = TcpStream::connect(socket).unwrap();
    stream.write_all(&frame(&Message::Version(version))).unwrap();
    wait_for_log(node, "version message: 257 is above the limit of 256");
    wait_until("every peer to go", || node.peers().is_empty());
}

#[test]
fn a_capped_node_refuses_what_is_just_past_each_limit_and_runs_on() {
    let tools = tempfile::tempdir().unwrap();
    let mut node = start_capped(tools.path());
    exceed_rpc_limits(&node);
    exceed_rest_limits(&node);
    exceed_peer_limits(&node);
    exceed_the_limit_on_spenders(&node);

    Socket::connect(&node).settle();
    node.generate(1);
    assert_eq!(node.height(), 102);
    println!("peak memory: {} MB", node.peak_megabytes());
    node.stop();
}
