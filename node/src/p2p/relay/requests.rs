use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use crate::p2p::link::PeerId;
use crate::p2p::wire::Inventory;

/// The most announcements of one peer that wait their turn. Later ones are dropped.
const MAX_OFFERS: usize = 50_000;
/// The most transactions asked of one peer at a time.
const MAX_IN_FLIGHT: usize = 500;
/// How long a peer has to send a transaction, before the next peer that announced it is asked.
const PATIENCE: Duration = Duration::from_secs(5);

/// What one peer has announced and was not yet asked for, and how many answers it owes.
#[derive(Default)]
struct Offers {
    waiting: VecDeque<Inventory>,
    in_flight: usize,
}

struct Request {
    peer: PeerId,
    sent: Instant,
    alternatives: Vec<PeerId>,
}

/// The announced transactions, each of which is asked of one peer at a time.
#[derive(Default)]
pub(super) struct TxRequests {
    offers: HashMap<PeerId, Offers>,
    in_flight: HashMap<Inventory, Request>,
}

impl TxRequests {
    /// Notes that `peer` can answer a `getdata` for these.
    pub(super) fn offer(&mut self, peer: PeerId, items: impl IntoIterator<Item = Inventory>) {
        let waiting = &mut self.offers.entry(peer).or_default().waiting;
        waiting.extend(items.into_iter().take(MAX_OFFERS.saturating_sub(waiting.len())));
    }

    /// What to ask of `peer` now, in the order announced, so that parents come first.
    pub(super) fn next_for(
        &mut self,
        peer: PeerId,
        now: Instant,
        is_wanted: impl Fn(Inventory) -> bool,
    ) -> Vec<Inventory> {
        let mut batch = Vec::new();
        // Waiting until half are answered makes for few, large requests.
        let offers = self.offers.get_mut(&peer);
        let Some(offers) = offers.filter(|offers| offers.in_flight <= MAX_IN_FLIGHT / 2) else {
            return batch;
        };
        while offers.in_flight < MAX_IN_FLIGHT
            && let Some(item) = offers.waiting.pop_front()
        {
            match self.in_flight.entry(item) {
                Entry::Occupied(mut request) => {
                    let request = request.get_mut();
                    if request.peer != peer && !request.alternatives.contains(&peer) {
                        request.alternatives.push(peer);
                    }
                }
                Entry::Vacant(vacancy) if is_wanted(item) => {
                    vacancy.insert(Request { peer, sent: now, alternatives: Vec::new() });
                    offers.in_flight += 1;
                    batch.push(item);
                }
                Entry::Vacant(_) => {}
            }
        }
        batch
    }

    /// Ends the request for `item`, if it went to `peer`. The others that announced it get
    /// their turn, in case it is still wanted.
    pub(super) fn close(&mut self, peer: PeerId, item: Inventory) {
        let Entry::Occupied(request) = self.in_flight.entry(item) else { return };
        if request.get().peer != peer {
            return;
        }
        if let Some(offers) = self.offers.get_mut(&peer) {
            offers.in_flight -= 1;
        }
        for other in request.remove().alternatives {
            if let Some(offers) = self.offers.get_mut(&other) {
                offers.waiting.truncate(MAX_OFFERS - 1);
                offers.waiting.push_front(item);
            }
        }
    }

    pub(super) fn expire(&mut self, now: Instant) {
        self.close_if(|request| now >= request.sent + PATIENCE);
    }

    pub(super) fn forget(&mut self, peer: PeerId) {
        self.offers.remove(&peer);
        self.close_if(|request| request.peer == peer);
    }

    fn close_if(&mut self, is_over: impl Fn(&Request) -> bool) {
        let over = self.in_flight.iter().filter(|(_, request)| is_over(request));
        for (peer, item) in over.map(|(item, request)| (request.peer, *item)).collect::<Vec<_>>() {
            self.close(peer, item);
        }
    }
}

#[cfg(test)]
mod tests {
    use redact_primitives::Wtxid;
    use redact_primitives::hashes::sha256;

    use super::*;

    fn item(n: usize) -> Inventory {
        Inventory::Wtx(Wtxid(sha256(&n.to_le_bytes())))
    }

    #[test]
    fn the_next_peer_is_asked_when_one_refuses_stalls_or_leaves() {
        let (mut requests, now) = (TxRequests::default(), Instant::now());
        let asked = |requests: &mut TxRequests| {
            let is_asked = |peer: &u64| !requests.next_for(PeerId(*peer), now, |_| true).is_empty();
            (0..4).filter(is_asked).collect::<Vec<_>>()
        };
        (0..4).for_each(|peer| requests.offer(PeerId(peer), [item(0)]));
        assert_eq!(asked(&mut requests), [0]);
        requests.close(PeerId(3), item(0));
        assert!(asked(&mut requests).is_empty());
        requests.close(PeerId(0), item(0));
        assert_eq!(asked(&mut requests), [1]);
        requests.expire(now + PATIENCE);
        assert_eq!(asked(&mut requests), [2]);
        requests.forget(PeerId(2));
        assert_eq!(asked(&mut requests), [3]);
    }

    #[test]
    fn a_flood_of_announcements_is_bounded() {
        let (mut requests, now, peer) = (TxRequests::default(), Instant::now(), PeerId(0));
        requests.offer(peer, (0..MAX_OFFERS + 10).map(item));
        assert_eq!(requests.offers[&peer].waiting.len(), MAX_OFFERS);
        let first: Vec<_> = (1..=MAX_IN_FLIGHT).map(item).collect();
        assert_eq!(requests.next_for(peer, now, |wanted| wanted != item(0)), first);
        assert_eq!(requests.next_for(peer, now, |_| true), []);
    }
}
