//! Limits the headers that are stored ahead of their bodies. Where work is cheap, as on regtest,
//! nothing else would.
//!
//! Each new header is a debt, and each new body from anyone pays one off in every account.

use std::net::SocketAddr;

use foldhash::HashMap;

use crate::p2p::link::{Link, PeerId};
use crate::p2p::wire::MAX_HEADERS;

/// The debt that all peers together may have.
const SHARED: usize = 100_000;
/// The debt that each connection may have beyond that, so that one peer's flood stops no other.
const PER_CONNECTION: usize = MAX_HEADERS;
/// The debt that all connections from one address may have, so that connecting anew gains little.
const PER_ADDRESS: usize = 10 * PER_CONNECTION;
/// When its address may have no more, a connection earns this many headers with each body that it
/// sends. So an honest peer that shares its address with a flooder still gets up to speed.
const EARNED_PER_BODY: usize = 2;

#[derive(Default)]
pub(super) struct HeaderAllowance {
    shared: usize,
    connections: HashMap<PeerId, Account>,
    /// What each address has added while the shared allowance was used up.
    addresses: HashMap<SocketAddr, usize>,
}

#[derive(Clone, Copy, Default)]
struct Account {
    debt: usize,
    earned: usize,
}

impl HeaderAllowance {
    pub(super) fn charge(&mut self, link: &Link, headers: usize) {
        if self.shared >= SHARED && headers > 0 {
            *self.addresses.entry(link.identity()).or_default() += headers;
        }
        self.shared += headers;
        let account = self.connections.entry(link.id).or_default();
        account.debt += headers;
        account.earned = account.earned.saturating_sub(headers);
    }

    /// Notes that the chain has stored so many new bodies.
    pub(super) fn credit(&mut self, bodies: usize) {
        let connections = self.connections.values_mut().map(|account| &mut account.debt);
        for debt in connections.chain(self.addresses.values_mut()).chain([&mut self.shared]) {
            *debt = debt.saturating_sub(bodies);
        }
        self.addresses.retain(|_, debt| *debt > 0);
    }

    /// Notes that `peer` has sent a body which the chain lacked.
    pub(super) fn reward(&mut self, peer: PeerId) {
        let account = self.connections.entry(peer).or_default();
        account.earned = (account.earned + EARNED_PER_BODY).min(PER_CONNECTION);
    }

    /// How many new headers may be stored from the next message on `link`.
    pub(super) fn quota(&self, link: &Link) -> usize {
        let account = self.connections.get(&link.id).copied().unwrap_or_default();
        let address = self.addresses.get(&link.identity()).copied().unwrap_or_default();
        if self.shared < SHARED || (account.debt < PER_CONNECTION && address < PER_ADDRESS) {
            MAX_HEADERS
        } else if account.debt < PER_CONNECTION {
            account.earned
        } else {
            0
        }
    }

    pub(super) fn forget(&mut self, peer: PeerId) {
        self.connections.remove(&peer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inbound(id: u16, host: u8) -> Link {
        Link::inbound_for_tests(id, host)
    }

    #[test]
    fn a_flood_of_headers_stops_the_flooder_and_only_paces_the_others() {
        let (flooder, honest) = (inbound(0, 1), inbound(1, 1));
        let quotas =
            |allowance: &HeaderAllowance| [&flooder, &honest].map(|it| allowance.quota(it));
        let mut allowance = HeaderAllowance::default();
        allowance.charge(&flooder, SHARED - 1);
        assert_eq!(quotas(&allowance), [2000, 2000]);
        allowance.charge(&flooder, MAX_HEADERS);
        assert_eq!(quotas(&allowance), [0, 2000]);
        allowance.charge(&honest, MAX_HEADERS);
        assert_eq!(quotas(&allowance), [0, 0]);
        allowance.credit(1);
        assert_eq!(quotas(&allowance), [0, 2000]);
    }

    #[test]
    fn connecting_anew_helps_ten_times_and_then_only_bodies_do() {
        let mut allowance = HeaderAllowance::default();
        allowance.charge(&inbound(0, 1), SHARED);
        for link in (1..=10).map(|id| inbound(id, 1)) {
            assert_eq!(allowance.quota(&link), 2000);
            allowance.charge(&link, MAX_HEADERS);
            allowance.forget(link.id);
        }
        let [honest, flooder, elsewhere] = [inbound(11, 1), inbound(12, 1), inbound(13, 2)];
        (0..3).for_each(|_| allowance.reward(honest.id));
        allowance.charge(&honest, 1);
        assert_eq!([&honest, &flooder, &elsewhere].map(|it| allowance.quota(it)), [5, 0, 2000]);
    }
}
