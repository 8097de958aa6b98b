//! A peer that says exactly what a test tells it to.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use bytes::BytesMut;
use redact_harness::{PATIENCE, TestNode};
use redact_node::consensus::Params;
use redact_node::p2p::wire::{
    FrameDecoder, Inventory, Locator, Message, PROTOCOL_VERSION, PolicyTerms, Services, Version,
};
use redact_primitives::{
    Block, BlockHash, Header, OutPoint, SealedTx, Target, Transaction, TxIn, TxOut, script,
};
use tokio_util::codec::Decoder;

pub(crate) const MAGIC: [u8; 4] = [0xfa, 0xbf, 0xb5, 0xda];
/// The services of a node that knows only version 1 of the redaction rules.
pub(crate) const VERSION_1: Services = Services(Services::LOCAL.0 & !Services::REDACT_V2.0);
const TERMS: PolicyTerms = PolicyTerms { depth: 1, window: 5, threshold: 3 };

pub(crate) struct Socket {
    pub(crate) stream: TcpStream,
    buffer: BytesMut,
}

impl Socket {
    pub(crate) fn connect(node: &TestNode) -> Self {
        Self::connect_as(node, Services::LOCAL)
    }

    pub(crate) fn connect_as(node: &TestNode, services: Services) -> Self {
        Self::greet(TcpStream::connect(node.p2p_address()).unwrap(), services).unwrap()
    }

    /// Sends its side of the handshake, and reads the other.
    pub(crate) fn greet(stream: TcpStream, services: Services) -> io::Result<Self> {
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        let version = Version {
            protocol: PROTOCOL_VERSION,
            services,
            time: 0,
            receiver: stream.peer_addr()?,
            nonce: 1,
            user_agent: "/test/".into(),
            start_height: 0,
            relay: true,
        };
        let mut socket = Self { stream, buffer: BytesMut::new() };
        let opening =
            [Message::Version(version), Message::WtxidRelay, Message::RedactPolicy(TERMS)];
        opening
            .iter()
            .chain([&Message::Verack])
            .try_for_each(|message| socket.try_send(message))?;
        while socket.receive()? != Message::Verack {}
        Ok(socket)
    }

    pub(crate) fn try_send(&mut self, message: &Message) -> io::Result<()> {
        self.stream.write_all(&frame(message))
    }

    pub(crate) fn send(&mut self, message: Message) {
        self.try_send(&message).unwrap();
    }

    pub(crate) fn receive(&mut self) -> io::Result<Message> {
        loop {
            if let Some(frame) = FrameDecoder::new(MAGIC).decode(&mut self.buffer).unwrap() {
                return Ok(frame.message().unwrap().unwrap());
            }
            let mut chunk = [0; 65536];
            match self.stream.read(&mut chunk)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                len => self.buffer.extend_from_slice(&chunk[..len]),
            }
        }
    }

    /// Reads until `pick` takes a message.
    pub(crate) fn expect<T>(&mut self, mut pick: impl FnMut(Message) -> Option<T>) -> T {
        std::iter::repeat_with(|| self.receive().unwrap()).find_map(&mut pick).unwrap()
    }

    /// Waits until the node has handled all that was sent, and gives what it said meanwhile.
    pub(crate) fn settle(&mut self) -> Vec<Message> {
        self.send(Message::Ping(7));
        let messages = std::iter::repeat_with(|| self.receive().unwrap());
        messages.take_while(|message| *message != Message::Pong(7)).collect()
    }

    pub(crate) fn wait_until_dropped(&mut self) {
        let error = std::iter::repeat_with(|| self.receive()).find_map(Result::err).unwrap();
        assert!(!matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut));
    }

    /// The block or transaction, unless the node says `notfound`.
    pub(crate) fn fetch(&mut self, item: Inventory) -> Option<Message> {
        self.send(Message::GetData(vec![item]));
        self.expect(|message| match message {
            Message::Block(_) | Message::Tx(_) => Some(Some(message)),
            Message::NotFound(items) => (items == [item]).then_some(None),
            _ => None,
        })
    }
}

pub(crate) fn frame(message: &Message) -> Vec<u8> {
    let mut bytes = Vec::new();
    message.write_frame(MAGIC, &mut bytes);
    bytes
}

/// A chain with only the genesis block.
pub(crate) fn genesis() -> Vec<Block> {
    vec![Block::clone(&Params::regtest().genesis)]
}

/// The node's blocks from genesis, as it serves them.
pub(crate) fn chain_of(node: &TestNode) -> Vec<Block> {
    let (mut socket, genesis) = (Socket::connect(node), Block::clone(&Params::regtest().genesis));
    socket
        .send(Message::GetHeaders(Locator { hashes: vec![genesis.hash()], stop: BlockHash::ZERO }));
    let headers = socket.expect(|it| if let Message::Headers(all) = it { Some(all) } else { None });
    let body = |header: &Header| match socket.fetch(Inventory::WitnessBlock(header.hash())) {
        Some(Message::Block(block)) => block,
        other => panic!("{other:?}"),
    };
    [genesis].into_iter().chain(headers.iter().map(body)).collect()
}

pub(crate) fn solve(header: &mut Header) {
    while !Target::from_compact(header.bits).unwrap().is_met_by(header.hash()) {
        header.nonce += 1;
    }
}

/// Valid headers after `parent`, for which no bodies exist.
pub(crate) fn headers_after(parent: Header) -> impl Iterator<Item = Header> {
    let child = |parent: &Header| {
        let (prev_blockhash, time) = (parent.hash(), parent.time + 1);
        let mut header = Header { version: 4, prev_blockhash, time, nonce: 0, ..*parent };
        solve(&mut header);
        Some(header)
    };
    std::iter::successors(Some(parent), child).skip(1)
}

/// Adds a valid block whose coinbase carries `data`.
pub(crate) fn extend(chain: &mut Vec<Block>, data: &[u8]) {
    let mut script_sig = Vec::new();
    script::push_int(&mut script_sig, chain.len() as i64);
    script_sig.push(0);
    let coinbase = Transaction {
        version: 2,
        inputs: vec![TxIn { prevout: OutPoint::NULL, script_sig, ..TxIn::default() }],
        outputs: vec![TxOut { script_pubkey: script::op_return(data), ..TxOut::default() }],
        lock_time: 0,
    };
    let header = headers_after(chain.last().unwrap().header).next().unwrap();
    let mut block = Block::assemble(header, vec![Arc::new(SealedTx::new(coinbase))]);
    solve(&mut block.header);
    chain.push(block);
}
