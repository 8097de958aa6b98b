//! Opening connections, and opening them again when they end.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpStream, lookup_host};
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, timeout};
use tracing::{debug, info};

use super::config::DEFAULT_PORT;
use super::connection::{self, ConnectionOutcome};
use super::context::NetworkContext;
use super::error::NetworkError;
use super::events::WorkGuard;
use super::link::Origin;
use super::wire::{Address, Services};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const MIN_BACKOFF: Duration = Duration::from_millis(500);
const MAX_BACKOFF: Duration = Duration::from_secs(16);
/// The least wait before dialling again, after a connection ended by the peer's fault.
const FAULT_BACKOFF: Duration = Duration::from_secs(2);
/// The wait after `disconnectnode`, as in Bitcoin Core.
const OPERATOR_BACKOFF: Duration = Duration::from_secs(60);

/// A peer that the operator named.
#[derive(Clone, Debug)]
pub(super) struct ManualPeer {
    pub(super) name: String,
    host: String,
    port: u16,
}

impl ManualPeer {
    pub(super) fn parse(name: &str) -> Result<Self, NetworkError> {
        let (host, port) = match name.rsplit_once(':') {
            Some((host, port)) if name.parse::<IpAddr>().is_err() && !name.ends_with(']') => {
                (host, port.parse().ok())
            }
            _ => (name, Some(DEFAULT_PORT)),
        };
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let is_name = host.bytes().all(|c| c.is_ascii_alphanumeric() || b".-_".contains(&c));
        let is_host =
            (is_name && (1..=253).contains(&host.len())) || host.parse::<IpAddr>().is_ok();
        match port {
            Some(port @ 1..) if is_host => Ok(Self { name: name.into(), host: host.into(), port }),
            _ => Err(NetworkError::BadTarget(name.chars().take(100).collect())),
        }
    }

    async fn connect(&self, context: &NetworkContext) -> std::io::Result<Option<TcpStream>> {
        let mut sockets: Vec<SocketAddr> = lookup_host((&*self.host, self.port)).await?.collect();
        sockets.retain(|socket| context.admits(socket.ip()));
        if sockets.is_empty() || sockets.iter().any(|socket| context.is_connected_to(*socket)) {
            return Ok(None);
        }
        TcpStream::connect(&sockets[..]).await.map(Some)
    }

    /// Opens a connection, unless the peer is connected already or is banned.
    async fn dial(&self, context: &NetworkContext, is_retry: bool) -> Option<TcpStream> {
        let attempt = timeout(CONNECT_TIMEOUT, self.connect(context)).await;
        match attempt.unwrap_or_else(|elapsed| Err(elapsed.into())) {
            Ok(stream) => return stream,
            Err(error) if is_retry => debug!("Cannot connect to {}: {error}", self.name),
            Err(error) => info!("Cannot connect to {}: {error}", self.name),
        }
        None
    }

    pub(super) async fn try_once(
        &self,
        context: &Arc<NetworkContext>,
        opening: Option<WorkGuard>,
    ) -> ConnectionOutcome {
        match self.dial(context, opening.is_none()).await {
            Some(stream) => {
                connection::run(context, stream, Origin::Named(self.name.clone()), opening).await
            }
            None => ConnectionOutcome::Failed,
        }
    }

    /// Dials the peer whenever its connection ends, until the sender of `listing` is dropped.
    /// `opening` is dropped once the first attempt has failed or the peer has told of its chain.
    pub(super) async fn stay_connected(
        self,
        context: Arc<NetworkContext>,
        listing: WorkGuard,
        opening: WorkGuard,
    ) {
        let (mut opening, mut backoff) = (Some(opening), Duration::ZERO);
        let mut active = context.active.subscribe();
        while listing.has_changed().is_ok() {
            let started = Instant::now();
            let outcome = self.try_once(&context, opening.take()).await;
            backoff = next_backoff(backoff, outcome, started.elapsed());
            tokio::select! {
                () = sleep(backoff) => {}
                _ = active.changed() => backoff = Duration::ZERO,
            }
        }
    }
}

fn next_backoff(last: Duration, outcome: ConnectionOutcome, lasted: Duration) -> Duration {
    match outcome {
        ConnectionOutcome::Worked if lasted >= last => MIN_BACKOFF,
        ConnectionOutcome::Worked | ConnectionOutcome::Failed => {
            (2 * last).clamp(MIN_BACKOFF, MAX_BACKOFF)
        }
        ConnectionOutcome::Faulty => (2 * last).clamp(FAULT_BACKOFF, MAX_BACKOFF),
        ConnectionOutcome::Operator => OPERATOR_BACKOFF,
    }
}

/// Keeps up to `max_outbound` connections to learned loopback addresses, trying one at each step.
pub(super) async fn dial_learned_addresses(context: Arc<NetworkContext>) {
    let slots = Arc::new(Semaphore::new(context.config.max_outbound.min(Semaphore::MAX_PERMITS)));
    let dialling = Arc::new(parking_lot::Mutex::new(Vec::new()));
    while let Ok(slot) = slots.clone().acquire_owned().await {
        sleep(MIN_BACKOFF).await;
        let Some(socket) = choose(&context, &dialling.lock()) else { continue };
        dialling.lock().push(socket);
        let dialling = dialling.clone();
        context.spawn(|context| async move {
            if let Ok(Ok(stream)) = timeout(CONNECT_TIMEOUT, TcpStream::connect(socket)).await {
                connection::run(&context, stream, Origin::Learned, None).await;
            }
            drop(slot);
            sleep(MAX_BACKOFF).await;
            dialling.lock().retain(|other| *other != socket);
        });
    }
}

/// Picks a random address to dial, preferring a node that performs redactions.
fn choose(context: &NetworkContext, busy: &[SocketAddr]) -> Option<SocketAddr> {
    let is_free = |address: &Address| {
        let socket = address.socket;
        !busy.contains(&socket)
            && !context.listening.contains(&socket)
            && context.admits(socket.ip())
            && !context.is_suspect(socket)
            && !context.is_connected_to(socket)
    };
    let known = context.addresses.lock().dialable(context.now());
    let offering = |wanted| known.iter().find(|known| known.services.has(wanted) && is_free(known));
    let preferred = [Services::LOCAL, Services::REDACT, Services::WITNESS];
    preferred.into_iter().find_map(offering).map(|chosen| chosen.socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_have_a_default_port() {
        let parsed = |name| ManualPeer::parse(name).ok().map(|target| (target.host, target.port));
        assert_eq!(parsed("localhost"), Some(("localhost".into(), 18444)));
        assert_eq!(parsed("127.0.0.1:5"), Some(("127.0.0.1".into(), 5)));
        assert_eq!(parsed("::1"), Some(("::1".into(), 18444)));
        assert_eq!(parsed("[::1]"), Some(("::1".into(), 18444)));
        assert_eq!(parsed("[::1]:5"), Some(("::1".into(), 5)));
        for bad in ["", ":5", "host:", "host:0", "host:65536", "a b", "a\nb:5", "http://a"] {
            assert_eq!(parsed(bad), None, "{bad:?}");
        }
    }

    #[test]
    fn the_wait_doubles_until_a_connection_lasts() {
        let after =
            |outcome, lasted| move |last: &Duration| Some(next_backoff(*last, outcome, lasted));
        let waits = |outcome, lasted| {
            let waits = std::iter::successors(Some(Duration::ZERO), after(outcome, lasted));
            waits.skip(1).take(7).map(|wait| wait.as_secs_f64()).collect::<Vec<_>>()
        };
        assert_eq!(
            waits(ConnectionOutcome::Failed, Duration::ZERO),
            [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 16.0]
        );
        assert_eq!(waits(ConnectionOutcome::Worked, Duration::ZERO)[6], 16.0);
        assert_eq!(waits(ConnectionOutcome::Worked, MAX_BACKOFF)[6], 0.5);
        assert_eq!(waits(ConnectionOutcome::Faulty, MAX_BACKOFF)[..2], [2.0, 4.0]);
        assert_eq!(waits(ConnectionOutcome::Operator, Duration::ZERO)[0], 60.0);
    }
}
