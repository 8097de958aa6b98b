use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::StreamExt;
use redact_primitives::{Block, Header};
use tokio::sync::watch;
use tracing::debug;

use super::addresses::AddressRelay;
use super::headers::{self, HeadersOutcome};
use super::presync::Presync;
use super::stream::{Frames, OTHER_COMMANDS};
use crate::consensus::check_block;
use crate::p2p::context::NetworkContext;
use crate::p2p::disconnect::DisconnectReason;
use crate::p2p::events::{
    BlockNews, ReceivedBody, RelayEvent, SyncEvent, TxNews, WorkGuard, import_charge,
};
use crate::p2p::locator::request_after;
use crate::p2p::outbox::{Outbox, WriteJob};
use crate::p2p::peer::{BlockPosition, Peer};
use crate::p2p::wire::{Frame, Inventory, MAX_HEADERS, Message};

/// A message up to this long is decoded on the connection's task, since passing it to another
/// thread would cost more.
const SMALL_MESSAGE: usize = 16 * 1024;
/// The first protocol version that knows `sendheaders` (BIP130).
const SEND_HEADERS_VERSION: u32 = 70012;

/// Handles a peer's messages, one after the other.
pub(super) struct MessageReader {
    context: Arc<NetworkContext>,
    peer: Arc<Peer>,
    replies: Outbox,
    addresses: AddressRelay,
    presync: Presync,
    /// Whether the peer is in the middle of a long run of headers.
    is_streaming: bool,
    /// Dropped when the peer has sent its first headers, for which `addnode` and the start of sync
    /// wait.
    opening: Option<WorkGuard>,
    /// Gives a guard to each body that goes to the chain. A `pong` waits until they are all
    /// dropped.
    unfinished: watch::Sender<()>,
}

impl MessageReader {
    /// Queues the messages that follow a handshake.
    pub(super) fn new(
        context: Arc<NetworkContext>,
        peer: Arc<Peer>,
        replies: Outbox,
        opening: Option<WorkGuard>,
    ) -> Self {
        if peer.features.version.protocol >= SEND_HEADERS_VERSION {
            peer.send(Message::SendHeaders);
        }
        if peer.serves_blocks() {
            peer.send(request_after(None, &context.node.view()));
        }
        Self {
            addresses: AddressRelay::start(&context, &peer),
            presync: Presync::Idle,
            is_streaming: false,
            opening: opening.filter(|_| peer.serves_blocks()),
            unfinished: watch::Sender::new(()),
            context,
            peer,
            replies,
        }
    }

    pub(super) async fn run(mut self, mut frames: Frames) -> Result<Infallible, DisconnectReason> {
        loop {
            let frame = frames.next().await.ok_or(DisconnectReason::Closed)??;
            let size = frame.wire_len();
            match frame.command() {
                "block" => self.block(frame).await?,
                "redactblock" if self.peer.features.redacts => self.block(frame).await?,
                "redactblock" => self.count(OTHER_COMMANDS, size),
                _ => {
                    let message = self.run_for_size(size, move || frame.message()).await??;
                    self.count(message.as_ref().map_or(OTHER_COMMANDS, Message::command), size);
                    if let Some(message) = message {
                        self.handle(message).await?;
                    }
                }
            }
            // A buffer full of messages must not keep the thread from other peers.
            tokio::task::consume_budget().await;
        }
    }

    fn count(&self, command: &'static str, size: usize) {
        self.context.count_received(&mut self.peer.activity.lock(), command, size);
    }

    async fn handle(&mut self, message: Message) -> Result<(), DisconnectReason> {
        match message {
            Message::Ping(nonce) => {
                // As with Bitcoin Core, a pong says that all before its ping has been handled.
                self.unfinished.closed().await;
                self.replies.push(WriteJob::Send(Message::Pong(nonce))).await;
            }
            Message::Pong(nonce) => self.pong(nonce),
            Message::SendHeaders => self.peer.activity.lock().wants_headers = true,
            Message::FeeFilter(rate) if rate.is_money() => {
                self.peer.activity.lock().fee_filter = rate
            }
            Message::GetAddr => {
                if let Some(answer) = self.addresses.answer(&self.context, &self.peer) {
                    self.replies.push(WriteJob::Send(answer)).await;
                }
            }
            Message::Addr(list) | Message::AddrV2(list) => {
                self.addresses.learn(&self.context, &self.peer, list);
            }
            Message::GetData(items) => self.replies.push(WriteJob::ServeData(items)).await,
            Message::GetHeaders(locator) => {
                self.replies.push(WriteJob::ServeHeaders(locator)).await
            }
            Message::GetBlocks(locator) => {
                self.replies.push(WriteJob::ServeBlockIds(locator)).await
            }
            Message::Headers(headers) => {
                self.headers(headers).await?;
                self.opening = None;
            }
            Message::Inv(items) => self.announced(items).await,
            Message::NotFound(items) => self.not_found(items).await,
            Message::Tx(tx) => self.send_to_relay(TxNews::Transaction(tx)).await,
            Message::WtxidRelay | Message::SendAddrV2 | Message::RedactPolicy(_) => {
                return Err(DisconnectReason::misbehaved(format!(
                    "sent {} after verack",
                    message.command()
                )));
            }
            Message::Version(_) | Message::Verack | Message::FeeFilter(_) | Message::Block(_) => {}
        }
        Ok(())
    }

    fn pong(&self, nonce: u64) {
        let mut activity = self.peer.activity.lock();
        if let Some((_, sent)) = activity.pending_ping.take_if(|(awaited, _)| *awaited == nonce) {
            let took = sent.elapsed();
            activity.ping = Some(took);
            activity.min_ping = Some(activity.min_ping.map_or(took, |least| least.min(took)));
        }
    }

    async fn announced(&mut self, items: Vec<Inventory>) {
        if let Some(hash) = items.iter().rev().find_map(|item| item.block()) {
            match self.context.node.view().info(hash) {
                Some(known) if !self.is_streaming => self.report_best_block(known.into(), 0).await,
                _ => self.ask_for_headers(),
            }
        }
        if items.iter().any(|item| item.block().is_none()) {
            self.send_to_relay(TxNews::Announced(items)).await;
        }
    }

    async fn not_found(&self, items: Vec<Inventory>) {
        let hashes: Vec<_> = items.iter().filter_map(|item| item.block()).collect();
        if hashes.len() < items.len() {
            self.send_to_relay(TxNews::NotFound(items)).await;
        }
        if !hashes.is_empty() {
            self.send_to_sync(BlockNews::NotFound(hashes)).await;
        }
    }

    async fn headers(&mut self, headers: Vec<Header>) -> Result<(), DisconnectReason> {
        if self.peer.headers_paused.load(Relaxed) {
            return Ok(());
        }
        let is_full = headers.len() == MAX_HEADERS;
        let (node, mut presync) = (self.context.node.clone(), std::mem::take(&mut self.presync));
        let outcome;
        (outcome, self.presync) = self
            .context
            .blocking(move || (headers::read(&node, &mut presync, &headers), presync))
            .await?;
        match outcome? {
            HeadersOutcome::Stored { last, fresh } => {
                self.is_streaming = is_full;
                self.report_best_block(last, fresh).await;
            }
            HeadersOutcome::ReadOn(hash) => {
                self.is_streaming = true;
                self.peer.send(request_after(Some(hash), &self.context.node.view()));
            }
            HeadersOutcome::Unconnected => self.ask_for_headers(),
            HeadersOutcome::Refused { error, last, fresh } => {
                debug!("Refusing headers from {}: {error}", self.peer.link);
                self.is_streaming = false;
                if let Some(last) = last {
                    self.report_best_block(last, fresh).await;
                }
                self.send_to_sync(BlockNews::HeadersRefused).await;
            }
            HeadersOutcome::Ignored => self.is_streaming = false,
        }
        Ok(())
    }

    /// Asks for the headers of a block that the peer announced. While the peer is sending a long
    /// run of headers there is no need, as the run will reach that block.
    fn ask_for_headers(&self) {
        if !self.is_streaming && !self.peer.headers_paused.load(Relaxed) {
            let view = self.context.node.view();
            let best = self.peer.best.lock().filter(|best| best.work > view.tip().work);
            self.peer.send(request_after(best.map(|best| best.hash), &view));
        }
    }

    async fn report_best_block(&self, last: BlockPosition, fresh: usize) {
        self.send_to_sync(BlockNews::Headers { last, fresh, has_more: self.is_streaming }).await;
    }

    /// Decodes and checks a body here, so that the chain's thread only has to connect it.
    async fn block(&mut self, frame: Frame) -> Result<(), DisconnectReason> {
        let size = frame.wire_len();
        let capacity =
            self.context.import_capacity.clone().acquire_many_owned(import_charge(size)).await;
        let capacity = capacity.map_err(DisconnectReason::failed)?;
        let node = self.context.node.clone();
        let checked = self.run_for_size(size, move || {
            let Some(Message::Block(block)) = frame.message()? else {
                return Err(DisconnectReason::failed("a block message held no block"));
            };
            let hash = block.hash();
            check_block(block, node.chain().params())
                .map_err(|error| DisconnectReason::BadBlock(hash, error))
        });
        let block = checked.await??;
        self.count(if block.is_redacted() { "redactblock" } else { "block" }, size);
        if self.is_unheard_of(&block) {
            self.headers(vec![block.header]).await?;
        }
        let body =
            ReceivedBody { block, size, _capacity: capacity, guard: self.unfinished.subscribe() };
        self.context.send_to_sync(SyncEvent::Body(self.peer.id(), body)).await;
        Ok(())
    }

    fn is_unheard_of(&self, block: &Block) -> bool {
        self.context.node.view().info(block.hash()).is_none()
    }

    /// Sends `news` and waits until the loop has handled it, so that each peer has at most one
    /// event in the queue.
    async fn send_to_sync(&self, news: BlockNews) {
        let (done, guard) = watch::channel(());
        self.context.send_to_sync(SyncEvent::News(self.peer.id(), news, guard)).await;
        done.closed().await;
    }

    async fn send_to_relay(&self, news: TxNews) {
        let (done, guard) = watch::channel(());
        self.context.send_to_relay(RelayEvent::News(self.peer.clone(), news, guard)).await;
        done.closed().await;
    }

    /// Runs `work` on this task if the message of `size` bytes is small, and otherwise on a
    /// blocking thread.
    async fn run_for_size<T: Send + 'static>(
        &self,
        size: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, DisconnectReason> {
        if size <= SMALL_MESSAGE { Ok(work()) } else { self.context.blocking(work).await }
    }
}
