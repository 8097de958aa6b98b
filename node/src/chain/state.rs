//! The chain's state, and how it is loaded.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashSet;
use parking_lot::RwLock;
use redact_primitives::{Block, Encode, Height, Txid};
use redact_storage::rows::{BodyRow, HeaderRow, TxLocation};
use redact_storage::tables::{Headers, Performed, Tip, Transactions};
use redact_storage::{Batch, Read, StorageError, Store};
use tokio::sync::watch;

use super::activate::Staged;
use super::bodies::Bodies;
use super::commit::Unwritten;
use super::evidence::Evidence;
use super::inbox::Inbox;
use super::invalidate::Doubt;
use super::lookahead::Lookahead;
use super::tree::{HeaderTree, Id};
use super::{ChainView, Rejection};
use crate::clock::Clock;
use crate::consensus::{Params, ScriptCache};
use crate::failure::Failure;
use crate::redaction::{CandidatePool, Policy, Tallies};
use crate::worker::Worker;

/// Follows the active chain. Calls come in order, under the chain's lock.
pub(crate) trait ChainObserver: Send + Sync {
    fn block_connected(&self, block: &Arc<Block>, height: Height);
    fn block_disconnected(&self, block: &Arc<Block>);
    /// The calls so far add up to `view`, which is about to be published.
    fn settled(&self, view: &Arc<ChainView>);
}

/// What the writer shares with its views.
pub(crate) struct Shared {
    pub(crate) params: Params,
    pub(crate) policy: Arc<dyn Policy>,
    pub(crate) clock: Clock,
    pub(crate) store: Store,
    pub(crate) scripts: Arc<ScriptCache>,
    /// Erases the doomed bodies.
    pub(super) eraser: Worker,
    /// Writes the batch that a commit has deferred.
    pub(crate) scribe: Worker,
    pub(super) pool: CandidatePool,
    /// Only the writer changes it, and never holds the write lock over I/O.
    pub(super) tree: RwLock<HeaderTree>,
    pub(super) bodies: Bodies,
}

impl Shared {
    /// Loads the headers in `store`, or starts it with genesis.
    pub(crate) fn load(
        params: Params,
        policy: Arc<dyn Policy>,
        clock: Clock,
        store: Store,
        failure: &Failure,
    ) -> Result<Self, StorageError> {
        if store.get::<Tip>(&())?.is_none() {
            write_genesis(&store, &params.genesis)?;
        }
        Ok(Self {
            tree: RwLock::new(load_tree(&store)?),
            bodies: Bodies::new(store.clone()),
            scripts: Arc::default(),
            pool: CandidatePool::default(),
            eraser: Worker::start("eraser", Store::erase, &store, failure)?,
            scribe: Worker::start("scribe", Store::catch_up, &store, failure)?,
            params,
            policy,
            clock,
            store,
        })
    }

    /// Lets the workers finish, and ends their threads.
    pub(crate) fn stop_workers(&self) {
        self.scribe.stop();
        self.eraser.stop();
    }

    /// The body that the disk holds for `id`.
    pub(super) fn body(&self, id: Id) -> Result<Option<Arc<Block>>, StorageError> {
        self.body_with(id, &[])
    }

    fn body_with(&self, id: Id, txids: &[Txid]) -> Result<Option<Arc<Block>>, StorageError> {
        let body_id = || self.tree.read_recursive()[id].row.body.map(|body| body.id);
        let mut wanted = body_id();
        while let Some(tried) = wanted {
            if let Some(block) = self.bodies.get(tried, txids)? {
                return Ok(Some(block));
            }
            // A redaction may have replaced it meanwhile.
            wanted = body_id().filter(|&now| now != tried);
        }
        Ok(None)
    }

    /// The body of a block that must have one. Its `txids` are given if they are known.
    fn required_body(&self, id: Id, txids: &[Txid]) -> Result<Arc<Block>, StorageError> {
        self.body_with(id, txids)?.ok_or_else(|| {
            let hash = self.tree.read_recursive()[id].hash;
            StorageError::Corrupt(format!("the body of block {hash} is missing"))
        })
    }

    /// The body at `height` on the way to `tip`.
    pub(super) fn body_at(&self, tip: Id, height: Height) -> Result<Arc<Block>, StorageError> {
        let id = self.tree.read_recursive().ancestor(tip, height);
        let id = id.ok_or_else(|| {
            StorageError::Corrupt(format!("an index points past the tip, to height {height}"))
        })?;
        self.required_body(id, &[])
    }
}

/// The writer. Its methods are spread over the files beside this one, by job.
pub(crate) struct Chain {
    pub(super) shared: Arc<Shared>,
    /// The last block committed.
    pub(super) tip: Id,
    /// The block that the tip is heading for.
    pub(super) goal: Id,
    /// The blocks after the tip whose scripts are still running, lowest first.
    pub(super) staged: VecDeque<Staged>,
    /// The last blocks committed, while others are staged behind them.
    pub(super) unwritten: Unwritten,
    pub(super) tallies: Tallies,
    pub(super) evidence: Evidence,
    /// The blocks that have a body and are not connected.
    pub(super) side: HashSet<Id>,
    /// What is kept of those, to save decoding them again.
    pub(super) lookahead: Lookahead,
    /// Those of them that hold a transaction this node has redacted. They reach the disk only
    /// if they get connected.
    pub(super) held: Inbox,
    /// Every transaction that this node has ever redacted.
    pub(super) redacted: HashSet<Txid>,
    pub(super) doubts: Vec<Doubt>,
    pub(super) rejections: Vec<Rejection>,
    pub(super) observers: Vec<Arc<dyn ChainObserver>>,
    pub(super) views: watch::Sender<Arc<ChainView>>,
    /// Whether anything has been connected or disconnected since the last view.
    pub(super) moved: bool,
    /// Counts the bodies replaced or dropped, so that a long read can tell if it was overtaken.
    pub(crate) rewrites: u64,
}

impl Chain {
    /// Resumes at the stored tip. [`settle`](Self::settle) then finishes what a crash cut short.
    pub(crate) fn open(shared: Arc<Shared>) -> Result<Self, StorageError> {
        let snapshot = shared.store.snapshot();
        let mut tree = shared.tree.write();
        let tip = snapshot.get::<Tip>(&())?.and_then(|hash| tree.find(hash));
        let tip = tip.ok_or_else(|| StorageError::Corrupt("the tip has no header".into()))?;
        tree.favour(tip);
        let tallies = Tallies::load(shared.policy.parameters(), &snapshot, tree[tip].height)?;
        let redacted = snapshot.iter::<Performed>().map(|row| row.map(|(txid, _)| txid));
        let redacted = redacted.collect::<Result<_, _>>()?;
        let mut side: HashSet<_> = tree.ids().filter(|&id| tree[id].row.body.is_some()).collect();
        tree.lineage(tip).for_each(|id| _ = side.remove(&id));
        side.shrink_to_fit();
        drop(tree);

        Ok(Self {
            views: watch::Sender::new(Arc::new(ChainView::new(shared.clone(), tip, &tallies))),
            shared,
            tip,
            goal: tip,
            staged: VecDeque::new(),
            unwritten: Unwritten::default(),
            tallies,
            evidence: Evidence::default(),
            side,
            lookahead: Lookahead::default(),
            held: Inbox::default(),
            redacted,
            doubts: Vec::new(),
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

    pub(crate) fn observe(&mut self, observer: Arc<dyn ChainObserver>) {
        self.observers.push(observer);
    }

    pub(super) fn publish(&mut self) {
        if std::mem::take(&mut self.moved) {
            let view = Arc::new(ChainView::new(self.shared.clone(), self.tip, &self.tallies));
            self.observers.iter().for_each(|observer| observer.settled(&view));
            self.views.send_replace(view);
        }
    }

    /// The body of `id`, wherever it is.
    pub(super) fn body(&self, id: Id) -> Result<Arc<Block>, StorageError> {
        let in_memory = self.lookahead.block(id).or_else(|| self.held.get(id));
        in_memory.map_or_else(|| self.shared.required_body(id, self.lookahead.txids(id)), Ok)
    }

    /// Adds to `batch` the header row of `id`, with `change` made to it.
    pub(super) fn put_row(&self, batch: &mut Batch, id: Id, change: impl FnOnce(&mut HeaderRow)) {
        let tree = self.shared.tree.read();
        let mut row = tree[id].row;
        if self.held.get(id).is_some() {
            row.body = None;
        }
        row.invalid &= self.doubts.iter().all(|doubt| doubt.failed != id);
        change(&mut row);
        batch.put::<Headers>(&(tree[id].height, tree[id].hash), &row);
    }
}

/// Describes `block` as a body that has not been connected.
pub(super) fn new_body_row(store: &Store, block: &Block) -> BodyRow {
    BodyRow {
        id: store.new_body_id(),
        merkle_root: block.header.merkle_root,
        tx_count: block.transactions.len() as u32,
        proven: !block.is_redacted(),
        validated: false,
    }
}

/// As in Bitcoin, the genesis coinbase makes no coin.
fn write_genesis(store: &Store, genesis: &Block) -> Result<(), StorageError> {
    let (hash, height) = (genesis.hash(), Height::GENESIS);
    let body = BodyRow { validated: true, ..new_body_row(store, genesis) };
    let row = HeaderRow { header: genesis.header, invalid: false, body: Some(body) };
    let mut batch = Batch::default();
    batch.put_body(body.id, genesis.to_bytes());
    batch.put::<Headers>(&(height, hash), &row);
    batch.put::<Transactions>(&genesis.transactions[0].txid(), &TxLocation { height, position: 0 });
    batch.put::<Tip>(&(), &hash);
    store.write(batch)
}

fn load_tree(store: &Store) -> Result<HeaderTree, StorageError> {
    let snapshot = store.snapshot();
    let mut rows = snapshot.iter::<Headers>();
    let (_, genesis) = rows.next().ok_or_else(|| StorageError::Corrupt("no header".into()))??;
    let mut tree = HeaderTree::new(genesis);
    for row in rows {
        let ((_, hash), row) = row?;
        let parent = tree.find(row.header.prev_blockhash);
        let parent =
            parent.ok_or_else(|| StorageError::Corrupt(format!("{hash} has no parent")))?;
        tree.insert(hash, row, parent);
    }
    Ok(tree)
}
