//! Chooses the inbound connection that makes room for a new one, by Bitcoin Core's rules.
//!
//! Peers are protected for qualities that are costly to fake. To take every place, an attacker
//! would have to beat the honest peers in all of them at once.

use std::cmp::Reverse;
use std::net::IpAddr;
use std::time::Duration;

use foldhash::HashMap;

use super::link::PeerId;

const PROTECTED_BY_NETGROUP: usize = 4;
const PROTECTED_BY_PING: usize = 8;
const PROTECTED_BY_TRANSACTIONS: usize = 4;
const PROTECTED_BLOCK_RELAYERS: usize = 8;
const PROTECTED_BY_BLOCKS: usize = 4;

/// An inbound connection. One that is still in its handshake has the defaults for what it has not
/// shown yet.
#[derive(Clone, Debug, Default)]
pub(super) struct EvictionCandidate {
    /// The connection's number. A lower one is older.
    pub(super) id: u64,
    /// A keyed hash of its [`netgroup`], so that a peer cannot choose how it sorts.
    pub(super) netgroup: u64,
    pub(super) is_local: bool,
    /// Whether a peer at its address was at fault before.
    pub(super) is_suspect: bool,
    pub(super) min_ping: Option<Duration>,
    pub(super) last_transaction: u64,
    pub(super) last_block: u64,
    pub(super) serves_blocks: bool,
    pub(super) relays_transactions: bool,
}

/// The part of `ip` that one operator is likely to hold whole: a /16 of IPv4, or a /32 of IPv6.
pub(super) fn netgroup(ip: IpAddr) -> Vec<u8> {
    match ip.to_canonical() {
        IpAddr::V4(ip) => ip.octets()[..2].to_vec(),
        IpAddr::V6(ip) => ip.octets()[..4].to_vec(),
    }
}

/// The connection to close, unless all are protected.
pub(super) fn select(mut peers: Vec<EvictionCandidate>) -> Option<PeerId> {
    protect(&mut peers, PROTECTED_BY_NETGROUP, |peer| Some(peer.netgroup));
    protect(&mut peers, PROTECTED_BY_PING, |peer| Some(peer.min_ping.map(Reverse)));
    protect(&mut peers, PROTECTED_BY_TRANSACTIONS, |peer| {
        Some((peer.last_transaction, peer.relays_transactions))
    });
    protect(&mut peers, PROTECTED_BLOCK_RELAYERS, |peer| {
        (peer.serves_blocks && !peer.relays_transactions).then_some(peer.last_block)
    });
    protect(&mut peers, PROTECTED_BY_BLOCKS, |peer| Some((peer.last_block, peer.serves_blocks)));

    // The older half of the rest stays. Up to half of those places go to local peers.
    let unprotected = peers.len() - peers.len() / 2;
    let local_places = peers.len() / 4;
    protect(&mut peers, local_places, |peer| peer.is_local.then_some(()));
    let other_places = peers.len() - unprotected;
    protect(&mut peers, other_places, |_| Some(()));

    if peers.iter().any(|peer| peer.is_suspect) {
        peers.retain(|peer| peer.is_suspect);
    }
    let mut sizes = HashMap::<u64, usize>::default();
    peers.iter().for_each(|peer| *sizes.entry(peer.netgroup).or_default() += 1);
    let youngest_of_largest = peers.iter().max_by_key(|peer| (sizes[&peer.netgroup], peer.id));
    youngest_of_largest.map(|peer| PeerId(peer.id))
}

/// Removes from `peers` up to `count` of the highest `merit`, the older first among equals. A peer
/// that has no merit stays.
fn protect<M: Ord>(
    peers: &mut Vec<EvictionCandidate>,
    count: usize,
    merit: impl Fn(&EvictionCandidate) -> Option<M>,
) {
    peers.sort_by_key(|peer| (merit(peer), Reverse(peer.id)));
    for _ in 0..count {
        peers.pop_if(|peer| merit(peer).is_some());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn idle(count: u64) -> Vec<EvictionCandidate> {
        (0..count).map(|id| EvictionCandidate { id, ..EvictionCandidate::default() }).collect()
    }

    #[test]
    fn twenty_peers_are_protected_and_then_the_youngest_goes() {
        assert_eq!(select(idle(20)), None);
        assert_eq!(select(idle(21)), Some(PeerId(20)));
    }

    #[test]
    fn each_useful_quality_saves_the_youngest() {
        let qualities: [fn(&mut EvictionCandidate); 6] = [
            |peer| peer.netgroup = 1,
            |peer| peer.min_ping = Some(Duration::from_secs(1)),
            |peer| peer.last_transaction = 1,
            |peer| peer.last_block = 1,
            |peer| peer.serves_blocks = true,
            |peer| peer.is_local = true,
        ];
        for give in qualities {
            let mut peers = idle(125);
            give(&mut peers[124]);
            assert_eq!(select(peers), Some(PeerId(123)));
        }
    }

    #[test]
    fn a_suspect_goes_first_and_then_one_of_the_largest_netgroup() {
        let mut peers = idle(125);
        peers[110..].iter_mut().for_each(|peer| peer.netgroup = peer.id);
        assert_eq!(select(peers.clone()), Some(PeerId(109)));
        peers[100].is_suspect = true;
        assert_eq!(select(peers), Some(PeerId(100)));
    }
}
