//! The chain's state, and how it is loaded.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use foldhash::HashSet;
use redact_primitives::{Block, Height, MerkleRoot, Txid};
use redact_storage::rows::HeaderRow;
use redact_storage::tables::{ApprovedBy, Headers, Performed, Received};
use redact_storage::{Batch, StorageError};
use tokio::sync::watch;

use super::evidence::{Evidence, Prover};
use super::held::HeldBodies;
use super::lookahead::Lookahead;
use super::tree::HeaderId;
use super::txid_filter::TxidFilters;
use super::{ChainHandles, ChainView, Rejection};
use crate::consensus::ScriptJob;
use crate::redaction::Tallies;

/// Follows the active chain. Calls come in order, under the chain's lock.
pub(crate) trait ChainObserver: Send + Sync {
    fn block_connected(&self, block: &Arc<Block>, height: Height);
    fn block_disconnected(&self, block: &Arc<Block>);
    /// The histories of `targets` have grown or shrunk, so their candidates are no longer the same.
    fn histories_changed(&self, _targets: &[Txid]) {}
    /// The tip has stopped moving. `view` shows the chain after all the calls so far, and is about
    /// to be published.
    fn settled(&self, view: &Arc<ChainView>);
}

/// A block whose coins have been checked and whose scripts are running.
pub(super) struct Staged {
    pub(super) id: HeaderId,
    pub(super) block: Arc<Block>,
    pub(super) batch: Batch,
    pub(super) scripts: ScriptJob,
}

/// The changes of the blocks that are committed and not yet written.
#[derive(Default)]
pub(super) struct Unwritten {
    pub(super) batch: Batch,
    pub(super) block_bytes: usize,
}

/// A block that failed on top of coins which were taken on the vote's word. The fault may be a
/// forged body's, so the mark is never written, and it is lifted when such a body goes.
#[derive(Debug)]
pub(super) struct ProvisionalVerdict {
    pub(super) failed: HeaderId,
    /// The redacted bodies under it that have been dropped since, each with its merkle root.
    pub(super) dropped: Vec<(HeaderId, MerkleRoot)>,
}

/// The writer. Its methods are spread over the files beside this one, by job.
pub(crate) struct Chain {
    pub(super) handles: Arc<ChainHandles>,
    /// The last block committed.
    pub(super) tip: HeaderId,
    /// The block that the tip is heading for.
    pub(super) goal: HeaderId,
    /// The blocks after the tip whose scripts are still running, lowest first.
    pub(super) staged: VecDeque<Staged>,
    /// The last blocks committed, while others are staged behind them.
    pub(super) unwritten: Unwritten,
    pub(super) tallies: Tallies,
    pub(super) evidence: Evidence,
    /// The blocks that have a body and are not connected.
    pub(super) side: HashSet<HeaderId>,
    /// What is kept of those bodies, to save decoding them again.
    pub(super) lookahead: Lookahead,
    /// Which transactions those bodies may hold, so that a decision need not read them all.
    pub(super) side_txids: TxidFilters,
    /// The unconnected bodies that repeat a transaction which this node has redacted.
    pub(super) held: HeldBodies,
    /// The `ApprovedBy` table: the proven bodies that came redacted, by the end of their last window.
    pub(super) approved_by: BTreeMap<Height, Vec<HeaderId>>,
    /// Every transaction that this node has ever redacted.
    pub(super) redacted: HashSet<Txid>,
    /// Every txid that a connected body has only claimed, by a cut that it came with.
    pub(super) claimed: HashSet<Txid>,
    pub(super) provisional: Vec<ProvisionalVerdict>,
    /// The active block whose damaged body last kept the tip from moving.
    pub(super) awaited_copy: Option<HeaderId>,
    /// Whether that has happened since the chain last settled, so that trying again is no use.
    pub(super) is_stalled: bool,
    /// The latest refusals, which wait for the next call that reports them.
    pub(super) rejections: Vec<Rejection>,
    pub(super) observers: Vec<Arc<dyn ChainObserver>>,
    pub(super) views: watch::Sender<Arc<ChainView>>,
    /// Whether the tables have changed in a way that the last view does not show.
    pub(super) moved: bool,
    /// Counts the bodies replaced or dropped, so that a long read can tell whether any body changed
    /// while it ran.
    pub(crate) rewrites: u64,
}

impl Chain {
    /// Resumes at the stored tip. [`settle`](Self::settle) then finishes what a crash cut short.
    pub(crate) fn open(handles: Arc<ChainHandles>) -> Result<Self, StorageError> {
        let snapshot = handles.store.snapshot();
        let tip = handles.stored_tip()?;
        let mut tree = handles.tree.write();
        tree.favour(tip);
        let tallies = Tallies::load(handles.policy.parameters(), &snapshot, tree[tip].height)?;
        let redacted = snapshot.iter::<Performed>().map(|row| row.map(|(txid, _)| txid));
        let redacted = redacted.collect::<Result<_, _>>()?;
        let mut side: HashSet<_> = tree.ids().filter(|&id| tree[id].row.body.is_some()).collect();
        tree.lineage(tip).for_each(|id| _ = side.remove(&id));
        side.shrink_to_fit();
        let mut claimed = HashSet::default();
        for row in snapshot.iter::<Received>() {
            claimed.extend(row?.1.iter().map(|cut| cut.txid));
        }
        let mut approved_by = BTreeMap::new();
        for row in snapshot.iter::<ApprovedBy>() {
            let (height, hashes) = row?;
            approved_by.insert(height, hashes.iter().filter_map(|&hash| tree.find(hash)).collect());
        }
        drop(tree);

        Ok(Self {
            held: HeldBodies::new(handles.store.clone()),
            views: watch::Sender::new(Arc::new(ChainView::new(handles.clone(), tip, &tallies))),
            handles,
            tip,
            goal: tip,
            staged: VecDeque::new(),
            unwritten: Unwritten::default(),
            tallies,
            evidence: Evidence::default(),
            side,
            lookahead: Lookahead::default(),
            side_txids: TxidFilters::default(),
            approved_by,
            redacted,
            claimed,
            provisional: Vec::new(),
            awaited_copy: None,
            is_stalled: false,
            rejections: Vec::new(),
            observers: Vec::new(),
            moved: false,
            rewrites: 0,
        })
    }

    /// The last view published.
    pub(crate) fn view(&self) -> Arc<ChainView> {
        self.views.borrow().clone()
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Arc<ChainView>> {
        self.views.subscribe()
    }

    pub(super) fn publish(&mut self) {
        if std::mem::take(&mut self.moved) {
            let view = Arc::new(ChainView::new(self.handles.clone(), self.tip, &self.tallies));
            self.observers.iter().for_each(|observer| observer.settled(&view));
            self.views.send_replace(view);
        }
    }

    /// The body of `id`, wherever it is.
    pub(super) fn body(&self, id: HeaderId) -> Result<Arc<Block>, StorageError> {
        read_body(&self.handles, &self.lookahead, &self.held, id)
    }

    /// Runs `prove` with a prover that reads this chain's bodies.
    pub(super) fn with_prover<T>(&mut self, prove: impl FnOnce(&mut Prover<'_>) -> T) -> T {
        let Self { handles, lookahead, held, evidence, .. } = self;
        let read_body = &|id| read_body(handles, lookahead, held, id);
        prove(&mut Prover { evidence, policy: &*handles.policy, store: &handles.store, read_body })
    }

    /// Adds to `batch` the header row of `id`, with `change` made to it.
    pub(super) fn put_row(
        &self,
        batch: &mut Batch,
        id: HeaderId,
        change: impl FnOnce(&mut HeaderRow),
    ) {
        let tree = self.handles.tree.read();
        let mut row = tree[id].row;
        if self.held.contains(id) {
            row.body = None;
        }
        row.invalid &= self.provisional.iter().all(|verdict| verdict.failed != id);
        change(&mut row);
        batch.put::<Headers>(&(tree[id].height, tree[id].hash), &row);
    }
}

fn read_body(
    handles: &ChainHandles,
    lookahead: &Lookahead,
    held: &HeldBodies,
    id: HeaderId,
) -> Result<Arc<Block>, StorageError> {
    let in_memory = lookahead.block(id).map_or_else(|| held.get(id), |block| Ok(Some(block)))?;
    in_memory.map_or_else(|| handles.required_body(id, lookahead.txids(id)), Ok)
}
