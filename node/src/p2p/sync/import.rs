//! The thread that hands bodies to the chain.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use redact_primitives::BlockHash;

use super::{Body, Event};
use crate::chain::Rejection;
use crate::p2p::connection::Pending;
use crate::p2p::shared::Shared;
use crate::p2p::{NetworkError, PeerId};

/// One turn at the chain lasts about this long, so that headers and RPC calls get theirs.
const TURN: Duration = Duration::from_secs(1);
/// A turn waits this long for a body that is on its way, since ending it drains the chain's
/// pipeline and waits for the disk.
const LINGER: Duration = Duration::from_millis(10);

pub(super) struct Import {
    pub(super) from: PeerId,
    pub(super) body: Body,
    /// Whether more bodies have been asked for.
    pub(super) is_followed: bool,
}

/// What one turn did.
pub(in crate::p2p) struct Report {
    pub(super) handed_in: Vec<(PeerId, BlockHash, Pending)>,
    /// These may be of bodies from earlier turns.
    pub(super) rejections: Vec<Rejection>,
}

/// The channel needs no bound: each body holds its share of `Shared::import_room`.
pub(super) fn start(shared: &Arc<Shared>) -> Result<mpsc::Sender<Import>, NetworkError> {
    let (sender, imports) = mpsc::channel();
    let own = shared.clone();
    shared.spawn_thread("import", move || {
        while let Ok(first) = imports.recv()
            && let Some(report) = take_turn(&own, first, &imports)
            && own.wait(own.tell_sync(Event::Imported(report))).is_some()
        {}
    })?;
    Ok(sender)
}

fn take_turn(shared: &Shared, first: Import, imports: &mpsc::Receiver<Import>) -> Option<Report> {
    let end = Instant::now() + TURN;
    let (mut first, mut linger, mut handed_in) = (Some(first), Duration::ZERO, Vec::new());
    let blocks = std::iter::from_fn(|| {
        let goes_on = || Instant::now() < end && !shared.stop.is_cancelled();
        let import =
            first.take().or_else(|| goes_on().then(|| imports.recv_timeout(linger).ok())?)?;
        linger = if import.is_followed { LINGER } else { Duration::ZERO };
        let Body { block, pending, .. } = import.body;
        handed_in.push((import.from, block.hash(), pending));
        Some(block)
    });
    // A failing disk stops the whole node, which says so itself.
    let rejections = shared.node.submit_blocks(blocks).ok()?;
    Some(Report { handed_in, rejections })
}
