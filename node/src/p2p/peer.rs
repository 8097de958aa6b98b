use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redact_primitives::{Amount, BlockHash, Height, Work};
use tokio_util::sync::CancellationToken;

use super::error::Parting;
use super::outbox::{Job, Outbox};
use super::recent::Recent;
use super::wire::{Address, Inventory, Message, Services, Version};
use crate::chain::BlockInfo;

/// How many of the transactions that a peer knows are remembered, to spare it announcements.
const KNOWN_TRANSACTIONS: usize = 25_000;

/// Names one connection. No two get the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PeerId(pub u64);

/// Who opened a connection, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The peer did.
    Inbound,
    /// This node did, to the target that its operator named.
    Named(String),
    /// This node did, to an address that it learned.
    Learned,
}

/// The two ends of a connection.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// The connection's number.
    pub id: PeerId,
    /// The peer's end.
    pub remote: SocketAddr,
    /// This node's end.
    pub local: SocketAddr,
    /// Who opened it.
    pub origin: Origin,
    /// When, in seconds since 1970.
    pub opened: u64,
}

impl Link {
    /// What stays the same when the peer connects again.
    pub(super) fn identity(&self) -> SocketAddr {
        let port = if self.origin == Origin::Inbound { 0 } else { self.remote.port() };
        SocketAddr::new(self.remote.ip(), port)
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "peer {} ({})", self.id.0, self.remote)
    }
}

/// The messages that went one way.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes by command. Those not read count under `*other*`.
    pub bytes: BTreeMap<&'static str, u64>,
    /// When the last one went, in seconds since 1970.
    pub last: u64,
}

impl Traffic {
    pub(super) fn count(&mut self, command: &'static str, bytes: usize, now: u64) {
        *self.bytes.entry(command).or_default() += bytes as u64;
        self.last = now;
    }
}

/// What has happened on a connection so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Activity {
    /// To the peer.
    pub sent: Traffic,
    /// From the peer.
    pub received: Traffic,
    /// When it last sent a new block, in seconds since 1970.
    pub last_block: u64,
    /// When it last sent a transaction that the mempool took.
    pub last_transaction: u64,
    /// The last round trip.
    pub ping: Option<Duration>,
    /// The shortest round trip.
    pub min_ping: Option<Duration>,
    /// The nonce of the ping that awaits its answer, and when it was sent.
    pub pending_ping: Option<(u64, Instant)>,
    /// The least fee per 1,000 virtual bytes that it wants to hear of.
    pub fee_filter: Amount,
    /// Whether it wants blocks announced by header.
    pub wants_headers: bool,
    /// How many of its addresses were looked at.
    pub addresses_read: u64,
    /// How many came too fast for that.
    pub addresses_ignored: u64,
    /// The heights of the blocks asked of it.
    pub in_flight: Vec<Height>,
}

/// A connected peer, at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PeerInfo {
    /// The connection.
    pub link: Link,
    /// How it introduced itself.
    pub version: Version,
    /// What has happened since.
    pub activity: Activity,
    /// The last block of its chain, as far as it has told.
    pub best: Option<BlockHash>,
}

/// A block's place among the known headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Position {
    pub(super) hash: BlockHash,
    pub(super) height: Height,
    pub(super) work: Work,
}

impl From<BlockInfo> for Position {
    fn from(info: BlockInfo) -> Self {
        Self { hash: info.hash, height: info.height, work: info.work }
    }
}

/// What the handshake settled.
pub(super) struct Greeting {
    pub(super) version: Version,
    /// It has the service bit, and the same policy as this node.
    pub(super) redacts: bool,
    pub(super) wtxid_relay: bool,
    pub(super) addr_v2: bool,
}

/// A peer after its handshake, as every task sees it.
pub(super) struct Peer {
    pub(super) link: Link,
    pub(super) greeting: Greeting,
    pub(super) activity: Mutex<Activity>,
    pub(super) best: Mutex<Option<Position>>,
    /// The txids and wtxids that it is known to have.
    pub(super) known: Mutex<Recent>,
    /// Set while its headers are too far ahead of the bodies to take more.
    pub(super) headers_paused: AtomicBool,
    orders: Outbox,
    parting: OnceLock<Parting>,
    closed: CancellationToken,
}

impl Peer {
    pub(super) fn new(link: Link, greeting: Greeting, activity: Activity, orders: Outbox) -> Self {
        Self {
            link,
            greeting,
            activity: Mutex::new(activity),
            best: Mutex::default(),
            known: Mutex::new(Recent::new(KNOWN_TRANSACTIONS)),
            headers_paused: AtomicBool::new(false),
            orders,
            parting: OnceLock::new(),
            closed: CancellationToken::new(),
        }
    }

    pub(super) fn id(&self) -> PeerId {
        self.link.id
    }

    pub(super) fn offers(&self, services: Services) -> bool {
        self.greeting.version.services.has(services)
    }

    pub(super) fn serves_blocks(&self) -> bool {
        self.offers(Services::NETWORK) || self.offers(Services::NETWORK_LIMITED)
    }

    /// Queues `message` without waiting. A peer with no room left for it is dropped.
    pub(super) fn send(&self, message: Message) {
        if !self.orders.try_push(Job::Send(message)) {
            self.disconnect(Parting::Stalled("to read its messages"));
        }
    }

    pub(super) fn request(&self, items: Vec<Inventory>) {
        if !items.is_empty() {
            self.send(Message::GetData(items));
        }
    }

    pub(super) fn address_message(&self, addresses: Vec<Address>) -> Message {
        if self.greeting.addr_v2 { Message::AddrV2(addresses) } else { Message::Addr(addresses) }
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

    /// Ends the connection. The first reason given stands.
    pub(super) fn disconnect(&self, why: Parting) {
        self.parting.get_or_init(|| why);
        self.closed.cancel();
    }

    pub(super) fn parting(&self) -> Option<&Parting> {
        self.parting.get()
    }

    pub(super) async fn disconnected(&self) {
        self.closed.cancelled().await;
    }

    pub(super) fn info(&self) -> PeerInfo {
        let best = self.best.lock().map(|best| best.hash);
        let activity = self.activity.lock().clone();
        PeerInfo { link: self.link.clone(), version: self.greeting.version.clone(), activity, best }
    }
}
