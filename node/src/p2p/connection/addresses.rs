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
        let (sent, is_exempt) = (addresses.len(), from.link.permissions.has_addr());
        let is_news = sent <= MAX_RELAYED_LIST;
        addresses.truncate(if is_exempt { sent } else { self.spend(sent, Instant::now()) });
        from.activity.lock().addresses_read += addresses.len() as u64;
        from.activity.lock().addresses_ignored += (sent - addresses.len()) as u64;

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

    /// Takes as many of the `wanted` tokens as there are by `now`, and gives their number.
    fn spend(&mut self, wanted: usize, now: Instant) -> usize {
        let earned = RATE * (now - std::mem::replace(&mut self.refilled, now)).as_secs_f64();
        self.tokens = (self.tokens + earned).min(MAX_ADDRESSES as f64 + 1.0);
        let spent = wanted.min(self.tokens as usize);
        self.tokens -= spent as f64;
        spent
    }
}

/// Whether `address` names the same host for `peer` as it does here.
fn is_of_use_to(peer: &Peer, address: &Address) -> bool {
    Reach::of(address.socket.ip()) >= Reach::of(peer.link.remote.ip())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// How many addresses are read of two full lists, sent so long after the last token went.
    fn read_after(millis: u64) -> [usize; 2] {
        let refilled = Instant::now();
        let mut relay = AddressRelay { tokens: 0.0, refilled, has_asked: false };
        [1000; 2].map(|sent| relay.spend(sent, refilled + Duration::from_millis(millis)))
    }

    #[test]
    fn one_address_is_read_in_10_seconds() {
        assert_eq!([9_999, 10_000, 19_999].map(read_after), [[0, 0], [1, 0], [1, 0]]);
    }

    #[test]
    fn up_to_1001_addresses_are_saved_up() {
        let read = [1000, 1001, 1002].map(|earned| read_after(earned * 10_000));
        assert_eq!(read, [[1000, 0], [1000, 1], [1000, 1]]);
    }
}
