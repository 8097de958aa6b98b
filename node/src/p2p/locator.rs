//! Asking a peer for headers.

use redact_primitives::BlockHash;

use super::wire::{Locator, MAX_LOCATOR, Message};
use crate::chain::ChainView;

/// Makes a `getheaders` for the headers that follow `hash` or, if the peer does not know that
/// block, the active chain.
///
/// The locator leaves the tip out. A peer with the same tip then answers with the tip's header,
/// from which this node learns where the peer is.
pub(super) fn request_after(hash: Option<BlockHash>, view: &ChainView) -> Message {
    let active = view.locator(&view.tip());
    let below_tip = &active[usize::from(active.len() > 1)..];
    let hashes = hash.iter().chain(below_tip).copied().take(MAX_LOCATOR).collect();
    Message::GetHeaders(Locator { hashes, stop: BlockHash::ZERO })
}
