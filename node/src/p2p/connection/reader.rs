use std::convert::Infallible;
use std::sync::Arc;

use futures_util::StreamExt;
use redact_primitives::BlockHash;
use tokio::sync::watch;

use super::addresses::AddressRelay;
use super::header_sync::HeaderSync;
use super::stream::{self, Frames, OTHER_COMMANDS};
use crate::chain::decoded_blocks::memory_of;
use crate::consensus::check_block;
use crate::p2p::context::NetworkContext;
use crate::p2p::disconnect::DisconnectReason;
use crate::p2p::events::{BlockNews, ReceivedBody, RelayEvent, SyncEvent, TxNews, WorkGuard};
use crate::p2p::outbox::{Outbox, WriteJob};
use crate::p2p::peer::{Peer, RedactionSupport};
use crate::p2p::wire::{Frame, Inventory, Message};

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
    headers: HeaderSync,
    addresses: AddressRelay,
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
        Self {
            headers: HeaderSync::start(context.clone(), peer.clone()),
            addresses: AddressRelay::start(&context, &peer),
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
            stream::shrink_buffer(&mut frames, frame.wire_len());
            match self.handle_frame(frame).await {
                Err(why) if why.is_bad_message() && self.peer.link.permissions.has_noban() => {
                    if let DisconnectReason::BadBlock(hash, _) = why {
                        self.report_missing(vec![hash]).await;
                    }
                    self.peer.punish(why);
                }
                outcome => outcome?,
            }
            // A buffer full of messages must not keep the thread from other peers.
            tokio::task::consume_budget().await;
        }
    }

    async fn handle_frame(&mut self, frame: Frame) -> Result<(), DisconnectReason> {
        let size = frame.wire_len();
        match frame.command() {
            "block" => self.block(frame).await?,
            "redactblock" if self.peer.features.redaction != RedactionSupport::None => {
                self.block(frame).await?
            }
            "redactblock" => self.count(OTHER_COMMANDS, size),
            _ => {
                let message = self.run_for_size(size, move || frame.message()).await??;
                self.count(message.as_ref().map_or(OTHER_COMMANDS, Message::command), size);
                if let Some(message) = message {
                    self.handle(message).await?;
                }
            }
        }
        Ok(())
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
            Message::GetFilters(request) if self.context.config.serve_block_filters => {
                self.replies.push(WriteJob::ServeFilters(request)).await;
            }
            Message::GetFilters(_) => {}
            Message::Headers(headers) => {
                self.headers.on_headers(headers).await?;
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
            self.headers.on_announcement(hash).await;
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
            self.report_missing(hashes).await;
        }
    }

    async fn report_missing(&self, hashes: Vec<BlockHash>) {
        self.context.report_to_sync(self.peer.id(), BlockNews::NotFound(hashes)).await;
    }

    /// Decodes and checks a body here, so that the chain's thread only has to connect it.
    async fn block(&mut self, frame: Frame) -> Result<(), DisconnectReason> {
        let size = frame.wire_len();
        let command = if frame.command() == "block" { "block" } else { "redactblock" };
        self.count(command, size);
        let mut capacity = self.context.import_capacity.reserve_for_decoding(size).await;
        let (node, support) = (self.context.node.clone(), self.peer.features.redaction);
        let checked = self.run_for_size(size, move || {
            let Some(Message::Block(block)) = frame.message()? else {
                return Err(DisconnectReason::failed("a block message held no block"));
            };
            let (hash, memory) = (block.hash(), memory_of(&block));
            // A peer of version 1 cuts committed blocks without keeping their trailer.
            if block.lacks_trailer() && support < RedactionSupport::Version2 {
                return Ok(Err(hash));
            }
            let checked = check_block(block, node.chain().params());
            Ok(Ok((checked.map_err(|error| DisconnectReason::BadBlock(hash, error))?, memory)))
        });
        let (block, memory) = match checked.await?? {
            Ok(checked) => checked,
            Err(unusable) => {
                self.report_missing(vec![unusable]).await;
                return Ok(());
            }
        };
        capacity.shrink_to(memory);
        if self.context.node.view().info(block.hash()).is_none() {
            self.headers.on_block_header(block.header).await?;
        }
        let body = ReceivedBody { block, size, capacity, guard: self.unfinished.subscribe() };
        self.context.send_to_sync(SyncEvent::Body(self.peer.id(), body)).await;
        Ok(())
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
