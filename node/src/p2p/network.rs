use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, mpsc, watch};
use tracing::{info, warn};

use super::dialer::{self, Target};
use super::error::Parting;
use super::shared::Shared;
use super::wire::Address;
use super::{Ban, Link, NetworkConfig, NetworkError, PeerInfo, Subnet, relay, sync};
use crate::Node;

/// The events that may wait for each of the two loops.
const EVENTS: usize = 1024;

/// A node's place in the peer network. Dropping it stops the network.
///
/// No method waits for validation or for a peer.
pub struct Network {
    shared: Arc<Shared>,
    /// The peers to stay connected to. Each one's dialler goes on while its sender is here.
    targets: Mutex<BTreeMap<String, watch::Sender<()>>>,
}

impl Network {
    /// Listens, dials and follows the network on the current runtime, which must be
    /// multi-threaded.
    pub async fn start(node: Arc<Node>, config: NetworkConfig) -> Result<Self, NetworkError> {
        let targets = config.targets.iter().map(|name| Target::parse(name));
        let targets = targets.collect::<Result<Vec<_>, _>>()?;
        let (mut listeners, mut listening) = (Vec::new(), Vec::new());
        for &socket in &config.listen {
            let refused = |error| NetworkError::Listen(socket, error);
            let listener = TcpListener::bind(socket).await.map_err(refused)?;
            listening.push(listener.local_addr().map_err(refused)?);
            listeners.push(listener);
        }
        let (to_sync, sync_events) = mpsc::channel(EVENTS);
        let (to_relay, relay_events) = mpsc::channel(EVENTS);
        let shared = Arc::new(Shared::new(node, config, listening, to_sync, to_relay)?);
        let network = Self { shared: shared.clone(), targets: Mutex::default() };

        let (opening, pending) = watch::channel(());
        sync::start(&shared, sync_events, opening.clone())?;
        relay::start(&shared, relay_events)?;
        let slots = Arc::new(Semaphore::new(shared.config.max_inbound.min(Semaphore::MAX_PERMITS)));
        for (listener, socket) in listeners.into_iter().zip(&shared.listening) {
            info!("Listening for peers on {socket}");
            shared.spawn(|shared| dialer::listen(shared, listener, slots.clone()));
        }
        for target in targets {
            network.keep(target, pending.clone());
        }
        shared.spawn(dialer::explore);
        Ok(network)
    }

    /// Closes every connection, and returns when nothing of the network uses the node.
    pub async fn shutdown(&self) {
        self.shared.stop.cancel();
        self.shared.running.closed().await;
        if let Err(error) = self.shared.addresses.lock().save() {
            warn!("Cannot save the addresses: {error}");
        }
    }

    /// Where it listens.
    pub fn listening(&self) -> &[SocketAddr] {
        &self.shared.listening
    }

    /// The peers that have finished their handshake, oldest first.
    pub fn peers(&self) -> Vec<PeerInfo> {
        let peers = self.shared.peers().into_iter();
        peers.filter(|peer| peer.parting().is_none()).map(|peer| peer.info()).collect()
    }

    /// Why sync has stopped short, if it has.
    pub fn warning(&self) -> Option<String> {
        self.shared.warning.lock().clone()
    }

    /// The bytes sent to all peers since the start.
    pub fn bytes_sent(&self) -> u64 {
        self.shared.bytes_sent.load(Relaxed)
    }

    /// The bytes received from them.
    pub fn bytes_received(&self) -> u64 {
        self.shared.bytes_received.load(Relaxed)
    }

    /// Up to `count` of the learned addresses, at random.
    pub fn addresses(&self, count: usize) -> Vec<Address> {
        self.shared.addresses.lock().sample(count, self.shared.now(), |_| true)
    }

    /// Pings every peer.
    pub fn ping(&self) {
        self.shared.peers().iter().for_each(|peer| peer.ping());
    }

    /// The peers to stay connected to.
    pub fn targets(&self) -> Vec<String> {
        self.targets.lock().keys().cloned().collect()
    }

    /// Stays connected to `HOST` or `HOST:PORT` from now on.
    pub fn add_target(&self, name: &str) -> Result<(), NetworkError> {
        let is_new = self.keep(Target::parse(name)?, watch::channel(()).1);
        if is_new { Ok(()) } else { Err(NetworkError::AlreadyAdded) }
    }

    /// Stops dialling a target. An open connection stays.
    pub fn remove_target(&self, name: &str) -> Result<(), NetworkError> {
        self.targets.lock().remove(name).map(drop).ok_or(NetworkError::NotAdded)
    }

    /// Dials `HOST` or `HOST:PORT` once. The future, which need not be awaited, is ready when
    /// the peer has told of its chain or the attempt has failed.
    pub fn connect(&self, name: &str) -> Result<impl Future<Output = ()> + use<>, NetworkError> {
        let target = Target::parse(name)?;
        let (opening, pending) = watch::channel(());
        self.shared.spawn(|shared| async move {
            target.try_once(&shared, Some(pending)).await;
        });
        Ok(async move { opening.closed().await })
    }

    /// Closes the connections that `is_meant`, and tells whether there was one.
    pub fn disconnect(&self, is_meant: impl Fn(&Link) -> bool) -> bool {
        let mut peers = self.shared.peers();
        peers.retain(|peer| is_meant(&peer.link));
        peers.iter().for_each(|peer| peer.disconnect(Parting::Dismissed));
        !peers.is_empty()
    }

    /// Whether it makes and takes connections.
    pub fn is_active(&self) -> bool {
        *self.shared.active.borrow()
    }

    /// Turns the network on, or off, which closes every connection.
    pub fn set_active(&self, is_active: bool) {
        self.shared.active.send_replace(is_active);
        self.enforce();
    }

    /// The bans in force.
    pub fn bans(&self) -> Vec<Ban> {
        self.shared.bans.lock().active(self.shared.now()).collect()
    }

    /// Keeps away from `subnet` until a time in seconds since 1970, across restarts.
    pub fn ban(&self, subnet: Subnet, until: u64) -> Result<(), NetworkError> {
        self.shared.bans.lock().add(Ban { subnet, created: self.shared.now(), until })?;
        self.enforce();
        Ok(())
    }

    /// Lifts a ban.
    pub fn unban(&self, subnet: Subnet) -> Result<(), NetworkError> {
        self.shared.bans.lock().remove(subnet, self.shared.now())
    }

    /// Lifts every ban.
    pub fn clear_bans(&self) -> Result<(), NetworkError> {
        self.shared.bans.lock().replace(Vec::new())
    }

    fn enforce(&self) {
        self.shared.peers().iter().for_each(|peer| self.shared.enforce_on(peer));
    }

    /// False if `target` is kept already.
    fn keep(&self, target: Target, opening: watch::Receiver<()>) -> bool {
        let mut targets = self.targets.lock();
        if targets.contains_key(&target.name) {
            return false;
        }
        let (listed, listing) = watch::channel(());
        targets.insert(target.name.clone(), listed);
        self.shared.spawn(|shared| target.keep(shared, listing, opening));
        true
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        self.shared.stop.cancel();
    }
}
