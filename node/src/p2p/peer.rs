//! A connected peer, as all of the network's tasks share it.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redact_primitives::{BlockHash, Height, Work};
use tokio_util::sync::CancellationToken;

use super::disconnect::DisconnectReason;
use super::link::{Link, PeerId};
use super::outbox::{Outbox, WriteJob};
use super::peer_info::{Activity, PeerInfo};
use super::recent::RecentSet;
use super::wire::{Address, Inventory, Message, Services, Version};
use crate::chain::BlockInfo;

/// How many of the transactions that a peer knows are remembered, to spare it announcements.
const KNOWN_TRANSACTIONS: usize = 25_000;
/// How long a peer may take to answer a ping, as in Bitcoin Core.
const PING_TIMEOUT: Duration = Duration::from_secs(20 * 60);

/// A block's place among the known headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BlockPosition {
    pub(super) hash: BlockHash,
    pub(super) height: Height,
    pub(super) work: Work,
}

impl From<BlockInfo> for BlockPosition {
    fn from(info: BlockInfo) -> Self {
        Self { hash: info.hash, height: info.height, work: info.work }
    }
}

/// Which redacted blocks a peer can read, from the least to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RedactionSupport {
    /// It lacks the `REDACT` service bit, or has sent no policy.
    #[default]
    None,
    /// It reads plain blocks whose records all have version 1.
    Version1,
    /// It also has the `REDACT_V2` service bit, and reads every redacted block.
    Version2,
}

/// What the peer announced in its handshake.
pub(super) struct PeerFeatures {
    pub(super) version: Version,
    pub(super) redaction: RedactionSupport,
    pub(super) wtxid_relay: bool,
    pub(super) addr_v2: bool,
}

/// A peer after its handshake, as every task sees it.
pub(super) struct Peer {
    pub(super) link: Link,
    pub(super) features: PeerFeatures,
    pub(super) activity: Mutex<Activity>,
    /// The last block of its chain, as far as it has told.
    pub(super) best: Mutex<Option<BlockPosition>>,
    /// The txids and wtxids that the peer is known to have, which are not announced to it.
    pub(super) known: Mutex<RecentSet>,
    /// How many new headers may be stored from its next message. The sync loop lowers this when
    /// the headers are too far ahead of their bodies.
    pub(super) header_quota: AtomicUsize,
    /// The queue of requests and announcements that this node starts. Replies have their own.
    own_messages: Outbox,
    disconnect_reason: OnceLock<DisconnectReason>,
    closed: CancellationToken,
}

impl Peer {
    pub(super) fn new(
        link: Link,
        features: PeerFeatures,
        activity: Activity,
        own_messages: Outbox,
    ) -> Self {
        Self {
            link,
            features,
            activity: Mutex::new(activity),
            best: Mutex::default(),
            known: Mutex::new(RecentSet::new(KNOWN_TRANSACTIONS)),
            header_quota: AtomicUsize::new(usize::MAX),
            own_messages,
            disconnect_reason: OnceLock::new(),
            closed: CancellationToken::new(),
        }
    }

    pub(super) fn id(&self) -> PeerId {
        self.link.id
    }

    pub(super) fn offers(&self, services: Services) -> bool {
        self.features.version.services.has(services)
    }

    pub(super) fn serves_blocks(&self) -> bool {
        self.offers(Services::NETWORK) || self.offers(Services::NETWORK_LIMITED)
    }

    /// Queues `message` without waiting. If the queue is full, the peer is dropped.
    pub(super) fn send(&self, message: Message) {
        if !self.own_messages.try_push(WriteJob::Send(message)) {
            self.disconnect(DisconnectReason::Stalled("to read its messages"));
        }
    }

    pub(super) fn request(&self, items: Vec<Inventory>) {
        if !items.is_empty() {
            self.send(Message::GetData(items));
        }
    }

    pub(super) fn address_message(&self, addresses: Vec<Address>) -> Message {
        if self.features.addr_v2 { Message::AddrV2(addresses) } else { Message::Addr(addresses) }
    }

    /// Sends a ping, unless one awaits its answer.
    pub(super) fn ping(&self) {
        let mut activity = self.activity.lock();
        if activity.pending_ping.is_none() {
            let nonce = rand::random();
            activity.pending_ping = Some((nonce, Instant::now()));
            self.send(Message::Ping(nonce));
        }
    }

    /// Pings the peer, or drops it if an earlier ping has gone unanswered for too long.
    pub(super) fn keep_alive(&self, now: Instant) {
        let pending = self.activity.lock().pending_ping;
        match pending {
            Some((_, sent)) if now > sent + PING_TIMEOUT => {
                self.disconnect(DisconnectReason::Stalled("to answer a ping"));
            }
            _ => self.ping(),
        }
    }

    /// Ends the connection because of a bad message, unless the peer has the `noban` permission.
    pub(super) fn punish(&self, why: DisconnectReason) {
        if self.link.permissions.has_noban() {
            tracing::warn!("Keeping {}, which has the noban permission, though {why}", self.link);
        } else {
            self.disconnect(why);
        }
    }

    /// Ends the connection. If it is called twice, the first reason is kept.
    pub(super) fn disconnect(&self, why: DisconnectReason) {
        self.disconnect_reason.get_or_init(|| why);
        self.closed.cancel();
    }

    pub(super) fn disconnect_reason(&self) -> Option<&DisconnectReason> {
        self.disconnect_reason.get()
    }

    pub(super) async fn disconnected(&self) {
        self.closed.cancelled().await;
    }

    pub(super) fn info(&self) -> PeerInfo {
        let best = self.best.lock().map(|best| best.hash);
        let activity = self.activity.lock().clone();
        PeerInfo { link: self.link.clone(), version: self.features.version.clone(), activity, best }
    }

    /// An inbound peer that announced nothing, and the queue of what is sent to it.
    #[cfg(test)]
    pub(super) fn for_tests() -> (Self, super::outbox::JobReceiver) {
        let link = Link::inbound_for_tests(0, 1);
        let version = Version {
            protocol: 0,
            services: Services::LOCAL,
            time: 0,
            receiver: link.local,
            nonce: 0,
            user_agent: String::new(),
            start_height: 0,
            relay: true,
        };
        let redaction = RedactionSupport::None;
        let features = PeerFeatures { version, redaction, wtxid_relay: false, addr_v2: false };
        let (outbox, jobs) = super::outbox::queue();
        (Self::new(link, features, Activity::default(), outbox), jobs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ping_may_go_unanswered_for_twenty_minutes() {
        let (peer, _jobs) = Peer::for_tests();
        peer.keep_alive(Instant::now());
        let (_, sent) = peer.activity.lock().pending_ping.unwrap();
        peer.keep_alive(sent + Duration::from_secs(1200));
        assert!(peer.disconnect_reason().is_none());
        peer.keep_alive(sent + Duration::from_secs(1201));
        assert_eq!(
            peer.disconnect_reason().unwrap().to_string(),
            "it took too long to answer a ping"
        );
    }

    #[test]
    fn a_peer_is_dropped_when_two_megabytes_wait_for_it() {
        let (peer, _jobs) = Peer::for_tests();
        let request = |items| peer.request(vec![Inventory::Block(BlockHash::ZERO); items]);
        request(50_000);
        request(5_500);
        assert!(peer.disconnect_reason().is_none());
        request(50);
        assert!(peer.disconnect_reason().is_some());
    }
}
