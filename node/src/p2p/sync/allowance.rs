//! Bounds the headers that are stored ahead of their bodies. Where work is cheap, as on
//! regtest, nothing else would.

use std::net::SocketAddr;

use foldhash::HashMap;

use crate::p2p::link::{Link, PeerId};
use crate::p2p::wire::MAX_HEADERS;

/// How far all peers together may run ahead.
const SHARED: usize = 100_000;
/// How far each may run ahead beyond that, so that one peer's flood shuts nobody out.
const OWN: usize = MAX_HEADERS;
/// How far all connections from one address may, so that connecting anew gains little.
const PER_ADDRESS: usize = 10 * OWN;

/// Each new header is a debt, and each body from anyone pays one off for everyone.
#[derive(Default)]
pub(super) struct HeaderAllowance {
    shared: usize,
    own: HashMap<PeerId, usize>,
    /// What each address has added while the shared allowance was used up.
    overdrafts: HashMap<SocketAddr, usize>,
}

impl HeaderAllowance {
    pub(super) fn charge(&mut self, link: &Link, headers: usize) {
        if self.shared >= SHARED && headers > 0 {
            *self.overdrafts.entry(link.identity()).or_default() += headers;
        }
        self.shared += headers;
        *self.own.entry(link.id).or_default() += headers;
    }

    pub(super) fn credit(&mut self, bodies: usize) {
        let debts = self.own.values_mut().chain(self.overdrafts.values_mut());
        for debt in debts.chain([&mut self.shared]) {
            *debt = debt.saturating_sub(bodies);
        }
        self.overdrafts.retain(|_, debt| *debt > 0);
    }

    pub(super) fn permits(&self, link: &Link) -> bool {
        let is_below = |debt: Option<&usize>, limit| debt.is_none_or(|debt| *debt < limit);
        self.shared < SHARED
            || (is_below(self.own.get(&link.id), OWN)
                && is_below(self.overdrafts.get(&link.identity()), PER_ADDRESS))
    }

    pub(super) fn forget(&mut self, peer: PeerId) {
        self.own.remove(&peer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::p2p::Origin;

    fn inbound(id: u16, host: u8) -> Link {
        let remote = ([192, 0, 2, host], id).into();
        Link { id: PeerId(id.into()), remote, local: remote, origin: Origin::Inbound, opened: 0 }
    }

    #[test]
    fn a_flood_of_headers_stops_the_flooder_and_only_paces_the_others() {
        let (mut allowance, flooder, honest) =
            (HeaderAllowance::default(), inbound(0, 1), inbound(1, 1));
        allowance.charge(&flooder, SHARED - 1);
        assert!(allowance.permits(&flooder));
        allowance.charge(&flooder, MAX_HEADERS);
        assert!(!allowance.permits(&flooder) && allowance.permits(&honest));
        allowance.charge(&honest, MAX_HEADERS);
        assert!(!allowance.permits(&honest));
        allowance.credit(1);
        assert!(!allowance.permits(&flooder) && allowance.permits(&honest));
    }

    #[test]
    fn connecting_anew_helps_only_ten_times() {
        let mut allowance = HeaderAllowance::default();
        allowance.charge(&inbound(0, 1), SHARED);
        for link in (1..=10).map(|id| inbound(id, 1)) {
            assert!(allowance.permits(&link));
            allowance.charge(&link, MAX_HEADERS);
            allowance.forget(link.id);
        }
        assert!(!allowance.permits(&inbound(11, 1)) && allowance.permits(&inbound(12, 2)));
    }
}
