//! What the tasks of the connections send to the sync loop and to the relay loop.

use std::sync::Arc;

use redact_primitives::{BlockHash, SealedTx};
use tokio::sync::watch;

use super::import_capacity::ImportPermit;
use super::link::PeerId;
use super::peer::{BlockPosition, Peer};
use super::wire::Inventory;
use crate::chain::Rejection;
use crate::consensus::CheckedBlock;
use crate::mempool::{self, Accepted};

/// A token that travels with a piece of work and is dropped when the work is done. Whoever waits
/// for the work awaits `closed` on the token's sender.
pub(super) type WorkGuard = watch::Receiver<()>;

/// An input of the loop that downloads blocks.
pub(super) enum SyncEvent {
    Joined(Arc<Peer>, WorkGuard),
    Left(PeerId),
    News(PeerId, BlockNews, WorkGuard),
    Body(PeerId, ReceivedBody),
    Imported(ImportReport),
}

/// What there is to know about a peer and its blocks.
pub(super) enum BlockNews {
    /// The peer's chain reaches `last`, and its message added `fresh` headers to the index.
    Headers { last: BlockPosition, fresh: usize, has_more: bool },
    /// The peer's headers were refused for a reason that may pass, so it is asked again later.
    HeadersRefused,
    /// The peer does not serve these blocks.
    NotFound(Vec<BlockHash>),
    /// The operator wants this block from the peer.
    Wanted(BlockPosition),
}

/// A body that has passed the checks which need no chain.
pub(super) struct ReceivedBody {
    pub(super) block: CheckedBlock,
    /// The bytes that it took on the wire.
    pub(super) size: usize,
    /// Its part of the import capacity, which is freed when this is dropped.
    pub(super) capacity: ImportPermit,
    pub(super) guard: WorkGuard,
}

/// The result of handing one batch of bodies to the chain.
pub(super) struct ImportReport {
    /// The sender and the hash of each body in the batch.
    pub(super) handed_in: Vec<(PeerId, BlockHash, WorkGuard)>,
    /// The bodies that the chain refused meanwhile. They may belong to earlier batches.
    pub(super) rejections: Vec<Rejection>,
}

/// An input of the loop that fetches transactions.
pub(super) enum RelayEvent {
    News(Arc<Peer>, TxNews, WorkGuard),
    Left(PeerId),
    Derived(DerivedEdit),
}

/// An editTx with which the thread that derives candidates has finished.
pub(super) struct DerivedEdit {
    pub(super) tx: Arc<SealedTx>,
    pub(super) from: PeerId,
    /// What the mempool said, unless the editTx was passed over.
    pub(super) outcome: Option<Result<Accepted, mempool::Rejection>>,
    pub(super) _guard: Option<WorkGuard>,
}

/// What a peer has said about transactions.
pub(super) enum TxNews {
    Announced(Vec<Inventory>),
    NotFound(Vec<Inventory>),
    Transaction(Arc<SealedTx>),
}
