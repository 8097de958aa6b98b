use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use redact_primitives::BlockHash;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tracing::{info, warn};

use super::bans::{Ban, Subnet};
use super::config::NetworkConfig;
use super::context::NetworkContext;
use super::dialer::{self, ManualPeer};
use super::disconnect::DisconnectReason;
use super::error::NetworkError;
use super::events::BlockNews;
use super::link::{Link, PeerId};
use super::listener::{self, InboundSlots};
use super::peer_info::PeerInfo;
use super::wire::{Address, Services};
use super::{relay, sync};
use crate::context::NodeContext;

/// The events that may wait for each of the two loops.
const EVENTS: usize = 1024;

/// A node's place in the peer network. Dropping it stops the network.
///
/// No method waits for validation or for a peer.
pub struct Network {
    context: Arc<NetworkContext>,
    /// The peers to stay connected to, by name. The task that dials one ends when its sender is
    /// removed from here.
    targets: Mutex<BTreeMap<String, watch::Sender<()>>>,
}

impl Network {
    /// Starts the tasks and threads, for [`Network::start`].
    pub(crate) async fn start_on(
        node: Arc<NodeContext>,
        config: NetworkConfig,
    ) -> Result<Self, NetworkError> {
        if config.serve_block_filters && node.indexes().filters().is_none() {
            return Err(NetworkError::NoFilterIndex);
        }
        let targets = config.targets.iter().map(|name| ManualPeer::parse(name));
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
        let context = Arc::new(NetworkContext::new(node, config, listening, to_sync, to_relay)?);
        let network = Self { context: context.clone(), targets: Mutex::default() };

        let (opening, pending) = watch::channel(());
        sync::start(&context, sync_events, opening.clone())?;
        relay::start(&context, relay_events)?;
        let slots = Arc::new(InboundSlots::new(context.config.max_inbound));
        for (listener, socket) in listeners.into_iter().zip(&context.listening) {
            info!("Listening for peers on {socket}");
            context.spawn(|context| listener::listen(context, listener, slots.clone()));
        }
        for target in targets {
            network.keep(target, pending.clone());
        }
        context.spawn(dialer::dial_learned_addresses);
        Ok(network)
    }

    /// Closes every connection, and returns when nothing of the network uses the node.
    pub async fn shutdown(&self) {
        self.context.stop.cancel();
        self.context.running.closed().await;
        if let Err(error) = self.context.addresses.lock().save() {
            warn!("Cannot save the addresses: {error}");
        }
    }

    /// The addresses on which the node listens for peers.
    pub fn listening(&self) -> &[SocketAddr] {
        &self.context.listening
    }

    /// The services that the node offers to its peers.
    pub fn services(&self) -> Services {
        self.context.config.services()
    }

    /// The user agent that the node sends to its peers.
    pub fn user_agent(&self) -> &str {
        &self.context.user_agent
    }

    /// The peers that have finished their handshake, oldest first.
    pub fn peers(&self) -> Vec<PeerInfo> {
        let peers = self.context.peers().into_iter();
        peers.filter(|peer| peer.disconnect_reason().is_none()).map(|peer| peer.info()).collect()
    }

    /// Why sync has stopped short, if it has.
    pub fn warning(&self) -> Option<String> {
        self.context.warning.lock().clone()
    }

    /// The bytes sent to all peers since the start.
    pub fn bytes_sent(&self) -> u64 {
        self.context.bytes_sent.load(Relaxed)
    }

    /// The bytes received from all peers since the start.
    pub fn bytes_received(&self) -> u64 {
        self.context.bytes_received.load(Relaxed)
    }

    /// Up to `count` of the learned addresses, at random.
    pub fn addresses(&self, count: usize) -> Vec<Address> {
        self.context.addresses.lock().sample(count, self.context.now(), |_| true)
    }

    /// Pings every peer.
    pub fn ping(&self) {
        self.context.peers().iter().for_each(|peer| peer.ping());
    }

    /// Asks a peer for the body of a block, even of one on a branch with too little work. The
    /// request is made when the future is ready, and its answer is handled like any other.
    ///
    /// # Errors
    ///
    /// Fails if the header is unknown, the body is stored already, or the peer is not connected
    /// or does not serve witnesses.
    pub async fn fetch_block(&self, hash: BlockHash, from: PeerId) -> Result<(), NetworkError> {
        let block = self.context.node.view().info(hash).ok_or(NetworkError::UnknownHeader)?;
        if block.has_body() {
            return Err(NetworkError::AlreadyDownloaded);
        }
        let peer = self.context.peer(from).ok_or(NetworkError::UnknownPeer)?;
        if !peer.offers(Services::WITNESS) {
            return Err(NetworkError::PeerWithoutWitnesses);
        }
        self.context.report_to_sync(from, BlockNews::Wanted(block.into())).await;
        Ok(())
    }

    /// The peers to stay connected to.
    pub fn targets(&self) -> Vec<String> {
        self.targets.lock().keys().cloned().collect()
    }

    /// Stays connected to `HOST` or `HOST:PORT` from now on.
    ///
    /// # Errors
    ///
    /// Fails if `name` is malformed, or is a target already.
    pub fn add_target(&self, name: &str) -> Result<(), NetworkError> {
        let is_new = self.keep(ManualPeer::parse(name)?, watch::channel(()).1);
        if is_new { Ok(()) } else { Err(NetworkError::AlreadyAdded) }
    }

    /// Stops dialling a target. An open connection stays.
    ///
    /// # Errors
    ///
    /// Fails if `name` is not a target.
    pub fn remove_target(&self, name: &str) -> Result<(), NetworkError> {
        self.targets.lock().remove(name).map(drop).ok_or(NetworkError::NotAdded)
    }

    /// Dials `HOST` or `HOST:PORT` once. The future, which need not be awaited, is ready when
    /// the peer has told of its chain or the attempt has failed.
    ///
    /// # Errors
    ///
    /// Fails if `name` is malformed.
    pub fn connect(&self, name: &str) -> Result<impl Future<Output = ()> + use<>, NetworkError> {
        let target = ManualPeer::parse(name)?;
        let (opening, pending) = watch::channel(());
        self.context.spawn(|context| async move {
            target.try_once(&context, Some(pending)).await;
        });
        Ok(async move { opening.closed().await })
    }

    /// Closes the connections for which `is_meant` holds, and tells whether there was one.
    pub fn disconnect(&self, is_meant: impl Fn(&Link) -> bool) -> bool {
        let mut peers = self.context.peers();
        peers.retain(|peer| is_meant(&peer.link));
        peers.iter().for_each(|peer| peer.disconnect(DisconnectReason::Operator));
        !peers.is_empty()
    }

    /// Whether the node opens and accepts connections.
    pub fn is_active(&self) -> bool {
        *self.context.active.borrow()
    }

    /// Turns the network on, or off, which closes every connection.
    pub fn set_active(&self, is_active: bool) {
        self.context.active.send_replace(is_active);
        self.enforce();
    }

    /// The bans in force.
    pub fn bans(&self) -> Vec<Ban> {
        self.context.bans.lock().active(self.context.now()).collect()
    }

    /// Keeps away from `subnet` until a time in seconds since 1970, across restarts.
    ///
    /// # Errors
    ///
    /// Fails if the subnet is banned already, or the list cannot be written.
    pub fn ban(&self, subnet: Subnet, until: u64) -> Result<(), NetworkError> {
        self.context.bans.lock().add(Ban { subnet, created: self.context.now(), until })?;
        self.enforce();
        Ok(())
    }

    /// Lifts a ban.
    ///
    /// # Errors
    ///
    /// Fails if the subnet is not banned, or the list cannot be written.
    pub fn unban(&self, subnet: Subnet) -> Result<(), NetworkError> {
        self.context.bans.lock().remove(subnet, self.context.now())
    }

    /// Lifts every ban.
    ///
    /// # Errors
    ///
    /// Fails if the list cannot be written.
    pub fn clear_bans(&self) -> Result<(), NetworkError> {
        self.context.bans.lock().replace(Vec::new())
    }

    /// Drops the peers that the operator no longer allows.
    fn enforce(&self) {
        self.context.peers().iter().for_each(|peer| self.context.enforce_on(peer));
    }

    /// Starts the task that keeps `target` connected. Returns false if there is one already.
    fn keep(&self, target: ManualPeer, opening: watch::Receiver<()>) -> bool {
        let mut targets = self.targets.lock();
        if targets.contains_key(&target.name) {
            return false;
        }
        let (listed, listing) = watch::channel(());
        targets.insert(target.name.clone(), listed);
        self.context.spawn(|context| target.stay_connected(context, listing, opening));
        true
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        self.context.stop.cancel();
    }
}
