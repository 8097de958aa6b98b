//! Peers that send too much, or read too little.

use std::io::Write;
use std::sync::Arc;
use std::thread;

use redact_harness::{TestNode, json, wait_until};
use redact_node::p2p::wire::{Address, Inventory, MAX_HEADERS, MAX_INVENTORY, Message, Services};
use redact_primitives::hashes::sha256;
use redact_primitives::{
    Amount, Block, Encode, Header, OutPoint, SealedTx, Transaction, TxIn, TxOut, Txid, Wtxid,
};

use crate::support::liar::Liar;
use crate::support::socket::{Socket, chain_of, extend, frame, genesis, headers_after, solve};
use crate::support::*;

fn headers(node: &TestNode) -> u64 {
    node.call("getblockchaininfo", json!([]))["headers"].as_u64().unwrap()
}

/// A standard transaction of about 90 kB whose parent does not exist.
fn orphan(n: usize) -> Message {
    let prevout = OutPoint { txid: Txid(sha256(&n.to_le_bytes())), vout: 0 };
    let script_pubkey = redact_primitives::script::op_return(&[0; 90_000]);
    Message::Tx(Arc::new(SealedTx::new(Transaction {
        version: 2,
        inputs: vec![TxIn { prevout, ..TxIn::default() }],
        outputs: vec![TxOut { value: Amount::ZERO, script_pubkey }],
        lock_time: 0,
    })))
}

/// The redacted `block`, with about `size` bytes of what takes the most memory to decode.
fn bloated(block: &Block, size: usize) -> Vec<u8> {
    let mut block = block.clone();
    let mut tx = block.transactions[0].transaction().clone();
    tx.outputs = vec![TxOut { value: Amount::ZERO, script_pubkey: vec![0] }; size / 10];
    block.transactions[0] = Arc::new(SealedTx::new(tx));
    frame(&Message::Block(block))
}

fn announcements(n: usize) -> Message {
    let item = |at: usize| {
        let mut wtxid = Wtxid::ZERO;
        wtxid.0[..size_of::<usize>()].copy_from_slice(&(n * MAX_INVENTORY + at).to_le_bytes());
        Inventory::Wtx(wtxid)
    };
    Message::Inv((0..MAX_INVENTORY).map(item).collect())
}

#[test]
fn floods_cost_bounded_memory_and_hold_up_no_honest_peer() {
    let honest = funded();
    let txid = honest.send_data(PAYLOAD);
    honest.generate(1);
    let id = redact(&honest, &txid, json!(null));
    let mut node = start(&[]);

    let redacted = chain_of(&honest).swap_remove(104);
    let mut flooder = Socket::connect(&node);
    let flood = thread::spawn(move || {
        // A command that the node does not know, with the longest payload.
        let mut noise = frame(&Message::Verack);
        noise[4..10].copy_from_slice(b"noise!");
        noise[16..20].copy_from_slice(&4_000_000u32.to_le_bytes());
        noise.resize(24 + 4_000_000, 0);
        noise[20..24].copy_from_slice(&redact_primitives::hashes::sha256d(&[0; 4_000_000])[..4]);
        (0..60).for_each(|_| flooder.stream.write_all(&noise).unwrap());
        (0..4).for_each(|n| flooder.send(announcements(n)));
        (0..500).for_each(|n| flooder.send(orphan(n)));
        flooder.settle();
    });
    node.connect(&honest);
    assert_agree(&node, &honest);
    assert_erased(&node, &id);
    flood.join().unwrap();

    for (size, reason) in [(3_990_000, "is bad"), (15_990_000, "longer than those of any block")] {
        let mut peer = Socket::connect(&node);
        peer.stream.write_all(&bloated(&redacted, size)).unwrap();
        peer.wait_until_dropped();
        wait_for_log(&node, reason);
    }
    assert_memory_is_bounded(&mut node);
}

#[test]
fn headers_without_bodies_are_taken_only_so_far() {
    let mut liar = Liar::new(&genesis());
    liar.headers.extend(headers_after(liar.headers[0]).take(102_000));
    let last_taken = liar.headers[100_000];
    let mut node = newcomer(&[liar.listen()], &[]);
    wait_for_warning(&node, &["at height 0 of 100000:", "does not serve block 1"]);

    // Connecting anew gains 20,000 headers in all.
    let mut tip = last_taken;
    for _ in 0..12 {
        let run: Vec<_> = headers_after(tip).take(MAX_HEADERS).collect();
        tip = run[MAX_HEADERS - 1];
        let mut again = Socket::connect(&node);
        again.send(Message::Headers(run));
        again.settle();
    }
    assert_eq!(headers(&node), 120_000);

    // A peer that comes from the same address gets headers in return for bodies.
    let neighbour = start(&[]);
    neighbour.generate(100);
    neighbour.connect(&node);
    node.wait_for_tip_of(&neighbour);

    let honest = start(&[]);
    honest.generate(2100);
    node.connect(&honest);
    node.wait_for_tip_of(&honest);
    assert!(headers(&node) <= 124_000);
    assert_memory_is_bounded(&mut node);
}

#[test]
fn headers_before_an_invalid_one_count_as_ahead_too() {
    let node = start(&[]);
    let mut tip = genesis()[0].header;
    for _ in 0..63 {
        let mut run: Vec<_> = headers_after(tip).take(MAX_HEADERS - 1).collect();
        tip = run[MAX_HEADERS - 2];
        let mut too_old = Header { prev_blockhash: tip.hash(), time: 0, ..tip };
        solve(&mut too_old);
        run.push(too_old);
        let mut peer = Socket::connect(&node);
        peer.send(Message::Headers(run));
        let _ = peer.try_send(&Message::Ping(7));
        while peer.receive().is_ok_and(|message| message != Message::Pong(7)) {}
    }
    wait_for_log(&node, "time-too-old");
    // Each of the two allowances is passed by one message.
    assert_eq!(headers(&node), (51 + 11) * 1999);
}

#[test]
fn a_deep_branch_is_stored_only_if_it_has_the_work() {
    let node = start(&[]);
    node.generate(2200);
    let mut chain = genesis();
    (0..2201).for_each(|_| extend(&mut chain, b""));

    let mut peer = Socket::connect(&node);
    let weak: Vec<_> = chain[1..=2050].iter().map(|block| block.header).collect();
    weak.chunks(MAX_HEADERS).for_each(|run| peer.send(Message::Headers(run.to_vec())));
    peer.settle();
    node.assert_fails("getblockheader", json!([chain[1].hash()]), -5, "not found");

    node.call("addnode", json!([Liar::new(&chain).listen(), "onetry"]));
    wait_until("a reorg", || node.call("getbestblockhash", json!([])) == json!(chain[2201].hash()));
}

#[test]
fn a_branch_may_be_144_blocks_short_of_the_tip() {
    let node = start(&[]);
    node.generate(146);
    let mut peer = Socket::connect(&node);
    let branch: Vec<_> = headers_after(genesis()[0].header).take(2).collect();
    for (len, is_stored) in [(1, false), (2, true)] {
        peer.send(Message::Headers(branch[..len].to_vec()));
        peer.settle();
        assert_eq!(node.try_call("getblockheader", json!([branch[0].hash()])).is_ok(), is_stored);
    }
}

#[test]
fn a_block_that_was_not_asked_for_may_be_288_above_the_tip() {
    let node = start(&[PATIENT]);
    let mut chain = genesis();
    (0..289).for_each(|_| extend(&mut chain, b""));
    let mut peer = Socket::connect(&node);
    peer.send(Message::Headers(chain[1..].iter().map(|block| block.header).collect()));
    for (block, is_stored) in [(&chain[288], true), (&chain[289], false)] {
        peer.send(Message::Block(block.clone()));
        peer.settle();
        assert_eq!(node.try_call("getblock", json!([block.hash()])).is_ok(), is_stored);
    }
}

#[test]
fn a_peer_that_never_reads_is_dropped() {
    let mut node = start(&["-peertimeout=2"]);
    let mut chain = genesis();
    extend(&mut chain, &[0; 500_000]);
    node.call("submitblock", json!([hex::encode(chain[1].to_bytes())]));

    let mut peer = Socket::connect(&node);
    let greed =
        frame(&Message::GetData(vec![Inventory::WitnessBlock(chain[1].hash()); MAX_INVENTORY]));
    while peer.stream.write_all(&greed).is_ok() {}
    wait_for_log(&node, "took too long to read its messages");
    assert_memory_is_bounded(&mut node);
}

#[test]
fn a_block_that_waits_for_a_slow_reader_does_not_outlive_its_redaction() {
    let node = start(&[PATIENT]);
    node.generate(101);
    let txid = node.send_data(&PAYLOAD.repeat(2000));
    let hash = node.generate(1)[0].parse().unwrap();
    let mut peer = Socket::connect(&node);
    peer.send(Message::GetData(vec![Inventory::WitnessBlock(hash); 5000]));
    let sent = || node.peers()[0]["bytessent_per_msg"]["block"].as_u64();
    wait_until("blocks on their way", || sent().is_some());

    redact(&node, &txid, json!(null));
    wait_for_log(&node, "data on its way there has been redacted");
    assert!(node.peers().is_empty());
}

#[test]
fn a_peer_that_breaks_the_protocol_is_dropped() {
    let node = start(&[]);
    node.generate(2);
    let chain = chain_of(&node);
    let mut oversized = frame(&Message::Ping(0));
    oversized[16..20].copy_from_slice(&4_000_001u32.to_le_bytes());
    let mut corrupt = frame(&Message::Ping(0));
    corrupt[24] ^= 1;
    let mut without_work = chain[2].header;
    without_work.bits = 0x1d00_ffff;
    let mut mutated = chain[2].clone();
    mutated.transactions = chain[1].transactions.clone();

    for (bytes, reason) in [
        (oversized, "above the limit of 4000000"),
        (corrupt, "wrong checksum"),
        (frame(&Message::Headers(vec![chain[1].header; MAX_HEADERS + 1])), "malformed headers"),
        (frame(&Message::Headers(vec![chain[2].header, chain[1].header])), "do not follow"),
        (frame(&Message::Headers(vec![without_work])), "high-hash"),
        (frame(&Message::Block(mutated)), "bad-txnmrklroot"),
        (frame(&Message::WtxidRelay), "sent wtxidrelay after verack"),
    ] {
        let mut peer = Socket::connect(&node);
        peer.stream.write_all(&bytes).unwrap();
        peer.wait_until_dropped();
        wait_for_log(&node, reason);
    }
    assert_eq!(chain_of(&node), chain);
}

#[test]
fn unasked_addresses_are_rationed() {
    let node = start(&[]);
    let mut peer = Socket::connect(&node);
    let address = |port| Address {
        time: u32::MAX,
        services: Services::LOCAL,
        socket: ([192, 0, 2, 1], port).into(),
    };
    peer.send(Message::Addr((1..=1000).map(address).collect()));
    peer.settle();
    let [read, ignored] =
        ["addr_processed", "addr_rate_limited"].map(|key| node.peers()[0][key].as_u64().unwrap());
    // One at once, and one more for every ten seconds that this test has taken.
    assert!((1..50).contains(&read) && read + ignored == 1000, "{read} {ignored}");
    assert_eq!(node.call("getnodeaddresses", json!([0])).as_array().unwrap().len() as u64, read);
}
