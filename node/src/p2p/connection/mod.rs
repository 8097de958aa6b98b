//! One task per peer: a handshake, then a reader and a writer side by side.
//!
//! The reader handles one message at a time, and waits wherever the node has no room. So a
//! peer that floods slows only its own socket.

mod announce;
mod gossip;
mod handshake;
mod headers;
mod low_work;
mod reader;
mod serve;
mod writer;

use std::sync::Arc;

use tokio::net::TcpStream;
use tokio::net::tcp::OwnedReadHalf;
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_util::codec::FramedRead;
use tracing::{debug, info, warn};

use self::handshake::Handshake;
use self::reader::Reader;
use self::writer::Writer;
use super::error::Parting;
use super::peer::{Activity, Link, Origin, Peer};
use super::shared::Shared;
use super::wire::FrameDecoder;
use super::{outbox, relay, sync};

pub(super) use headers::request_after;

const READ_BUFFER: usize = 64 * 1024;
/// Bitcoin Core's heading for the traffic of commands that it does not know.
const OTHER_COMMANDS: &str = "*other*";

type Frames = FramedRead<OwnedReadHalf, FrameDecoder>;

/// Held while somebody waits for a step to end. Its sender's `closed` tells when all have.
pub(super) type Pending = watch::Receiver<()>;

/// How a connection went, which decides how soon it is tried again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// It never got through the handshake.
    Failed,
    /// It worked, and ended through nobody's fault.
    Worked,
    /// The peer was at fault.
    Faulty,
    /// The operator ended it.
    Dismissed,
}

/// Serves a connection to its end. `opening` is dropped when the peer has told of its chain.
pub(super) async fn run(
    shared: &Arc<Shared>,
    stream: TcpStream,
    origin: Origin,
    opening: Option<Pending>,
) -> Outcome {
    let Some(link) = shared.link(&stream, origin) else { return Outcome::Failed };
    // Writes are batched already, and a small request must not wait for an acknowledgement.
    let _ = stream.set_nodelay(true);
    let (read_half, mut socket) = stream.into_split();
    let decoder = FrameDecoder::new(shared.magic);
    let mut frames = FramedRead::with_capacity(read_half, decoder, READ_BUFFER);

    let mut activity = Activity::default();
    let handshake = Handshake {
        shared,
        link: &link,
        frames: &mut frames,
        socket: &mut socket,
        activity: &mut activity,
    };
    let greeting = timeout(shared.config.peer_timeout, handshake.run()).await;
    let greeting = match greeting.unwrap_or(Err(Parting::Stalled("over the handshake"))) {
        Ok(greeting) => greeting,
        Err(why) => return part(shared, &link, &why, Outcome::Failed),
    };

    let ((orders, order_jobs), (replies, reply_jobs)) = (outbox::queue(), outbox::queue());
    let peer = Arc::new(Peer::new(link, greeting, activity, orders));
    let writer = Writer::new(shared.clone(), peer.clone(), socket);
    let reader = Reader::new(shared.clone(), peer.clone(), replies, opening);
    enter(shared, &peer).await;
    tokio::select! {
        biased;
        () = peer.disconnected() => {}
        Err(why) = writer.run(order_jobs, reply_jobs) => peer.disconnect(why),
        Err(why) = reader.run(frames) => peer.disconnect(why),
    }
    let outcome =
        part(shared, &peer.link, peer.parting().unwrap_or(&Parting::Closed), Outcome::Worked);
    leave(shared, &peer).await;
    outcome
}

async fn enter(shared: &Shared, peer: &Arc<Peer>) {
    let version = &peer.greeting.version;
    let (agent, height) = (&version.user_agent, version.start_height);
    info!("Connected to {}: {agent:?} at height {height}", peer.link);
    shared.register(peer.clone());
    let (done, pending) = watch::channel(());
    shared.tell_sync(sync::Event::Joined(peer.clone(), pending)).await;
    done.closed().await;
}

async fn leave(shared: &Shared, peer: &Peer) {
    shared.unregister(peer.id());
    shared.tell_sync(sync::Event::Left(peer.id())).await;
    shared.tell_relay(relay::Event::Left(peer.id())).await;
}

fn part(shared: &Shared, link: &Link, why: &Parting, otherwise: Outcome) -> Outcome {
    if why.is_fault() {
        warn!("Dropping {link}: {why}");
        shared.blame(link, why);
        return Outcome::Faulty;
    }
    match otherwise {
        Outcome::Failed => debug!("No handshake with {link}: {why}"),
        _ => info!("Disconnected from {link}: {why}"),
    }
    if matches!(why, Parting::Dismissed) { Outcome::Dismissed } else { otherwise }
}
