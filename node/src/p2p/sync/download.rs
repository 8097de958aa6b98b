//! Decides which body to ask of which peer. It does no I/O: the chain and the clock are passed in.
//!
//! There is no window above the tip. A redacted body needs the bodies through its decision,
//! however far that is, and the chain keeps what arrives early on disk.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use redact_primitives::{BlockHash, Work};

use super::download_peer::{DownloadPeer, MissingBody, SkipReason};
use crate::p2p::link::PeerId;

/// A peer that lacked a block is asked for it again after this.
pub(super) const RETRY: Duration = Duration::from_secs(5);
/// After `-peertimeout` divided by this, a request that a peer has not answered goes to another
/// peer.
const PATIENCE_DIVISOR: u32 = 20;

#[derive(Default)]
pub(super) struct BlockDownload {
    /// How long a peer may owe a body and send none.
    peer_timeout: Duration,
    /// A request that is older than this may go to another peer as well.
    pub(super) patience: Duration,
    pub(super) peers: BTreeMap<PeerId, DownloadPeer>,
    /// The latest request for each body that has not arrived.
    requested: HashMap<BlockHash, (PeerId, Instant)>,
    /// Bodies on their way into the chain.
    importing: HashSet<BlockHash>,
    /// Who sent each body that the chain took, and when.
    delivered: HashMap<BlockHash, (PeerId, Instant)>,
}

impl BlockDownload {
    pub(super) fn new(peer_timeout: Duration) -> Self {
        Self { peer_timeout, patience: peer_timeout / PATIENCE_DIVISOR, ..Self::default() }
    }

    /// Decides the next requests. `missing` lists, lowest first, at most so many bodies that
    /// the chain lacks on the way to a header.
    pub(super) fn plan(
        &mut self,
        now: Instant,
        tip_work: Work,
        missing: impl Fn(BlockHash, usize) -> Vec<MissingBody>,
    ) -> Vec<(PeerId, Vec<BlockHash>)> {
        // Of those on probation, the last to fail comes last, so connecting anew gains nothing.
        let useful = self.peers.iter().filter(|(_, state)| state.is_ahead_of(tip_work));
        let mut order: Vec<_> =
            useful.map(|(id, state)| (state.probation(now), Reverse(state.rank()), *id)).collect();
        order.sort();
        let lookahead: usize = order.iter().map(|(.., id)| self.peers[id].lookahead()).sum();
        let limit = self.requested.len() + self.importing.len() + lookahead;

        let (mut lists, mut reserved) = (HashMap::default(), HashMap::default());
        let mut plan = Vec::new();
        for (probation, Reverse(rank), id) in order {
            let Some(best) = self.peers[&id].best else { continue };
            let list = lists.entry(best.hash).or_insert_with(|| missing(best.hash, limit));
            let mut open = self.open_to(id, list, now);
            // A peer that is behind, or does not redact, may still hold erased data. It gets
            // only the requests that no trusted peer of higher rank can answer.
            open.retain(|(hash, _)| reserved.get(hash).is_none_or(|holder| *holder <= rank));
            if probation.is_none() {
                reserved.extend(open.iter().map(|(hash, _)| (*hash, rank)));
            }
            let Some(state) = self.peers.get_mut(&id) else { continue };
            let hashes = state.ask(&open, now);
            self.requested.extend(hashes.iter().map(|hash| (*hash, (id, now))));
            plan.extend((!hashes.is_empty()).then_some((id, hashes)));
        }
        plan
    }

    /// The bodies of `missing` that may be asked of the peer: those that are neither awaited nor
    /// being imported, up to the first that the peer lacks.
    fn open_to(&self, id: PeerId, missing: &[MissingBody], now: Instant) -> Vec<MissingBody> {
        let state = &self.peers[&id];
        let mut open = Vec::new();
        for &(hash, height) in missing {
            if self.is_under_way(&hash, now) || state.owes(&hash) {
                continue;
            }
            // If the chain has just dropped this peer's copy, it would drop the same copy again.
            let was_dropped = self.delivered.get(&hash).is_some_and(|(sender, _)| *sender == id);
            match state.skip_reason(&hash, height) {
                None if !was_dropped => open.push((hash, height)),
                // The peer's further headers are taken only as bodies arrive, so the later bodies
                // are fetched first.
                Some(SkipReason::BelowHeight(_)) if state.has_more_headers => {}
                _ => break,
            }
        }
        open
    }

    /// Notes a request that is not part of the plan. Returns false if the peer has left.
    pub(super) fn request(&mut self, id: PeerId, body: MissingBody, now: Instant) -> bool {
        let Some(state) = self.peers.get_mut(&id) else { return false };
        state.note_requests(&[body], now);
        self.requested.insert(body.0, (id, now));
        true
    }

    /// Notes that a body of `size` bytes came, and tells whether it was asked of that peer
    /// and is the first to arrive.
    pub(super) fn arrived(
        &mut self,
        id: PeerId,
        hash: BlockHash,
        size: usize,
        now: Instant,
    ) -> bool {
        self.peers.get_mut(&id).is_some_and(|state| state.answered(&hash, Some(size), now))
            && self.requested.remove(&hash).is_some()
    }

    /// Notes that the peer has no usable copy, and tells whether it was asked for one.
    pub(super) fn refused(&mut self, id: PeerId, hash: BlockHash, now: Instant) -> bool {
        let Some(state) = self.peers.get_mut(&id) else { return false };
        if !state.answered(&hash, None, now) {
            return false;
        }
        state.refuse(hash, SkipReason::Until(now + RETRY));
        if self.requested.get(&hash).is_some_and(|(asked, _)| *asked == id) {
            self.requested.remove(&hash);
        }
        true
    }

    /// Notes that a body goes to the chain.
    pub(super) fn start_import(&mut self, hash: BlockHash) {
        self.requested.remove(&hash);
        self.importing.insert(hash);
    }

    pub(super) fn end_import(&mut self, id: PeerId, hash: BlockHash, now: Instant) {
        self.importing.remove(&hash);
        self.note_delivery(id, hash, now);
    }

    /// Keeps the block from being asked of this peer for a while, should the chain drop its copy.
    pub(super) fn note_delivery(&mut self, id: PeerId, hash: BlockHash, now: Instant) {
        self.delivered.insert(hash, (id, now));
    }

    pub(super) fn remove(&mut self, id: PeerId) {
        self.peers.remove(&id);
        self.requested.retain(|_, (asked, _)| *asked != id);
    }

    /// Forgets the deliveries and refusals that are old enough, and notes which peers are overdue.
    pub(super) fn expire(&mut self, now: Instant) {
        self.delivered.retain(|_, (_, at)| now < *at + RETRY);
        self.peers.values_mut().for_each(|state| state.expire(now, self.patience));
    }

    /// Whether the peer has owed a body for so long that it is to be dropped.
    pub(super) fn has_stalled(&self, id: PeerId, now: Instant) -> bool {
        self.peers.get(&id).is_some_and(|state| state.silence(now) > self.peer_timeout)
    }

    /// Whether the body is being imported, or was asked of a peer that is not overdue with it.
    pub(super) fn is_under_way(&self, hash: &BlockHash, now: Instant) -> bool {
        self.is_importing(hash)
            || self.requested.get(hash).is_some_and(|(_, at)| now < *at + self.patience)
    }

    pub(super) fn is_importing(&self, hash: &BlockHash) -> bool {
        self.importing.contains(hash)
    }

    pub(super) fn awaits_more(&self) -> bool {
        !self.requested.is_empty()
    }

    /// Whether no body is awaited or being imported.
    pub(super) fn is_idle(&self) -> bool {
        self.requested.is_empty() && self.importing.is_empty()
    }
}
