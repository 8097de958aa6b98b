use std::net::SocketAddr;
use std::sync::Arc;

use bitcoin::consensus::{deserialize, serialize};
use bitcoin::hashes::Hash;
use bitcoin::p2p::address::{AddrV2, AddrV2Message};
use bitcoin::p2p::message::{NetworkMessage as Theirs, RawNetworkMessage};
use bitcoin::p2p::message_blockdata::{GetHeadersMessage, Inventory as TheirInventory};
use bitcoin::p2p::{Magic, ServiceFlags};
use bytes::BytesMut;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use redact_primitives::redaction::{Pocket, Residue, cut};
use redact_primitives::{
    Amount, Block, BlockHash, Decode, Encode, Header, Height, SealedTx, Transaction, TxIn, TxOut,
    Txid, Wtxid, script,
};
use tokio_util::codec::Decoder;

use super::*;

const MAGIC: [u8; 4] = [0xfa, 0xbf, 0xb5, 0xda];

fn framed(message: &Message) -> Vec<u8> {
    let mut bytes = Vec::new();
    message.write_frame(MAGIC, &mut bytes);
    bytes
}

fn raw(command: &str, payload: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::write(MAGIC, command, &mut bytes, |out| out.extend(payload));
    bytes
}

fn read(bytes: &[u8]) -> Result<Option<Message>, WireError> {
    FrameDecoder::new(MAGIC).decode(&mut bytes.into())?.expect("a whole frame").message()
}

fn their_frame(message: Theirs) -> Vec<u8> {
    serialize(&RawNetworkMessage::new(Magic::REGTEST, message))
}

fn socket() -> SocketAddr {
    "192.0.2.7:18444".parse().unwrap()
}

fn version() -> Version {
    Version {
        protocol: PROTOCOL_VERSION,
        services: Services::LOCAL,
        time: 1_700_000_000,
        receiver: socket(),
        nonce: 9,
        user_agent: "/test:1/".into(),
        start_height: 42,
        relay: true,
    }
}

fn redacted_block() -> Block {
    let original = SealedTx::new(Transaction {
        version: 2,
        inputs: vec![TxIn::default()],
        outputs: vec![TxOut { value: Amount::ZERO, script_pubkey: script::op_return(b"secret") }],
        lock_time: 0,
    });
    let candidate = cut(&original, &[Pocket::output(0)], &[], Residue::default()).unwrap();
    let block = Block::assemble(Header::default(), vec![Arc::new(candidate)]);
    Block { hints: vec![Height(5)], ..block }
}

/// Each of our messages beside the `bitcoin` crate's.
fn pairs() -> Vec<(Message, Theirs)> {
    let genesis = bitcoin::constants::genesis_block(bitcoin::Network::Regtest);
    let block = Block::from_bytes(&serialize(&genesis)).unwrap();
    let address = Address { time: 77, services: Services::NETWORK, socket: socket() };
    let their_address = bitcoin::p2p::Address::new(&socket(), ServiceFlags::NETWORK);
    let their_v2 = AddrV2Message {
        time: 77,
        services: ServiceFlags::NETWORK,
        addr: AddrV2::Ipv4([192, 0, 2, 7].into()),
        port: 18444,
    };
    let items = vec![
        Inventory::Tx(Txid([1; 32])),
        Inventory::WitnessTx(Txid([2; 32])),
        Inventory::Wtx(Wtxid([3; 32])),
        Inventory::Block(block.hash()),
        Inventory::WitnessBlock(block.hash()),
        Inventory::Other(99, [4; 32]),
    ];
    let their_items = vec![
        TheirInventory::Transaction(Hash::from_byte_array([1; 32])),
        TheirInventory::WitnessTransaction(Hash::from_byte_array([2; 32])),
        TheirInventory::WTx(Hash::from_byte_array([3; 32])),
        TheirInventory::Block(genesis.block_hash()),
        TheirInventory::WitnessBlock(genesis.block_hash()),
        TheirInventory::Unknown { inv_type: 99, hash: [4; 32] },
    ];
    let locator = Locator { hashes: vec![block.hash()], stop: BlockHash::ZERO };
    let their_locator = GetHeadersMessage {
        version: PROTOCOL_VERSION,
        locator_hashes: vec![genesis.block_hash()],
        stop_hash: Hash::all_zeros(),
    };
    vec![
        (Message::Verack, Theirs::Verack),
        (Message::WtxidRelay, Theirs::WtxidRelay),
        (Message::SendAddrV2, Theirs::SendAddrV2),
        (Message::SendHeaders, Theirs::SendHeaders),
        (Message::GetAddr, Theirs::GetAddr),
        (Message::Ping(1), Theirs::Ping(1)),
        (Message::Pong(2), Theirs::Pong(2)),
        (Message::FeeFilter(Amount::from_sat(100)), Theirs::FeeFilter(100)),
        (Message::Addr(vec![address]), Theirs::Addr(vec![(77, their_address)])),
        (Message::AddrV2(vec![address]), Theirs::AddrV2(vec![their_v2])),
        (Message::Inv(items.clone()), Theirs::Inv(their_items.clone())),
        (Message::GetData(items.clone()), Theirs::GetData(their_items.clone())),
        (Message::NotFound(items), Theirs::NotFound(their_items)),
        (Message::GetHeaders(locator), Theirs::GetHeaders(their_locator)),
        (Message::Headers(vec![block.header; 2]), Theirs::Headers(vec![genesis.header; 2])),
        (Message::Tx(block.transactions[0].clone()), Theirs::Tx(genesis.txdata[0].clone())),
        (Message::Block(block), Theirs::Block(genesis)),
    ]
}

#[test]
fn frames_equal_those_of_the_bitcoin_crate() {
    for (ours, theirs) in pairs() {
        let bytes = their_frame(theirs);
        assert_eq!(framed(&ours), bytes, "{}", ours.command());
        assert_eq!(read(&bytes).unwrap(), Some(ours));
    }
}

#[test]
fn a_stock_library_reads_our_version_and_we_read_its() {
    let bytes = framed(&Message::Version(version()));
    let theirs = deserialize::<RawNetworkMessage>(&bytes).unwrap().into_payload();
    assert_eq!(read(&their_frame(theirs)).unwrap(), Some(Message::Version(version())));
}

#[test]
fn the_policy_is_three_numbers() {
    let policy = Message::RedactPolicy(PolicyTerms { depth: 6, window: 1024, threshold: 513 });
    let bytes = raw("redactpolicy", &hex::decode("060000000004000001020000").unwrap());
    assert_eq!(framed(&policy), bytes);
    assert_eq!(read(&bytes).unwrap(), Some(policy));
}

#[test]
fn a_user_agent_cannot_forge_a_log_line() {
    let hostile = Version { user_agent: "/a\n\x1b[2J<b>/".into(), ..version() };
    assert_eq!(Version::from_bytes(&hostile.to_bytes()).unwrap().user_agent, "/a2Jb/");
    let long = Version { user_agent: "a".repeat(MAX_USER_AGENT + 1), ..version() };
    assert!(Version::from_bytes(&long.to_bytes()).is_err());
}

#[test]
fn each_form_of_block_has_its_own_command() {
    let redacted = Message::Block(redacted_block());
    assert_eq!(read(&raw("redactblock", &redacted.to_bytes())).unwrap().unwrap(), redacted);
    assert!(read(&raw("block", &redacted.to_bytes())).is_err());
    let genesis = bitcoin::constants::genesis_block(bitcoin::Network::Regtest);
    assert!(read(&raw("redactblock", &serialize(&genesis))).is_err());
}

#[test]
fn unknown_commands_and_networks_are_skipped() {
    assert_eq!(read(&raw("sendcmpct", &[0; 9])).unwrap(), None);
    let (services, addr) = (ServiceFlags::NONE, AddrV2::TorV3([1; 32]));
    let onion =
        their_frame(Theirs::AddrV2(vec![AddrV2Message { time: 1, services, addr, port: 1 }]));
    assert_eq!(read(&onion).unwrap(), Some(Message::AddrV2(Vec::new())));
}

#[test]
fn a_bad_frame_is_named() {
    let spoiled = |index: usize, byte: u8| {
        let mut bytes = framed(&Message::Ping(1));
        bytes[index] = byte;
        read(&bytes).unwrap_err()
    };
    assert!(matches!(spoiled(0, 0xf9), WireError::Magic));
    assert!(matches!(spoiled(4, b'\n'), WireError::Command));
    assert!(matches!(spoiled(15, b'x'), WireError::Command));
    assert!(matches!(spoiled(24, 2), WireError::Checksum));
}

#[test]
fn a_length_is_judged_before_room_is_made() {
    for (command, limit) in [("block", 4_000_000u32), ("redactblock", 16_000_000)] {
        let announce = |len: u32| {
            let mut buffer = BytesMut::from(&raw(command, &[])[..]);
            buffer[16..20].copy_from_slice(&len.to_le_bytes());
            (FrameDecoder::new(MAGIC).decode(&mut buffer), buffer.capacity())
        };
        assert!(matches!(announce(limit), (Ok(None), _)));
        assert!(matches!(announce(limit + 1), (Err(WireError::TooLong { .. }), 24)));
    }
}

#[test]
fn every_count_has_its_limit() {
    let address = Address { time: 0, services: Services::LOCAL, socket: socket() };
    let locator = |n| Locator { hashes: vec![BlockHash::ZERO; n], stop: BlockHash::ZERO };
    let cases: [(usize, &dyn Fn(usize) -> Message); 6] = [
        (256, &|n| Message::Version(Version { user_agent: "a".repeat(n), ..version() })),
        (50_000, &|n| Message::Inv(vec![Inventory::Tx(Txid::ZERO); n])),
        (2_000, &|n| Message::Headers(vec![Header::default(); n])),
        (1_000, &|n| Message::Addr(vec![address; n])),
        (1_000, &|n| Message::AddrV2(vec![address; n])),
        (101, &|n| Message::GetHeaders(locator(n))),
    ];
    for (limit, make) in cases {
        assert_eq!(read(&framed(&make(limit))).unwrap(), Some(make(limit)));
        assert!(matches!(read(&framed(&make(limit + 1))), Err(WireError::Payload { .. })));
    }
}

#[test]
fn a_stream_may_arrive_byte_by_byte() {
    let messages: Vec<Message> = pairs().into_iter().map(|(ours, _)| ours).collect();
    let (mut buffer, mut got) = (BytesMut::new(), Vec::new());
    for byte in messages.iter().flat_map(framed) {
        buffer.extend([byte]);
        let frame = FrameDecoder::new(MAGIC).decode(&mut buffer).unwrap();
        got.extend(frame.and_then(|frame| frame.message().unwrap()));
    }
    assert_eq!(got, messages);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn what_decodes_survives_a_round_trip(at: prop::sample::Index, byte: u8) {
        let extra = [Message::Version(version()), Message::Block(redacted_block())];
        for message in pairs().into_iter().map(|(ours, _)| ours).chain(extra) {
            let mut payload = message.to_bytes();
            payload.push(0);
            *at.get_mut(&mut payload) = byte;
            if let Ok(Some(decoded)) = Message::decode(message.command(), &payload) {
                prop_assert_eq!(read(&framed(&decoded)).unwrap(), Some(decoded));
            }
        }
    }
}
