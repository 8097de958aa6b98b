//! Follows one peer's chain: asks for its headers, stores them, and tells the sync loop.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use redact_primitives::{BlockHash, Header};
use tracing::debug;

use super::headers::{self, HeadersOutcome};
use super::presync::Presync;
use crate::p2p::context::NetworkContext;
use crate::p2p::disconnect::{DisconnectReason, is_excusable};
use crate::p2p::events::BlockNews;
use crate::p2p::locator::request_after;
use crate::p2p::peer::{BlockPosition, Peer};
use crate::p2p::wire::Inventory;

pub(super) struct HeaderSync {
    context: Arc<NetworkContext>,
    peer: Arc<Peer>,
    presync: Presync,
    /// Whether the peer is in the middle of a long run of headers.
    is_streaming: bool,
    /// The block that was asked for without its header being stored, because the peer had no quota.
    /// By sending it, the peer earns some.
    probe: Option<BlockHash>,
}

impl HeaderSync {
    /// Asks for the peer's headers, if it serves blocks.
    pub(super) fn start(context: Arc<NetworkContext>, peer: Arc<Peer>) -> Self {
        if peer.serves_blocks() {
            peer.send(request_after(None, &context.node.view()));
        }
        Self { context, peer, presync: Presync::Idle, is_streaming: false, probe: None }
    }

    /// Handles a `headers` message.
    pub(super) async fn on_headers(&mut self, list: Vec<Header>) -> Result<(), DisconnectReason> {
        self.read(list, self.peer.header_quota.load(Relaxed)).await
    }

    /// Handles the unknown header of a block. It needs no quota, since its body comes with it.
    pub(super) async fn on_block_header(&mut self, header: Header) -> Result<(), DisconnectReason> {
        if self.probe.take_if(|probe| *probe == header.hash()).is_none() {
            return self.read(vec![header], 1).await;
        }
        // The work of its branch was checked before it was asked for.
        let node = self.context.node.clone();
        let store = move || headers::store(&node, &[header], 1, true);
        let outcome = self.context.blocking(store).await?;
        self.act_on(outcome?).await
    }

    /// Handles an `inv` of a block.
    pub(super) async fn on_announcement(&mut self, hash: BlockHash) {
        match self.context.node.view().info(hash) {
            Some(known) if !self.is_streaming => self.report_best_block(known.into(), 0).await,
            _ => self.ask_for_headers(),
        }
    }

    async fn read(&mut self, list: Vec<Header>, quota: usize) -> Result<(), DisconnectReason> {
        let (node, mut presync) = (self.context.node.clone(), std::mem::take(&mut self.presync));
        let read = move || (headers::read(&node, &mut presync, &list, quota), presync);
        let outcome;
        (outcome, self.presync) = self.context.blocking(read).await?;
        self.act_on(outcome?).await
    }

    async fn act_on(&mut self, outcome: HeadersOutcome) -> Result<(), DisconnectReason> {
        match outcome {
            HeadersOutcome::Stored { last, fresh, has_more } => {
                self.is_streaming = has_more;
                self.report_best_block(last, fresh).await;
            }
            HeadersOutcome::OverQuota(first) => {
                self.is_streaming = false;
                self.probe = Some(first);
                self.peer.request(vec![Inventory::WitnessBlock(first)]);
            }
            HeadersOutcome::ReadOn(hash) => {
                self.is_streaming = true;
                self.peer.send(request_after(Some(hash), &self.context.node.view()));
            }
            HeadersOutcome::Unconnected => self.ask_for_headers(),
            HeadersOutcome::Refused { error, last, fresh } => {
                self.is_streaming = false;
                // The headers before the bad one are stored, so they count against the allowance.
                if let Some(last) = last {
                    self.report_best_block(last, fresh).await;
                }
                if !is_excusable(&error) {
                    return Err(headers::invalid(error));
                }
                debug!("Refusing headers from {}: {error}", self.peer.link);
                self.context.report_to_sync(self.peer.id(), BlockNews::HeadersRefused).await;
            }
            HeadersOutcome::Ignored => self.is_streaming = false,
        }
        Ok(())
    }

    /// Asks for the headers of a block that the peer announced. While the peer is sending a long
    /// run of headers there is no need, as the run will reach that block.
    fn ask_for_headers(&self) {
        if !self.is_streaming {
            let view = self.context.node.view();
            let best = self.peer.best.lock().filter(|best| best.work > view.tip().work);
            self.peer.send(request_after(best.map(|best| best.hash), &view));
        }
    }

    async fn report_best_block(&self, last: BlockPosition, fresh: usize) {
        let news = BlockNews::Headers { last, fresh, has_more: self.is_streaming };
        self.context.report_to_sync(self.peer.id(), news).await;
    }
}
