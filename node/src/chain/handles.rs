//! What the chain's writer shares with its views: the store, the header tree and the caches.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::{Mutex, RwLock};
use redact_primitives::{Block, Encode, Height, Txid};
use redact_storage::rows::{BodyId, BodyRow, HeaderRow, TxLocation};
use redact_storage::tables::{CommitmentsRequired, Headers, Tip, Transactions};
use redact_storage::{Batch, Read, StorageError, Store};

use super::bodies::Bodies;
use super::tree::{HeaderId, HeaderTree};
use crate::clock::Clock;
use crate::consensus::{Params, ScriptCache};
use crate::disk_failure::DiskFailure;
use crate::redaction::{CandidatePool, Policy};
use crate::worker::Worker;

pub(crate) struct ChainHandles {
    pub(crate) params: Params,
    pub(crate) policy: Arc<dyn Policy>,
    pub(crate) clock: Clock,
    pub(crate) store: Store,
    pub(crate) scripts: Arc<ScriptCache>,
    /// Erases the bodies that have been replaced or deleted.
    pub(super) eraser: Worker,
    /// Writes the batch that a commit has deferred.
    pub(crate) batch_writer: Worker,
    pub(super) pool: CandidatePool,
    /// Only the writer changes the tree, and it never holds the write lock during I/O.
    pub(super) tree: RwLock<HeaderTree>,
    pub(super) bodies: Bodies,
    /// The last body of each block that could not be read, with the error that its reader got.
    damaged: Mutex<BTreeMap<HeaderId, (BodyId, StorageError)>>,
}

impl ChainHandles {
    /// Loads the headers in `store`, or starts it with genesis.
    pub(crate) fn load(
        mut params: Params,
        policy: Arc<dyn Policy>,
        clock: Clock,
        store: Store,
        failure: &DiskFailure,
    ) -> Result<Self, StorageError> {
        if store.get::<Tip>(&())?.is_none() {
            write_genesis(&store, &params.genesis)?;
        }
        params.requires_commitments = store.get::<CommitmentsRequired>(&())?.is_some();
        let tree = load_tree(&store)?;
        let named = tree.ids().filter_map(|id| Some(tree[id].row.body?.id));
        if let count @ 1.. = store.erase_unnamed_bodies(named)? {
            tracing::warn!(
                "erased {count} blocks that no header named: a write-ahead log was lost"
            );
        }
        Ok(Self {
            tree: RwLock::new(tree),
            damaged: Mutex::default(),
            bodies: Bodies::new(store.clone()),
            scripts: Arc::default(),
            pool: CandidatePool::default(),
            eraser: Worker::start("eraser", erase_and_merge, &store, failure)?,
            batch_writer: Worker::start("batch-writer", Store::catch_up, &store, failure)?,
            params,
            policy,
            clock,
            store,
        })
    }

    /// Lets the workers finish, and ends their threads.
    pub(crate) fn stop_workers(&self) {
        self.batch_writer.stop();
        self.eraser.stop();
    }

    /// The body that the disk holds for `id`.
    pub(super) fn body(&self, id: HeaderId) -> Result<Option<Arc<Block>>, StorageError> {
        self.body_with(id, &[])
    }

    fn body_with(&self, id: HeaderId, txids: &[Txid]) -> Result<Option<Arc<Block>>, StorageError> {
        let body_id = || self.tree.read_recursive()[id].row.body.map(|body| body.id);
        let mut wanted = body_id();
        while let Some(tried) = wanted {
            let found = self.bodies.get(tried, txids);
            if let Some(block) = found.map_err(|error| self.note_damage(id, tried, error))? {
                return Ok(Some(block));
            }
            // A redaction may have replaced the body, and erased this one, since its id was read.
            wanted = body_id().filter(|&now| now != tried);
        }
        Ok(None)
    }

    /// If `error` says that `body` is damaged, this records it, and names the block in the error.
    fn note_damage(&self, id: HeaderId, body: BodyId, error: StorageError) -> StorageError {
        let StorageError::Corrupt(why) = error else { return error };
        let hash = self.tree.read_recursive()[id].hash;
        let error = StorageError::Corrupt(format!(
            "block {hash} is damaged, until a peer or submitblock gives a good copy, which for a \
             redacted block is its full form: {why}"
        ));
        // The first error stays, so that all readers get one that is recorded.
        let mut damaged = self.damaged.lock();
        if let Some((_, first)) = damaged.get(&id).filter(|(known, _)| *known == body) {
            return first.clone();
        }
        tracing::warn!("the stored body of block {hash} is damaged: {why}");
        damaged.insert(id, (body, error.clone()));
        error
    }

    /// The blocks whose stored bodies have been found damaged, each with its error.
    pub(super) fn damaged_bodies(&self) -> Vec<(HeaderId, StorageError)> {
        let (noted, tree) = (self.damaged.lock().clone(), self.tree.read_recursive());
        let is_stored = |id: HeaderId, body| tree[id].row.body.is_some_and(|now| now.id == body);
        let stored = noted.into_iter().filter(|&(id, (body, _))| is_stored(id, body));
        stored.map(|(id, (_, error))| (id, error)).collect()
    }

    /// The block whose damaged body caused `error`, if one did.
    pub(super) fn body_damaged_by(&self, error: &StorageError) -> Option<HeaderId> {
        self.damaged_bodies().into_iter().find(|(_, noted)| noted == error).map(|(id, _)| id)
    }

    /// The body of a block that must have one. Its `txids` are given if they are known.
    pub(super) fn required_body(
        &self,
        id: HeaderId,
        txids: &[Txid],
    ) -> Result<Arc<Block>, StorageError> {
        self.body_with(id, txids)?.ok_or_else(|| {
            let hash = self.tree.read_recursive()[id].hash;
            StorageError::Corrupt(format!("the body of block {hash} is missing"))
        })
    }

    /// The last block of the active chain, as the store has it.
    pub(super) fn stored_tip(&self) -> Result<HeaderId, StorageError> {
        let tip = self.store.get::<Tip>(&())?.and_then(|hash| self.tree.read().find(hash));
        tip.ok_or_else(|| StorageError::Corrupt("the tip has no header".into()))
    }

    /// The body at `height` on the way to `tip`.
    pub(super) fn body_at(
        &self,
        tip: HeaderId,
        height: Height,
    ) -> Result<Arc<Block>, StorageError> {
        let id = self.tree.read_recursive().ancestor(tip, height);
        let id = id.ok_or_else(|| {
            StorageError::Corrupt(format!("an index points past the tip, to height {height}"))
        })?;
        self.required_body(id, &[])
    }
}

/// The eraser's job. Each erasure leaves small files, which are merged once it is reported done.
fn erase_and_merge(store: &Store) -> Result<(), StorageError> {
    if !store.has_erasures() {
        return Ok(());
    }
    store.erase()?;
    store.merge_small_files()
}

/// Describes `block` as a body that is stored under `id` and has not been connected.
pub(super) fn new_body_row(id: BodyId, block: &Block) -> BodyRow {
    BodyRow {
        id,
        merkle_root: block.header.merkle_root,
        tx_count: block.transactions.len() as u32,
        proven: !block.is_redacted(),
        validated: false,
    }
}

/// As in Bitcoin, the genesis coinbase makes no coin.
pub(super) fn write_genesis(store: &Store, genesis: &Block) -> Result<(), StorageError> {
    let (hash, height) = (genesis.hash(), Height::GENESIS);
    let body = BodyRow { validated: true, ..new_body_row(store.new_body_id(), genesis) };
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
