//! The loop that owns the state of sync: who has which chain, and who was asked for what.
//!
//! The chain stores bodies ahead, proves redactions and steps back by itself. This only
//! fetches, and blames.

mod allowance;
mod bodies;
mod download;
mod evidence;
mod import;
mod progress;
mod source;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use redact_primitives::{BlockHash, Height, Work};
use tokio::sync::{OwnedSemaphorePermit, mpsc, watch};

use self::allowance::Allowance;
use self::download::{Download, Missing, RETRY};
use self::evidence::Standstill;
use self::import::{Import, Report};
use self::progress::Progress;
use self::source::Source;
use super::NetworkError;
use super::connection::{Pending, request_after};
use super::error::Parting;
use super::peer::{Link, Peer, PeerId, Position};
use super::shared::Shared;
use super::wire::{Inventory, Services};
use crate::chain::ChainView;
use crate::consensus::CheckedBlock;

/// The bytes of bodies that may be between the sockets and the chain. Readers wait for room.
pub(super) const IMPORT_ROOM: usize = 32_000_000;
/// With this many there, no more are asked for.
const IMPORT_BACKLOG: usize = 6_000_000;
/// What a body is charged beyond its bytes.
const BODY_OVERHEAD: usize = 2_000;
/// A slow peer is passed over this many times sooner than it is dropped.
const PATIENCE_DIVISOR: u32 = 20;
/// How often time-outs are looked at.
const TICK: Duration = Duration::from_millis(100);
/// How often the backlog is looked at while it holds requests back.
const BACKLOG_POLL: Duration = Duration::from_millis(5);

pub(super) fn room_for(size: usize) -> u32 {
    (size + BODY_OVERHEAD) as u32
}

pub(super) enum Event {
    Joined(Arc<Peer>, Pending),
    Left(PeerId),
    News(PeerId, News, Pending),
    Body(PeerId, Body),
    Imported(Report),
}

pub(super) enum News {
    /// The peer's chain reaches `last`, and it added `fresh` headers to the index.
    Headers {
        last: Position,
        fresh: usize,
        has_more: bool,
    },
    /// Its headers cannot be taken now.
    HeadersRefused,
    NotFound(Vec<BlockHash>),
}

pub(super) struct Body {
    pub(super) block: CheckedBlock,
    /// The bytes that it took on the wire.
    pub(super) size: usize,
    pub(super) _room: OwnedSemaphorePermit,
    pub(super) pending: Pending,
}

struct Syncer {
    shared: Arc<Shared>,
    peers: HashMap<PeerId, Arc<Peer>>,
    download: Download,
    allowance: Allowance,
    progress: Progress,
    imports: std::sync::mpsc::Sender<Import>,
    /// Who sent each body that is stored but not connected, to be blamed if it proves false.
    senders: HashMap<BlockHash, Link>,
    /// When to ask a peer again whose headers were refused.
    header_retries: HashMap<PeerId, Instant>,
    /// Open until each peer named at the start has told of its chain, or time is up. The first
    /// to answer may be the one that still holds erased data.
    opening: Option<(watch::Sender<()>, Instant)>,
    tip_work: Work,
    /// The time for which this node itself held downloads up. It counts against no peer.
    held_up: Duration,
    standstill: Standstill,
    should_plan: bool,
}

pub(super) fn start(
    shared: &Arc<Shared>,
    events: mpsc::Receiver<Event>,
    opening: watch::Sender<()>,
) -> Result<(), NetworkError> {
    let (view, patience) = (shared.node.view(), shared.config.peer_timeout / PATIENCE_DIVISOR);
    let syncer = Syncer {
        shared: shared.clone(),
        peers: HashMap::default(),
        download: Download::new(patience),
        allowance: Allowance::default(),
        progress: Progress::new(&view),
        imports: import::start(shared)?,
        senders: HashMap::default(),
        header_retries: HashMap::default(),
        opening: Some((opening, Instant::now() + patience)),
        tip_work: view.tip().work,
        held_up: Duration::ZERO,
        standstill: Standstill::new(Instant::now()),
        should_plan: false,
    };
    shared.spawn_thread("sync", move || syncer.run(events))
}

impl Syncer {
    fn run(mut self, mut events: mpsc::Receiver<Event>) {
        let mut next_tick = Instant::now();
        loop {
            let (started, was_backlogged) = (Instant::now(), self.is_backlogged());
            let is_held_back = self.should_plan && (was_backlogged || self.opening.is_some());
            let deadline = if is_held_back { started + BACKLOG_POLL } else { next_tick };
            let Some(event) = self.shared.wait_until(deadline, events.recv()) else { return };
            if was_backlogged {
                self.held_up += started.elapsed();
            }
            if let Some(event) = event.flatten() {
                self.handle(event);
            }
            if Instant::now() >= next_tick {
                self.tick();
                next_tick = Instant::now() + TICK;
            }
            self.opening.take_if(|(named, end)| named.is_closed() || Instant::now() >= *end);
            if self.should_plan && self.opening.is_none() && !self.is_backlogged() {
                self.request_bodies();
            }
        }
    }

    /// The clock by which peers are timed.
    fn now(&self) -> Instant {
        Instant::now() - self.held_up
    }

    fn is_backlogged(&self) -> bool {
        IMPORT_ROOM - self.shared.import_room.available_permits() > IMPORT_BACKLOG
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Joined(peer, _pending) => self.join(peer),
            Event::Left(id) => self.leave(id),
            Event::News(id, News::Headers { last, fresh, has_more }, _pending) => {
                self.on_headers(id, last, fresh, has_more);
            }
            Event::News(id, News::HeadersRefused, _pending) => {
                self.header_retries.insert(id, Instant::now() + RETRY);
            }
            Event::News(id, News::NotFound(hashes), _pending) => self.on_not_found(id, &hashes),
            Event::Body(id, body) => self.on_body(id, body),
            Event::Imported(report) => self.on_imported(report),
        }
    }

    fn join(&mut self, peer: Arc<Peer>) {
        let mut source = Source::default();
        source.redacts = peer.greeting.redacts;
        source.has_witnesses = peer.offers(Services::WITNESS);
        source.is_pruned = !peer.offers(Services::NETWORK);
        source.claimed = Height(peer.greeting.version.start_height.max(0) as u32);
        if self.shared.is_suspect(peer.link.identity()) {
            source.distrust(self.now());
        }
        self.download.sources.insert(peer.id(), source);
        self.peers.insert(peer.id(), peer);
        self.pace_headers();
        self.progress.wait_anew();
    }

    fn leave(&mut self, id: PeerId) {
        let owed = self.download.sources.get(&id).and_then(|it| it.owed_heights().first().copied());
        if let Some(peer) = self.peers.remove(&id)
            && let (Some(height), Some(why)) = (owed, peer.parting().filter(|why| why.is_fault()))
        {
            self.progress.note_trouble(height, || format!("{} was dropped: {why}", peer.link));
        }
        self.download.remove(id);
        self.allowance.forget(id);
        self.header_retries.remove(&id);
        self.should_plan = true;
    }

    fn on_headers(&mut self, id: PeerId, last: Position, fresh: usize, has_more: bool) {
        let (Some(peer), Some(source)) = (self.peers.get(&id), self.download.sources.get_mut(&id))
        else {
            return;
        };
        let view = self.shared.node.view();
        if source.best.is_none_or(|best| !leads_to(&view, last.hash, best.hash)) {
            source.best = Some(last);
            *peer.best.lock() = Some(last);
        }
        source.has_more_headers = has_more;
        self.allowance.charge(&peer.link, fresh);
        if has_more && self.allowance.permits(&peer.link) {
            peer.send(request_after(Some(last.hash), &view));
        }
        self.pace_headers();
        self.should_plan = true;
    }

    /// Stops taking headers from the peers that are too far ahead, and asks the others again.
    fn pace_headers(&mut self) {
        for (id, source) in &mut self.download.sources {
            let peer = &self.peers[id];
            source.is_paused = !self.allowance.permits(&peer.link);
            if peer.headers_paused.swap(source.is_paused, Relaxed) && !source.is_paused {
                let best = source.best.map(|best| best.hash);
                peer.send(request_after(best, &self.shared.node.view()));
            }
        }
    }

    fn request_bodies(&mut self) {
        self.should_plan = false;
        let view = self.shared.node.view();
        let missing = |toward, limit| missing_bodies(&view, toward, limit);
        for (id, hashes) in self.download.plan(self.now(), view.tip().work, missing) {
            self.progress.note_request(&view);
            for hash in &hashes {
                self.senders.remove(hash);
            }
            self.peers[&id].request(hashes.into_iter().map(Inventory::WitnessBlock).collect());
        }
    }

    fn tick(&mut self) {
        let (now, view) = (self.now(), self.shared.node.view());
        self.download.expire(now);
        // A peer that seemed behind need not be so once this node has stepped back.
        let has_stepped_back =
            std::mem::replace(&mut self.tip_work, view.tip().work) > view.tip().work;
        for (id, source) in &self.download.sources {
            let peer = &self.peers[id];
            if source.silence(now) > self.shared.config.peer_timeout {
                peer.disconnect(Parting::Stalled("to send a block"));
            }
            let is_due = self.header_retries.get(id).is_some_and(|due| Instant::now() >= *due);
            if is_due || (has_stepped_back && peer.serves_blocks()) {
                self.header_retries.remove(id);
                peer.send(request_after(None, &view));
            }
            peer.activity.lock().in_flight = source.owed_heights();
        }
        self.discard_unprovable(&view);
        self.progress.update(&self.shared, &view, self.download.is_idle());
        self.should_plan = true;
    }
}

/// Whether `block` is `end` or an ancestor of it, and `end` is not known to be invalid.
fn leads_to(view: &ChainView, block: BlockHash, end: BlockHash) -> bool {
    let (Some(block), Some(end)) = (view.info(block), view.info(end)) else { return false };
    !end.failed && view.ancestor(&end, block.height).is_some_and(|it| it.hash == block.hash)
}

fn missing_bodies(view: &ChainView, toward: BlockHash, limit: usize) -> Vec<Missing> {
    // The gaps are near the tip, unless one block is holding up a long run of stored ones.
    let mut missing = view.missing_bodies(toward, 2 * limit as u32, limit);
    if !missing.is_empty() && missing.len() < limit {
        missing = view.missing_bodies(toward, u32::MAX, limit);
    }
    missing.iter().map(|block| (block.hash, block.height)).collect()
}
