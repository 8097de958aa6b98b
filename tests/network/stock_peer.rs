//! A peer made of the `bitcoin` crate's messages alone, with the habits of Bitcoin Core.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use bitcoin::bip158::BlockFilter;
use bitcoin::consensus::Decodable;
use bitcoin::consensus::encode::{deserialize_hex, serialize};
use bitcoin::hashes::Hash;
use bitcoin::p2p::message::{NetworkMessage as Message, RawNetworkMessage};
use bitcoin::p2p::message_blockdata::{GetBlocksMessage, GetHeadersMessage, Inventory};
use bitcoin::p2p::message_compact_blocks::SendCmpct;
use bitcoin::p2p::message_filter::{GetCFCheckpt, GetCFHeaders, GetCFilters};
use bitcoin::p2p::message_network::VersionMessage;
use bitcoin::p2p::{Address, Magic, ServiceFlags};
use bitcoin::{Block, BlockHash, Transaction, Txid};
use redact_harness::{PATIENCE, TestNode, json, text, wait_for, wait_until};

use crate::support::*;

/// The first message that fits the pattern gives the result.
macro_rules! expect {
    ($peer:expr, $pattern:pat => $result:expr) => {
        loop {
            if let $pattern = $peer.receive() {
                break $result;
            }
        }
    };
}

struct StockPeer(TcpStream);

impl StockPeer {
    fn connect(node: &TestNode, protocol: u32) -> Self {
        Self::greet(TcpStream::connect(node.p2p_address()).unwrap(), protocol)
    }

    fn greet(stream: TcpStream, protocol: u32) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let services = ServiceFlags::NETWORK | ServiceFlags::WITNESS;
        let address = Address::new(&stream.peer_addr().unwrap(), services);
        let mut version =
            VersionMessage::new(services, 0, address.clone(), address, 1, "/stock/".into(), 0);
        (version.version, version.relay) = (protocol, true);
        let mut peer = Self(stream);
        peer.send(Message::Version(version));
        assert!(
            matches!(peer.receive(), Message::Version(theirs) if theirs.version == 70016 && theirs.services.has(services))
        );
        if protocol >= 70016 {
            assert_eq!(
                [peer.receive(), peer.receive()],
                [Message::WtxidRelay, Message::SendAddrV2]
            );
            peer.send(Message::WtxidRelay);
            peer.send(Message::SendAddrV2);
        }
        assert_eq!(peer.receive(), Message::Verack);
        peer.send(Message::Verack);
        peer.send(Message::SendCmpct(SendCmpct { send_compact: false, version: 2 }));
        peer
    }

    fn send(&mut self, message: Message) {
        self.0.write_all(&serialize(&RawNetworkMessage::new(Magic::REGTEST, message))).unwrap();
    }

    fn receive(&mut self) -> Message {
        let message = RawNetworkMessage::consensus_decode(&mut self.0).unwrap().into_payload();
        assert!(!matches!(message, Message::Unknown { .. }), "{message:?}");
        message
    }

    fn settle(&mut self) {
        self.send(Message::Ping(7));
        while self.receive() != Message::Pong(7) {}
    }

    /// The answer to a `getdata` of one item.
    fn fetch(&mut self, item: Inventory) -> Message {
        self.send(Message::GetData(vec![item]));
        expect!(self, answer @ (Message::Block(_) | Message::Tx(_) | Message::NotFound(_)) => answer)
    }
}

fn block_at(node: &TestNode, height: u64) -> Block {
    let hash = node.call("getblockhash", json!([height]));
    deserialize_hex(&text(&node.call("getblock", json!([hash, 0])))).unwrap()
}

fn transaction(node: &TestNode, txid: &str) -> Transaction {
    deserialize_hex(&text(&node.call("getrawtransaction", json!([txid])))).unwrap()
}

/// A node with `source`'s chain that is no longer connected to it.
fn copy_of(source: &TestNode) -> TestNode {
    let node = start(&[]);
    node.connect(source);
    node.wait_for_tip_of(source);
    node.disconnect(source);
    wait_for_peers(source, 0);
    node
}

#[test]
fn it_fetches_headers_and_every_block_but_a_redacted_one() {
    let node = funded();
    let txid = node.send_data(PAYLOAD);
    node.generate(1);
    redact(&node, &txid, json!(null));
    let mut peer = StockPeer::connect(&node, 70016);
    let (genesis, no_stop) = (block_at(&node, 0).block_hash(), BlockHash::all_zeros());

    peer.send(Message::GetHeaders(GetHeadersMessage::new(vec![no_stop, genesis], no_stop)));
    let headers = expect!(peer, Message::Headers(headers) => headers);
    assert_eq!(headers.len() as u64, node.height());
    for (height, header) in (1..).zip(&headers) {
        let item = Inventory::WitnessBlock(header.validate_pow(header.target()).unwrap());
        match peer.fetch(item) {
            Message::Block(block) => assert!(
                block.header == *header
                    && block.check_merkle_root()
                    && block.check_witness_commitment()
            ),
            other => assert_eq!((height, other), (104, Message::NotFound(vec![item]))),
        }
    }
    let redacted = Inventory::Block(headers[103].block_hash());
    assert_eq!(peer.fetch(redacted), Message::NotFound(vec![redacted]));

    let mut stripped = block_at(&node, 105);
    stripped.txdata.iter_mut().flat_map(|tx| &mut tx.input).for_each(|input| input.witness.clear());
    assert_eq!(peer.fetch(Inventory::Block(stripped.block_hash())), Message::Block(stripped));

    let third = headers[2].block_hash();
    peer.send(Message::GetHeaders(GetHeadersMessage::new(vec![genesis], third)));
    assert_eq!(expect!(peer, Message::Headers(some) => some), headers[..3]);
    peer.send(Message::GetBlocks(GetBlocksMessage::new(vec![genesis], third)));
    assert_eq!(expect!(peer, Message::Inv(items) => items.len()), 2);
}

#[test]
fn it_hears_of_blocks_by_inv_and_then_by_header() {
    let node = start(&[]);
    let mut peer = StockPeer::connect(&node, 70016);
    peer.settle();
    node.generate(1);
    assert_eq!(
        expect!(peer, Message::Inv(items) => items),
        [Inventory::Block(block_at(&node, 1).block_hash())]
    );
    peer.send(Message::SendHeaders);
    peer.settle();
    node.generate(1);
    assert_eq!(expect!(peer, Message::Headers(headers) => headers), [block_at(&node, 2).header]);
}

#[test]
fn a_node_syncs_from_it() {
    let source = start(&[]);
    source.generate(4);
    let blocks: Vec<Block> = (1..=4).map(|height| block_at(&source, height)).collect();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let node = newcomer(&[listener.local_addr().unwrap()], &[]);
    let mut peer = StockPeer::greet(listener.accept().unwrap().0, 70016);

    let serve = |peer: &mut StockPeer, blocks: &[Block]| {
        let request = expect!(peer, Message::GetHeaders(request) => request);
        assert!(!request.locator_hashes.is_empty());
        peer.send(Message::Headers(blocks.iter().map(|block| block.header).collect()));
        let wanted: Vec<_> =
            blocks.iter().map(|it| Inventory::WitnessBlock(it.block_hash())).collect();
        assert_eq!(expect!(peer, Message::GetData(items) => items), wanted);
        blocks.iter().for_each(|block| peer.send(Message::Block(block.clone())));
        peer.settle();
    };
    serve(&mut peer, &blocks[..2]);
    assert_eq!(node.height(), 2);
    peer.send(Message::Inv(vec![Inventory::Block(blocks[2].block_hash())]));
    serve(&mut peer, &blocks[2..3]);
    peer.send(Message::Block(blocks[3].clone()));
    peer.settle();
    assert_eq!(node.height(), 4);
}

#[test]
fn it_relays_a_transaction_by_wtxid_to_one_that_hears_by_txid() {
    let wallet = funded();
    let node = copy_of(&wallet);
    let tx = transaction(&wallet, &wallet.send_data(PAYLOAD));
    let (mut sender, mut old) =
        (StockPeer::connect(&node, 70016), StockPeer::connect(&node, 70015));
    assert_eq!(expect!(old, Message::FeeFilter(rate) => rate), 100);
    old.settle();

    let by_wtxid = vec![Inventory::WTx(tx.compute_wtxid())];
    sender.send(Message::Inv(by_wtxid.clone()));
    assert_eq!(expect!(sender, Message::GetData(items) => items), by_wtxid);
    sender.send(Message::Tx(tx.clone()));
    assert_eq!(
        expect!(old, Message::Inv(items) => items),
        [Inventory::Transaction(tx.compute_txid())]
    );
    assert_eq!(
        old.fetch(Inventory::WitnessTransaction(tx.compute_txid())),
        Message::Tx(tx.clone())
    );
    assert_eq!(sender.fetch(by_wtxid[0]), Message::Tx(tx));
    let unknown = Inventory::WitnessTransaction(Txid::all_zeros());
    assert_eq!(old.fetch(unknown), Message::NotFound(vec![unknown]));
}

#[test]
fn an_orphan_is_kept_but_not_served_until_its_parent_comes() {
    let wallet = start(&[]);
    wallet.generate(101);
    let node = copy_of(&wallet);
    let [parent, child] =
        [b"parent", b"child!"].map(|data| transaction(&wallet, &wallet.send_data(data)));
    let mut peer = StockPeer::connect(&node, 70016);

    peer.send(Message::Tx(child.clone()));
    assert_eq!(
        expect!(peer, Message::GetData(items) => items),
        [Inventory::WitnessTransaction(parent.compute_txid())]
    );
    let item = Inventory::WTx(child.compute_wtxid());
    assert_eq!(peer.fetch(item), Message::NotFound(vec![item]));
    peer.send(Message::Tx(parent));
    assert_eq!(peer.fetch(item), Message::Tx(child));
}

#[test]
fn it_hears_of_no_transaction_under_its_fee_filter() {
    let node = funded();
    let (mut picky, mut plain) =
        (StockPeer::connect(&node, 70016), StockPeer::connect(&node, 70016));
    picky.send(Message::FeeFilter(100_000_000));
    picky.settle();
    let cheap = transaction(&node, &node.send_data(b"cheap"));
    assert_eq!(
        expect!(plain, Message::Inv(items) => items),
        [Inventory::WTx(cheap.compute_wtxid())]
    );

    // Once it is mined, it can no longer be announced late.
    node.generate(1);
    assert!(matches!(expect!(picky, Message::Inv(items) => items)[..], [Inventory::Block(_)]));
    picky.send(Message::FeeFilter(0));
    picky.settle();
    let next = transaction(&node, &node.send_data(b"next"));
    assert_eq!(
        expect!(picky, Message::Inv(items) => items),
        [Inventory::WTx(next.compute_wtxid())]
    );
}

#[test]
fn it_cannot_bring_a_redacted_transaction_back() {
    let node = funded();
    let txid = node.send_data(PAYLOAD);
    let original = transaction(&node, &txid);
    node.generate(1);
    let block = block_at(&node, 104);
    let id = redact(&node, &txid, json!(null));

    let mut peer = StockPeer::connect(&node, 70016);
    peer.send(Message::Tx(original.clone()));
    peer.send(Message::Block(block.clone()));
    let items =
        [Inventory::WTx(original.compute_wtxid()), Inventory::WitnessBlock(block.block_hash())];
    for item in items {
        assert_eq!(peer.fetch(item), Message::NotFound(vec![item]));
    }
    peer.settle();
    assert_erased(&node, &id);
}

#[test]
fn it_fetches_block_filters_up_to_the_limits_of_bip157() {
    let error = TestNode::stopped().try_restart_with(&["-peerblockfilters"]).unwrap_err();
    assert!(error.to_string().contains("-blockfilterindex"), "{error}");
    let node = start(&["-blockfilterindex", "-peerblockfilters"]);
    node.generate(2000);
    let services = node.call("getnetworkinfo", json!([]))["localservicesnames"].clone();
    assert!(services.as_array().unwrap().contains(&json!("COMPACT_FILTERS")));
    let hash_at = |height| block_at(&node, height).block_hash();
    // This also waits until the index has caught up.
    let header_at = |height| {
        let filter = wait_for("the index", || {
            node.try_call("getblockfilter", json!([hash_at(height).to_string()])).ok()
        });
        text(&filter["header"])
    };
    let checkpoints = [header_at(1000), header_at(2000)];
    let mut peer = StockPeer::connect(&node, 70016);
    let (filter_type, stop_hash) = (0, hash_at(2000));

    peer.send(Message::GetCFCheckpt(GetCFCheckpt { filter_type, stop_hash }));
    let got = expect!(peer, Message::CFCheckpt(it) => it.filter_headers);
    assert_eq!(got.iter().map(ToString::to_string).collect::<Vec<_>>(), checkpoints);

    peer.send(Message::GetCFHeaders(GetCFHeaders { filter_type, start_height: 1, stop_hash }));
    let got = expect!(peer, Message::CFHeaders(it) => it);
    let chain = |hashes: &[_]| {
        let link = |previous, hash: &bitcoin::FilterHash| hash.filter_header(&previous);
        hashes.iter().fold(got.previous_filter_header, link)
    };
    assert_eq!(chain(&got.filter_hashes).to_string(), checkpoints[1]);

    peer.send(Message::GetCFilters(GetCFilters { filter_type, start_height: 1001, stop_hash }));
    let filters =
        (0..1000).map(|_| BlockFilter::new(&expect!(peer, Message::CFilter(it) => it.filter)));
    let last =
        filters.fold(chain(&got.filter_hashes[..1000]), |previous, it| it.filter_header(&previous));
    assert_eq!(last.to_string(), checkpoints[1]);

    let faults = [
        Message::GetCFilters(GetCFilters { filter_type, start_height: 1000, stop_hash }),
        Message::GetCFilters(GetCFilters { filter_type, start_height: 2001, stop_hash }),
        Message::GetCFHeaders(GetCFHeaders { filter_type, start_height: 0, stop_hash }),
        Message::GetCFCheckpt(GetCFCheckpt { filter_type: 1, stop_hash }),
        Message::GetCFCheckpt(GetCFCheckpt { filter_type, stop_hash: BlockHash::all_zeros() }),
    ];
    for (count, bad) in (1..).zip(faults) {
        let mut peer = StockPeer::connect(&node, 70016);
        peer.send(bad);
        wait_until("the peer to be dropped", || {
            node.log().matches("it asked for").count() == count
        });
    }
}
