//! Addresses: telling, asking, learning and passing on.

use std::net::SocketAddr;
use std::time::Instant;

use rand::seq::IteratorRandom;

use crate::p2p::Reach;
use crate::p2p::peer::{Origin, Peer};
use crate::p2p::shared::Shared;
use crate::p2p::wire::{Address, MAX_ADDRESSES, Message, Services};

/// How many unasked addresses a peer may send per second, as in Bitcoin Core.
const RATE: f64 = 0.1;
/// A longer list answers a `getaddr`, and is not passed on.
const MAX_RELAYED_LIST: usize = 10;
/// Nor is an address that is older than this many seconds.
const MAX_RELAYED_AGE: u64 = 600;
const RELAY_FANOUT: usize = 2;

pub(super) struct Gossip {
    tokens: f64,
    refilled: Instant,
    has_asked: bool,
}

impl Gossip {
    /// On a connection that this node opened, says where it listens and asks for others.
    pub(super) fn start(shared: &Shared, peer: &Peer) -> Self {
        let mut tokens = 1.0;
        if peer.link.origin != Origin::Inbound {
            let (time, ip) = (shared.now() as u32, peer.link.local.ip());
            let reachable = |own: &&SocketAddr| own.ip() == ip || own.ip().is_unspecified();
            if let Some(own) = shared.listening.iter().find(reachable) {
                let socket = SocketAddr::new(ip, own.port());
                let own = Address { time, services: Services::LOCAL, socket };
                peer.send(peer.address_message(vec![own]));
            }
            let (services, socket) = (peer.greeting.version.services, peer.link.remote);
            let theirs = Address { time, services, socket };
            shared.addresses.lock().learn(theirs, socket.ip(), shared.now());
            peer.send(Message::GetAddr);
            tokens += MAX_ADDRESSES as f64;
        }
        Self { tokens, refilled: Instant::now(), has_asked: false }
    }

    /// Answers an inbound peer's first `getaddr`. Any other could fingerprint this node.
    pub(super) fn answer(&mut self, shared: &Shared, peer: &Peer) -> Option<Message> {
        if peer.link.origin != Origin::Inbound || std::mem::replace(&mut self.has_asked, true) {
            return None;
        }
        let is_of_use = |address: &Address| is_of_use_to(peer, address);
        let addresses = shared.addresses.lock().sample(MAX_ADDRESSES, shared.now(), is_of_use);
        Some(peer.address_message(addresses))
    }

    pub(super) fn learn(&mut self, shared: &Shared, from: &Peer, mut addresses: Vec<Address>) {
        let earned =
            RATE * std::mem::replace(&mut self.refilled, Instant::now()).elapsed().as_secs_f64();
        self.tokens = (self.tokens + earned).min(MAX_ADDRESSES as f64 + 1.0);
        let is_news = addresses.len() <= MAX_RELAYED_LIST;
        let excess = addresses.split_off(addresses.len().min(self.tokens as usize));
        from.activity.lock().addresses_read += addresses.len() as u64;
        from.activity.lock().addresses_ignored += excess.len() as u64;
        self.tokens -= addresses.len() as f64;

        let now = shared.now();
        addresses.retain(|address| !shared.listening.contains(&address.socket));
        for address in addresses {
            let is_new = shared.addresses.lock().learn(address, from.link.remote.ip(), now);
            if is_new && is_news && now < u64::from(address.time) + MAX_RELAYED_AGE {
                let peers = shared.peers().into_iter();
                let others = peers.filter(|to| to.id() != from.id() && is_of_use_to(to, &address));
                for peer in others.choose_multiple(&mut rand::thread_rng(), RELAY_FANOUT) {
                    peer.send(peer.address_message(vec![address]));
                }
            }
        }
    }
}

fn is_of_use_to(peer: &Peer, address: &Address) -> bool {
    Reach::of(address.socket.ip()) >= Reach::of(peer.link.remote.ip())
}
