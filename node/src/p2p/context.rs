//! The state that all of the network's tasks share, and the way in which they are started.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;
use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, watch};
use tokio::time::timeout_at;
use tokio_util::sync::CancellationToken;

use super::address_book::AddressBook;
use super::bans::Bans;
use super::config::NetworkConfig;
use super::disconnect::DisconnectReason;
use super::error::NetworkError;
use super::events::{BlockNews, RelayEvent, SyncEvent};
use super::import_capacity::ImportCapacity;
use super::link::{Link, Origin, PeerId};
use super::peer::Peer;
use super::peer_info::Activity;
use super::permissions::Permissions;
use super::recent::RecentSet;
use super::wire::PolicyTerms;
use crate::context::NodeContext;

/// How many faulty peers are remembered.
const SUSPECTS: usize = 10_000;

/// What every task of the network needs. None of its locks is held across an `await`.
pub(super) struct NetworkContext {
    pub(super) node: Arc<NodeContext>,
    pub(super) config: NetworkConfig,
    pub(super) magic: [u8; 4],
    pub(super) terms: PolicyTerms,
    /// The random number in this node's `version`, by which it notices that it has dialled itself.
    pub(super) nonce: u64,
    pub(super) user_agent: String,
    pub(super) listening: Vec<SocketAddr>,
    pub(super) bans: Mutex<Bans>,
    pub(super) addresses: Mutex<AddressBook>,
    /// False while the operator has turned the network off.
    pub(super) active: watch::Sender<bool>,
    pub(super) bytes_sent: AtomicU64,
    pub(super) bytes_received: AtomicU64,
    /// Why sync has stopped short, if it has.
    pub(super) warning: Mutex<Option<String>>,
    /// Why the last faulty peer was dropped, until another connects.
    pub(super) last_fault: Mutex<Option<String>>,
    pub(super) import_capacity: ImportCapacity,
    pub(super) runtime: Handle,
    pub(super) stop: CancellationToken,
    /// Each task and thread holds a receiver, so that shutdown can wait for them all.
    pub(super) running: watch::Sender<()>,
    /// Every connection from its first byte on, each with the token that evicts it.
    connections: Mutex<BTreeMap<PeerId, (Link, CancellationToken)>>,
    /// The connections that have finished their handshake.
    peers: Mutex<BTreeMap<PeerId, Arc<Peer>>>,
    next_id: AtomicU64,
    /// The [identities](Link::identity) of the peers that were at fault.
    suspects: Mutex<RecentSet>,
    sync: mpsc::Sender<SyncEvent>,
    relay: mpsc::Sender<RelayEvent>,
}

impl NetworkContext {
    pub(super) fn new(
        node: Arc<NodeContext>,
        config: NetworkConfig,
        listening: Vec<SocketAddr>,
        sync: mpsc::Sender<SyncEvent>,
        relay: mpsc::Sender<RelayEvent>,
    ) -> Result<Self, NetworkError> {
        let policy = node.chain().policy().parameters();
        let (depth, window, threshold) = (policy.depth(), policy.window(), policy.threshold());
        Ok(Self {
            magic: node.chain().params().magic,
            terms: PolicyTerms { depth, window, threshold },
            nonce: rand::random(),
            user_agent: config.user_agent()?,
            bans: Mutex::new(Bans::load(node.dir())),
            addresses: Mutex::new(AddressBook::load(node.dir())),
            active: watch::Sender::new(true),
            bytes_sent: AtomicU64::new(0),
            bytes_received: AtomicU64::new(0),
            warning: Mutex::default(),
            last_fault: Mutex::default(),
            import_capacity: ImportCapacity::new(),
            runtime: Handle::current(),
            stop: CancellationToken::new(),
            running: watch::Sender::new(()),
            connections: Mutex::default(),
            peers: Mutex::default(),
            next_id: AtomicU64::new(0),
            suspects: Mutex::new(RecentSet::new(SUSPECTS)),
            node,
            config,
            listening,
            sync,
            relay,
        })
    }

    /// The default network of a new node in `dir`, with no task running.
    #[cfg(test)]
    pub(super) fn for_tests(dir: &std::path::Path) -> Arc<Self> {
        let node = crate::Node::open(crate::Config::new(dir)).unwrap().context().clone();
        let (sync, relay) = (mpsc::channel(1).0, mpsc::channel(1).0);
        Arc::new(Self::new(node, NetworkConfig::default(), Vec::new(), sync, relay).unwrap())
    }

    /// Seconds since 1970, on the node's clock.
    pub(super) fn now(&self) -> u64 {
        self.node.chain().clock().now()
    }

    /// Starts a task that ends when the network stops, if not before.
    pub(super) fn spawn<F>(self: &Arc<Self>, task: impl FnOnce(Arc<Self>) -> F)
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (stop, running) = (self.stop.clone(), self.running.subscribe());
        let task = task(self.clone());
        self.runtime.spawn(async move {
            stop.run_until_cancelled(task).await;
            drop(running);
        });
    }

    /// Starts a thread that shutdown waits for.
    pub(super) fn spawn_thread(
        &self,
        name: &str,
        work: impl FnOnce() + Send + 'static,
    ) -> Result<(), NetworkError> {
        let running = self.running.subscribe();
        let thread = std::thread::Builder::new().name(name.into()).spawn(move || {
            work();
            drop(running);
        });
        thread.map(drop).map_err(NetworkError::Thread)
    }

    /// Runs `work` on a thread where it may block. Shutdown waits for it.
    pub(super) async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, DisconnectReason> {
        let running = self.running.subscribe();
        let work = move || {
            let _running = running;
            work()
        };
        tokio::task::spawn_blocking(work).await.map_err(DisconnectReason::failed)
    }

    /// Blocks a thread until `future` is ready. `None` means that the network stops.
    pub(super) fn wait<T>(&self, future: impl Future<Output = T>) -> Option<T> {
        self.runtime.block_on(self.stop.run_until_cancelled(future))
    }

    /// Blocks a thread as [`wait`](Self::wait) does, but gives `Some(None)` at the `deadline`.
    pub(super) fn wait_until<F: Future>(
        &self,
        deadline: Instant,
        future: F,
    ) -> Option<Option<F::Output>> {
        self.wait(async { timeout_at(deadline.into(), future).await.ok() })
    }

    /// Queues an event for the sync loop. The loop ends only at shutdown, when a lost event no
    /// longer matters.
    pub(super) async fn send_to_sync(&self, event: SyncEvent) {
        let _ = self.sync.send(event).await;
    }

    /// Sends a peer's `news` to the sync loop, and waits until that has acted on it. So each peer
    /// has at most one such event in the queue.
    pub(super) async fn report_to_sync(&self, id: PeerId, news: BlockNews) {
        let (done, guard) = watch::channel(());
        self.send_to_sync(SyncEvent::News(id, news, guard)).await;
        done.closed().await;
    }

    /// Queues an event for the relay loop.
    pub(super) async fn send_to_relay(&self, event: RelayEvent) {
        let _ = self.relay.send(event).await;
    }

    /// Lists a new connection, and gives the token that is cancelled if it is evicted. `None` means
    /// that the socket is closed already.
    pub(super) fn open_link(
        &self,
        stream: &TcpStream,
        origin: Origin,
    ) -> Option<(Link, CancellationToken)> {
        let plain = |socket: SocketAddr| SocketAddr::new(socket.ip().to_canonical(), socket.port());
        let (remote, local) = (plain(stream.peer_addr().ok()?), plain(stream.local_addr().ok()?));
        let permissions = match origin {
            Origin::Inbound => Permissions::of_inbound(&self.config.whitelist, remote.ip()),
            Origin::Named(_) => Permissions::of_manual(&self.config.whitelist, remote.ip()),
            Origin::Learned => Permissions::default(),
        };
        let id = PeerId(self.next_id.fetch_add(1, Relaxed));
        let link = Link { id, remote, local, origin, opened: self.now(), permissions };
        let connection = (link, CancellationToken::new());
        self.connections.lock().insert(id, connection.clone());
        Some(connection)
    }

    pub(super) fn open_links(&self) -> Vec<Link> {
        self.connections.lock().values().map(|(link, _)| link.clone()).collect()
    }

    /// Ends a connection to make room for another.
    pub(super) fn evict(&self, id: PeerId) {
        if let Some((_, evicted)) = self.connections.lock().remove(&id) {
            evicted.cancel();
        }
    }

    pub(super) fn peers(&self) -> Vec<Arc<Peer>> {
        self.peers.lock().values().cloned().collect()
    }

    pub(super) fn peer(&self, id: PeerId) -> Option<Arc<Peer>> {
        self.peers.lock().get(&id).cloned()
    }

    pub(super) fn register(&self, peer: Arc<Peer>) {
        self.peers.lock().insert(peer.id(), peer.clone());
        *self.last_fault.lock() = None;
        self.enforce_on(&peer);
    }

    pub(super) fn unregister(&self, id: PeerId) {
        self.connections.lock().remove(&id);
        self.peers.lock().remove(&id);
    }

    pub(super) fn is_connected_to(&self, socket: SocketAddr) -> bool {
        self.peers.lock().values().any(|peer| peer.link.remote == socket)
    }

    /// Whether the operator allows a connection with `ip`.
    pub(super) fn admits(&self, ip: IpAddr) -> bool {
        self.admits_with(ip, Permissions::default())
    }

    /// Whether the operator allows a connection with a peer at `ip` that has these `permissions`.
    pub(super) fn admits_with(&self, ip: IpAddr, permissions: Permissions) -> bool {
        *self.active.borrow()
            && (permissions.has_noban() || !self.bans.lock().covers(ip, self.now()))
    }

    /// Drops `peer` if the operator no longer allows it.
    pub(super) fn enforce_on(&self, peer: &Peer) {
        if !self.admits_with(peer.link.remote.ip(), peer.link.permissions) {
            peer.disconnect(DisconnectReason::Forbidden);
        }
    }

    /// Marks the peer as faulty, so that it is asked for blocks last when it connects again.
    pub(super) fn suspect(&self, link: &Link) {
        self.suspects.lock().insert(link.identity());
    }

    /// Marks the peer as faulty, and keeps the reason for the warning that no peer is left.
    pub(super) fn blame(&self, link: &Link, why: &DisconnectReason) {
        self.suspect(link);
        *self.last_fault.lock() = Some(format!("{link} was dropped: {why}"));
    }

    pub(super) fn is_suspect(&self, identity: SocketAddr) -> bool {
        self.suspects.lock().contains(identity)
    }

    pub(super) fn count_sent(&self, activity: &mut Activity, command: &'static str, bytes: usize) {
        activity.sent.count(command, bytes, self.now());
        self.bytes_sent.fetch_add(bytes as u64, Relaxed);
    }

    pub(super) fn count_received(
        &self,
        activity: &mut Activity,
        command: &'static str,
        bytes: usize,
    ) {
        activity.received.count(command, bytes, self.now());
        self.bytes_received.fetch_add(bytes as u64, Relaxed);
    }
}
