//! Accepting connections.

use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::sleep;
use tracing::{debug, warn};

use super::connection;
use super::context::NetworkContext;
use super::link::Origin;

/// The pause after a failed `accept`, which would otherwise fail again at once.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(500);

/// Takes connections while there are `slots`.
pub(super) async fn listen(
    context: Arc<NetworkContext>,
    listener: TcpListener,
    slots: Arc<Semaphore>,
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
        match slots.clone().try_acquire_owned() {
            Ok(slot) if context.admits(remote.ip()) => context.spawn(|context| async move {
                connection::run(&context, stream, Origin::Inbound, None).await;
                drop(slot);
            }),
            _ => debug!("Refusing {remote}: it is banned, or there is no room"),
        }
    }
}
