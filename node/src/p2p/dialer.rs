//! Opening connections, taking them, and trying again.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream, lookup_host};
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, timeout};
use tracing::{debug, info, warn};

use super::connection::{self, Outcome, Pending};
use super::shared::Shared;
use super::wire::{Address, Services};
use super::{DEFAULT_PORT, NetworkError, Origin};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const MIN_BACKOFF: Duration = Duration::from_millis(500);
const MAX_BACKOFF: Duration = Duration::from_secs(16);
/// The least wait after the peer's fault.
const FAULT_BACKOFF: Duration = Duration::from_secs(2);
/// The wait after `disconnectnode`, as in Bitcoin Core.
const DISMISSAL: Duration = Duration::from_secs(60);

/// A peer that the operator named.
#[derive(Clone, Debug)]
pub(super) struct Target {
    pub(super) name: String,
    host: String,
    port: u16,
}

impl Target {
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

    async fn connect(&self, shared: &Shared) -> std::io::Result<Option<TcpStream>> {
        let mut sockets: Vec<SocketAddr> = lookup_host((&*self.host, self.port)).await?.collect();
        sockets.retain(|socket| shared.admits(socket.ip()));
        if sockets.is_empty() || sockets.iter().any(|socket| shared.is_connected_to(*socket)) {
            return Ok(None);
        }
        TcpStream::connect(&sockets[..]).await.map(Some)
    }

    /// Opens a connection, unless there is one or may be none.
    async fn dial(&self, shared: &Shared, is_retry: bool) -> Option<TcpStream> {
        let attempt = timeout(CONNECT_TIMEOUT, self.connect(shared)).await;
        match attempt.unwrap_or_else(|elapsed| Err(elapsed.into())) {
            Ok(stream) => return stream,
            Err(error) if is_retry => debug!("Cannot connect to {}: {error}", self.name),
            Err(error) => info!("Cannot connect to {}: {error}", self.name),
        }
        None
    }

    pub(super) async fn try_once(&self, shared: &Arc<Shared>, opening: Option<Pending>) -> Outcome {
        match self.dial(shared, opening.is_none()).await {
            Some(stream) => {
                connection::run(shared, stream, Origin::Named(self.name.clone()), opening).await
            }
            None => Outcome::Failed,
        }
    }

    /// Connects again and again, for as long as `listing` has its sender.
    pub(super) async fn keep(self, shared: Arc<Shared>, listing: Pending, opening: Pending) {
        let (mut opening, mut backoff) = (Some(opening), Duration::ZERO);
        let mut active = shared.active.subscribe();
        while listing.has_changed().is_ok() {
            let started = Instant::now();
            let outcome = self.try_once(&shared, opening.take()).await;
            backoff = next_backoff(backoff, outcome, started.elapsed());
            tokio::select! {
                () = sleep(backoff) => {}
                _ = active.changed() => backoff = Duration::ZERO,
            }
        }
    }
}

fn next_backoff(last: Duration, outcome: Outcome, lasted: Duration) -> Duration {
    match outcome {
        Outcome::Worked if lasted >= last => MIN_BACKOFF,
        Outcome::Worked | Outcome::Failed => (2 * last).clamp(MIN_BACKOFF, MAX_BACKOFF),
        Outcome::Faulty => (2 * last).clamp(FAULT_BACKOFF, MAX_BACKOFF),
        Outcome::Dismissed => DISMISSAL,
    }
}

/// Takes connections while there are `slots`.
pub(super) async fn listen(shared: Arc<Shared>, listener: TcpListener, slots: Arc<Semaphore>) {
    loop {
        let (stream, remote) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                warn!("Cannot accept a peer: {error}");
                sleep(MIN_BACKOFF).await;
                continue;
            }
        };
        match slots.clone().try_acquire_owned() {
            Ok(slot) if shared.admits(remote.ip()) => shared.spawn(|shared| async move {
                connection::run(&shared, stream, Origin::Inbound, None).await;
                drop(slot);
            }),
            _ => debug!("Refusing {remote}: it is banned, or there is no room"),
        }
    }
}

/// Keeps up to `max_outbound` connections to learned loopback addresses, trying one at each step.
pub(super) async fn explore(shared: Arc<Shared>) {
    let slots = Arc::new(Semaphore::new(shared.config.max_outbound.min(Semaphore::MAX_PERMITS)));
    let dialling = Arc::new(parking_lot::Mutex::new(Vec::new()));
    while let Ok(slot) = slots.clone().acquire_owned().await {
        sleep(MIN_BACKOFF).await;
        let Some(socket) = choose(&shared, &dialling.lock()) else { continue };
        dialling.lock().push(socket);
        let dialling = dialling.clone();
        shared.spawn(|shared| async move {
            if let Ok(Ok(stream)) = timeout(CONNECT_TIMEOUT, TcpStream::connect(socket)).await {
                connection::run(&shared, stream, Origin::Learned, None).await;
            }
            drop(slot);
            sleep(MAX_BACKOFF).await;
            dialling.lock().retain(|other| *other != socket);
        });
    }
}

/// A random address, of a node that redacts if there is one.
fn choose(shared: &Shared, busy: &[SocketAddr]) -> Option<SocketAddr> {
    let is_free = |address: &Address| {
        let socket = address.socket;
        !busy.contains(&socket)
            && !shared.listening.contains(&socket)
            && shared.admits(socket.ip())
            && !shared.is_suspect(socket)
            && !shared.is_connected_to(socket)
    };
    let known = shared.addresses.lock().dialable(shared.now());
    let offering = |wanted| known.iter().find(|known| known.services.has(wanted) && is_free(known));
    offering(Services::LOCAL).or_else(|| offering(Services::WITNESS)).map(|chosen| chosen.socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_have_a_default_port() {
        let parsed = |name| Target::parse(name).ok().map(|target| (target.host, target.port));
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
        assert_eq!(waits(Outcome::Failed, Duration::ZERO), [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 16.0]);
        assert_eq!(waits(Outcome::Worked, Duration::ZERO)[6], 16.0);
        assert_eq!(waits(Outcome::Worked, MAX_BACKOFF)[6], 0.5);
        assert_eq!(waits(Outcome::Faulty, MAX_BACKOFF)[..2], [2.0, 4.0]);
    }
}
