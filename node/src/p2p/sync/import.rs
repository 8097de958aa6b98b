//! The thread that hands bodies to the chain.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crate::p2p::context::NetworkContext;
use crate::p2p::error::NetworkError;
use crate::p2p::events::{ImportReport, ReceivedBody, SyncEvent};
use crate::p2p::link::PeerId;

/// A batch holds the chain's lock for about this long, so that headers and RPC calls get it too.
const BATCH_TIME: Duration = Duration::from_secs(1);
/// A batch waits this long for a body that is on its way, since ending the batch drains the
/// chain's pipeline and waits for the disk.
const LINGER: Duration = Duration::from_millis(10);

/// A body in the queue of the import thread.
pub(super) struct QueuedBody {
    pub(super) from: PeerId,
    pub(super) body: ReceivedBody,
    /// Whether more bodies have been asked for.
    pub(super) is_followed: bool,
}

/// Starts the thread, and gives its queue. The channel needs no bound of its own, since each body
/// holds a part of the import capacity.
pub(super) fn start(
    context: &Arc<NetworkContext>,
) -> Result<mpsc::Sender<QueuedBody>, NetworkError> {
    let (sender, imports) = mpsc::channel();
    let own = context.clone();
    context.spawn_thread("import", move || {
        while let Ok(first) = imports.recv()
            && let Some(report) = import_batch(&own, first, &imports)
            && own.wait(own.send_to_sync(SyncEvent::Imported(report))).is_some()
        {}
    })?;
    Ok(sender)
}

fn import_batch(
    context: &NetworkContext,
    first: QueuedBody,
    imports: &mpsc::Receiver<QueuedBody>,
) -> Option<ImportReport> {
    let end = Instant::now() + BATCH_TIME;
    let (mut first, mut linger, mut handed_in) = (Some(first), Duration::ZERO, Vec::new());
    let mut in_progress = None;
    let blocks = std::iter::from_fn(|| {
        // The chain asks for the next body only when it has stored the last, whose memory counts
        // until then.
        drop(in_progress.take());
        let goes_on = || Instant::now() < end && !context.stop.is_cancelled();
        let import =
            first.take().or_else(|| goes_on().then(|| imports.recv_timeout(linger).ok())?)?;
        linger = if import.is_followed { LINGER } else { Duration::ZERO };
        let ReceivedBody { block, guard, capacity, .. } = import.body;
        in_progress = Some(capacity);
        handed_in.push((import.from, block.hash(), guard));
        Some(block)
    });
    // A failing disk stops the whole node, which says so itself.
    let rejections = context.node.chain().submit_blocks(blocks).ok()?;
    Some(ImportReport { handed_in, rejections })
}
