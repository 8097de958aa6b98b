//! A listener that offers a chain of the test's making.

use std::collections::HashMap;
use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread;

use redact_node::p2p::wire::{Inventory, Locator, MAX_HEADERS, Message, Services};
use redact_primitives::{Block, BlockHash, Header};

use super::socket::{Socket, frame};

/// Answers `getheaders` from `headers`, and `getdata` with the bytes in `answers`.
pub(crate) struct Liar {
    pub(crate) services: Services,
    /// From genesis.
    pub(crate) headers: Vec<Header>,
    /// A block that has none gets `notfound`.
    pub(crate) answers: HashMap<BlockHash, Vec<u8>>,
}

impl Liar {
    /// So far it tells the truth.
    pub(crate) fn new(chain: &[Block]) -> Self {
        let headers = chain.iter().map(|block| block.header).collect();
        let mut liar = Self { services: Services::LOCAL, headers, answers: HashMap::new() };
        chain.iter().for_each(|block| liar.offer(block.clone()));
        liar
    }

    pub(crate) fn offer(&mut self, block: Block) {
        self.answers.insert(block.hash(), frame(&Message::Block(block)));
    }

    pub(crate) fn listen(self) -> SocketAddr {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let heights: HashMap<_, _> = self.headers.iter().map(Header::hash).zip(0..).collect();
        let shared = Arc::new((self, heights));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let shared = shared.clone();
                thread::spawn(move || {
                    let (liar, heights) = &*shared;
                    liar.serve(Socket::greet(stream, liar.services)?, heights)
                });
            }
        });
        address
    }

    fn serve(&self, mut socket: Socket, heights: &HashMap<BlockHash, usize>) -> io::Result<()> {
        loop {
            match socket.receive()? {
                Message::GetHeaders(Locator { hashes, .. }) => {
                    let common = hashes.iter().find_map(|hash| heights.get(hash)).unwrap_or(&0);
                    let headers = self.headers.iter().skip(common + 1).take(MAX_HEADERS);
                    socket.try_send(&Message::Headers(headers.copied().collect()))?;
                }
                Message::GetData(items) => {
                    items.into_iter().try_for_each(|item| self.answer(&mut socket, item))?;
                }
                Message::Ping(nonce) => socket.try_send(&Message::Pong(nonce))?,
                _ => {}
            }
        }
    }

    fn answer(&self, socket: &mut Socket, item: Inventory) -> io::Result<()> {
        match item.block().and_then(|hash| self.answers.get(&hash)) {
            Some(bytes) => socket.stream.write_all(bytes),
            None => socket.try_send(&Message::NotFound(vec![item])),
        }
    }
}
