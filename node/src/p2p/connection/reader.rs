use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::StreamExt;
use redact_primitives::{Block, Header};
use tokio::sync::watch;
use tracing::debug;

use super::gossip::Gossip;
use super::headers::{self, Reading, request_after};
use super::low_work::Screen;
use super::{Frames, OTHER_COMMANDS, Pending};
use crate::consensus::check_block;
use crate::p2p::error::Parting;
use crate::p2p::outbox::{Job, Outbox};
use crate::p2p::peer::{Peer, Position};
use crate::p2p::shared::Shared;
use crate::p2p::wire::{Frame, Inventory, MAX_HEADERS, Message};
use crate::p2p::{relay, sync};

/// A message up to this long is decoded on the spot: a hand-over would cost more.
const SMALL_MESSAGE: usize = 16 * 1024;
/// BIP130.
const SEND_HEADERS_VERSION: u32 = 70012;

/// Handles a peer's messages, one after the other.
pub(super) struct Reader {
    shared: Arc<Shared>,
    peer: Arc<Peer>,
    replies: Outbox,
    gossip: Gossip,
    screen: Screen,
    /// Whether the peer is in the middle of a long run of headers.
    is_streaming: bool,
    opening: Option<Pending>,
    /// Has a receiver for each message that another thread has yet to finish with.
    unfinished: watch::Sender<()>,
}

impl Reader {
    /// Queues the messages that follow a handshake.
    pub(super) fn new(
        shared: Arc<Shared>,
        peer: Arc<Peer>,
        replies: Outbox,
        opening: Option<Pending>,
    ) -> Self {
        if peer.greeting.version.protocol >= SEND_HEADERS_VERSION {
            peer.send(Message::SendHeaders);
        }
        if peer.serves_blocks() {
            peer.send(request_after(None, &shared.node.view()));
        }
        Self {
            gossip: Gossip::start(&shared, &peer),
            screen: Screen::Idle,
            is_streaming: false,
            opening: opening.filter(|_| peer.serves_blocks()),
            unfinished: watch::Sender::new(()),
            shared,
            peer,
            replies,
        }
    }

    pub(super) async fn run(mut self, mut frames: Frames) -> Result<Infallible, Parting> {
        loop {
            let frame = frames.next().await.ok_or(Parting::Closed)??;
            let size = frame.wire_len();
            match frame.command() {
                "block" => self.block(frame).await?,
                "redactblock" if self.peer.greeting.redacts => self.block(frame).await?,
                "redactblock" => self.count(OTHER_COMMANDS, size),
                _ => {
                    let message = self.sized(size, move || frame.message()).await??;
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
        self.shared.count_received(&mut self.peer.activity.lock(), command, size);
    }

    async fn handle(&mut self, message: Message) -> Result<(), Parting> {
        match message {
            Message::Ping(nonce) => {
                // As with Bitcoin Core, a pong says that all before its ping has been handled.
                self.unfinished.closed().await;
                self.replies.push(Job::Send(Message::Pong(nonce))).await;
            }
            Message::Pong(nonce) => self.pong(nonce),
            Message::SendHeaders => self.peer.activity.lock().wants_headers = true,
            Message::FeeFilter(rate) if rate.is_money() => {
                self.peer.activity.lock().fee_filter = rate
            }
            Message::GetAddr => {
                if let Some(answer) = self.gossip.answer(&self.shared, &self.peer) {
                    self.replies.push(Job::Send(answer)).await;
                }
            }
            Message::Addr(list) | Message::AddrV2(list) => {
                self.gossip.learn(&self.shared, &self.peer, list);
            }
            Message::GetData(items) => self.replies.push(Job::ServeData(items)).await,
            Message::GetHeaders(locator) => self.replies.push(Job::ServeHeaders(locator)).await,
            Message::GetBlocks(locator) => self.replies.push(Job::ServeBlockIds(locator)).await,
            Message::Headers(headers) => {
                self.headers(headers).await?;
                self.opening = None;
            }
            Message::Inv(items) => self.announced(items).await,
            Message::NotFound(items) => self.not_found(items).await,
            Message::Tx(tx) => self.tell_relay(relay::News::Transaction(tx)).await,
            Message::WtxidRelay | Message::SendAddrV2 | Message::RedactPolicy(_) => {
                return Err(Parting::misbehaved(format!(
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
            match self.shared.node.view().info(hash) {
                Some(known) if !self.is_streaming => self.has(known.into(), 0).await,
                _ => self.ask_for_headers(),
            }
        }
        if items.iter().any(|item| item.block().is_none()) {
            self.tell_relay(relay::News::Announced(items)).await;
        }
    }

    async fn not_found(&self, items: Vec<Inventory>) {
        let hashes: Vec<_> = items.iter().filter_map(|item| item.block()).collect();
        if hashes.len() < items.len() {
            self.tell_relay(relay::News::NotFound(items)).await;
        }
        if !hashes.is_empty() {
            self.tell_sync(sync::News::NotFound(hashes)).await;
        }
    }

    async fn headers(&mut self, headers: Vec<Header>) -> Result<(), Parting> {
        if self.peer.headers_paused.load(Relaxed) {
            return Ok(());
        }
        let is_full = headers.len() == MAX_HEADERS;
        let (node, mut screen) = (self.shared.node.clone(), std::mem::take(&mut self.screen));
        let reading;
        (reading, self.screen) = self
            .shared
            .blocking(move || (headers::read(&node, &mut screen, &headers), screen))
            .await?;
        match reading? {
            Reading::Stored { last, fresh } => {
                self.is_streaming = is_full;
                self.has(last, fresh).await;
            }
            Reading::ReadOn(hash) => {
                self.is_streaming = true;
                self.peer.send(request_after(Some(hash), &self.shared.node.view()));
            }
            Reading::Unconnected => self.ask_for_headers(),
            Reading::Refused { error, last, fresh } => {
                debug!("Refusing headers from {}: {error}", self.peer.link);
                self.is_streaming = false;
                if let Some(last) = last {
                    self.has(last, fresh).await;
                }
                self.tell_sync(sync::News::HeadersRefused).await;
            }
            Reading::Ignored => self.is_streaming = false,
        }
        Ok(())
    }

    /// A run that is under way will come to the announced block by itself.
    fn ask_for_headers(&self) {
        if !self.is_streaming && !self.peer.headers_paused.load(Relaxed) {
            let view = self.shared.node.view();
            let best = self.peer.best.lock().filter(|best| best.work > view.tip().work);
            self.peer.send(request_after(best.map(|best| best.hash), &view));
        }
    }

    async fn has(&self, last: Position, fresh: usize) {
        self.tell_sync(sync::News::Headers { last, fresh, has_more: self.is_streaming }).await;
    }

    /// Decodes and checks a body here, so that the chain's thread only has to connect it.
    async fn block(&mut self, frame: Frame) -> Result<(), Parting> {
        let size = frame.wire_len();
        let room = self.shared.import_room.clone().acquire_many_owned(sync::room_for(size)).await;
        let room = room.map_err(Parting::failed)?;
        let node = self.shared.node.clone();
        let checked = self.sized(size, move || {
            let Some(Message::Block(block)) = frame.message()? else {
                return Err(Parting::failed("a block message held no block"));
            };
            let hash = block.hash();
            check_block(block, node.params()).map_err(|error| Parting::BadBlock(hash, error))
        });
        let block = checked.await??;
        self.count(if block.is_redacted() { "redactblock" } else { "block" }, size);
        if self.is_unheard_of(&block) {
            self.headers(vec![block.header]).await?;
        }
        let body = sync::Body { block, size, _room: room, pending: self.unfinished.subscribe() };
        self.shared.tell_sync(sync::Event::Body(self.peer.id(), body)).await;
        Ok(())
    }

    fn is_unheard_of(&self, block: &Block) -> bool {
        self.shared.node.view().info(block.hash()).is_none()
    }

    /// Waits for the loop, so that each peer has one piece of news there at a time.
    async fn tell_sync(&self, news: sync::News) {
        let (done, pending) = watch::channel(());
        self.shared.tell_sync(sync::Event::News(self.peer.id(), news, pending)).await;
        done.closed().await;
    }

    async fn tell_relay(&self, news: relay::News) {
        let (done, pending) = watch::channel(());
        self.shared.tell_relay(relay::Event::News(self.peer.clone(), news, pending)).await;
        done.closed().await;
    }

    /// Runs `work` on a message of `size` bytes where that is cheapest.
    async fn sized<T: Send + 'static>(
        &self,
        size: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Parting> {
        if size <= SMALL_MESSAGE { Ok(work()) } else { self.shared.blocking(work).await }
    }
}
