//! The state of the sync loop. The files beside this one each handle one kind of event on it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use redact_primitives::{BlockHash, Work};
use tokio::sync::watch;

use super::allowance::HeaderAllowance;
use super::download::BlockDownload;
use super::import::QueuedBody;
use super::progress::SyncProgress;
use super::senders::Senders;
use super::standstill::Standstill;
use crate::chain::ChainView;
use crate::p2p::context::NetworkContext;
use crate::p2p::events::WorkGuard;
use crate::p2p::link::PeerId;
use crate::p2p::peer::Peer;

pub(super) struct Syncer {
    pub(super) context: Arc<NetworkContext>,
    pub(super) peers: HashMap<PeerId, Arc<Peer>>,
    pub(super) download: BlockDownload,
    pub(super) allowance: HeaderAllowance,
    pub(super) progress: SyncProgress,
    pub(super) imports: std::sync::mpsc::Sender<QueuedBody>,
    pub(super) senders: Senders,
    /// When the chain last stored a body from a peer.
    pub(super) last_stored: Instant,
    /// The guards of the bodies that came while another copy was being imported. They are kept
    /// until that import ends, so that their senders' `pong` waits for it too.
    pub(super) duplicates: HashMap<(BlockHash, PeerId), WorkGuard>,
    /// When to ask a peer again whose headers were refused.
    pub(super) header_retries: HashMap<PeerId, Instant>,
    /// Holds the download back until each peer named at the start has told of its chain, or until
    /// the instant. Otherwise the first peer to answer would be asked for everything, and it may
    /// still hold erased data.
    pub(super) opening: Option<(watch::Sender<()>, Instant)>,
    /// The tip's work at the last tick, which shows when the chain has stepped back.
    pub(super) tip_work: Work,
    /// The total time for which a full import queue has stopped the download. It counts against no
    /// peer.
    pub(super) held_up: Duration,
    pub(super) standstill: Standstill,
    /// Set when something has changed that may allow new requests.
    pub(super) should_plan: bool,
}

impl Syncer {
    /// The clock by which peers are timed. It stands still while this node holds the download up.
    pub(super) fn now(&self) -> Instant {
        Instant::now() - self.held_up
    }

    /// Puts a peer on probation, so that it is asked for bodies last.
    pub(super) fn distrust(&mut self, id: PeerId) {
        let now = self.now();
        if let Some(state) = self.download.peers.get_mut(&id) {
            state.distrust(now);
        }
    }
}

/// Whether `block` is `end` or an ancestor of it, and `end` is not known to be invalid.
pub(super) fn leads_to(view: &ChainView, block: BlockHash, end: BlockHash) -> bool {
    let (Some(block), Some(end)) = (view.info(block), view.info(end)) else { return false };
    !end.failed && view.ancestor(&end, block.height).is_some_and(|it| it.hash == block.hash)
}
