//! Bounds the headers that are stored ahead of their bodies. Where work is cheap, as on
//! regtest, nothing else would.

use foldhash::HashMap;

use crate::p2p::PeerId;
use crate::p2p::wire::MAX_HEADERS;

/// How far all peers together may run ahead.
const SHARED: usize = 100_000;
/// How far each may run ahead in any case, so that one peer's flood shuts nobody out.
const OWN: usize = MAX_HEADERS;

/// Each new header is a debt, and each body from anyone pays one off for everyone.
#[derive(Default)]
pub(super) struct Allowance {
    shared: usize,
    own: HashMap<PeerId, usize>,
}

impl Allowance {
    pub(super) fn charge(&mut self, peer: PeerId, headers: usize) {
        self.shared += headers;
        *self.own.entry(peer).or_default() += headers;
    }

    pub(super) fn credit(&mut self, bodies: usize) {
        for debt in self.own.values_mut().chain([&mut self.shared]) {
            *debt = debt.saturating_sub(bodies);
        }
    }

    pub(super) fn permits(&self, peer: PeerId) -> bool {
        self.shared < SHARED || self.own.get(&peer).is_none_or(|debt| *debt < OWN)
    }

    pub(super) fn forget(&mut self, peer: PeerId) {
        self.own.remove(&peer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_headers_stops_the_flooder_and_only_paces_the_others() {
        let (mut allowance, flooder, honest) = (Allowance::default(), PeerId(0), PeerId(1));
        allowance.charge(flooder, SHARED - 1);
        assert!(allowance.permits(flooder));
        allowance.charge(flooder, MAX_HEADERS);
        assert!(!allowance.permits(flooder) && allowance.permits(honest));
        allowance.charge(honest, MAX_HEADERS);
        assert!(!allowance.permits(honest));
        allowance.credit(1);
        assert!(!allowance.permits(flooder) && allowance.permits(honest));
    }
}
