//! The loop that downloads blocks. It knows which peer has which chain, and who was asked for
//! which body.
//!
//! The chain stores bodies ahead of the tip, proves redactions and steps back by itself. This
//! loop only fetches the bodies that the chain lacks, and drops the peers that send bad ones.

mod allowance;
mod blame;
mod bodies;
mod download;
mod download_peer;
mod headers;
mod import;
mod progress;
mod repair;
mod senders;
mod standstill;
mod syncer;
#[cfg(test)]
mod tests;
mod waiting;

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use redact_primitives::{BlockHash, Height};
use tokio::sync::{mpsc, watch};

use self::allowance::HeaderAllowance;
use self::download::{BlockDownload, RETRY};
use self::download_peer::{DownloadPeer, MissingBody};
use self::import::QueuedBody;
use self::progress::SyncProgress;
use self::senders::Senders;
use self::standstill::Standstill;
use self::syncer::Syncer;
use super::context::NetworkContext;
use super::disconnect::DisconnectReason;
use super::error::NetworkError;
use super::events::{BlockNews, SyncEvent, WorkGuard};
use super::link::PeerId;
use super::locator::request_after;
use super::peer::Peer;
use super::wire::{Inventory, Services};
use crate::chain::ChainView;

/// How often time-outs are looked at.
const TICK: Duration = Duration::from_millis(100);
/// How often the backlog is looked at while it holds requests back.
const BACKLOG_POLL: Duration = Duration::from_millis(5);

pub(super) fn start(
    context: &Arc<NetworkContext>,
    events: mpsc::Receiver<SyncEvent>,
    opening: watch::Sender<()>,
) -> Result<(), NetworkError> {
    let syncer = Syncer::new(context, import::start(context)?, opening, Instant::now());
    context.spawn_thread("sync", move || syncer.run(events))
}

impl Syncer {
    fn new(
        context: &Arc<NetworkContext>,
        imports: std::sync::mpsc::Sender<QueuedBody>,
        opening: watch::Sender<()>,
        now: Instant,
    ) -> Self {
        let (view, download) =
            (context.node.view(), BlockDownload::new(context.config.peer_timeout));
        let patience = download.patience;
        Self {
            context: context.clone(),
            peers: HashMap::default(),
            download,
            allowance: HeaderAllowance::default(),
            progress: SyncProgress::new(&view),
            imports,
            senders: Senders::new(context.config.max_unproven),
            last_stored: now,
            duplicates: HashMap::default(),
            header_retries: HashMap::default(),
            opening: Some((opening, now + patience)),
            tip_work: view.tip().work,
            held_up: Duration::ZERO,
            standstill: Standstill::new(patience, now),
            should_plan: false,
        }
    }

    fn run(mut self, mut events: mpsc::Receiver<SyncEvent>) {
        self.adopt_waiting_bodies();
        let mut next_tick = Instant::now();
        loop {
            let (started, was_backlogged) = (Instant::now(), self.is_backlogged());
            let is_held_back = self.should_plan && (was_backlogged || self.opening.is_some());
            let deadline = if is_held_back { started + BACKLOG_POLL } else { next_tick };
            let Some(event) = self.context.wait_until(deadline, events.recv()) else { return };
            if was_backlogged {
                self.held_up += started.elapsed();
            }
            // The guard lives until the requests that follow from the event are queued. They then
            // reach the peer before the answer to its next `ping`, as with Bitcoin Core.
            let _guard = event.flatten().and_then(|event| self.handle(event));
            if Instant::now() >= next_tick {
                self.tick();
                next_tick = Instant::now() + TICK;
            }
            self.end_opening_if_due(Instant::now());
            if self.should_plan && self.opening.is_none() && !self.is_backlogged() {
                self.request_bodies();
            }
        }
    }

    fn end_opening_if_due(&mut self, now: Instant) {
        self.opening.take_if(|(named, end)| named.is_closed() || now >= *end);
    }

    fn is_backlogged(&self) -> bool {
        self.context.import_capacity.is_backlogged()
    }

    /// Acts on `event`, and gives the guard for which its sender waits.
    fn handle(&mut self, event: SyncEvent) -> Option<WorkGuard> {
        match event {
            SyncEvent::Joined(peer, _guard) => self.join(peer),
            SyncEvent::Left(id) => self.leave(id),
            SyncEvent::Body(id, body) => self.on_body(id, body),
            SyncEvent::Imported(report) => self.on_imported(report),
            SyncEvent::News(id, news, guard) => {
                self.on_news(id, news);
                return Some(guard);
            }
        }
        None
    }

    fn on_news(&mut self, id: PeerId, news: BlockNews) {
        match news {
            BlockNews::Headers { last, fresh, has_more } => {
                self.on_headers(id, last, fresh, has_more);
            }
            BlockNews::HeadersRefused => _ = self.header_retries.insert(id, Instant::now() + RETRY),
            BlockNews::NotFound(hashes) => self.on_not_found(id, &hashes),
            BlockNews::Wanted(block) => {
                if self.download.request(id, (block.hash, block.height), self.now()) {
                    self.peers[&id].request(vec![Inventory::WitnessBlock(block.hash)]);
                }
            }
        }
    }

    fn join(&mut self, peer: Arc<Peer>) {
        let mut state = DownloadPeer::default();
        state.redaction = peer.features.redaction;
        state.has_witnesses = peer.offers(Services::WITNESS);
        state.is_pruned = !peer.offers(Services::NETWORK);
        state.claimed = Height(peer.features.version.start_height.max(0) as u32);
        if self.context.is_suspect(peer.link.identity()) {
            state.distrust(self.now());
        }
        self.download.peers.insert(peer.id(), state);
        self.peers.insert(peer.id(), peer);
        self.pace_headers();
        self.progress.wait_anew();
    }

    fn leave(&mut self, id: PeerId) {
        let owed = self.download.peers.get(&id).and_then(|it| it.owed_heights().first().copied());
        let Some(peer) = self.peers.remove(&id) else { return };
        let fault = peer.disconnect_reason().filter(|why| why.is_fault());
        if let (Some(height), Some(why)) = (owed, fault) {
            self.progress.note_trouble(height, || format!("{} was dropped: {why}", peer.link));
        }
        let has_lied = fault.is_some_and(DisconnectReason::is_bad_message);
        self.senders.give_up(|copy| copy.sender_id() == Some(id) && (has_lied || copy.is_padded()));
        self.discard_unwanted();
        self.download.remove(id);
        self.allowance.forget(id);
        self.header_retries.remove(&id);
        self.should_plan = true;
    }

    fn request_bodies(&mut self) {
        self.should_plan = false;
        let view = self.context.node.view();
        let missing = |toward, limit| missing_bodies(&view, toward, limit);
        for (id, hashes) in self.download.plan(self.now(), view.tip().work, missing) {
            self.progress.note_request(&view);
            self.peers[&id].request(hashes.into_iter().map(Inventory::WitnessBlock).collect());
        }
    }

    fn tick(&mut self) {
        let (now, view) = (self.now(), self.context.node.view());
        self.download.expire(now);
        // A peer that seemed behind need not be so once this node has stepped back.
        let has_stepped_back =
            std::mem::replace(&mut self.tip_work, view.tip().work) > view.tip().work;
        for (id, state) in &self.download.peers {
            let peer = &self.peers[id];
            if self.download.has_stalled(*id, now) {
                peer.disconnect(DisconnectReason::Stalled("to send a block"));
            }
            let is_due = self.header_retries.get(id).is_some_and(|due| Instant::now() >= *due);
            if is_due || (has_stepped_back && peer.serves_blocks()) {
                self.header_retries.remove(id);
                peer.send(request_after(None, &view));
            }
            peer.activity.lock().in_flight = state.owed_heights();
        }
        self.pace_headers();
        if self.opening.is_none() {
            self.request_repairs(&view);
        }
        self.discard_abandoned(Instant::now());
        self.discard_unprovable(&view);
        self.progress.update(&self.context, &view, self.download.is_idle());
        self.should_plan = true;
    }
}

/// Lists at most `limit` blocks without a body on the way to `toward`, lowest first.
fn missing_bodies(view: &ChainView, toward: BlockHash, limit: usize) -> Vec<MissingBody> {
    // The gaps are near the tip, unless one block is holding up a long run of stored ones.
    let mut missing = view.missing_bodies(toward, 2 * limit as u32, limit);
    if !missing.is_empty() && missing.len() < limit {
        missing = view.missing_bodies(toward, u32::MAX, limit);
    }
    missing.iter().map(|block| (block.hash, block.height)).collect()
}
