//! The moves of the chain that the pool has yet to follow.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashSet;
use redact_primitives::{BlockHash, Height, OutPoint, SealedTx, Txid};

use super::event::MempoolEvent;

/// What the chain has done since the pool's view.
#[derive(Default)]
pub(super) struct ChainChanges {
    /// The blocks that were connected before any was disconnected.
    pub(super) connected: Vec<ConnectedBlock>,
    /// Every block that was connected or disconnected, in order.
    pub(super) moves: Vec<MempoolEvent>,
    /// The transactions for which a proposal was approved, or an approval undone.
    pub(super) decided_targets: HashSet<Txid>,
    pub(super) is_reorg: bool,
    /// The transactions of the disconnected blocks, parents first.
    pub(super) returning: VecDeque<Arc<SealedTx>>,
    pub(super) returning_size: usize,
    /// The redacted transactions that were disconnected. Their txids may now name other outputs.
    pub(super) redacted: HashSet<Txid>,
}

/// All that the pool needs of a block. An import connects many blocks before it settles, and whole
/// blocks would take ten times the memory.
pub(super) struct ConnectedBlock {
    pub(super) hash: BlockHash,
    pub(super) height: Height,
    /// The txid of each transaction after the coinbase, and whether it is redacted.
    pub(super) txids: Vec<(Txid, bool)>,
    pub(super) spent: Vec<OutPoint>,
}
