//! One connection, from its handshake to its end.

use std::sync::Arc;

use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tracing::{debug, info, warn};

use super::handshake::Handshake;
use super::reader::MessageReader;
use super::stream;
use super::writer::MessageWriter;
use crate::p2p::context::NetworkContext;
use crate::p2p::disconnect::DisconnectReason;
use crate::p2p::events::{RelayEvent, SyncEvent, WorkGuard};
use crate::p2p::link::{Link, Origin};
use crate::p2p::outbox;
use crate::p2p::peer::Peer;
use crate::p2p::peer_info::Activity;

/// How a connection went, which decides how soon it is tried again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::p2p) enum ConnectionOutcome {
    /// It never got through the handshake.
    Failed,
    /// It worked, and ended through nobody's fault.
    Worked,
    /// The peer was at fault.
    Faulty,
    /// The operator ended it.
    Operator,
}

/// Lists a connection at once, so that it can be evicted, and gives the future that serves it to
/// its end. `opening` is dropped when the peer has told of its chain.
pub(in crate::p2p) fn run(
    context: &Arc<NetworkContext>,
    stream: TcpStream,
    origin: Origin,
    opening: Option<WorkGuard>,
) -> impl Future<Output = ConnectionOutcome> + use<> {
    let (context, listed) = (context.clone(), context.open_link(&stream, origin));
    async move {
        let Some((link, evicted)) = listed else { return ConnectionOutcome::Failed };
        serve(&context, stream, link, evicted, opening).await
    }
}

async fn serve(
    context: &Arc<NetworkContext>,
    stream: TcpStream,
    link: Link,
    evicted: CancellationToken,
    opening: Option<WorkGuard>,
) -> ConnectionOutcome {
    let (mut frames, mut socket) = stream::split(stream, context.magic);

    let mut activity = Activity::default();
    let handshake = Handshake {
        context,
        link: &link,
        frames: &mut frames,
        socket: &mut socket,
        activity: &mut activity,
    };
    let features = tokio::select! {
        features = handshake.run() => features,
        () = sleep(context.config.peer_timeout) => {
            Err(DisconnectReason::Stalled("over the handshake"))
        }
        () = evicted.cancelled() => Err(DisconnectReason::Evicted),
    };
    let features = match features {
        Ok(features) => features,
        Err(why) => {
            context.unregister(link.id);
            return log_end(context, &link, &why, ConnectionOutcome::Failed);
        }
    };

    let ((own_messages, own_jobs), (replies, reply_jobs)) = (outbox::queue(), outbox::queue());
    let peer = Arc::new(Peer::new(link, features, activity, own_messages));
    let writer = MessageWriter::new(context.clone(), peer.clone(), socket);
    let reader = MessageReader::new(context.clone(), peer.clone(), replies, opening);
    enter(context, &peer).await;
    tokio::select! {
        biased;
        () = peer.disconnected() => {}
        () = evicted.cancelled() => peer.disconnect(DisconnectReason::Evicted),
        Err(why) = writer.run(own_jobs, reply_jobs) => peer.disconnect(why),
        Err(why) = reader.run(frames) => peer.disconnect(why),
    }
    let outcome = log_end(
        context,
        &peer.link,
        peer.disconnect_reason().unwrap_or(&DisconnectReason::Closed),
        ConnectionOutcome::Worked,
    );
    leave(context, &peer).await;
    outcome
}

/// Makes the peer known to the other tasks. It waits for the sync loop, which must know the peer
/// before its first message.
async fn enter(context: &NetworkContext, peer: &Arc<Peer>) {
    let version = &peer.features.version;
    let (agent, height) = (&version.user_agent, version.start_height);
    info!("Connected to {}: {agent:?} at height {height}", peer.link);
    context.register(peer.clone());
    let (done, guard) = watch::channel(());
    context.send_to_sync(SyncEvent::Joined(peer.clone(), guard)).await;
    done.closed().await;
}

async fn leave(context: &NetworkContext, peer: &Peer) {
    context.unregister(peer.id());
    context.send_to_sync(SyncEvent::Left(peer.id())).await;
    context.send_to_relay(RelayEvent::Left(peer.id())).await;
}

/// Logs why a connection ended, and gives its outcome. That is `otherwise` unless the peer or the
/// operator caused the end.
fn log_end(
    context: &NetworkContext,
    link: &Link,
    why: &DisconnectReason,
    otherwise: ConnectionOutcome,
) -> ConnectionOutcome {
    if why.is_fault() {
        warn!("Dropping {link}: {why}");
        context.blame(link, why);
        return ConnectionOutcome::Faulty;
    }
    match otherwise {
        ConnectionOutcome::Failed => debug!("No handshake with {link}: {why}"),
        _ => info!("Disconnected from {link}: {why}"),
    }
    if matches!(why, DisconnectReason::Operator) { ConnectionOutcome::Operator } else { otherwise }
}
