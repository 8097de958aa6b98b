//! Exchanging the addresses of nodes with one peer.

use std::net::SocketAddr;
use std::time::Instant;

use rand::seq::IteratorRandom;

use crate::p2p::address_book::Reach;
use crate::p2p::context::NetworkContext;
use crate::p2p::link::Origin;
use crate::p2p::peer::Peer;
use crate::p2p::wire::{Address, MAX_ADDRESSES, Message};

/// How many unasked addresses a peer may send per second, as in Bitcoin Core.
const RATE: f64 = 0.1;
/// The longest list whose addresses are passed on. A longer one is the answer to a `getaddr`.
const MAX_RELAYED_LIST: usize = 10;
/// The age, in seconds, up to which an address is passed on.
const MAX_RELAYED_AGE: u64 = 600;
const RELAY_FANOUT: usize = 2;

/// One peer's token bucket: each address that is read costs a token.
pub(super) struct AddressRelay {
    tokens: f64,
    refilled: Instant,
    has_asked: bool,
}

impl AddressRelay {
    /// On a connection that this node opened, says where it listens and asks for others.
    pub(super) fn start(context: &NetworkContext, peer: &Peer) -> Self {
        let mut tokens = 1.0;
        if peer.link.origin != Origin::Inbound {
            let (time, ip) = (context.now() as u32, peer.link.local.ip());
            let reachable = |own: &&SocketAddr| own.ip() == ip || own.ip().is_unspecified();
            if let Some(own) = context.listening.iter().find(reachable) {
                let socket = SocketAddr::new(ip, own.port());
                let own = Address { time, services: context.config.services(), socket };
                peer.send(peer.address_message(vec![own]));
            }
            let (services, socket) = (peer.features.version.services, peer.link.remote);
            let theirs = Address { time, services, socket };
            context.addresses.lock().learn(theirs, socket.ip(), context.now());
            peer.send(Message::GetAddr);
            tokens += MAX_ADDRESSES as f64;
        }
        Self { tokens, refilled: Instant::now(), has_asked: false }
    }

    /// Answers an inbound peer's first `getaddr`. Further answers would let a peer recognise this
    /// node by the addresses that it knows.
    pub(super) fn answer(&mut self, context: &NetworkContext, peer: &Peer) -> Option<Message> {
        if peer.link.origin != Origin::Inbound || std::mem::replace(&mut self.has_asked, true) {
            return None;
        }
        let is_of_use = |address: &Address| is_of_use_to(peer, address);
        let addresses = context.addresses.lock().sample(MAX_ADDRESSES, context.now(), is_of_use);
        Some(peer.address_message(addresses))
    }

    pub(super) fn learn(
        &mut self,
        context: &NetworkContext,
        from: &Peer,
        mut addresses: Vec<Address>,
    ) {
        let earned =
            RATE * std::mem::replace(&mut self.refilled, Instant::now()).elapsed().as_secs_f64();
        self.tokens = (self.tokens + earned).min(MAX_ADDRESSES as f64 + 1.0);
        if from.link.permissions.has_addr() {
            self.tokens = MAX_ADDRESSES as f64;
        }
        let is_news = addresses.len() <= MAX_RELAYED_LIST;
        let excess = addresses.split_off(addresses.len().min(self.tokens as usize));
        from.activity.lock().addresses_read += addresses.len() as u64;
        from.activity.lock().addresses_ignored += excess.len() as u64;
        self.tokens -= addresses.len() as f64;

        let now = context.now();
        addresses.retain(|address| !context.listening.contains(&address.socket));
        for address in addresses {
            let is_new = context.addresses.lock().learn(address, from.link.remote.ip(), now);
            if is_new && is_news && now < u64::from(address.time) + MAX_RELAYED_AGE {
                let peers = context.peers().into_iter();
                let others = peers.filter(|to| to.id() != from.id() && is_of_use_to(to, &address));
                for peer in others.choose_multiple(&mut rand::thread_rng(), RELAY_FANOUT) {
                    peer.send(peer.address_message(vec![address]));
                }
            }
        }
    }
}

/// Whether `address` names the same host for `peer` as it does here.
fn is_of_use_to(peer: &Peer, address: &Address) -> bool {
    Reach::of(address.socket.ip()) >= Reach::of(peer.link.remote.ip())
}
