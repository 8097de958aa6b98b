use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use redact_primitives::{SealedTx, Txid, Wtxid};

use crate::p2p::link::PeerId;

/// The most orphans of one peer. The limits are for each peer, so that a flood pushes out only the
/// flooder's orphans.
const MAX_PER_PEER: usize = 100;
/// Their greatest weight together: that of the heaviest standard transaction and a small child, as
/// in Bitcoin Core.
const MAX_WEIGHT_PER_PEER: usize = 404_000;
const LIFETIME: Duration = Duration::from_secs(20 * 60);

/// A transaction whose parents are unknown, or that came before the blocks it needs.
pub(super) struct Orphan {
    pub(super) tx: Arc<SealedTx>,
    pub(super) from: PeerId,
    pub(super) arrived: Instant,
}

/// The orphans. They are never served, announced or written to disk.
#[derive(Default)]
pub(super) struct Orphans {
    all: HashMap<Wtxid, Orphan>,
    by_parent: BTreeSet<(Txid, Wtxid)>,
    by_peer: HashMap<PeerId, VecDeque<Wtxid>>,
}

impl Orphans {
    pub(super) fn contains(&self, wtxid: &Wtxid) -> bool {
        self.all.contains_key(wtxid)
    }

    pub(super) fn insert(&mut self, orphan: Orphan) {
        let (wtxid, peer) = (orphan.tx.wtxid(), orphan.from);
        if self.contains(&wtxid) || orphan.tx.weight() > MAX_WEIGHT_PER_PEER {
            return;
        }
        self.by_parent.extend(orphan.tx.inputs.iter().map(|input| (input.prevout.txid, wtxid)));
        self.by_peer.entry(peer).or_default().push_back(wtxid);
        self.all.insert(wtxid, orphan);
        while let Some(oldest) = self.excess_of(peer) {
            self.take(&oldest);
        }
    }

    /// Removes and returns the orphans that spend from `parent`.
    pub(super) fn take_children(&mut self, parent: Txid) -> Vec<Orphan> {
        let children: Vec<Wtxid> = self.children(parent).collect();
        children.iter().filter_map(|child| self.take(child)).collect()
    }

    /// Removes and returns the latest orphan of `peer` that spends from `parent`.
    pub(super) fn take_child_from(&mut self, parent: Txid, peer: PeerId) -> Option<Orphan> {
        let own = self.children(parent).filter(|child| self.all[child].from == peer);
        self.take(&own.max_by_key(|child| self.all[child].arrived)?)
    }

    fn children(&self, parent: Txid) -> impl Iterator<Item = Wtxid> {
        let range = self.by_parent.range((parent, Wtxid::ZERO)..=(parent, Wtxid([0xff; 32])));
        range.map(|(_, child)| *child)
    }

    /// Removes every orphan, and returns those that have not expired, oldest first.
    pub(super) fn take_all(&mut self, now: Instant) -> Vec<Orphan> {
        self.expire(now);
        let mut orphans: Vec<Orphan> = std::mem::take(self).all.into_values().collect();
        orphans.sort_by_key(|orphan| orphan.arrived);
        orphans
    }

    pub(super) fn expire(&mut self, now: Instant) {
        self.remove_if(|orphan| now >= orphan.arrived + LIFETIME);
    }

    pub(super) fn forget(&mut self, peer: PeerId) {
        self.remove_if(|orphan| orphan.from == peer);
        self.by_peer.remove(&peer);
    }

    fn remove_if(&mut self, is_doomed: impl Fn(&Orphan) -> bool) {
        let doomed = self.all.values().filter(|orphan| is_doomed(orphan));
        for wtxid in doomed.map(|orphan| orphan.tx.wtxid()).collect::<Vec<_>>() {
            self.take(&wtxid);
        }
    }

    /// The oldest orphan of `peer`, if it has more than its share.
    fn excess_of(&self, peer: PeerId) -> Option<Wtxid> {
        let own = self.by_peer.get(&peer)?;
        let weight: usize = own.iter().map(|wtxid| self.all[wtxid].tx.weight()).sum();
        own.front().copied().filter(|_| own.len() > MAX_PER_PEER || weight > MAX_WEIGHT_PER_PEER)
    }

    fn take(&mut self, wtxid: &Wtxid) -> Option<Orphan> {
        let orphan = self.all.remove(wtxid)?;
        for input in &orphan.tx.inputs {
            self.by_parent.remove(&(input.prevout.txid, *wtxid));
        }
        self.by_peer.get_mut(&orphan.from)?.retain(|other| other != wtxid);
        Some(orphan)
    }
}

#[cfg(test)]
mod tests {
    use redact_primitives::{OutPoint, Transaction, TxIn};

    use super::*;

    fn orphan(peer: u64, parent: u8, vout: u32, size: usize, arrived: Instant) -> Orphan {
        let prevout = OutPoint { txid: Txid([parent; 32]), vout };
        let inputs = vec![TxIn { prevout, script_sig: vec![0; size], ..TxIn::default() }];
        let tx = Arc::new(SealedTx::new(Transaction { inputs, ..Transaction::default() }));
        Orphan { tx, from: PeerId(peer), arrived }
    }

    #[test]
    fn a_flood_pushes_out_only_the_flooders_orphans() {
        let (mut orphans, now) = (Orphans::default(), Instant::now());
        orphans.insert(orphan(1, 1, 0, 0, now));
        for vout in 0..500 {
            orphans.insert(orphan(2, 2, vout, 0, now));
            orphans.insert(orphan(3, 3, vout, 50_000, now));
        }
        let left = [1, 2, 3].map(|parent| orphans.take_children(Txid([parent; 32])).len());
        assert_eq!(left, [1, 100, 2]);
        assert!(orphans.all.is_empty() && orphans.by_parent.is_empty());
    }

    #[test]
    fn a_peers_orphans_weigh_at_most_404_000_together() {
        let now = Instant::now();
        let first = || orphan(1, 1, 0, 50_000, now);
        let room = (404_000 - 2 * first().tx.weight()) / 4 + 50_000;
        for (size, kept) in [(room, 2), (room + 1, 1)] {
            let mut orphans = Orphans::default();
            orphans.insert(first());
            orphans.insert(orphan(1, 1, 1, size, now));
            assert_eq!(orphans.all.len(), kept);
        }
    }

    #[test]
    fn orphans_leave_with_their_peer_or_with_time() {
        let (mut orphans, now) = (Orphans::default(), Instant::now());
        orphans.insert(orphan(1, 1, 0, 0, now));
        orphans.insert(orphan(2, 2, 0, 0, now + LIFETIME / 2));
        orphans.insert(orphan(3, 3, 0, 0, now + LIFETIME / 2));
        orphans.forget(PeerId(2));
        let left: Vec<_> = orphans.take_all(now + LIFETIME).iter().map(|left| left.from).collect();
        assert_eq!(left, [PeerId(3)]);
    }
}
