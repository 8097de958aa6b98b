use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::tcp::OwnedWriteHalf;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep_until, timeout};

use super::announce::Announcer;
use super::filters;
use super::serve::{self, FrameBatch};
use crate::chain::ChainView;
use crate::p2p::context::NetworkContext;
use crate::p2p::disconnect::DisconnectReason;
use crate::p2p::outbox::{JobReceiver, WriteJob};
use crate::p2p::peer::Peer;
use crate::p2p::wire::{FilterRequest, Inventory, Message, WireError};

/// How often a peer is pinged, as in Bitcoin Core.
const PING_INTERVAL: Duration = Duration::from_secs(2 * 60);
/// Transactions are announced together, at most this often.
const TRICKLE: Duration = Duration::from_millis(50);

/// Writes to a peer: this node's own requests and announcements first, then its answers.
pub(super) struct MessageWriter {
    context: Arc<NetworkContext>,
    peer: Arc<Peer>,
    socket: OwnedWriteHalf,
    announcer: Announcer,
    /// The rest of the `getdata` that is being answered.
    wanted: VecDeque<Inventory>,
    /// The rest of the request for filters that is being answered.
    wanted_filters: Option<FilterRequest>,
    /// Tells whether the chain has moved since the current batch was made.
    since_batch: watch::Receiver<Arc<ChainView>>,
}

impl MessageWriter {
    pub(super) fn new(
        context: Arc<NetworkContext>,
        peer: Arc<Peer>,
        socket: OwnedWriteHalf,
    ) -> Self {
        let (announcer, since_batch) =
            (Announcer::new(&context.node), context.node.chain().subscribe());
        Self {
            context,
            peer,
            socket,
            announcer,
            wanted: VecDeque::new(),
            wanted_filters: None,
            since_batch,
        }
    }

    pub(super) async fn run(
        mut self,
        mut own_messages: JobReceiver,
        mut replies: JobReceiver,
    ) -> Result<Infallible, DisconnectReason> {
        let node = self.context.node.clone();
        let mut views = node.chain().subscribe();
        views.mark_changed();
        let mut pings = interval(PING_INTERVAL);
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut trickle = Some(Instant::now());
        loop {
            let mut batch = FrameBatch::new(self.context.magic);
            tokio::select! {
                biased;
                Some(job) = own_messages.next() => self.start(job, &mut batch),
                _ = pings.tick() => self.peer.keep_alive(Instant::now().into_std()),
                Ok(()) = views.changed() => {
                    self.announcer.block(&self.peer, &node.view()).inspect(|it| batch.push(it));
                    // The mempool's least fee may have moved too.
                    trickle.get_or_insert_with(|| Instant::now() + TRICKLE);
                }
                () = async { sleep_until(trickle.unwrap_or_else(Instant::now)).await }, if trickle.is_some() => {
                    trickle = None;
                    self.announce_mempool(&mut batch);
                }
                () = self.announcer.hear_of_transaction(), if trickle.is_none() => {
                    trickle = Some(Instant::now() + TRICKLE);
                }
                () = async {}, if !self.wanted.is_empty() => batch = self.serve_data().await?,
                () = async {}, if self.wanted_filters.is_some() => batch = self.serve_filters().await?,
                Some(job) = replies.next() => self.start(job, &mut batch),
            }
            if let Err(why) = self.write(&batch).await {
                // A plain close would leave the system to deliver what it has buffered.
                let _ = self.socket.as_ref().set_zero_linger();
                return Err(why);
            }
        }
    }

    fn start(&mut self, job: WriteJob, batch: &mut FrameBatch) {
        match job {
            WriteJob::Send(message) => batch.push(&message),
            WriteJob::ServeData(items) => self.wanted = items.into(),
            WriteJob::ServeFilters(request) => self.wanted_filters = Some(request),
            WriteJob::ServeHeaders(locator) => {
                let view = self.context.node.view();
                let blocks = serve::headers(&locator, &view);
                self.announcer.told = Some(blocks.last().unwrap_or(&view.tip()).hash);
                batch.push(&Message::Headers(blocks.iter().map(|block| block.header).collect()));
            }
            WriteJob::ServeBlockIds(locator) => {
                let items = serve::block_ids(&locator, &self.context.node.view());
                if !items.is_empty() {
                    batch.push(&Message::Inv(items));
                }
            }
        }
    }

    fn announce_mempool(&mut self, batch: &mut FrameBatch) {
        let mempool = self.context.node.mempool();
        let news = self.announcer.transactions(&self.peer, mempool);
        let filter = self.announcer.fee_filter(&self.peer, mempool);
        news.iter().chain(&filter).for_each(|message| batch.push(message));
    }

    async fn serve_data(&mut self) -> Result<FrameBatch, DisconnectReason> {
        self.since_batch.mark_unchanged();
        let (node, support) = (self.context.node.clone(), self.peer.features.redaction);
        let (mut batch, mut wanted) =
            (FrameBatch::new(self.context.magic), std::mem::take(&mut self.wanted));
        let serve = move || batch.serve(&node, &mut wanted, support).map(|()| (batch, wanted));
        let (batch, rest) =
            self.context.blocking(serve).await?.map_err(DisconnectReason::failed)?;
        self.wanted = rest;
        Ok(batch)
    }

    async fn serve_filters(&mut self) -> Result<FrameBatch, DisconnectReason> {
        let mut batch = FrameBatch::new(self.context.magic);
        if let Some(request) = self.wanted_filters {
            let node = self.context.node.clone();
            let serve =
                move || filters::serve(&node, request, &mut batch).map(|rest| (batch, rest));
            (batch, self.wanted_filters) = self.context.blocking(serve).await??;
        }
        Ok(batch)
    }

    /// Writes `batch`. If a redaction removes data that is in it, the connection ends, since a
    /// frame that is half written cannot be taken back.
    async fn write(&mut self, batch: &FrameBatch) -> Result<(), DisconnectReason> {
        for (command, len) in &batch.frames {
            self.context.count_sent(&mut self.peer.activity.lock(), command, *len);
        }
        let stalled = |_| DisconnectReason::Stalled("to read its messages");
        let mut write = std::pin::pin!(timeout(
            self.context.config.peer_timeout,
            self.socket.write_all(&batch.bytes)
        ));
        loop {
            tokio::select! {
                biased;
                Ok(()) = self.since_batch.changed() => {
                    if batch.is_outdated(&self.context.node.view()) {
                        break;
                    }
                }
                written = &mut write => return Ok(written.map_err(stalled)?.map_err(WireError::Io)?),
            }
        }
        Err(DisconnectReason::Redacted)
    }
}
