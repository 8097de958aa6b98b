//! Accepting connections, and making room for them.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::sleep;
use tracing::{debug, warn};

use super::connection;
use super::context::NetworkContext;
use super::eviction::{self, EvictionCandidate};
use super::link::{Link, Origin};
use super::permissions::Permissions;

/// The pause after a failed `accept`, which would otherwise fail again at once.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(500);

/// The places for inbound connections, which all listeners share.
pub(super) struct InboundSlots {
    free: Arc<Semaphore>,
    netgroup_hasher: RandomState,
}

impl InboundSlots {
    pub(super) fn new(count: usize) -> Self {
        let free = Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        Self { free, netgroup_hasher: RandomState::new() }
    }

    /// Takes a free place, or else that of an evicted peer. It waits until that peer's socket is
    /// closed, so that a flood of connections cannot use up the file descriptors.
    async fn take(&self, context: &NetworkContext) -> Option<OwnedSemaphorePermit> {
        if let Ok(slot) = self.free.clone().try_acquire_owned() {
            return Some(slot);
        }
        let mut links = context.open_links();
        links.retain(|link| link.origin == Origin::Inbound && !link.permissions.has_noban());
        let candidates = links.iter().map(|link| self.describe(link, context)).collect();
        context.evict(eviction::select(candidates)?);
        self.free.clone().acquire_owned().await.ok()
    }

    fn describe(&self, link: &Link, context: &NetworkContext) -> EvictionCandidate {
        let mut candidate = EvictionCandidate {
            id: link.id.0,
            netgroup: self.netgroup_hasher.hash_one(eviction::netgroup(link.remote.ip())),
            is_local: link.remote.ip().is_loopback(),
            is_suspect: context.is_suspect(link.identity()),
            ..EvictionCandidate::default()
        };
        if let Some(peer) = context.peer(link.id) {
            let activity = peer.activity.lock();
            candidate.min_ping = activity.min_ping;
            candidate.last_transaction = activity.last_transaction;
            candidate.last_block = activity.last_block;
            candidate.serves_blocks = peer.serves_blocks();
            candidate.relays_transactions = peer.features.version.relay;
        }
        candidate
    }
}

/// Accepts connections until the network stops.
pub(super) async fn listen(
    context: Arc<NetworkContext>,
    listener: TcpListener,
    slots: Arc<InboundSlots>,
) {
    loop {
        let (stream, remote) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                warn!("Cannot accept a peer: {error}");
                sleep(ACCEPT_BACKOFF).await;
                continue;
            }
        };
        if !may_connect(&context, remote.ip()) {
            debug!("Refusing {remote}: it is banned, or the network is off");
        } else if let Some(slot) = slots.take(&context).await {
            let connection = connection::run(&context, stream, Origin::Inbound, None);
            context.spawn(|_| async move {
                connection.await;
                drop(slot);
            });
        } else {
            debug!("Refusing {remote}: every place is taken by a protected peer");
        }
    }
}

fn may_connect(context: &NetworkContext, ip: IpAddr) -> bool {
    context.admits_with(ip, Permissions::of_inbound(&context.config.whitelist, ip))
}
